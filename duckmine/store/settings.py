"""Changing a DuckDB setting for a while. `threads` and `memory_limit` hold for every connection to a database."""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import duckdb

_ROUNDED_SIZE = re.compile(r"(\d+\.\d) ([KMGTP]iB)")


@dataclass(frozen=True, eq=False)
class _Change:
    setting: tuple[object, str]
    original: str
    applied: str


_lock = threading.Lock()
_in_force: list[_Change] = []


@contextmanager
def changed(connection: duckdb.DuckDBPyConnection, place: object, name: str, value: object) -> Iterator[None]:
    """Set `name` for a block, unless the database is configured to refuse it. Blocks may overlap in any order."""
    with _lock:
        original = _read(connection, name)
        # The value found may be that of another thread's block, and must not be the one to come back.
        original = next(
            (c.original for c in _in_force if (c.setting, c.applied) == ((place, name), original)), original
        )
        with suppress(duckdb.Error):
            connection.execute(f"SET {name} = '{value}'")
        _in_force.append(change := _Change((place, name), original, _read(connection, name)))
    try:
        yield
    finally:
        with _lock, suppress(duckdb.Error):
            _in_force.remove(change)
            if _read(connection, name) == change.applied:
                _restore(connection, name, original)


def _restore(connection: duckdb.DuckDBPyConnection, name: str, value: str) -> None:
    # A size reads back rounded down, so the default is exact where it applies, and otherwise the middle is safe.
    connection.execute(f"RESET {name}")
    if _read(connection, name) != value:
        middle = _ROUNDED_SIZE.sub(r"\g<1>5 \2", value)
        connection.execute(f"SET {name} = '{middle}'")


def _read(connection: duckdb.DuckDBPyConnection, name: str) -> str:
    return str(connection.execute(f"SELECT current_setting('{name}')").fetchall()[0][0])
