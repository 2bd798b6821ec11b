"""Locked and read-only stores, databases in other encodings, and other systems' habits."""

import ctypes
import os
import signal
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path, PurePosixPath, PureWindowsPath
from uuid import uuid4

import psutil
import pytest
import wfdb

import atrialab
from atrialab._store import sqlite_file
from atrialab._store.database import select_in
from atrialab._store.results import NewResult, write_results
from atrialab._store.rows import names_of
from atrialab._store.schema import records
from atrialab.plugin import Field
from tests.helpers import Before, fill, quick_run, write_wfdb
from tests.servers import ATRIALAB, background, wait_for

ROOT = Path(__file__).parents[2]
NOBODY = 65534


def test_a_locked_store_says_so_and_obeys_ctrl_c(local, tmp_path):
    with closing(sqlite3.connect(local.address, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        command = [*ATRIALAB, "db", "prune", "--store", local.address]
        restore_ctrl_c = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
        with background(command, stderr=subprocess.PIPE, **restore_ctrl_c) as process:
            assert "another program has locked the store" in process.stderr.readline()
            process.send_signal(signal.SIGINT)
            assert process.wait(20) == 130
            assert "Stopped." in process.stderr.read()


def test_a_lock_that_stays_is_an_error(local, monkeypatch):
    monkeypatch.setattr(sqlite_file, "LOCK_TIMEOUT_S", 0)
    with closing(sqlite3.connect(local.address, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(atrialab.StoreError, match="Close the other program"):
            local.prune()


@contextmanager
def without_privileges():
    """Root may write anywhere."""
    is_root = os.geteuid() == 0
    if is_root:
        os.seteuid(NOBODY)
    try:
        yield
    finally:
        if is_root:
            os.seteuid(0)


def test_a_store_on_a_read_only_medium_is_read_and_copied(local):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "archive.db")
        with atrialab.Store(path) as made:
            fill(made)
            expected = made.table("waves", "d")
        path.chmod(0o444)
        path.parent.chmod(0o555)
        with without_privileges():
            with atrialab.Store(path, create=False) as archive:
                assert archive.table("waves", "d").equals(expected)
                assert archive.check() == []
                assert archive.copy_to(local).records == 3
                with pytest.raises(atrialab.StoreError, match="read-only for you"):
                    archive.prune()
            assert [own.name for own in path.parent.iterdir()] == ["archive.db"]


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "WIN1252"])
def test_a_database_in_another_encoding(postgres, tmp_path, encoding):
    name = f"test_{uuid4().hex}"
    create = f"CREATE DATABASE {name} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0"
    postgres.execute(postgres.url("postgres"), create)
    for seed, stem in enumerate(("café", "心電図")):
        write_wfdb(tmp_path / "files", f"r{seed}", seed).rename(tmp_path / "files" / f"{stem}.hea")
    with atrialab.Store(postgres.url(name)) as store:
        report = store.import_files(tmp_path / "files", "d")
        stored = [record["name"] for record in store.records()]
        assert not quick_run(store).failed
    if encoding == "SQL_ASCII":
        assert stored == ["café", "心電図"]
    else:
        assert stored == ["café"]
        assert "the database's encoding" in report.failed[0]


def test_lists_of_any_length_reach_the_database(store):
    """PostgreSQL takes 65,535 values in a statement."""
    fill(store, names="a")
    many = range(1, 70_000)
    with store._db.writing() as connection:
        assert len(select_in(connection, records.select(), records.c.id, many)) == 1
        assert names_of(connection, many)
        gone = [NewResult(key=str(n), record_id=n + 1, method_id=1) for n in many]
        assert write_results(store._db, connection, gone, {}) == {}


class Delegating(Before):
    name = "delegating"
    pid_file: str = Field("")

    def detect(self, record, beats):
        with subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"]) as child:
            Path(self.pid_file).write_text(str(child.pid))


def test_a_late_method_takes_its_own_subprocess_with_it(local, tmp_path):
    def has_ended():
        try:
            return psutil.Process(int((tmp_path / "pid").read_text())).status() == "zombie"
        except psutil.NoSuchProcess:
            return True

    fill(local, names="a")
    report = quick_run(local, Delegating(pid_file=str(tmp_path / "pid")), time_limit_s=2)
    assert "time limit" in report.failed[0].reason
    wait_for(has_ended, 10)


class Spinning(Before):
    name = "spinning"
    pid_file: str = Field("")

    def detect(self, record, beats):
        Path(self.pid_file).write_text(str(os.getpid()))
        ctypes.PyDLL(None).sleep(600)  # like a compiled loop, it lets no other thread run


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_terminated_command_takes_its_workers_with_it(local, tmp_path, number):
    fill(local, names="a")
    plugin, pid = tmp_path / "spin.py", tmp_path / "pid"
    plugin.write_text(f"from {__name__} import Spinning as Base\nclass Own(Base): pass")
    command = [*ATRIALAB, "run", "--dataset", "d", "--detector", f"{plugin}:pid_file={pid}"]
    options = {"preexec_fn": lambda: signal.signal(number, signal.SIG_DFL)}
    with background([*command, "--store", local.address], cwd=ROOT, **options) as process:
        wait_for(lambda: (pid.exists() and pid.read_text()) or process.poll() is not None)
        process.send_signal(number)
        assert process.wait(20) == 128 + number
    assert not psutil.pid_exists(int(pid.read_text()))


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("postgresql://lab:SEC RET@host/ecg: no", "postgresql://lab:***@host/ecg: no"),
        ("postgresql://a:/secret@host/ecg", "postgresql://a:***@host/ecg"),
        ("C:/Users/name@site/a.db", "C:/Users/name@site/a.db"),
    ],
)
def test_a_password_is_told_from_a_path(text, shown):
    assert str(atrialab.InputError(text)) == shown


