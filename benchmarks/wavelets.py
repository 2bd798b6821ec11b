"""The designers, Ivanko's localisation test, and the CWT beside `pywt.cwt`."""

from functools import partial

import numpy as np
import pywt

from atrialab.dsp import cwt, hodgkin_huxley, standard_wavelet
from atrialab_plugins.late_potentials.regions import peak_frequency
from atrialab_plugins.wavelets import Polynomial, Projection
from benchmarks.common import DATA, cpu_seconds, print_table

DESIGNERS = {
    "polynomial": Polynomial(),
    "polynomial:degree=6": Polynomial(degree=6),
    "polynomial:degree=20": Polynomial(degree=20),
    "polynomial:degree=20,smoothness=1": Polynomial(degree=20, smoothness=1),
    "polynomial:moments=2": Polynomial(moments=2),
    "projection": Projection(),
    "projection:smoothness=2": Projection(smoothness=2),
    "projection:taper=0": Projection(taper=0),
}
STANDARD = ("db4", "sym4", "coif4", "dmey", "mexh", "gaus5")
SAMPLES_A_UNIT = 16
BOTH_TAKE = (
    *("mexh", "morl", *(f"gaus{n}" for n in range(1, 9)), *(f"cgau{n}" for n in range(1, 9))),
    *("cmor1.5-1.0", "cmor1.0-0.5", "shan1.5-1.0", "fbsp2-1.0-0.5"),
)


def localise(wavelet, scales):
    """(time, scale) of the largest |W| on each side of 30, for the paper's two-wave signal."""
    pattern = hodgkin_huxley()
    time = np.arange(0, 64, 1 / SAMPLES_A_UNIT)
    f = partial(np.interp, xp=np.linspace(-0.5, 0.5, len(pattern)), fp=pattern, left=0, right=0)
    signal = f((time - 20) / 8) + np.sqrt(2) * f((time - 40) / 4)
    magnitude = np.abs(cwt(signal, wavelet, scales * SAMPLES_A_UNIT, exact=True))
    peaks = []
    for side in (time < 30, time >= 30):
        row, column = np.unravel_index(np.argmax(magnitude * side), magnitude.shape)
        peaks.append((time[column], scales[row]))
    return peaks


def designs():
    wavelets = {spec: designer.design(hodgkin_huxley()) for spec, designer in DESIGNERS.items()}
    print_table(
        "Fits to the Hodgkin-Huxley pattern (printed: 0.9717, 0.7943, 0.9652)",
        ["Designer", "Correlation", "Admissibility"],
        [(spec, w.correlation, w.admissibility) for spec, w in wavelets.items()],
    )


def localisation():
    adapted = {
        spec: DESIGNERS[spec].design(hodgkin_huxley()) for spec in ("polynomial", "projection")
    }
    scales, rows = np.arange(0.25, 16, 0.05), []
    for name, wavelet in (adapted | {name: standard_wavelet(name) for name in STANDARD}).items():
        peaks = localise(wavelet, scales)
        stretch = peak_frequency(wavelet) / peak_frequency(adapted["polynomial"])
        rows.append(
            [
                name,
                "(20, 8), (40, 4)" if name in adapted else "misses",
                ", ".join(f"({time:.2f}, {scale:.2f})" for time, scale in peaks),
                ", ".join(f"({t:.0f}, {a:.0f})" for t, a in localise(wavelet, np.arange(1, 17))),
                ", ".join(f"{scale / stretch:.1f}" for _, scale in peaks),
            ]
        )
    header = [
        "Wavelet",
        "Printed",
        "Peaks at (time, scale)",
        "In whole numbers",
        "Scales in one band",
    ]
    print_table("Localisation", header, rows)


def agreement(ecg):
    scales = np.geomspace(1, 64, 30)
    errors = {}
    for name in BOTH_TAKE:
        ours = cwt(ecg, name, scales)
        theirs = (pywt.cwt(ecg, scales, name, precision=bits)[0] for bits in (12, 18))
        errors.setdefault(name.rstrip("0123456789.-"), []).append(
            [100 * np.linalg.norm(ours - other) / np.linalg.norm(other) for other in theirs]
        )
    print_table(
        "RMS difference from pywt.cwt in %, on 10 s of ECG at scales 1 to 64; worst of a family",
        ["Family", "pywt's default (precision=12)", "precision=18"],
        [(family, *(f"{e:.2g}" for e in np.max(rows, axis=0))) for family, rows in errors.items()],
    )


def speed(ecg):
    scales, rows = np.arange(1, 65), []
    for samples in (500, 10_000, 100_000):
        for name in ("mexh", "cmor1.5-1.0"):
            signal = ecg[:samples]
            ours = cpu_seconds(partial(cwt, signal, name, scales), 9)
            conv, fft = (
                cpu_seconds(partial(pywt.cwt, signal, scales, name, method=method), 9)
                for method in ("conv", "fft")
            )
            times = (f"{1000 * seconds:.1f}" for seconds in (ours, conv, fft))
            rows.append((samples, name, *times, f"{min(conv, fft) / ours:.1f}"))
    header = ["Samples", "Wavelet", "atrialab", "pywt conv", "pywt fft", "Times the faster"]
    print_table("CPU ms for scales 1 to 64", header, rows)


def main():
    import atrialab

    ecg = atrialab.read(DATA / "ptbdb/patient104/s0306lre.hea").lead("II").astype(float)
    designs()
    localisation()
    agreement(ecg[:10_000] - ecg[:10_000].mean())
    speed(ecg)


if __name__ == "__main__":
    main()
