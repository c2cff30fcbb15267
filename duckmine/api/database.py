"""A DuckDB database with duckmine's datasets and results in it."""

from __future__ import annotations

import functools
import json
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, Unpack, cast

import duckdb
import pyarrow as pa

from duckmine.api.answer import Answer
from duckmine.api.dataset import Dataset
from duckmine.api.result import Result
from duckmine.api.rules import public_result
from duckmine.context.context import Context
from duckmine.errors import DuckmineError, InputError
from duckmine.mining.asking import checked
from duckmine.output.atomic import Target, path_of
from duckmine.output.formats import PREVIEW, format_of, write_rows
from duckmine.output.outlet import Outlet, files_in_sql, files_of
from duckmine.progress import Progress, silent
from duckmine.query import Query
from duckmine.readers.inspection import Inspection, inspect_source
from duckmine.readers.options import PREDICATE_KEYWORDS, SOURCE_KEYWORDS, LoadKeywords, LoadOptions
from duckmine.results.rows import ResultRows
from duckmine.results.store import Store
from duckmine.store.catalog import Catalog, DatasetRecord, ResultRecord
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
        """
        budget = Query(threads=threads, memory=memory, timeout=timeout)
        if append:
            if name is None or replace:
                raise InputError("--append adds to a stored dataset. Give its name, and leave out --replace.")
            dataset = self._store.append(source, name, dict(options), budget)
            self._store.sources[dataset.record.id] = _files_read(source, dict(options))
            return Dataset(self._store, dataset)
        return Dataset(self._store, self._load(source, name, replace, dict(options), budget))

    def _load(self, source: object, name: str | None, replace: bool, options: dict[str, Any], budget: Query) -> Context:
        dataset = self._store.load(source, name, replace, options, budget)
        self._store.sources[dataset.record.id] = _files_read(source, options)
        return dataset

    def inspect(self, source: object, **options: Unpack[LoadKeywords]) -> Inspection:
        """The role of each column and the first objects, as `load` reads them, or why it refuses. Stores nothing."""
        self._store.session.check_open()
        return inspect_source(source, LoadOptions.from_keywords(**options), self._store.session, self._store.progress)

    def ask(self, source: object, where: str | None = None, question: str | None = None, **options: Any) -> Answer:
        """`Dataset.ask` of a stored dataset's name; or of any source, with the options of `load`.

        A source is loaded when the answer first needs it: after the output is open, and within the query's limits.
        """
        loading = {key: options.pop(key) for key in list(options) if key in LoadOptions.KEYWORDS}
        if isinstance(source, str) and isinstance((self._store.find(source) or [None])[-1], DatasetRecord):
            for flag in (key.replace("_", "-") for key, value in loading.items() if value is not None):
                raise InputError(f"{source!r} is a stored dataset, so --{flag} cannot apply. Load its source again.")
            return self.dataset(source).ask(where, question, **options)
        asked = checked(question, {"where": where, **options}, LoadOptions.KEYWORDS)
        dataset = functools.cache(lambda demand=None: self._load(demand or source, None, False, loading, asked.query))
        if asked.query.engine == "spark":
            from duckmine.engines.spark.source import left_on_spark

            on_spark = functools.partial(left_on_spark, source, loading, asked, dataset, self._store.temporary)
            spark_dataset = functools.cache(lambda: on_spark(self._store.progress))
            return Answer(self._store, asked, spark_dataset, _files_read(source, loading))
        demand = asked.demand_on(source, {"where": where, **options})
        return Answer(self._store, asked, dataset, _files_read(source, loading), demand)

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
        return self.dataset(name) if isinstance(self._named(name)[1], DatasetRecord) else self.result(name)

    def _named(self, name: str) -> tuple[Catalog, DatasetRecord | ResultRecord]:
        if (found := self._store.find(name)) is None:
            raise self._store.unknown(name, "dataset or result")
        return found

    def ls(self) -> pa.Table:
        """One row for each stored dataset and result."""
        return pa.concat_tables(catalog.listing() for catalog in (self._store.stored, self._store.temporary))

    def drop(self, name: str, *others: str) -> None:
        """Remove datasets or results, all or none. The results of a dropped dataset stay readable."""
        found = {record.id: (catalog, record) for catalog, record in map(self._named, [name, *others])}
        with self._store.session.transaction():
            for catalog, record in found.values():
                if self._store.read_only and not catalog.is_temporary:
                    raise InputError(f"Cannot drop {record.name!r}: the database is read-only. Open it for writing.")
                catalog.drop(record)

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
        from duckmine.output.script import read_script, write_script

        format, sql = format_of(path, format), "" if callable(rows) else read_script(rows)
        reads = files_in_sql(sql) + files_of(*sources, *[rows] * isinstance(rows, Path))
        with Outlet(self._store.files, reads).open(path) as file:
            if not callable(rows):
                return write_script(self._store.session, sql, file, format, path_of(path) is not None)
            about = ((table := rows()).schema.metadata or {}).get(b"duckmine")
            write_rows(
                table.to_reader(),
                format.replace(PREVIEW, "table"),
                file,
                about and functools.partial(json.loads, about),
            )
        return []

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


def _files_read(source: object, options: dict[str, Any]) -> list[Path]:
    tables = files_of(source, *map(options.get, SOURCE_KEYWORDS))
    return tables + files_in_sql(*(one for key in (*PREDICATE_KEYWORDS, "value") for one in _listed(options.get(key))))


def _listed(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple) else [value]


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
    storing = {key: options.pop(key) for key in ("name", "replace", "objects") if key in options}
    return cast(Result, connect().ask(source, where, "patterns", **options).collect(**storing))
