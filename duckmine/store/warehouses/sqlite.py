"""SQLite, through Python's own module.

ADBC's driver guesses a column's type from its first rows, and rounds the numbers of a mixed column. It also brings
a second copy of SQLite, whose file locks undo those of the caller's connections.
"""

from __future__ import annotations

import json
import re
import sqlite3
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from duckmine.errors import InputError, StoreError
from duckmine.store.sqltext import quote_text
from duckmine.store.warehouses.base import Existing, Table, Warehouse

_CELLS_AT_ONCE = 1 << 18
_STEPS_BETWEEN_HEARTBEATS = 100_000


def _path(text: str) -> Path:
    """Three slashes start a relative path to SQLAlchemy and an absolute one to others, so what exists decides."""
    given = Path(re.sub("^//+", lambda slashes: "/" * (len(slashes[0]) > 2), text)).expanduser()
    if not given.name or given.name == ":memory:":
        raise InputError("The URL names no file. Write it as sqlite:shop.db.")
    if not re.match("///[^/]", text):
        return given
    readings = [Path(text[3:]), given]
    return max(readings, key=lambda path: (path.is_file(), path.parent.is_dir()))


def file_and_fragment(text: str) -> tuple[Path, str]:
    name, _, fragment = (text, "", "") if _path(text).is_file() else text.partition("#")
    return _path(name), fragment


@contextmanager
def open_sqlite(text: str, writing: bool, heartbeat: Callable[[], None]) -> Iterator[Warehouse]:
    path, fragment = file_and_fragment(text)
    is_new = not path.exists()
    if is_new and not writing:
        raise InputError(f"There is no SQLite database {path}. Check the path.")
    uri = f"{path.absolute().as_uri()}?mode={'rwc' if writing else 'ro'}"
    try:
        with closing(sqlite3.connect(uri, uri=True, isolation_level=None)) as connection:
            # An exception in the handler, KeyboardInterrupt included, is dropped and interrupts the statement.
            connection.set_progress_handler(heartbeat, _STEPS_BETWEEN_HEARTBEATS)
            connection.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            yield Sqlite(connection, path, fragment)
            connection.execute("COMMIT")
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_INTERRUPT:
            heartbeat()
            raise KeyboardInterrupt from None
        if writing:
            raise StoreError(f"Cannot write to {path}: {error}. Its tables are as they were.") from error
        raise InputError(f"Cannot read {path}: {str(error).rstrip('.')}. Check the file and --query.") from error
    finally:
        if is_new and path.exists() and not path.stat().st_size:
            path.unlink()


class Sqlite(Warehouse):
    def __init__(self, connection: sqlite3.Connection, path: Path, fragment: str) -> None:
        self._connection = connection
        self.shown, self.fragment = f"sqlite:{path}", fragment

    def execute(self, sql: str) -> None:
        self._connection.execute(sql)

    def schemas(self) -> list[str]:
        return ["main"]

    def tables(self) -> list[Table]:
        query = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'"
        return [Table("main", name) for (name,) in self._connection.execute(query)]

    def batches(self, query: str) -> Generator[pa.RecordBatch]:
        cursor = self._connection.execute(query)
        names = [column[0] for column in cursor.description]
        yield pa.RecordBatch.from_arrays([pa.nulls(0)] * len(names), names)
        while rows := cursor.fetchmany(max(256, _CELLS_AT_ONCE // len(names))):
            yield pa.RecordBatch.from_arrays([_column(cells) for cells in zip(*rows, strict=True)], names)

    def existing(self, table: Table) -> Existing | None:
        query = "SELECT sql FROM sqlite_master WHERE name = ? COLLATE NOCASE"
        if (found := self._connection.execute(query, [table.name]).fetchone()) is None:
            return None
        comment = re.search(r"\( -- (.*)\n", found[0] or "")
        columns = self._connection.execute(f"SELECT name, type FROM pragma_table_info({quote_text(table.name)})")
        return Existing(comment[1] if comment else "", columns.fetchall())

    def sql_type(self, kind: pa.DataType) -> str:
        if pa.types.is_integer(kind) or pa.types.is_boolean(kind):
            return "INTEGER"
        return "REAL" if pa.types.is_floating(kind) else "TEXT"

    def create(self, table: Table, schema: pa.Schema, comment: str) -> None:
        # SQLite has no comments on tables, but keeps the text that created one.
        self.execute(f"CREATE TABLE {table} ( -- {comment}\n{self.column_definitions(schema)})")

    def append(self, table: Table, rows: pa.RecordBatch) -> None:
        as_json = json.JSONEncoder(ensure_ascii=False).encode
        columns = (map(as_json, c.to_pylist()) if pa.types.is_list(c.type) else c.to_pylist() for c in rows.columns)
        marks = ", ".join("?" * rows.num_columns)
        self._connection.executemany(f"INSERT INTO {table} VALUES ({marks})", zip(*columns, strict=True))


def _column(cells: Sequence[Any]) -> pa.Array:
    """SQLite lets a column mix types. It becomes text unless one type holds every value exactly."""
    kinds = set(map(type, cells)) - {type(None)}
    if bytes not in kinds:
        # Imported CSV leaves empty text among numbers.
        values = [None if cell == "" else cell for cell in cells] if str in kinds else cells
        try:
            return pa.array(values)
        except (pa.ArrowInvalid, pa.ArrowTypeError):
            pass
    return pa.array([_text(cell) for cell in cells], pa.string())


def _text(cell: object) -> str | None:
    if isinstance(cell, bytes):
        return f"\\x{cell.hex()}"
    return None if cell is None else str(cell).removesuffix(".0" * isinstance(cell, float))
