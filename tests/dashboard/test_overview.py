"""What the Overview page says about a dataset."""

from atrialab._api.views.overview import Overview
from tests.helpers import ByTheClock, fill, quick_run


def test_the_main_rhythm_does_not_hide_fibrillation(store):
    for seed, (name, duration_s) in enumerate({"none": 20, "partly": 40, "mainly": 68}.items()):
        fill(store, names=[name], first_seed=seed, duration_s=duration_s)
    quick_run(store, rhythms=ByTheClock)
    overview = Overview(store._db, "d")
    assert {own.what: own.records for own in overview.rhythms} == {"sinus": 2, "fibrillation": 1}
    assert overview.partly_fibrillating == 1
