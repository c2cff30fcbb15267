"""The one door to DuckDB: every statement is logged, interruptible and has its failures reworded."""

from __future__ import annotations

import itertools
import logging
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import duckdb
import pyarrow as pa

from duckmine.errors import DuckmineError, InputError, OutOfMemory, OutOfTime, StoreError

T = TypeVar("T")
log = logging.getLogger("duckmine.sql")
_POLL_SECONDS = 0.05
_CLOSED = "The database is closed. Fetch results before closing it, or connect again."


def reworded(error: duckdb.Error) -> DuckmineError:
    """The duckmine error for a DuckDB failure."""
    text = str(error).strip()
    if isinstance(error, duckdb.OutOfMemoryException):
        return OutOfMemory(f"DuckDB ran out of memory ({text.splitlines()[0]}). Raise --memory, or ask for less.")
    if "No space left" in text or "File too large" in text:
        return StoreError(f"The disk is full; nothing was stored. Free some space and run again. ({text})")
    if isinstance(error, duckdb.ConnectionException):
        return StoreError(_CLOSED)
    if "Corrupt" in text or isinstance(error, duckdb.SerializationException):
        return StoreError(f"The database file is damaged. Restore it from a copy. ({text})")
    if isinstance(error, duckdb.IOException | duckdb.FatalException | duckdb.TransactionException):
        return StoreError(text)
    return InputError(text)


def check_deadline(deadline: float | None) -> None:
    if deadline is not None and time.monotonic() > deadline:
        raise OutOfTime("Stopped at the time limit. Raise --timeout, or ask for less.")


class Session:
    """A DuckDB connection whose statements stop on Ctrl-C and at `deadline` (a `time.monotonic` value)."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        self.deadline: float | None = None
        # Python only sees Ctrl-C between bytecodes, so statements run on another thread while this one waits.
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="duckmine-sql")
        self._prefix = f"__duckmine_{uuid.uuid4().hex[:8]}"
        self._serial = itertools.count()
        self._closed = False

    def call(self, work: Callable[[], T]) -> T:
        """Run anything that uses the connection."""
        if self._closed:
            raise StoreError(_CLOSED)
        future = self._worker.submit(work)
        try:
            while not wait([future], _POLL_SECONDS).done:
                self.check_deadline()
        except BaseException:
            while not future.done():
                self.connection.interrupt()
                wait([future], _POLL_SECONDS)
            raise
        try:
            return future.result()
        except duckdb.Error as error:
            raise reworded(error) from error

    def check_deadline(self) -> None:
        check_deadline(self.deadline)

    @contextmanager
    def until(self, deadline: float | None) -> Iterator[None]:
        """Set the deadline for a block; None lifts it, as clean-up needs."""
        outer, self.deadline = self.deadline, deadline
        try:
            yield
        finally:
            self.deadline = outer

    def _logged(self, sql: str, work: Callable[[], T]) -> T:
        started = time.perf_counter()
        try:
            return self.call(work)
        finally:
            log.debug("%.1f ms: %s", 1000 * (time.perf_counter() - started), sql)

    def run(self, sql: str, values: Sequence[Any] = ()) -> None:
        self._logged(sql, lambda: self.connection.execute(sql, values or None))

    def rows(self, sql: str, values: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
        return self._logged(sql, lambda: self.connection.execute(sql, values or None).fetchall())

    def value(self, sql: str, values: Sequence[Any] = ()) -> Any:
        return self.rows(sql, values)[0][0]

    def table(self, sql: str, values: Sequence[Any] = ()) -> pa.Table:
        return self._logged(sql, lambda: self.connection.sql(sql, params=values or None).to_arrow_table())

    def stream(self, sql: str, values: Sequence[Any] = (), rows: int = 1 << 16) -> pa.RecordBatchReader:
        """A query's rows in batches. Any other statement on this session ends the stream."""
        reader = self._logged(sql, lambda: _reader(self.connection.sql(sql, params=values or None), rows))

        def batches() -> Iterator[pa.RecordBatch]:
            try:
                while (batch := self.call(lambda: next(reader, None))) is not None:
                    yield batch
            except (OSError, pa.ArrowException) as error:
                raise InputError(str(error)) from error

        return pa.RecordBatchReader.from_batches(reader.schema, batches())

    def working_name(self, purpose: str) -> str:
        """A fresh name for a temporary table or view."""
        return f"{self._prefix}_{purpose}_{next(self._serial)}"

    @contextmanager
    def registered(self, table: pa.Table, purpose: str = "arrow") -> Iterator[str]:
        """The name under which SQL sees an Arrow table, for the length of a block."""
        name = self.working_name(purpose)
        self.call(lambda: self.connection.register(name, table))
        try:
            yield name
        finally:
            with suppress(duckdb.Error):
                self.connection.unregister(name)

    @contextmanager
    def working_table(self, purpose: str, query: str, values: Sequence[Any] = ()) -> Iterator[str]:
        """The name of a temporary table that holds a query's rows, for the length of a block."""
        name = self.working_name(purpose)
        try:
            self.run(f"CREATE TEMP TABLE {name} AS {query}", values)
            yield name
        finally:
            self.clean_up(f"DROP TABLE IF EXISTS {name}")

    def clean_up(self, sql: str) -> None:
        """Run a statement that must not hide the failure being handled."""
        with self.until(None), suppress(DuckmineError):
            self.run(sql)

    def in_transaction(self) -> bool:
        # Outside a transaction each statement gets its own id. A failed BEGIN would abort the caller's work.
        return bool(self.value("SELECT txid_current()") == self.value("SELECT txid_current()"))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Make a block atomic. Inside an open transaction, its owner commits or rolls back."""
        if self.in_transaction():
            yield
            return
        try:
            self.run("BEGIN")
            yield
            with self.until(None):
                # An interrupt aborts the transaction, and COMMIT would then succeed while saving nothing.
                self.run("SELECT 1")
                self.run("COMMIT")
        except BaseException:
            self.clean_up("ROLLBACK")
            raise

    @contextmanager
    def settings(self, **wanted: str | int | None) -> Iterator[None]:
        """Change DuckDB settings for a block; None leaves one alone."""
        before: dict[str, Any] = {}
        try:
            for name, value in wanted.items():
                if value is not None and (current := self._setting(name)) != value:
                    before[name] = current
                    self.run(f"SET {name} = '{value}'")
            yield
        finally:
            for name, value in before.items():
                # A size reads back rounded, so going back to the default is the exact way where it applies.
                self.clean_up(f"RESET {name}")
                with self.until(None), suppress(DuckmineError):
                    if self._setting(name) != value:
                        self.run(f"SET {name} = '{value}'")

    def _setting(self, name: str) -> Any:
        return self.value(f"SELECT current_setting('{name}')")

    @contextmanager
    def aside(self) -> Iterator[Session]:
        """A second connection to the same database, whose failures abort no transaction of this one."""
        other = Session(self.call(self.connection.cursor))
        try:
            other.run("SET enable_progress_bar = false")
            yield other
        finally:
            other.close()
            other.connection.close()

    def close(self) -> None:
        self._closed = True
        self._worker.shutdown()


def _reader(relation: Any, rows: int) -> pa.RecordBatchReader:
    # DuckDB 1.4 knows this method under its older name only.
    fetch = getattr(relation, "to_arrow_reader", None) or relation.fetch_arrow_reader
    return fetch(rows)
