"""Finding records, choosing and naming leads, units and limits: what all formats share."""

import numpy as np
import pandas as pd
import pytest

from atrialab import InputError
from atrialab._intake.files import find_records, open_array
from atrialab._intake.prepare import prepare
from atrialab._registry.discovery import registry
from atrialab.plugin import Channel, ReadOptions, Source, canonical_lead, choose_channels
from tests.plugins.read_helpers import assert_refused, assert_signal, counts, noted

RAW = counts(600, 2)
TWO = (Channel("V1", "uV"), Channel("V2", "uV"))


def prepared(channels=TWO, raw=RAW, fs=500, samples=600, **options):
    source = Source(name="r", fs=fs, samples=samples, channels=channels, read=lambda a, b: raw[a:b])
    return prepare(source, ReadOptions(**options))


@pytest.mark.parametrize(
    ("name", "lead"),
    [
        *[("avr", "aVR"), ("Lead I (Einthoven)", "I"), ("MDC_ECG_LEAD_AVF", "aVF"), ("vx", "X")],
        *[("ECG (II)", "II"), ("EKG V1-Ref", "V1"), ("DIII", "III"), ("Ⅱ", "II"), ("-aVR", "-aVR")],
        *[("ECG (V)", None), ("EEG C3", None), ("V1-V2", None), ("ECG", None)],
    ],
)
def test_lead_names(name, lead):
    assert canonical_lead(name) == lead


@pytest.mark.parametrize(
    ("channels", "chosen"),
    [
        ([("RESP", "mV"), ("II", "mV"), ("ABP", "mmHg"), ("ch4", "mV")], [1]),
        ([("ECG_Raw", ""), ("ECG_Rate", ""), ("ECG_R_Peaks", ""), ("ECG HR", "bpm")], [0]),
        ([("ECG", ""), ("x", ""), ("y", "g")], [0]),
        ([("X", "mV"), ("Y", "mV")], [0, 1]),
        ([("ch1", "mV"), ("Channel B", ""), ("ch3", "mmHg"), ("EMG", "mV")], [0, 1]),
    ],
)
def test_which_channels_are_leads(channels, chosen):
    found, notes = choose_channels([Channel(*channel) for channel in channels], ReadOptions())
    assert found == chosen
    assert ("left out" in "".join(notes)) == (len(chosen) < len(channels))


def test_the_user_chooses_by_name_or_place():
    channels = [Channel("EMG"), Channel("Lead aVR"), Channel("")]
    assert choose_channels(channels, ReadOptions(leads=("3", "AVR", "emg")))[0] == [2, 1, 0]
    with pytest.raises(InputError, match=r"no channel 'V1'.*EMG, Lead aVR, 3"):
        choose_channels(channels, ReadOptions(leads=("V1",)))


def test_limb_leads_are_derived_across_gains():
    channels = [Channel("II", "mV", 400, 7), Channel("I", "uV", 0.5, -3)]
    two, one = (RAW[:, 0] - 7) / 400, (RAW[:, 1] + 3) / 500
    recording = prepared(channels)
    assert recording.leads == ("I", "II", "III", "aVR", "aVL", "aVF")
    expected = np.c_[one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2]
    assert_signal(recording, expected)
    assert prepared(channels, leads=("II", "I")).leads == ("II", "I")


def test_counts_stay_uncalibrated_until_the_user_gives_a_scale():
    channels = [Channel("V1", "counts"), Channel("V2", "")]
    assert not prepared(channels).calibrated
    assert_signal(prepared(channels, units="uV"), RAW / 1000)
    assert_signal(prepared(channels, gain=200), RAW / 200)
    assert prepared(channels, gain=200).calibrated


def test_what_is_noted():
    assert not prepared().notes
    assert noted(prepared(units="mV"), "implausible")
    assert noted(prepared(units="nV"), "implausible")
    assert noted(prepared(raw=RAW * [1, 0]), "Flat in the first 1.2 s: V2")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fs": 10}, "outside 50 to 20000 Hz"),
        ({"fs": np.nan}, "outside 50 to 20000 Hz"),
        ({"samples": 0}, "no samples"),
        ({"samples": 61 * 86_400 * 500}, "longer than 60 days"),
        ({"channels": TWO * 129}, "more than 256"),
        ({"units": "ohm"}, "--units ohm is unknown"),
        ({"gain": -1}, "must be positive"),
    ],
)
def test_limits(changes, cause):
    with pytest.raises(InputError, match=cause):
        prepared(**changes)


def test_a_data_frame_keeps_its_units_and_loses_its_times():
    frame = pd.DataFrame({"time": np.arange(600), "V1 (µV)": RAW[:, 0], "v2": RAW[:, 1] / 1000})
    recording = open_array(frame, ReadOptions(fs=500))
    assert recording.leads == ("V1", "V2")
    assert_signal(recording, RAW / 1000)


def test_masked_samples_are_missing():
    recording = open_array(np.ma.masked_greater(RAW, 400), ReadOptions(fs=500))
    assert_signal(recording, np.where(RAW > 400, np.nan, RAW))


def test_a_folder_gives_each_record_once(tmp_path):
    records = ["a.hea", "deep/b.CSV", "deep/records.csv", "lost.dat", "IM0001", "1.2.840"]
    parts = ["a.dat", "a.atr", "a.ecg", "a.ii"]
    paperwork = ["README.txt", "RECORDS", "ODC-By-1.0.txt", "DICOMDIR", ".hidden.csv", "~$b.xlsx"]
    (tmp_path / "in/deep").mkdir(parents=True)
    for name in [*records, *parts, *paperwork, "scan.pdf"]:
        (tmp_path / "in" / name).write_bytes(bytes(128) + b"DICM")
    (tmp_path / "in/a.hea").write_text("a 1 250\na.dat 16 200 II\n")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/c.edf").touch()
    links = {"again.csv": "deep/b.CSV", "loop": ".", "more": "../out", "broken.edf": "nowhere"}
    for name, target in links.items():
        (tmp_path / "in" / name).symlink_to(target)

    folder = tmp_path / "in"
    found = find_records([folder, folder / "a.dat", folder / "deep"], registry().readers())
    expected = [*records, "more/c.edf", "broken.edf"]
    assert sorted(p.resolve() for p in found.records) == sorted(
        (folder / name).resolve() for name in expected
    )
    assert found.ignored == [folder / "scan.pdf"]


def test_files_that_are_no_record(tmp_path):
    (tmp_path / "scan.pdf").write_text("%PDF")
    (tmp_path / "empty.xml").touch()
    assert_refused(tmp_path / "scan.pdf", r"no reader takes this file.*\.csv")
    assert_refused(tmp_path / "empty.xml", "it is empty")
    assert_refused(tmp_path / "absent.csv", "no such file")
    assert_refused(tmp_path, "it is a folder")
