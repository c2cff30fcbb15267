"""PostgreSQL, through ADBC."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from duckmine.errors import DuckmineError, InputError, StoreError, import_extra
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.sqltext import quote_text, statement
from duckmine.store.warehouses.base import NUMERIC, Existing, Table, Warehouse

# The server cuts a longer name short, with only a notice.
_LONGEST_NAME = 63
_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.1
_DECIMAL = (b"numeric", b"money")
# The driver overflows on infinity, so the ends of PostgreSQL's calendar stand in for it. Counts are days from 1970.
_FIRST_DAY, _FIRST_DAY_COUNT = "4714-11-24 00:00:00+00 BC", -2_440_588
_LAST_DAY, _LAST_DAY_COUNT = "5874897-12-31", 2_145_042_905
# In microseconds from 1970, this is DuckDB's infinity already.
_LAST_MOMENT = "294247-01-10 04:00:54.775807+00"
_TYPE_KEYS = (b"POSTGRESQL:type", b"ADBC:postgresql:typname")
_DRIVER_WORDS = re.compile(r"^\w+: (\[libpq\] )?|(?s:.*?)ERROR: +|\s*(LINE \d|Query was:|\. SQLSTATE:)(?s:.*)")


@dataclass(frozen=True, repr=False)
class _Address:
    uri: str
    shown: str
    fragment: str
    secrets: list[str]

    @classmethod
    def parse(cls, text: str) -> _Address:
        """`text` follows the scheme, and is split as libpq splits it."""
        login = found[0] if (found := re.match(r"[^/@]*@", text)) else ""
        rest, _, fragment = text[len(login) :].partition("#")
        if "@" in rest + fragment:
            # Part of the password would be taken for the host, and shown in the complaint about it.
            raise InputError("The URL has a stray @ or /. In a user name or password, write them as %40 and %2F.")
        user, _, password = login.removesuffix("@").partition(":")
        place, _, options = rest.partition("?")
        secrets = [password, *re.findall(r"password=([^&]*)", options)]
        if "connect_timeout=" not in options and "PGCONNECT_TIMEOUT" not in os.environ:
            options += f"{'&' * bool(options)}connect_timeout={_CONNECT_SECONDS}"
        uri = f"postgresql://{login}{place}{'?' * bool(options)}{options}"
        shown = f"postgresql://{user}{'@' * bool(user)}{place}"
        return cls(uri, shown, unquote(fragment), [form for one in secrets if one for form in (one, unquote(one))])

    def cause(self, error: Exception) -> str:
        text = str(error)
        for secret in self.secrets:
            text = text.replace(secret, "***")
        return " ".join(_DRIVER_WORDS.sub("", text).split()).rstrip(".")


@contextmanager
def open_postgres(text: str, writing: bool, heartbeat: Callable[[], None]) -> Iterator[Warehouse]:
    address = _Address.parse(text)
    dbapi = import_extra("adbc_driver_postgresql.dbapi", "postgres")
    failure: DuckmineError = StoreError(f"Cannot connect to {address.shown}")
    advice = "Check the URL, and that the server is running."
    try:
        with dbapi.connect(address.uri) as connection, _cancelled_by(heartbeat, connection):
            failure = (
                StoreError(f"Cannot write to {address.shown}")
                if writing
                else InputError(f"Cannot read {address.shown}")
            )
            advice = "Its tables are as they were." if writing else "Check --query."
            database = Postgres(connection, address)
            database.execute("SET LOCAL standard_conforming_strings = on" if writing else "SET TRANSACTION READ ONLY")
            yield database
            connection.commit()
            return
    except dbapi.Error as error:
        cause = address.cause(error)
    heartbeat()
    # Raised out here, since the driver's error may quote the password and must not be chained.
    raise type(failure)(f"{failure}: {cause}. {advice}")


@contextmanager
def _cancelled_by(heartbeat: Callable[[], None], connection: Any) -> Iterator[None]:
    """The driver itself cancels a statement on Ctrl-C, but knows no deadline."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(_POLL_SECONDS):
            try:
                heartbeat()
            except DuckmineError:
                with suppress(Exception):
                    connection.adbc_cancel()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


