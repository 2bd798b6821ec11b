"""What the Overview page says about a dataset."""

from atrialab._api.views.overview import Overview
from atrialab_plugins.indices.measurer import PIndices
from tests.helpers import ByTheClock, fill, quick_run


def test_the_main_rhythm_does_not_hide_fibrillation(store):
    for seed, (name, duration_s) in enumerate({"none": 20, "partly": 40, "mainly": 68}.items()):
        fill(store, names=[name], first_seed=seed, duration_s=duration_s)
    quick_run(store, rhythms=ByTheClock)
    overview = Overview(store._db, "d")
    assert {own.what: own.records for own in overview.rhythms} == {"sinus": 2, "fibrillation": 1}
    assert overview.partly_fibrillating == 1


def test_indices_of_an_older_version_are_pointed_out(local, monkeypatch):
    def asks_again():
        return any("again" in step.text for step in Overview(local._db, "d").next_steps())

    fill(local, names="a")
    quick_run(local, measurers="p-indices")
    assert not asks_again()
    monkeypatch.setattr(PIndices, "version", "next")
    assert asks_again()
