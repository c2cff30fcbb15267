"""DuckDB's settings: changing one for a query, and keeping those of the caller from changing an answer."""

from __future__ import annotations

import os
import re
import sys
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import duckdb
import pyarrow as pa

from duckmine.store.files import scratch

# The settings that change what a statement means. Each has its default, then the other ways that reads back.
_STANDARD = {
    "default_order": ("asc", "ascending"),
    "default_null_order": ("nulls_last",),
    "default_collation": ("",),
    "integer_division": ("false",),
    "ieee_floating_point_ops": ("true",),
    "old_implicit_casting": ("false",),
    "scalar_subquery_error_on_multiple_rows": ("true",),
    "preserve_insertion_order": ("true",),
    "preserve_identifier_case": ("true", "preserve_case"),
    # With it, DuckDB 1.4 may hand over a NULL boolean as true.
    "arrow_lossless_conversion": ("false",),
}
# duckmine's SQL states its own order, collation and division, so that stored views hold in any client. What SQL
# cannot state is overridden for every statement, and what a condition of the user's depends on is overridden for it.
_FOR_STATEMENTS = ("preserve_insertion_order", "preserve_identifier_case", "arrow_lossless_conversion")
_FOR_CONDITIONS = (*_FOR_STATEMENTS, "default_collation", "integer_division", "ieee_floating_point_ops")
# The Arrow types that DuckDB gives only under the arrow_* settings, or in a time zone other than UTC.
_UNUSUAL_TYPE = re.compile(r"_view|large_|extension<|decimal(32|64)|tz=(?!Etc/UTC])")
_ROUNDED_SIZE = re.compile(r"(\d+\.\d) ([KMGTP]iB)")


@dataclass(frozen=True, eq=False)
class _Change:
    setting: tuple[object, str]
    original: str
    applied: str
    process: int = field(default_factory=os.getpid)


# Re-entrant, since the garbage collector may end one block while this thread begins another.
_lock = threading.RLock()
_in_force: list[_Change] = []


def standardise(connection: duckdb.DuckDBPyConnection, names: Collection[str] = _STANDARD) -> dict[str, str]:
    """Give one connection the default of those settings, where DuckDB lets it. Returns what they were before."""
    values = connection.execute("SELECT " + ", ".join(f"current_setting('{name}')" for name in names)).fetchall()[0]
    before = {}
    for name, value in zip(names, map(str, values), strict=True):
        if value.lower() not in _STANDARD[name]:
            # A refusal would abort the connection's transaction, so another connection tries first.
            with suppress(duckdb.Error), connection.cursor() as trial:
                for target in (trial, connection):
                    target.execute(f"SET SESSION {name} = '{_STANDARD[name][0]}'")
                before[name] = value
    return before


class Overrides:
    """Default settings on the caller's connection, for one statement at a time. Usual settings cost one look."""

    def __init__(self) -> None:
        self._is_needed = True
        self._owed: list[tuple[duckdb.DuckDBPyConnection, str, str]] = []

    @contextmanager
    def held(self, connection: duckdb.DuckDBPyConnection, is_condition: bool, look: bool) -> Iterator[None]:
        if self._is_needed or is_condition or look:
            # In an aborted transaction, only the ROLLBACK that may follow can run.
            with suppress(duckdb.TransactionException):
                before = standardise(connection, _FOR_CONDITIONS if is_condition else _FOR_STATEMENTS)
                self._owed += [(connection, *setting) for setting in before.items()]
                self._is_needed = any(name in _FOR_STATEMENTS for _, name, _ in self._owed)
        try:
            yield
        finally:
            self.restore()

    def restore(self) -> None:
        """In an aborted transaction this has to wait for a later statement, or for the session's end."""
        with suppress(duckdb.Error):
            while self._owed:
                connection, name, value = self._owed[-1]
                connection.execute(f"RESET SESSION {name}")
                if _read(connection, name) != value:
                    connection.execute(f"SET SESSION {name} = '{value}'")
                self._owed.pop()


def in_usual_types(table: pa.Table) -> pa.Table:
    """A table from DuckDB as it comes under the default settings, with instants in UTC."""
    if not any(_UNUSUAL_TYPE.search(kind) for kind in set(map(str, table.schema.types))):
        return table
    # Only the large types hold over 2 GB of text in a batch, so such a table stays as it is.
    with scratch() as connection, suppress(duckdb.InvalidInputException):
        connection.execute("SET SESSION TimeZone = 'Etc/UTC'")
        numbered = table.rename_columns([f"c{position}" for position in range(table.num_columns)])
        return connection.from_arrow(numbered).to_arrow_table().rename_columns(table.column_names)
    return table


@contextmanager
def changed(connection: duckdb.DuckDBPyConnection, place: object, name: str, value: object) -> Iterator[None]:
    """Set `name` in the whole database for a block, unless that is refused. Blocks may overlap in any order."""
    with _lock:
        applied = found = _read(connection, name)
        # The value found may be that of another thread's block, and must not be the one to come back.
        original = next((c.original for c in _in_force if (c.setting, c.applied) == ((place, name), found)), found)
        if found != str(value):
            with suppress(duckdb.Error):
                connection.execute(f"SET {name} = '{value}'")
                applied = str(value) if isinstance(value, int) else _read(connection, name)
        _in_force.append(change := _Change((place, name), original, applied))
    try:
        yield
    finally:
        with _lock, suppress(duckdb.Error):
            _in_force.remove(change)
            # A database that was never closed gets here as Python exits, when DuckDB can no longer be called.
            is_ours = change.process == os.getpid() and not sys.is_finalizing()
            if applied != original and is_ours and _read(connection, name) == applied:
                _restore(connection, name, original)


def _restore(connection: duckdb.DuckDBPyConnection, name: str, value: str) -> None:
    # A size reads back rounded down, so the default is exact where it applies, and otherwise the middle is safe.
    if _ROUNDED_SIZE.fullmatch(value):
        connection.execute(f"RESET {name}")
        if _read(connection, name) == value:
            return
    middle = _ROUNDED_SIZE.sub(r"\g<1>5 \2", value)
    connection.execute(f"SET {name} = '{middle}'")


def _read(connection: duckdb.DuckDBPyConnection, name: str) -> str:
    return str(connection.execute(f"SELECT current_setting('{name}')").fetchall()[0][0])
