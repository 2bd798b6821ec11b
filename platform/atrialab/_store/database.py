"""A connection to the store: its address, transactions, and errors in plain words."""

import codecs
import getpass
import os
import platform
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar
from urllib.parse import quote

from sqlalchemy import ColumnElement, Connection, Engine, Select, Table, create_engine, event
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DBAPIError

from atrialab._errors import InputError, Removed, StoreError, hide_passwords
from atrialab._store import sqlite_file
from atrialab._store.address import parse_address, passwords_in, without_password

CONNECT_TIMEOUT_S = 5
_WRITERS_LOCK = 0x61747269  # any number that all PostgreSQL clients share
_USE_UTF8 = "Copy the store into a database that was created with ENCODING 'UTF8'."
_REMEDIES = {
    "permission denied|readonly database|read-only": "It is read-only for you.",
    "disk is full|no space|disk i/o|could not extend": (
        "Free some disk space and run again; what was stored is whole."
    ),
    "not a database|malformed": "Name another store, or restore this one from a backup.",
    "database is locked": "Close the other program that uses it, and run again.",
    "no equivalent in encoding": _USE_UTF8,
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
        return without_password(self.url)

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._plain_errors(), self._engine.connect() as connection:
            if self.is_sqlite:
                self._when_free(connection, "PRAGMA schema_version")
            yield connection

    @contextmanager
    def writing(self, *, alone: bool = False) -> Iterator[Connection]:
        """One transaction: all of it is stored, or none.

        With `alone`, nobody else writes meanwhile. On SQLite that is always so.
        """
        if self.read_only:
            raise StoreError(f"{self.shown}: the store is open read-only.")
        with self._plain_errors(), self._engine.begin() as connection:
            if self.is_sqlite:
                # Wait for the write lock now: asking for it after a read fails without waiting.
                self._when_free(connection, "BEGIN IMMEDIATE")
            else:
                lock = "pg_advisory_xact_lock" if alone else "pg_advisory_xact_lock_shared"
                connection.exec_driver_sql(f"SELECT {lock}({_WRITERS_LOCK})")
            yield connection

    def insert(self, table: Table) -> sqlite.Insert | postgresql.Insert:
        """An INSERT that knows ON CONFLICT."""
        return sqlite.insert(table) if self.is_sqlite else postgresql.insert(table)

    def scrub(self, text: str) -> str:
        """`text` without the password, fit to be stored or shown."""
        return storable(self._hidden(text)).encode(self._codec, "replace").decode(self._codec)

    def check_text(self, text: str) -> None:
        """Refuse a name that the database's encoding cannot hold."""
        try:
            text.encode(self._codec)
        except UnicodeEncodeError:
            raise InputError(
                f"the database's encoding, {self._codec}, lacks letters of {text!r}. "
                f"Use another name. Or: {_USE_UTF8}"
            ) from None

    @cached_property
    def _codec(self) -> str:
        if self.is_sqlite:
            return "utf-8"
        with self.reading() as connection:
            name = connection.exec_driver_sql("SHOW server_encoding").scalar_one()
        try:
            return codecs.lookup(name.replace("WIN", "cp")).name
        except LookupError:  # SQL_ASCII keeps whatever bytes it is given
            return "utf-8"

    def _hidden(self, text: str) -> str:
        for secret in passwords_in(self.url):
            text = text.replace(secret, "***").replace(quote(secret, safe=""), "***")
        return hide_passwords(text)

    def _when_free(self, connection: Connection, statement: str) -> None:
        raw: Any = connection.connection.dbapi_connection
        sqlite_file.execute_when_free(raw, statement, Path(self.shown))

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        driver_error = self._engine.dialect.loaded_dbapi.Error
        try:
            yield
        except (DBAPIError, driver_error) as error:
            lines = str(getattr(error, "orig", error)).strip().splitlines() or ["it failed"]
            cause = self._hidden(lines[0]).rstrip(".")
            if "foreign key constraint" in cause.lower():  # what it refers to was there before
                raise Removed from None
            remedies = (text for sign, text in _REMEDIES.items() if re.search(sign, cause, re.I))
            raise StoreError(f"{self.shown}: {cause}. {next(remedies, '')}".strip()) from None

    def _sqlite_engine(self) -> Engine:
        connect = partial(sqlite_file.connect, Path(self.shown), self.read_only)
        engine = create_engine(self.url, creator=connect, max_overflow=-1)

        @event.listens_for(engine, "checkin")
        def forget_unlocked(raw: object, pooled: Any) -> None:
            if isinstance(raw, sqlite_file.Unlocked):
                pooled.invalidate()

        return engine

    def _postgres_engine(self) -> Engine:
        # Without the first two, a server that is gone without a word is a hang.
        wanted = {
            "connect_timeout": CONNECT_TIMEOUT_S,
            "keepalives_idle": 30,
            "client_encoding": "utf8",
        }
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


AnySelect: TypeAlias = "Select[*tuple[Any, ...]]"


def select_in(
    connection: Connection, query: AnySelect, column: ColumnElement[Any], values: Collection[Any]
) -> list[Any]:
    """The rows of `query` whose `column` is among any number of `values`, batch after batch."""
    queries = (query.where(column.in_(batch)) for batch in batches(sorted(set(values))))
    return [row for own in queries for row in connection.execute(own)]
