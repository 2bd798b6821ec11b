"""However a table is spelled, it gives its samples or an error, and never other samples."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from atrialab import InputError
from tests.plugins.read_helpers import counts, millivolts, opened

ROWS = 400
LEADS = ("aVR", "V1", "V2")
seeds = st.integers(0, 1000)
one_of = st.sampled_from


def read(data, **options):
    with TemporaryDirectory() as folder:
        (path := Path(folder, "r.csv")).write_bytes(data)
        return opened(path, **options)


@st.composite
def tables(draw):
    """A file, its rate and its samples in mV."""
    fs, width = draw(one_of([100, 250, 360, 500, 512.5, 1000])), draw(st.integers(1, 3))
    mv = counts(ROWS, width, draw(one_of([300, 3000])), draw(seeds)) / 1000
    separator, quote = draw(one_of([",", ";", "\t", "|", ", ", "  "])), draw(one_of(["", '"']))
    mark = draw(one_of(".," if quote or "," not in separator else "."))
    unit, scale = draw(one_of([("mV", 1), ("µV", 1e3), ("uV", 1e3), ("V", 1e-3)]))
    time_unit, per_s = draw(one_of([("s", 1), ("ms", 1e3), (None, 0)]))
    notation, first_s = draw(one_of([".6f", ".9g", ".8e", "+.6f"])), draw(one_of([0, -1, 12]))
    if separator.strip(" "):
        for row in draw(st.lists(st.integers(2, ROWS - 2), max_size=3)):
            mv[row, row % width] = np.nan
    missing, case = draw(one_of(["", "NaN", "NA", "#N/A"])), draw(one_of([str, str.lower]))

    def cell(value):
        return missing if np.isnan(value) else format(value, notation).replace(".", mark)

    columns = [(case(LEADS[n]), unit, mv[:, n] * scale) for n in range(width)]
    if time_unit:
        columns.append((case("Time"), time_unit, (first_s + np.arange(ROWS) / fs) * per_s))
    names, units, values = zip(*draw(st.permutations(columns)), strict=True)
    style = draw(one_of(["{} ({})", "{} [{}]", "{}_{}", None]))
    cells = [list(map(style.format, names, units))] if style else [names, units]
    cells += [map(cell, row) for row in zip(*values, strict=True)]
    end = draw(one_of(["", separator]))
    lines = [separator.join(f"{quote}{text}{quote}" for text in row) + end for row in cells]
    above = draw(
        st.lists(one_of(["Resting ECG", "", "# exported 1.2.2020", "Age: 54"]), max_size=3)
    )
    above += [] if time_unit else [f"# Sampling rate: {fs} Hz"]
    text = draw(one_of(["\n", "\r\n", "\r"])).join(above + lines + [""] * draw(st.integers(0, 3)))
    encoding = draw(one_of(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman"]))
    return text.encode(encoding), fs, mv


@given(tables())
@settings(max_examples=150)
def test_every_spelling_gives_the_same_record(table):
    data, fs, mv = table
    recording = read(data)
    assert (recording.fs, recording.leads) == (fs, LEADS[: mv.shape[1]])
    assert recording.calibrated
    np.testing.assert_allclose(millivolts(recording), mv, atol=1e-6)


@given(
    fs=one_of([128, 130, 256, 360, 500, 512, 800, 1000]),
    decimals=one_of([3, 4, 6]),
    gaps=st.dictionaries(one_of([1500, 2000, 2500]), st.integers(3, 400), max_size=3),
)
def test_lost_rows_are_gaps_however_the_times_are_rounded(fs, decimals, gaps):
    mv = counts(3000, 1) / 1000
    for start, length in gaps.items():
        mv[start : start + length] = np.nan
    lines = (f"{n / fs:.{decimals}f},{a}" for n, a in enumerate(mv[:, 0]) if np.isfinite(a))
    recording = read("\n".join(["time (s),II (mV)", *lines]).encode())
    assert recording.fs == fs
    np.testing.assert_allclose(millivolts(recording), mv, atol=1e-6)


@given(
    row=st.integers(0, ROWS - 1),
    place=st.integers(0, 20),
    cut=st.integers(0, 3),
    typed=st.text('0123456789.,;-e \t"#x\0µ', max_size=3),
)
@settings(max_examples=150)
def test_a_slip_in_one_line_moves_no_other_sample(row, place, cut, typed):
    mv = counts(ROWS, 2) / 1000
    lines = [f"{n / 500:.3f},{a},{b}" for n, (a, b) in enumerate(mv)]
    lines[row] = lines[row][:place] + typed + lines[row][place + cut :]
    try:
        recording = read("\n".join(["time (s),V1 (mV),V2 (mV)", *lines]).encode())
    except InputError as error:
        refusal = error
    else:
        assert recording.fs == 500
        found, kept = millivolts(recording), np.delete(mv, row, 0)
        found = found[1 - ROWS :] if row == 0 else np.delete(found, slice(row, row + 1), 0)
        np.testing.assert_allclose(found[: ROWS - 1], kept, atol=1e-6)
        return
    assert "It may be damaged" not in str(refusal)


@given(st.lists(one_of([*'0123456789.,;\t -"#\n\n\n', "time", "II", "(mV)", "fs=", "1,2\n" * 9])))
@settings(max_examples=150)
def test_any_text_is_read_or_refused_with_a_cause(words):
    try:
        read("".join(words).encode(), fs=500).window()
    except InputError as error:
        refusal = str(error)
    else:
        return
    assert "It may be damaged" not in refusal