class Postgres(Warehouse):
    has_fixed_types = True

    def __init__(self, connection: Any, address: _Address) -> None:
        self._connection = connection
        self.shown, self.fragment = address.shown, address.fragment

    def execute(self, sql: str) -> None:
        with self._connection.cursor() as cursor:
            cursor.execute(sql)

    def _rows(self, query: str) -> list[tuple[Any, ...]]:
        with self._connection.cursor() as cursor:
            cursor.execute(query)
            return list(cursor.fetchall())

    def schemas(self) -> list[str]:
        query = "SELECT nspname::text FROM pg_namespace ORDER BY nspname = coalesce(current_schema(), 'public') DESC"
        return [name for (name,) in self._rows(query)]

    def tables(self) -> list[Table]:
        return [Table(*row) for row in self._rows(statement("warehouses/postgres_tables"))]

    def batches(self, query: str) -> Generator[pa.RecordBatch]:
        try:
            yield from self._batches(f"(\n{query}\n) AS source")
        except (OSError, pa.ArrowInvalid) as error:
            # Once the stream has started, a failure on the server comes as one of Arrow's.
            raise self._connection.OperationalError(str(error), status_code=1) from None

    def _batches(self, source: str) -> Generator[pa.RecordBatch]:
        with self._connection.cursor() as cursor:
            cursor.execute(f"SELECT * FROM {source} LIMIT 0")
            described = cursor.fetch_arrow_table().schema
            if not described.names:
                raise InputError("The table or query has no columns. Name another.")
            # Columns go by position, since a query may repeat a name.
            aliases = ", ".join(f"c{position}" for position in range(len(described)))
            wanted = ", ".join(_selected(f"c{position}", field) for position, field in enumerate(described))
            cursor.execute(f"SELECT {wanted} FROM {source}({aliases})")
            reader = cursor.fetch_record_batch()
            schema = pa.schema(
                pa.field(old.name, new.type, metadata=NUMERIC if _type_name(old) in _DECIMAL else None)
                for old, new in zip(described, reader.schema, strict=True)
            )
            yield pa.RecordBatch.from_pylist([], schema)
            for batch in reader:
                yield pa.RecordBatch.from_arrays(list(map(_with_infinities, batch.columns)), schema=schema)

    def existing(self, table: Table) -> Existing | None:
        if len(table.name.encode()) > _LONGEST_NAME:
            raise InputError(
                f"{table.name!r} is longer than PostgreSQL's {_LONGEST_NAME} bytes. Choose a shorter name."
            )
        name = quote_text(str(table))
        # Two jobs that write the same table take turns. Readers are not held up.
        self._rows(f"SELECT pg_advisory_xact_lock(hashtext({name}))::text")
        rows = self._rows(statement("warehouses/postgres_columns", table=name))
        return Existing(rows[0][0] or "", [row[1:] for row in rows]) if rows else None

    def sql_type(self, kind: pa.DataType) -> str:
        if pa.types.is_list(kind):
            return "text[]"
        numbers = "bigint" if pa.types.is_integer(kind) else "double precision" if pa.types.is_floating(kind) else ""
        return numbers or ("boolean" if pa.types.is_boolean(kind) else "text")

    def create(self, table: Table, schema: pa.Schema, comment: str) -> None:
        self.execute(f"CREATE TABLE {table} ({self.column_definitions(schema)})")
        self.execute(f"COMMENT ON TABLE {table} IS {quote_text(comment)}")

    def append(self, table: Table, rows: pa.RecordBatch) -> None:
        with self._connection.cursor() as cursor:
            cursor.adbc_ingest(table.name, rows, "append", db_schema_name=table.schema)


def _type_name(field: pa.Field) -> bytes | None:
    return next((field.metadata[key] for key in _TYPE_KEYS if key in (field.metadata or {})), None)


def _with_infinities(column: pa.Array) -> pa.Array:
    """The ends of the calendar as DuckDB holds infinity: the largest count of the type's width."""
    if not (is_date := pa.types.is_date(column.type)) and not pa.types.is_timestamp(column.type):
        return column
    counts = to_numpy(column)
    first = counts == _FIRST_DAY_COUNT * (1 if is_date else 86_400_000_000)
    last = (counts == _LAST_DAY_COUNT) & is_date
    if not first.any() and not last.any():
        return column
    counts, most = counts.copy(), np.iinfo(counts.dtype).max
    counts[first], counts[last] = -most, most
    return from_numpy(counts, to_numpy(column.is_valid())).view(column.type)


def _selected(column: str, field: pa.Field) -> str:
    """The server spells out what the driver would hand over as raw bytes, padded, or in cents."""
    kind = field.type
    if _type_name(field) in _DECIMAL:
        return f"{column}::numeric::text"
    if pa.types.is_list(kind):
        return f"{column}::text[]"
    if pa.types.is_date(kind) or pa.types.is_timestamp(kind):
        last = _LAST_DAY if pa.types.is_date(kind) else _LAST_MOMENT
        return f"CASE {column} WHEN 'infinity' THEN '{last}' WHEN '-infinity' THEN '{_FIRST_DAY}' ELSE {column} END"
    native = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind)
    return column if native else f"{column}::text"