def test_output_in_a_narrow_encoding(local):
    fill(local, "σ→心", names="a")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252", "ATRIALAB_STORE": local.address}
    for command in (["methods", "gabor"], ["datasets"]):
        done = subprocess.run([*ATRIALAB, *command], env=environment, capture_output=True)
        assert (done.returncode, done.stderr) == (0, b"")
    assert rb"\u03c3" in done.stdout


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\lab\a b.db"), "file:////server/lab/a%20b.db"),
        (PureWindowsPath(r"C:\ecg\a#1.db"), "file:///C:/ecg/a%231.db"),
        (PurePosixPath("/data/a?.db"), "file:///data/a%3F.db"),
    ],
)
def test_a_path_becomes_a_uri_without_a_host(path, uri):
    assert sqlite_file.file_uri(path) == uri


def test_windows_starts_the_dashboard_as_a_child(cli, monkeypatch):
    calls = []
    cli("records")
    monkeypatch.setattr(
        "atrialab._cli.admin.sys", type("Windows", (), vars(sys) | {"platform": "win32"})
    )
    monkeypatch.setattr(subprocess, "call", lambda command, env: calls.append(command) or 0)
    monkeypatch.delattr(os, "execve")
    assert cli("dashboard").code == 0
    assert "streamlit" in calls[0]


def test_names_that_a_disk_confuses_get_files_of_their_own(local, tmp_path):
    names = ["a\\b", "a_b", "a/b", "X", "x", "plain"]
    fill(local, names=names)
    local.export("beats", "d", tmp_path / "out", format="wfdb")
    files = list((tmp_path / "out").iterdir())
    assert len({file.name.lower() for file in files}) == len(names)
    assert tmp_path / "out" / "plain.beats" in files
    written = {tuple(wfdb.rdann(str(file.with_suffix("")), "beats").sample) for file in files}
    assert written == {
        tuple(own) for _, own in local.table("beats", "d").groupby("record")["sample"]
    }


def test_a_worker_that_was_started_in_vain_is_ended(local, cli):
    fill(local, names="a")
    command = ("run", "--dataset", "d", "--detector", "gabor", "--store", local.address)
    cli(*command)
    before = psutil.Process().children()
    assert "0 results computed" in cli(*command).err
    assert psutil.Process().children() == before
