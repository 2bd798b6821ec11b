"""A method in a plain file, with helper files beside it."""

import io
import subprocess
import sys

import pandas as pd

from tests.helpers import fill
from tests.servers import ATRIALAB

METHOD = """
from atrialab.plugin import Measurements, Measurer
{top}
class Own(Measurer):
    name, version = "{name}", "1"

    def measure(self, record, beats, waves):
        import helper

        return Measurements(name="value", value=helper.VALUE)
"""


def write_method(folder, name, helper, top=""):
    folder.mkdir()
    (folder / "helper.py").write_text(helper)
    (folder / f"{name}.py").write_text(METHOD.format(name=name, top=top))
    return folder / f"{name}.py"


def atrialab(store, *arguments):
    where = ["--dataset", "d", "--detector", "reference", "--store", store.address]
    return subprocess.run([*ATRIALAB, *arguments, *where], capture_output=True, text=True)


def test_an_edit_of_a_helpers_helper_is_computed_anew(local, tmp_path):
    fill(local, names="a")
    file = write_method(tmp_path / "with:colon", "own", "from deeper import VALUE")
    for value in (1, 22):
        (file.parent / "deeper.py").write_text(f"VALUE = {value}")
        assert atrialab(local, "run", "--measurer", file).returncode == 0
    table = atrialab(local, "export", "measurements", "--measurer", file).stdout
    assert pd.read_csv(io.StringIO(table))["value"].tolist() == [22]


def test_two_helpers_of_one_name_are_refused(local, tmp_path):
    fill(local, names="a")
    first, second = (write_method(tmp_path / n, n, f"VALUE = {len(n)}") for n in ("one", "other"))
    done = atrialab(local, "run", "--measurer", first, "--measurer", second)
    assert done.returncode == 2
    assert f"{first.parent / 'helper.py'} in place of {second.parent / 'helper.py'}" in done.stderr


def test_workers_find_the_files_of_the_current_folder(local, tmp_path):
    fill(local, names="a")
    file = write_method(tmp_path / "work", "own", "VALUE = 3", top="import helper")
    run = f"atrialab.Store({local.address!r}).run('d', 'reference', measurers=own.Own)"
    code = f"import atrialab, own; assert not {run}.failed"
    subprocess.run([sys.executable, "-c", code], cwd=file.parent, check=True)
    assert local.table("measurements", "d")["value"].tolist() == [3]


def test_compare_names_the_newest_code_of_an_edited_detector(local, tmp_path):
    fill(local, names="a")
    for back in (60, 40):  # samples; the second is nearer to the P wave
        (tmp_path / "own.py").write_text(
            "from atrialab.plugin import Detector, Waves\n"
            "class Own(Detector):\n"
            "    name, version = 'own', '1'\n"
            "    def detect(self, record, beats):\n"
            f"        return Waves(peak=beats.sample[1:] - {back})\n"
        )
        assert atrialab(local, "run", "--detector", tmp_path / "own.py").returncode == 0
    comparison = local.compare("d")
    later = comparison.detectors.sort_values("peak_mean_ms")["method"].iloc[-1]
    assert f"own has results from different code. The newest is {later}." in comparison.notes
