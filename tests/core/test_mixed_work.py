"""Imports, runs, removals, reviews, copies and kills from several processes at once."""

import random
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import atrialab
from tests.core.mixed_work import DATASETS, review, run
from tests.helpers import Before, ByTheClock, Peaks, write_wfdb
from tests.servers import background, kill

PEOPLE, LIVES, ACTIONS_A_LIFE = 3, 2, 14
KINDS = {"import", "run", "remove", "review", "copy"}


def person(address, folder, number):
    """Works, is killed in the middle of an action, and starts again. Gives what got done."""
    rng, done = random.Random(number), Counter()
    for life in range(LIVES):
        command = [
            sys.executable,
            "-m",
            "tests.core.mixed_work",
            address,
            folder,
            f"{number}.{life}",
        ]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with background(command, cwd=Path(__file__).parents[2], **pipes) as process:
            begun = []
            while len(begun) < ACTIONS_A_LIFE:
                line = process.stdout.readline().strip()
                assert line, process.stderr.read()
                done.update(begun[-1:]) if line == "done" else begun.append(line)
            time.sleep(rng.uniform(0, 0.1))
            kill(process)
    return done


def calm_exports(store, folder):
    tables = []
    for dataset in DATASETS:
        assert not store.import_files(sorted(folder.glob("*.hea")), dataset).failed
        assert not run(store, dataset).failed
        review(store, dataset, "r0")
        tables += [
            store.table("waves", dataset, detector=Before),
            store.table("episodes", dataset, rhythm=ByTheClock),
            store.table("beats", dataset, rhythm=ByTheClock),
            store.table("measurements", dataset, measurer=Peaks),
            store.table("waves", dataset, detector="reader-reader", records=["r0"]),
        ]
    assert store.check() == []
    return [table.to_csv() for table in tables]


def test_after_any_mix_of_work_a_calm_run_gives_what_a_fresh_store_does(store, address, tmp_path):
    folder = tmp_path / "ecgs"
    for number in range(6):
        write_wfdb(folder, f"r{number}", number, 70 if number == 4 else 6)
    for dataset in DATASETS:
        store.import_files(folder, dataset)
        run(store, dataset)
    with ThreadPoolExecutor(PEOPLE) as threads:
        done = sum(threads.map(lambda n: person(address, folder, n), range(PEOPLE)), Counter())
    for number in range(PEOPLE, 3 * PEOPLE):  # the others' removals may have refused all of a kind
        if done.keys() != KINDS:
            done += person(address, folder, number)
    assert done.keys() == KINDS, done
    assert store.check() == []
    with atrialab.Store(tmp_path / "fresh.db") as fresh:
        assert calm_exports(store, folder) == calm_exports(fresh, folder)
