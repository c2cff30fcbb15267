"""The one way to DuckDB: every statement is logged, interruptible and has its failures reworded."""

from __future__ import annotations

import itertools
import logging
import re
import threading
import time
import uuid
import weakref
from collections.abc import Callable, Iterable, Iterator, MutableMapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

import duckdb
import pyarrow as pa

from duckmine.errors import DuckmineError, InputError, StoreError
from duckmine.limits import check_deadline
from duckmine.store.failures import ABORTED, CLOSED, reworded
from duckmine.store.files import quiet
from duckmine.store.settings import changed

T = TypeVar("T")
log = logging.getLogger("duckmine.sql")
_POLL_SECONDS = 0.05
# An interrupt aborts the transaction, which may be the caller's, so a statement gets a moment to end by itself.
_GRACE_SECONDS = 0.3
_WORKING_NAME = re.compile(r"__duckmine_\w+")


class Session:
    """A DuckDB connection whose statements stop on Ctrl-C and at `deadline` (a `time.monotonic` value).

    Given a function, it connects when first needed. `lent` holds Arrow tables under working names: a statement
    that mentions one sees it as a view, which is gone afterwards unless it is kept.
    """

    def __init__(self, connection: duckdb.DuckDBPyConnection | Callable[[], duckdb.DuckDBPyConnection]) -> None:
        self._connection = connection
        # Equal among sessions that may be on the same database.
        self.place: object = None if self.is_connected else object()
        self.deadline: float | None = None
        self.lent: MutableMapping[str, pa.Table] = weakref.WeakValueDictionary()
        self._kept: set[str] = set()
        # Python only sees Ctrl-C between bytecodes, so statements run on another thread while this one waits.
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="duckmine-sql")
        self._worker_id: int | None = None
        self._prefix = f"__duckmine_{uuid.uuid4().hex[:8]}"
        self._serial = itertools.count()
        self._owns_transaction = False
        # Nobody else can have begun a transaction on a connection that this session makes and never hands out.
        self._is_private = not self.is_connected
        self._is_aside = False
        self._closed = False

    @property
    def is_connected(self) -> bool:
        return isinstance(self._connection, duckdb.DuckDBPyConnection)

    @property
    def connection(self) -> duckdb.DuckDBPyConnection:
        if not isinstance(self._connection, duckdb.DuckDBPyConnection):
            self._connection = self._connection()
        return self._connection

    def check_open(self) -> None:
        if self._closed:
            raise StoreError(CLOSED)

    def call(self, work: Callable[[], T]) -> T:
        """Run anything that uses the connection. Ctrl-C does not fall between the statements of one call."""
        self.check_open()
        if threading.get_ident() == self._worker_id:
            return self._attempt(work)
        if self._is_aside:
            self.check_deadline()
        connection, future = self.connection, self._worker.submit(self._attempt, work)
        try:
            while not wait([future], _POLL_SECONDS).done:
                self.check_deadline()
        except BaseException as stop:
            wait([future], 0 if self._is_aside else _GRACE_SECONDS)
            while not future.done():
                connection.interrupt()
                wait([future], _POLL_SECONDS)
            if self._has_aborted_caller():
                stop.add_note(ABORTED)
            raise
        return future.result()

    def _attempt(self, work: Callable[[], T]) -> T:
        self._worker_id = threading.get_ident()
        try:
            try:
                return work()
            except duckdb.Error as error:
                if "unfinished result" not in str(error):
                    raise
                self._discard_open_result()
                return work()
        except duckdb.Error as error:
            failure = reworded(error)
            if ABORTED not in str(failure) and self._has_aborted_caller():
                failure = type(failure)(f"{ABORTED} {failure}")
            raise failure from error

    def _discard_open_result(self) -> None:
        """After the caller's `fetchone`, DuckDB 2 refuses all but `execute` until the rest is read."""
        self.connection.execute("SELECT 1").fetchall()

    def _has_aborted_caller(self) -> bool:
        """Whether a transaction that is not ours is lost. Its COMMIT would succeed while saving nothing."""
        try:
            self.connection.execute("SELECT 1").fetchall()
        except duckdb.Error as error:
            return not self._owns_transaction and "transaction is aborted" in str(error)
        return False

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

    def _statement(self, sql: str, work: Callable[[], T]) -> T:
        def with_lent_tables() -> T:
            with ExitStack() as stack:
                for name, table in self._mentioned(sql).items():
                    self.connection.register(name, table)
                    if name not in self._kept:
                        stack.callback(self._unregister, name)
                return work()

        started = time.perf_counter()
        try:
            return self.call(with_lent_tables)
        finally:
            log.debug("%.1f ms: %s", 1000 * (time.perf_counter() - started), sql)

    def lend(self, table: pa.Table) -> str:
        """The name under which any statement sees an Arrow table, for as long as the table lives."""
        name = self.working_name("arrow")
        self.lent[name] = table
        return name

    def _mentioned(self, sql: str) -> dict[str, pa.Table]:
        return {name: table for name in _WORKING_NAME.findall(sql) if (table := self.lent.get(name)) is not None}

    def _unregister(self, name: str) -> None:
        # This fails in an aborted transaction, whose rollback removes the view.
        with suppress(duckdb.Error):
            self.connection.unregister(name)

    def keep(self, names: Iterable[str]) -> None:
        """Leave lent tables on the connection, for a view or a relation that outlives its statement."""
        for name in names:
            self._kept.add(name)
            self.call(partial(self.connection.register, name, self.lent[name]))

    def relation(self, sql: str, values: object = None) -> duckdb.DuckDBPyRelation:
        """A relation for the user, who may fetch it at any later time."""
        self._is_private = False
        relation = self._statement(sql, lambda: self._bound(sql, values))
        if relation is not None:
            self.call(self._discard_open_result)
            # In DuckDB 1.4 a relation does not keep its connection alive.
            weakref.finalize(relation, id, self.connection)
        return relation

    def _bound(self, sql: str, values: object) -> duckdb.DuckDBPyRelation:
        """DuckDB's `sql`, except that bad syntax, like an unknown name, aborts no transaction."""
        if not self._is_aside:
            self.connection.extract_statements(sql)
        return self.connection.sql(sql, params=values)

    def run(self, sql: str, values: Sequence[Any] = ()) -> None:
        self._statement(sql, lambda: self.connection.execute(sql, values or None).fetchall())

    def rows(self, sql: str, values: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
        if self._is_aside:
            return self._statement(sql, lambda: self.connection.execute(sql, values or None).fetchall())
        return self._statement(sql, lambda: self._bound(sql, values or None).fetchall())

    def value(self, sql: str, values: Sequence[Any] = ()) -> Any:
        return self.rows(sql, values)[0][0]

    def table(self, sql: str, values: Sequence[Any] = ()) -> pa.Table:
        return self._statement(sql, lambda: self._bound(sql, values or None).to_arrow_table())

    def rehearse(self, sql: str) -> None:
        """Inside a transaction, try a query with the user's SQL in it elsewhere: a bad value then aborts nothing."""
        if not self.in_transaction():
            return
        with self.aside() as other, other.until(self.deadline):
            other.lent.update(self._mentioned(sql))
            try:
                other.table(sql)
            except InputError as error:
                # The other connection sees no temporary or uncommitted tables, which is no fault of the query's.
                if isinstance(error.__cause__, duckdb.DataError | duckdb.InvalidInputException):
                    raise
            except StoreError:
                pass

    def stream(self, sql: str, values: Sequence[Any] = (), rows: int = 1 << 16) -> pa.RecordBatchReader:
        """A query's rows in batches. No other statement may run on this session until they are read."""
        reader = self._statement(sql, lambda: _reader(self._bound(sql, values or None), rows))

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
        try:
            self.call(lambda: self.connection.register(name, table))
            yield name
        finally:
            self._unregister(name)

    def clean_up(self, sql: str) -> None:
        """Run a statement that must not hide the failure being handled."""
        with self.until(None), suppress(DuckmineError):
            self.run(sql)

    def in_transaction(self) -> bool:
        def transaction_id() -> object:
            return self.connection.execute("SELECT txid_current()").fetchall()

        # Outside a transaction each statement gets its own id. A failed BEGIN would abort the caller's work.
        if self._owns_transaction or self._is_private:
            return self._owns_transaction
        return self.call(lambda: transaction_id() == transaction_id())

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Make a block atomic. Inside an open transaction, its owner commits or rolls back."""
        if self.in_transaction():
            yield
            return
        self._owns_transaction = True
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
        finally:
            self._owns_transaction = False

    @contextmanager
    def settings(self, **wanted: str | int | None) -> Iterator[None]:
        """Change settings of the whole database for a block; None leaves one alone."""
        with ExitStack() as stack:
            for name, value in wanted.items():
                if value is not None:
                    # On a connection of its own, so that it can be restored even when the transaction is aborted.
                    other = stack.enter_context(self.call(self.connection.cursor))
                    stack.enter_context(changed(other, self.place, name, value))
            yield

    @contextmanager
    def aside(self) -> Iterator[Session]:
        """A second connection to the same database, whose failures abort no transaction of this one."""
        with quiet(self.call(self.connection.cursor)) as connection, closing(Session(connection)) as other:
            other.place, other._is_aside = self.place, True
            yield other

    def close(self) -> None:
        self._closed = True
        self._worker.shutdown()


def _reader(relation: Any, rows: int) -> pa.RecordBatchReader:
    # DuckDB 1.4 knows this method under its older name only.
    fetch = getattr(relation, "to_arrow_reader", None) or relation.fetch_arrow_reader
    return fetch(rows)
