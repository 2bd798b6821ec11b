"""What only SQLite needs: opening a file wherever it lies, and waiting for its lock."""

import sqlite3
import time
import warnings
from pathlib import Path, PurePath
from urllib.parse import quote

from atrialab._errors import AtrialabWarning

# SQLite has one writer at a time, and the rows of a seven-day record take minutes.
LOCK_TIMEOUT_S = 1800
SAY_WAITING_AFTER_S = 5
# Python sees no Ctrl-C while SQLite waits, so it waits in short turns.
_TURN_MS = 200
# For a lock that arrives in mid-statement, which happens only without the write-ahead log.
_STATEMENT_WAIT_MS = 30_000


class WaitingForStore(AtrialabWarning):
    """Another program holds the store's lock."""


def file_uri(path: PurePath) -> str:
    """A network path keeps its server in the path, since SQLite refuses a URI with a host."""
    text = path.as_posix()
    root = "" if text.startswith("/") else "/"
    return f"file://{root}{quote(text, safe='/:', errors='surrogateescape')}"


def connect(path: Path, read_only: bool) -> sqlite3.Connection:
    try:
        return _open(path, "mode=ro" if read_only else "mode=rwc")
    except sqlite3.OperationalError as error:
        # Even a reader makes two files beside the store, which a read-only medium does not allow.
        # Without a log of later commits, the store's own file is all there is to read.
        log = Path(f"{path}-wal")
        cannot_write = _code(error) in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY)
        if not (cannot_write and path.is_file()) or (log.exists() and log.stat().st_size):
            raise
        return _open(path, "mode=ro&immutable=1", Unlocked)


class Unlocked(sqlite3.Connection):
    """A connection that takes no locks. It would not notice a change, so it is not kept."""


def execute_when_free(connection: sqlite3.Connection, statement: str, path: Path) -> None:
    """Wait for the lock that `statement` needs, and say so if that takes a while."""
    started, said = time.monotonic(), False
    connection.execute(f"PRAGMA busy_timeout = {_TURN_MS}")
    while True:
        try:
            connection.execute(statement).fetchall()
            break
        except sqlite3.OperationalError as error:
            waited_s = time.monotonic() - started
            if _code(error) != sqlite3.SQLITE_BUSY or waited_s > LOCK_TIMEOUT_S:
                raise
        if waited_s > SAY_WAITING_AFTER_S and not said:
            text = f"{path}: another program has locked the store. Waiting for it; Ctrl-C stops."
            warnings.warn(text, WaitingForStore, stacklevel=1)
            said = True
    connection.execute(f"PRAGMA busy_timeout = {_STATEMENT_WAIT_MS}")


def _open(
    path: Path, mode: str, factory: type[sqlite3.Connection] = sqlite3.Connection
) -> sqlite3.Connection:
    uri = f"{file_uri(path)}?{mode}"
    connection = sqlite3.connect(
        uri, uri=True, isolation_level=None, check_same_thread=False, factory=factory
    )
    try:
        execute_when_free(connection, "SELECT 1 FROM sqlite_master LIMIT 1", path)
        connection.execute("PRAGMA foreign_keys = ON")
        # With a write-ahead log, a power cut can lose the last commits but damage nothing.
        connection.execute("PRAGMA synchronous = NORMAL")
        connection.execute("PRAGMA journal_size_limit = 67108864")
        # A batch of results is as large as the defaults for these, and would be written in pieces.
        connection.execute("PRAGMA cache_size = -16000")  # kB
        connection.execute("PRAGMA wal_autocheckpoint = 8000")  # pages of 4 kB
    except BaseException:
        connection.close()
        raise
    return connection


def _code(error: sqlite3.OperationalError) -> int:
    return error.sqlite_errorcode & 0xFF  # the higher bits only tell variants apart
