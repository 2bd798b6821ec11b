"""A connection to the store: its address, transactions, and errors in plain words."""

import getpass
import os
import platform
import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, make_url
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, DBAPIError

from atrialab._errors import InputError, StoreError

DEFAULT_STORE = "atrialab.db"
CONNECT_TIMEOUT_S = 5
# SQLite has one writer at a time, and the rows of a seven-day record take minutes.
LOCK_TIMEOUT_S = 1800
_REMEDIES = {
    "permission denied|readonly database|read-only": "It is read-only for you.",
    "disk is full|no space|disk i/o|could not extend": (
        "Free some disk space and run again; what was stored is whole."
    ),
    "not a database|malformed": "Name another store, or restore this one from a backup.",
    "unable to open": "Check that its folder exists and that you may write there.",
    "connection|server|terminating|shutting down": (
        "Check the address and the server, then run again; what was stored is whole."
    ),
}
T = TypeVar("T")


class Database:
    def __init__(
        self,
        address: str | os.PathLike[str] | None,
        *,
        read_only: bool = False,
        must_exist: bool = False,
    ) -> None:
        self.url = parse_address(address)
        self.read_only = read_only
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        if self.is_sqlite and (read_only or must_exist) and not Path(self.shown).is_file():
            raise StoreError(f"{self.shown}: there is no such store on {platform.node()}.")
        self._engine = self._sqlite_engine() if self.is_sqlite else self._postgres_engine()

    @property
    def address(self) -> str:
        """The whole URL, password included: for workers, never for people."""
        return self.url.render_as_string(hide_password=False)

    @property
    def shown(self) -> str:
        """The address without its password."""
        if self.is_sqlite:
            return str(self.url.database)
        public = self.url.difference_update_query(["password", "sslpassword"])
        return public.set(drivername="postgresql").render_as_string(hide_password=True)

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._plain_errors(), self._engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction: all of it is stored, or none."""
        if self.read_only:
            raise StoreError(f"{self.shown}: the store is open read-only.")
        with self._plain_errors(), self._engine.begin() as connection:
            if self.is_sqlite:
                # Wait for the write lock now: asking for it after a read fails without waiting.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def insert(self, table: Table) -> sqlite.Insert | postgresql.Insert:
        """An INSERT that knows ON CONFLICT."""
        return sqlite.insert(table) if self.is_sqlite else postgresql.insert(table)

    def scrub(self, text: str) -> str:
        """`text` without the password, fit to be stored or shown."""
        query = self.url.normalized_query
        secrets = [self.url.password, *query.get("password", ()), os.environ.get("PGPASSWORD")]
        for secret in filter(None, secrets):
            text = text.replace(secret, "***").replace(quote(secret, safe=""), "***")
        return storable(text)

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        driver_error = self._engine.dialect.loaded_dbapi.Error
        try:
            yield
        except (DBAPIError, driver_error) as error:
            lines = str(getattr(error, "orig", error)).strip().splitlines() or ["it failed"]
            cause = self.scrub(lines[0]).rstrip(".")
            remedies = (text for sign, text in _REMEDIES.items() if re.search(sign, cause, re.I))
            raise StoreError(f"{self.shown}: {cause}. {next(remedies, '')}".strip()) from None

    def _sqlite_engine(self) -> Engine:
        mode = "ro" if self.read_only else "rwc"
        uri = f"{Path(str(self.url.database)).as_uri()}?mode={mode}"

        def connect() -> sqlite3.Connection:
            connection = sqlite3.connect(
                uri, uri=True, timeout=LOCK_TIMEOUT_S, isolation_level=None, check_same_thread=False
            )
            connection.execute("PRAGMA foreign_keys = ON")
            # With a write-ahead log, a power cut can lose the last commits but damage nothing.
            connection.execute("PRAGMA synchronous = NORMAL")
            connection.execute("PRAGMA journal_size_limit = 67108864")
            return connection

        return create_engine(self.url, creator=connect, max_overflow=-1)

    def _postgres_engine(self) -> Engine:
        # Without these, a server that is gone without a word is a hang.
        wanted = {"connect_timeout": CONNECT_TIMEOUT_S, "keepalives_idle": 30}
        arguments = {key: value for key, value in wanted.items() if key not in self.url.query}
        try:
            engine = create_engine(
                self.url, connect_args=arguments, pool_pre_ping=True, hide_parameters=True
            )
        except ImportError:
            raise StoreError(
                "PostgreSQL needs its driver. Install it: pip install 'atrialab[postgres]'"
            ) from None
        if self.read_only:
            event.listen(engine, "connect", lambda raw, _: setattr(raw, "read_only", True))
        return engine


def parse_address(address: str | os.PathLike[str] | None) -> URL:
    text = os.fspath(address or os.environ.get("ATRIALAB_STORE") or DEFAULT_STORE)
    expected = "Give a file's path, or postgresql://user@host/database."
    if "://" in text:
        try:
            url = make_url(text)
        except (ArgumentError, ValueError):
            # The text is not repeated, since it may hold a password.
            raise InputError(f"The store's URL cannot be parsed. {expected}") from None
        if url.get_backend_name() in ("postgresql", "postgres"):
            if "@" in f"{url.host}{url.database}":
                raise InputError("The store's URL has a second @. In a password, write it as %40.")
            return url.set(drivername="postgresql+psycopg")
        if url.get_backend_name() != "sqlite":
            raise InputError(f"A store cannot be {url.get_backend_name()}. {expected}")
        text = url.database or ":memory:"
    if re.match("(?i)postgres(ql)?[:+]", text) or re.search(r"\b(password|dbname)=", text):
        raise InputError(f"The store's address is neither a URL nor a path. {expected}")
    if text == ":memory:":
        raise InputError(f"A store cannot be in memory, since workers share it. {expected}")
    return URL.create("sqlite", database=str(Path(text).expanduser().resolve()))


def storable(text: str) -> str:
    """Neither database takes lone surrogates, as in badly encoded file names; PostgreSQL no NUL."""
    return text.replace("\0", "").encode(errors="replace").decode()


def authorship(author: str | None = None) -> dict[str, Any]:
    return {
        "author": author or current_author(),
        "created_at": datetime.now(UTC).replace(tzinfo=None),
    }


def current_author() -> str:
    try:
        return storable(os.environ.get("ATRIALAB_AUTHOR") or getpass.getuser())
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def batches(items: Sequence[T], size: int = 500) -> Iterator[Sequence[T]]:
    """Slices short enough for an IN list."""
    return (items[first : first + size] for first in range(0, len(items), size))
