"""Temporary tables for work that may outgrow memory. DuckDB spills them to disk."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import pyarrow as pa

from duckmine.errors import OutOfMemory
from duckmine.memory import default_budget
from duckmine.store.session import Session

# With much less, DuckDB cannot group or sort even on disk.
_LEAST_MEMORY = 110 * 10**6
_MEMORY_PER_THREAD = 100 * 10**6
_SHARE_OF_BUDGET = 0.6


class WorkingTable(str):
    """The name of a temporary table that is about to be dropped, so that whoever reads it last may keep it."""


class Workspace(ExitStack):
    """Its tables go when its block ends. `budget` is in bytes, or None for DuckDB's own limit."""

    def __init__(self, session: Session, budget: int | None = None) -> None:
        super().__init__()
        self.session, self._budget = session, budget
        self._limit: int | None = None
        self._made: list[str] = []
        self.notes: list[str] = []

    def create(self, purpose: str, query: str) -> str:
        """The name of a new table that has the rows of a query, in their order."""
        name = self.session.working_name(purpose)
        self.callback(self.drop, name)
        self._made.append(name)
        self._run(f"CREATE TEMP TABLE {name} AS {query}")
        return WorkingTable(name)

    def add(self, table: str | None, purpose: str, query: str) -> str:
        """Add the rows of a query to a table, which None stands for until it has its first."""
        if table is None:
            return self.create(purpose, query)
        self._run(f"INSERT INTO {table} {query}")
        return table

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """If the block fails, its tables go at once, and leave their room to another attempt."""
        before = len(self._made)
        try:
            yield
        except Exception:
            for table in self._made[before:]:
                self.drop(table)
            raise

    def drop(self, table: str) -> None:
        self.session.clean_up(f"DROP TABLE IF EXISTS {table}")

    def lend(self, table: pa.Table) -> str:
        self.callback(id, table)
        return self.session.lend(table)

    def count(self, relation: str) -> int:
        return int(self.session.value(f"SELECT count(*) FROM {relation}"))

    def numbered(self, table: str, column: str, kind: str = "INTEGER") -> str:
        """SQL for a table with a first column that counts its rows from 0."""
        # Inside a transaction, the rowids of new rows start high.
        first = self.session.value(f"SELECT coalesce((SELECT rowid FROM {table} LIMIT 1), 0)")
        return f"(SELECT (rowid - {first})::{kind} AS {column}, * FROM {table})"

    def _run(self, sql: str) -> None:
        """The limit is not set before the first table, so that a load with no need of one changes no setting."""
        if self._budget is not None and self._limit is None:
            self._allow(max(_LEAST_MEMORY, int(_SHARE_OF_BUDGET * self._budget)))
        try:
            self.session.run(sql, is_condition=True)
        except OutOfMemory:
            # The failure has aborted any transaction of the caller's.
            if self._limit is None or self._limit > default_budget() or not self._may_try_again:
                raise
            self.notes[:] = ["Loading went over --memory, since DuckDB could not spill enough of its work."]
            self._allow(2 * self._limit)
            self._run(sql)

    def _allow(self, limit: int) -> None:
        """Let DuckDB take that many bytes more than it has."""
        self._limit, self._may_try_again = limit, not self.session.in_transaction()
        query = "SELECT sum(memory_usage_bytes), current_setting('threads') FROM duckdb_memory()"
        used, threads = self.session.rows(query)[0]
        threads = min(threads, limit // _MEMORY_PER_THREAD)
        self.enter_context(self.session.settings(memory_limit=f"{used + limit}B", threads=threads))
