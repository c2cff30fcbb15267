"""The one way to DuckDB: every statement is logged, interruptible and has its failures reworded."""

from __future__ import annotations

import builtins
import itertools
import logging
import os
import re
import threading
import time
import uuid
import weakref
from collections.abc import Callable, Iterable, Iterator, MutableMapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from operator import methodcaller
from types import FunctionType
from typing import Any, TypeVar

import duckdb
import pyarrow as pa

from duckmine.errors import DuckmineError, InputError, StoreError
from duckmine.limits import check_deadline
from duckmine.store.failures import ABORTED, CLOSED, FORKED, reworded
from duckmine.store.files import is_ours_alone, scratch
from duckmine.store.settings import Overrides, changed, in_usual_types, standardise

T = TypeVar("T")
Connection = duckdb.DuckDBPyConnection
log = logging.getLogger("duckmine.sql")
_POLL_SECONDS = 0.05
# An interrupt aborts the transaction, which may be the caller's, so a statement gets a moment to end by itself.
_GRACE_SECONDS = 0.3
_WORKING_NAME = re.compile(r"__duckmine_\w+")
_ROWS: Callable[[Any], list[tuple[Any, ...]]] = methodcaller("fetchall")
_TABLE = methodcaller("to_arrow_table")


class Session:
    """A DuckDB connection whose statements stop on Ctrl-C and at `deadline` (a `time.monotonic` value).

    Given a function, it calls that in the background to open a database of its own. `lent` holds Arrow tables
    under working names: a statement that mentions one can read it, and leaves nothing on the connection.
    """

    def __init__(self, connection: Connection | Callable[[], Connection], beside: Session | None = None) -> None:
        self._source = connection
        # Equal among sessions that may be on the same database.
        self.place: object = None if isinstance(connection, Connection) else object()
        self.deadline: float | None = None
        self.lent: MutableMapping[str, pa.Table] = weakref.WeakValueDictionary()
        self._kept: set[str] = set()
        self._prefix = f"__duckmine_{uuid.uuid4().hex[:8]}"
        self._serial = itertools.count()
        # Until the user gets hold of the connection, or of its database, nobody else begins a transaction or
        # changes a setting there.
        self._is_own_database = not isinstance(connection, Connection)
        self.is_own_connection = self._is_own_database or is_ours_alone(connection)
        self._is_aside = beside is not None
        if beside is not None:
            self.place, self.is_own_connection = beside.place, beside.is_own_connection
        self._owns_transaction = self._has_written = self._closed = False
        self._start()

    def _start(self) -> None:
        self._process = os.getpid()
        # Python only sees Ctrl-C between bytecodes, so statements run on another thread while this one waits.
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="duckmine-sql")
        self._worker_id: int | None = None
        self._overrides = Overrides()
        self._unrestored: list[tuple[object, ExitStack]] = []
        source = self._source
        self._connection = source if isinstance(source, Connection) else self._worker.submit(source)

    @property
    def is_connected(self) -> bool:
        """Whether the connection has been used, and is this process's to close."""
        return isinstance(self._connection, Connection) and self._process == os.getpid()

    @property
    def connection(self) -> Connection:
        if self._process != os.getpid():
            self.check_open()
            self._start()
        if isinstance(self._connection, Future):
            self._connection = self._connection.result()
        return self._connection

    def check_open(self) -> None:
        if self._closed:
            raise StoreError(CLOSED)
        # DuckDB's threads do not survive a fork. A database in memory that holds nothing can be made again.
        if self._process != os.getpid() and (self._has_written or not self._is_own_database):
            raise StoreError(FORKED)

    def hand_over(self) -> Connection:
        """The connection, for the user's own statements, which may begin transactions and change settings."""
        connection = self.connection
        self._restore_settings()
        self.is_own_connection = self._is_own_database = False
        return connection

    def call(self, work: Callable[[], T]) -> T:
        """Run anything that uses the connection. Ctrl-C does not fall between the statements of one call."""
        self.check_open()
        connection = self.connection
        self._restore_settings()
        if threading.get_ident() == self._worker_id:
            return self._attempt(work)
        if self._is_aside:
            self.check_deadline()
        future = self._worker.submit(self._attempt, work)
        try:
            while not _ends_within(future, _POLL_SECONDS):
                self.check_deadline()
        except BaseException as stop:
            _ends_within(future, 0 if self._is_aside else _GRACE_SECONDS)
            while not future.done():
                connection.interrupt()
                _ends_within(future, _POLL_SECONDS)
            if self._has_aborted_caller():
                stop.add_note(ABORTED)
            raise
        result = future.result()
        return in_usual_types(result) if isinstance(result, pa.Table) else result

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
        started = time.perf_counter()
        try:
            return self.call(work)
        finally:
            log.debug("%.1f ms: %s", 1000 * (time.perf_counter() - started), sql)

    def _fetch(self, sql: str, fetch: Callable[[Any], T], execute: bool = False) -> T:
        connection, mentioned = self.connection, self._mentioned(sql)
        if not (execute or self._is_aside or self._is_own_database):
            # Bad syntax aborts no transaction this way.
            connection.extract_statements(sql)
        # Registering a table costs two statements, while DuckDB finds a global variable for nothing. But the
        # caller may have turned that off, and a table that is found so and read twice is copied.
        found = {n: table for n, table in mentioned.items() if self.is_own_connection and sql.count(n) == 1}
        with ExitStack() as stack:
            for name in mentioned.keys() - found.keys():
                connection.register(name, mentioned[name])
                if name not in self._kept:
                    stack.callback(self._unregister, name)
            run = FunctionType(_run.__code__, found | {"__builtins__": builtins})
            result: T = run(connection, sql, fetch, execute)
            return result

    def _overriding(self, sql: str, work: Callable[[], T], is_condition: bool = False, fetches: bool = True) -> T:
        """Run a statement without those of the caller's settings that would change what it gives."""

        def overridden() -> T:
            # Only a query on the caller's own tables pays for a new look at the settings.
            with self._overrides.held(self.connection, is_condition, look=fetches and "_duckmine" not in sql):
                return work()

        return self._statement(sql, work if self.is_own_connection or self._is_aside else overridden)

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
        """The user's own SQL as a relation, which may be fetched at any later time."""
        connection = self.hand_over()
        self.call(lambda: connection.extract_statements(sql))
        relation = self._statement(sql, lambda: connection.sql(sql, params=values))
        if relation is not None:
            self.call(self._discard_open_result)
            # In DuckDB 1.4 a relation does not keep its connection alive.
            weakref.finalize(relation, id, connection)
        return relation

    def run(self, sql: str, is_condition: bool = False) -> None:
        """`is_condition` says that the statement compares text, or holds a condition of the user's."""
        self._has_written = True
        self._overriding(sql, lambda: self._fetch(sql, _ROWS, execute=True), is_condition, fetches=False)

    def rows(self, sql: str) -> list[tuple[Any, ...]]:
        # Unlike `execute`, a relation aborts no transaction when it meets an unknown name.
        return self._statement(sql, lambda: self._fetch(sql, _ROWS, execute=self._is_aside))

    def value(self, sql: str) -> Any:
        return self.rows(sql)[0][0]

    def table(self, sql: str) -> pa.Table:
        return self.with_relation(sql, _TABLE)

    def with_relation(self, sql: str, fetch: Callable[[Any], T]) -> T:
        """What a function makes of a query's relation."""
        return self._overriding(sql, lambda: self._fetch(sql, fetch))

    def tested(self, sql: str) -> pa.Table:
        """The rows of a query with a condition of the user's in it, which means the same on any connection."""
        self.rehearse(sql)
        return self._overriding(sql, lambda: self._fetch(sql, _TABLE), is_condition=True)

    def lacks(self, name: str, mention: str) -> bool:
        """Whether the query `mention` fails to bind for want of `name`. That is quicker than DuckDB's listings."""

        def bind() -> bool:
            try:
                self.connection.sql(mention)
            except duckdb.CatalogException as error:
                return bool(re.search(rf'(?i)with name "?(\S*\.)?{re.escape(name)}"? does not exist', str(error)))
            except duckdb.BinderException:
                pass
            return False

        return self.call(bind)

    def rehearse(self, sql: str, most_rows: int | None = None) -> None:
        """Inside a transaction, try a query with the user's SQL in it elsewhere: a bad value then aborts nothing."""
        if not self.in_transaction():
            return
        with self.aside() as other, other.until(self.deadline):
            other.lent.update(self._mentioned(sql))
            try:
                other.with_relation(sql, _TABLE if most_rows is None else lambda rows: _TABLE(rows.limit(most_rows)))
            except InputError as error:
                # The other connection sees no temporary or uncommitted tables, which is no fault of the query's.
                if isinstance(error.__cause__, duckdb.DataError | duckdb.InvalidInputException):
                    raise
            except StoreError:
                pass

    def stream(self, sql: str, rows: int) -> pa.RecordBatchReader:
        """A query's rows in batches. No other statement may run on this session until they are read."""
        reader = self._statement(sql, lambda: self._fetch(sql, arrow_reader(rows)))

        def batches() -> Iterator[pa.RecordBatch]:
            try:
                while (batch := self.call(lambda: next(reader, None))) is not None:
                    yield from in_usual_types(pa.Table.from_batches([batch])).to_batches()
            except (OSError, pa.ArrowException) as error:
                raise InputError(str(error)) from error

        return pa.RecordBatchReader.from_batches(
            in_usual_types(pa.Table.from_batches([], reader.schema)).schema, batches()
        )

    def working_name(self, purpose: str) -> str:
        """A fresh name for a temporary table or view."""
        return f"{self._prefix}_{purpose}_{next(self._serial)}"

    @contextmanager
    def registered(self, table: pa.Table | duckdb.DuckDBPyRelation) -> Iterator[str]:
        """The name under which SQL sees an Arrow table or a relation, for the length of a block."""
        name = self.working_name("arrow")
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
        if self._owns_transaction or self.is_own_connection:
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
        self.check_open()
        with ExitStack() as stack:
            if self._unrestored and self._unrestored[0][0] == wanted:
                stack.push(self._unrestored.pop()[1])
            elif given := {name: value for name, value in wanted.items() if value is not None}:
                self._restore_settings()
                # On a connection of its own, so that they can be restored even when the transaction is aborted.
                other = stack.enter_context(self.call(self.connection.cursor))
                for name, value in given.items():
                    stack.enter_context(changed(other, self.place, name, value))
            yield
            # Where nobody else can see them, they stay until the next statement: the next query often wants the same.
            if self._is_own_database and not self._unrestored:
                self._unrestored.append((wanted, stack.pop_all()))

    def _restore_settings(self) -> None:
        while self._unrestored:
            self._unrestored.pop()[1].close()

    @contextmanager
    def aside(self) -> Iterator[Session]:
        """A second connection to the database, with standard settings, whose failures abort no transaction here."""
        with self.call(self.connection.cursor) as connection, closing(Session(connection, beside=self)) as other:
            if not self.is_own_connection:
                standardise(connection)
            yield other

    def close(self) -> None:
        self._closed = True
        if self._process == os.getpid():
            self._restore_settings()
            self._overrides.restore()
            self._worker.shutdown()


@contextmanager
def scratch_session() -> Iterator[Session]:
    """A session for work on Arrow tables alone. It spares the 20 ms that a new database costs."""
    with closing(Session(scratch)) as session, session.connection:
        yield session


def arrow_reader(rows: int) -> Callable[[Any], pa.RecordBatchReader]:
    """Gives a relation's batches. It has no frame of its own, which would hide lent tables from DuckDB."""
    # DuckDB 1.4 knows this method under its older name only.
    name = "to_arrow_reader" if hasattr(duckdb.DuckDBPyRelation, "to_arrow_reader") else "fetch_arrow_reader"
    return methodcaller(name, rows)


def _run(_connection: Connection, _sql: str, _fetch: Callable[[Any], T], _execute: bool) -> T:
    """Runs with lent tables as its only globals. DuckDB would also take a local variable for a table of that name."""
    return _fetch(_connection.execute(_sql) if _execute else _connection.sql(_sql))


def _ends_within(future: Future[Any], seconds: float) -> bool:
    with suppress(TimeoutError):
        future.exception(seconds)
    return future.done()
