"""Someone removes what a run is working on. No result may come of what is gone."""

import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

import atrialab
from atrialab._data.tables import Waves
from atrialab._errors import Removed
from atrialab._store.merge import Merge
from atrialab._store.rows import read_table
from tests.helpers import Peaks, fill, quick_run, sql, write_wfdb
from tests.servers import wait_for


@contextmanager
def when_it_pauses(gate, action):
    def interfere():
        wait_for(gate.exists)
        try:
            action()
        finally:
            Path(f"{gate}.passed").touch()
            gate.unlink()

    thread = threading.Thread(target=interfere)
    thread.start()
    yield
    thread.join()


@pytest.mark.parametrize("duration_s", [6, 90], ids=["short", "long"])
@pytest.mark.parametrize("what", ["results", "dataset"])
def test_a_missing_input_is_never_an_empty_one(store, tmp_path, duration_s, what):
    fill(store, duration_s=duration_s)
    quick_run(store)
    waves = store.table("waves", "d")
    ids = [row["result"] for row in store.history() if row["spec"] == "before"]
    doomed = {"results": ids} if what == "results" else {"dataset": "d"}
    measurer = Peaks(gate=str(tmp_path / "gate"))
    with when_it_pauses(tmp_path / "gate", lambda: store.remove(**doomed, confirm=True)):
        report = quick_run(store, measurers=measurer)
    assert {p.record for p in report.failed if "removed" in p.reason} == set("abc")
    assert sql(store, "SELECT count(*) FROM beat_measurements") == [(0,)]
    assert store.check() == []

    fill(store, duration_s=duration_s)
    assert not quick_run(store, measurers=measurer).failed
    assert store.table("measurements", "d")["sample"].tolist() == waves["peak"].tolist()


def test_reading_a_removed_result_is_an_error(store):
    fill(store, names="a")
    (result,) = (row["result"] for row in store.history() if row["kind"] == "detector")
    assert len(read_table(store._db, Waves, result))
    store.remove(results=result, confirm=True)
    with pytest.raises(Removed):
        read_table(store._db, Waves, result)


def test_a_removal_waits_for_a_writer(postgres):
    with atrialab.Store(postgres.new_database()) as store:
        fill(store, names="a")
        remover = threading.Thread(target=store.remove, args=["d"], kwargs={"confirm": True})
        with store._db.writing() as connection:
            remover.start()
            waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted"
            wait_for(lambda: connection.exec_driver_sql(waiting).scalar(), 20)
            connection.exec_driver_sql("INSERT INTO beats SELECT max(id), 1, '' FROM results")
        remover.join()
        assert store.check() == []


def test_prune_drops_rows_without_a_result(store):
    fill(store, names="a")
    sql(store, "INSERT INTO beats VALUES (9999, 5, '')")
    assert store.check()
    assert store.prune() == 1
    assert store.check() == []
    assert len(store.table("beats", "d"))


def test_an_import_reports_the_records_that_were_removed_meanwhile(store, tmp_path):
    def remove_once(done, total):
        if store.datasets() and not removed:
            removed.extend(record["name"] for record in store.records("d"))
            store.remove("d", confirm=True)

    removed = []
    for number in range(5):
        write_wfdb(tmp_path / "ecgs", f"r{number}", number)
    report = store.import_files(tmp_path / "ecgs", "d", progress=remove_once)
    assert removed == ["r0"]
    assert ["r0.hea: its record was removed" in line for line in report.failed] == [True]
    assert [record.name for record in report.records] == [r["name"] for r in store.records("d")]


def test_a_copy_says_that_its_target_lost_a_result_meanwhile(store, local, monkeypatch):
    def copy_and_remove(merge, rows):
        copy_results(merge, rows)
        ids = [row.id for row in sql(store, "SELECT id FROM results")]
        store.remove(results=ids, confirm=True)

    fill(local)
    copy_results = Merge._results
    with monkeypatch.context() as patch:
        patch.setattr(Merge, "_results", copy_and_remove)
        with pytest.raises(Removed, match="Try again"):
            local.copy_to(store)
    local.copy_to(store)
    assert store.check() == []
    labels = [own.table("waves", "d", detector="reference") for own in (store, local)]
    assert labels[0].equals(labels[1])
