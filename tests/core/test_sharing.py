"""Many people at once, kills, and a store that goes away. All must end as one calm run does."""

import random
import resource
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import atrialab
from tests.core.lab_member import exported, work
from tests.helpers import sql, write_wfdb
from tests.servers import background, kill

ROOT = Path(__file__).parents[2]
KILLS = 20
LEADS_MS = list(range(100, 100 + 4 * KILLS, 4))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("records")
    for seed in range(10):
        write_wfdb(path, f"r{seed}", seed, 150 if seed == 4 else 6)
    return path


@pytest.fixture(scope="module")
def calm(folder, tmp_path_factory):
    address = tmp_path_factory.mktemp("calm") / "calm.db"
    work(address, folder, LEADS_MS)
    return exported(address, LEADS_MS)


def member(address, folder, leads_ms, **options):
    command = [sys.executable, "-m", "tests.core.lab_member", address, folder, *leads_ms]
    return background(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)


def test_eight_processes_on_an_empty_store(address, folder, calm):
    with ExitStack() as stack:
        shares = [[LEADS_MS[(first + n) % 4] for n in range(3)] for first in range(8)]
        members = [stack.enter_context(member(address, folder, share)) for share in shares]
        for process in members:
            assert process.communicate(timeout=300)[1] == ""
            assert process.returncode == 0
    assert exported(address, LEADS_MS[:4]) == calm[:5]
    with atrialab.Store(address) as store:
        assert sql(store, "SELECT count(*) FROM results") == [(50,)]


def test_twenty_kills(address, folder, calm):
    rng = random.Random(0)
    for number in range(KILLS):
        # One more detector each time, so that there is always work to be killed in. The first
        # ten lines come from the import.
        with member(address, folder, LEADS_MS[: number + 1]) as process:
            for _ in range(rng.randint(1, 6) if number < 3 else rng.randint(9, 20)):
                assert process.stdout.readline(), process.stderr.read()
            time.sleep(rng.uniform(0, 0.02))
            kill(process)
        assert process.returncode == -9
        with atrialab.Store(address) as store:
            assert store.check() == []
    work(address, folder, LEADS_MS)
    assert exported(address, LEADS_MS) == calm


def test_a_restart_of_postgresql_in_mid_run(postgres, folder, calm):
    address, restarts = postgres.new_database(), []

    def restart_once(done, total):
        if total > 100 and done > total / 3 and not restarts:
            restarts.append(postgres.restart())

    try:
        work(address, folder, LEADS_MS, restart_once)
    except atrialab.StoreError as error:  # unless no worker asked while it was down
        assert "run again" in str(error)  # noqa: PT017
    assert restarts
    work(address, folder, LEADS_MS)
    assert exported(address, LEADS_MS) == calm


def test_a_full_disk(folder, calm, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, 1_500_000))

    address = tmp_path / "store.db"
    with member(address, folder, LEADS_MS, preexec_fn=limit) as process:
        assert "Free some disk space" in process.communicate(timeout=300)[1]
    with atrialab.Store(address) as store:
        assert store.check() == []
        assert store.records()
    work(address, folder, LEADS_MS)
    assert exported(address, LEADS_MS) == calm
