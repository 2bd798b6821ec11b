"""The ECG on the printed page."""

from unittest.mock import Mock

import numpy as np
import pytest

from atrialab._report import strips
from atrialab._report.page import ECG
from atrialab.plugin import Record, Rhythm, Waves


@pytest.mark.parametrize(("height_mv", "rows"), [(1.0, 4), (2.5, 2)])
def test_a_tall_lead_gets_higher_rows_at_the_same_scale(height_mv, rows):
    signal = np.where(np.arange(4000) % 100 < 5, height_mv, 0)  # a pulse each second
    record, sheet = Record(signal, 100, ["II"]), Mock()
    strips.Paper(sheet, ECG, strips.Stretch(record, Waves.empty(), Rhythm())).resting("II")
    traces = [call.args for call in sheet.line.call_args_list if len(call.args) == 2]
    traces = [(x, y) for x, y in traces if len(x) > 100]
    assert len(traces) == rows == strips.seconds_shown(record) / 10
    for row, (x_mm, y_mm) in enumerate(traces):
        assert x_mm[100] - x_mm[0] == pytest.approx(25)
        assert np.ptp(y_mm) == pytest.approx(10 * height_mv)
        assert y_mm.min() >= ECG.top + row * ECG.height / rows
