"""Seeded work of every kind, as a process: python -m tests.core.mixed_work STORE FOLDER SEED"""

import random
import sys
from pathlib import Path

import atrialab
from tests.helpers import Before, ByTheClock, Peaks, quick_run

DATASETS = ("d", "e")


def run(store, dataset):
    return quick_run(store, Before, dataset=dataset, rhythms=ByTheClock, measurers=Peaks)


def review(store, dataset, record):
    opened = store.review(dataset, record, "Reader", start=Before)
    opened.move("onset", -8)
    opened.save()


def one_action(store, folder, rng, side_store):
    dataset, files = rng.choice(DATASETS), sorted(Path(folder).glob("*.hea"))
    name = rng.choice(files).stem
    action = rng.choice(["import"] * 3 + ["run"] * 3 + ["review"] * 2 + ["remove"] * 3 + ["copy"])
    print(action, flush=True)
    if action == "import":
        failed = store.import_files(rng.sample(files, 4), dataset).failed
        assert all("was removed" in line for line in failed)
    elif action == "run":
        assert all("removed" in problem.reason for problem in run(store, dataset).failed)
    elif action == "review":
        review(store, dataset, name)
    elif action == "copy":
        with atrialab.Store(side_store) as side:
            store.copy_to(side)
            side.copy_to(store)
    else:
        results = [row["result"] for row in store.history()]
        some_results = {"results": rng.sample(results, min(3, len(results)))}
        choices = [some_results, some_results, {"dataset": dataset, "records": [name]}]
        store.remove(**rng.choice([*choices, {"dataset": dataset}]), confirm=True)


def main(address, folder, seed):
    rng = random.Random(seed)
    with atrialab.Store(address) as store:
        while True:
            try:
                one_action(store, folder, rng, Path(folder) / f"side-{seed}.db")
            except atrialab.InputError:  # it names what another has removed, or not yet made
                pass
            except atrialab.StoreError as error:
                if "removed meanwhile" not in str(error):
                    raise
            else:
                print("done", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
