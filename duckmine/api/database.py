"""A DuckDB database with duckmine's datasets and results in it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, Unpack, cast

import duckdb
import pyarrow as pa

from duckmine.api.answer import COLLECT_KEYWORDS, Answer
from duckmine.api.dataset import Dataset
from duckmine.api.result import Result
from duckmine.api.rules import public_result
from duckmine.api.sources import answer_on, loaded
from duckmine.errors import DuckmineError, InputError
from duckmine.output.atomic import Target, path_of
from duckmine.progress import Progress, silent
from duckmine.query import Query
from duckmine.readers.inspection import Inspection, inspect_source
from duckmine.readers.options import LoadKeywords, LoadOptions
from duckmine.results.rows import ResultRows
from duckmine.results.store import Store
from duckmine.store.catalog import DatasetRecord, ResultRecord
from duckmine.store.files import open_file, opening_lock
from duckmine.store.warehouses import is_warehouse_url


class Database:
    """Get one from `duckmine.connect`. Give each thread its own."""

    def __init__(self, connection: duckdb.DuckDBPyConnection | None, owned: bool, read_only: bool = False) -> None:
        self._owned = owned
        try:
            self._store = Store(connection)
        except BaseException:
            if owned and connection is not None:
                connection.close()
            raise
        self._store.read_only |= read_only

    @property
    def progress(self) -> Progress | None:
        """Set it to a function, which long work calls with its task and the share done: from 0 to 1, or None."""
        return None if self._store.progress is silent else self._store.progress

    @progress.setter
    def progress(self, report: Progress | None) -> None:
        self._store.progress = report or silent

    def load(
        self,
        source: object,
        name: str | None = None,
        *,
        replace: bool = False,
        threads: int | None = None,
        memory: str | int | None = None,
        timeout: float | None = None,
        append: bool = False,
        **options: Unpack[LoadKeywords],
    ) -> Dataset:
        """Read a file, frame, table or query. With a `name` the dataset is stored, and SQL can read it.

        With `append`, the source's objects are added to the dataset of that name, by its options and cut points.
        `threads`, `memory` and `timeout` limit the load; one that runs out of time stores nothing.
        """
        budget = Query(threads=threads, memory=memory, timeout=timeout)
        return Dataset(self._store, loaded(self._store, source, name, dict(options), budget, replace, append))

    def inspect(self, source: object, **options: Unpack[LoadKeywords]) -> Inspection:
        """The role of each column and the first objects, as `load` reads them, or why it refuses. Stores nothing."""
        self._store.session.check_open()
        return inspect_source(source, LoadOptions.from_keywords(**options), self._store.session, self._store.progress)

    def ask(self, source: object, where: str | None = None, question: str | None = None, **options: Any) -> Answer:
        """`Dataset.ask` of a stored dataset's name; or of any source, with the options of `load`.

        A source is loaded when the answer first needs it: after the output is open, and within the query's limits.
        """
        loading = {key: options.pop(key) for key in list(options) if key in LoadOptions.KEYWORDS}
        if not self._store.has_dataset(source):
            return answer_on(self._store, source, loading, question, {"where": where, **options})
        if flag := next((key.replace("_", "-") for key, value in loading.items() if value is not None), None):
            raise InputError(f"{source!r} is a stored dataset, so --{flag} cannot apply. Load its source again.")
        return self.dataset(str(source)).ask(where, question, **options)

    def dataset(self, name: str) -> Dataset:
        """The stored dataset of that name."""
        found = self._store.find(name)
        if found is None or not isinstance(found[1], DatasetRecord):
            raise self._store.unknown(name, "dataset")
        return Dataset(self._store, self._store.dataset(found[1].id))

    def result(self, name: str) -> Any:
        """The stored `Result` or `Rules` of that name."""
        catalog, record = self._store.find(name) or (None, None)
        if catalog is None or not isinstance(record, ResultRecord):
            raise self._store.unknown(name, "result")
        dataset = self._store.dataset(record.dataset_id)
        return public_result(ResultRows(self._store, dataset, record.details["summary"], (catalog, record)))

    def __contains__(self, name: str) -> bool:
        return self._store.find(name) is not None

    def __getitem__(self, name: str) -> Any:
        """The stored `Dataset`, `Result` or `Rules` of that name."""
        return self.dataset(name) if isinstance(self._store.named(name)[1], DatasetRecord) else self.result(name)

    def ls(self) -> pa.Table:
        """One row for each stored dataset and result."""
        return pa.concat_tables(catalog.listing() for catalog in (self._store.stored, self._store.temporary))

    def drop(self, name: str, *others: str) -> None:
        """Remove datasets or results, all or none. The results of a dropped dataset stay readable."""
        self._store.drop([name, *others])

    def sql(self, query: str, params: object = None) -> duckdb.DuckDBPyRelation:
        """Run SQL on the database, as DuckDB's own `sql` does."""
        return self._store.session.relation(query, params)

    def export(
        self,
        rows: str | Path | Callable[[], pa.Table],
        path: Target,
        format: str | None = None,
        *,
        sources: Iterable[object] = (),
    ) -> list[str]:
        """Write any rows as a result's are written, and return any notes.

        `rows` is SQL, the `Path` of a file of SQL, or a function such as `ls` that gives an Arrow table.
        `sources` are any that the function reads, which are then never written over.
        """
        from duckmine.api.exporting import export_rows

        return export_rows(self._store, rows, path, format, list(sources))

    def close(self) -> None:
        """Remove the working tables. A connection that was passed to `connect` stays open."""
        session = self._store.session
        if not self._owned:
            with suppress(DuckmineError):
                self._store.temporary.discard()
        session.close()
        if self._owned and session.is_connected:
            with opening_lock:
                session.connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Database {self._store.path or 'in memory'}>"


def connect(
    database: str | os.PathLike[str] | duckdb.DuckDBPyConnection | None = None, *, read_only: bool = False
) -> Database:
    """Open a database file, creating it if need be; or work in memory; or on an open DuckDB connection."""
    # dbt hands out a wrapper, whose methods are those of the connection inside.
    connection = getattr(getattr(database, "register", None), "__self__", database)
    if isinstance(connection, duckdb.DuckDBPyConnection):
        return Database(connection, False, read_only)
    if database is None or database in ("", ":memory:"):
        return Database(None, True, read_only)
    if isinstance(database, str) and (is_warehouse_url(database) or "://" in database):
        raise InputError(
            "The database must be a DuckDB file. Give a URL as the source to read from it, or as the place to write to."
        )
    if (path := path_of(database)) is not None:
        return Database(open_file(path, read_only), True, read_only)
    raise InputError(f"Cannot connect to a {type(database).__name__}. Pass a path or a DuckDB connection.")


def mine(source: object, where: str | None = None, **options: Any) -> Result:
    """Load a source and mine it, in memory. Takes the options of `Database.load` and of `Dataset.mine`."""
    storing = {key: options.pop(key) for key in COLLECT_KEYWORDS if key in options}
    return cast(Result, connect().ask(source, where, "patterns", **options).collect(**storing))
