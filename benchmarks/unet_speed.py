"""CPU time of `unet` from array to waves, beside NeuroKit2's fastest delineator."""

import time
import warnings

import numpy as np

import atrialab
from atrialab.plugin import Beats, Record
from atrialab_plugins.unet.method import UNet, UNetQrs
from benchmarks.common import DATA, LUDB_GAIN, cpu_seconds, headers, print_table

DAY_S = 24 * 3600


def unet(signal, fs, start=0):
    return UNet().detect(Record(signal, fs, start=start), Beats.empty())


def beats_then_waves(signal, fs):
    record = Record(signal, fs)
    return UNet().detect(record, UNetQrs().find(record))


def neurokit(lead, fs):
    import neurokit2 as nk

    with warnings.catch_warnings(action="ignore"):
        clean = nk.ecg_clean(lead, sampling_rate=fs)
        _, peaks = nk.ecg_peaks(clean, sampling_rate=fs)
        return nk.ecg_delineate(clean, peaks, sampling_rate=fs, method="prominence")


def one_day(window):
    """As the core feeds it: windows with margins, here always of the same signal."""
    started = time.process_time()
    for start_s in range(0, DAY_S, round(UNet.window_s)):
        unet(window, 1000, start_s * 1000)
    return time.process_time() - started


def main():
    lead = atrialab.read(DATA / "mitdb-pwave" / "100.hea").signal[:, 0].astype(float)
    seconds = len(lead) / 360
    peer = cpu_seconds(lambda: neurokit(lead, 360))
    times = {
        "NeuroKit2 clean, peaks, `prominence`": peer,
        "`unet`": cpu_seconds(lambda: unet(lead, 360), 10),
        "`unet-qrs`, then `unet`": cpu_seconds(lambda: beats_then_waves(lead, 360), 10),
    }
    print_table(
        "One lead of 30 minutes at 360 Hz",
        ["Method", "CPU ms", "Lead-seconds a second", "Share of NeuroKit2's time"],
        [(name, 1000 * t, round(seconds / t), t / peer) for name, t in times.items()],
    )

    short = atrialab.read(headers("ludb")[0], gain=LUDB_GAIN).signal
    long = atrialab.read(headers("ptbdb")[0]).signal[:, :12]
    window = np.resize(long, (round(1000 * (UNet.window_s + 2 * UNet.margin_s)), 12))
    print_table(
        "Twelve leads",
        ["Signal", "CPU seconds"],
        [
            ("10 s at 500 Hz", cpu_seconds(lambda: unet(short, 500), 20)),
            ("24 h at 1000 Hz, in windows", one_day(window)),
        ],
    )


if __name__ == "__main__":
    main()
