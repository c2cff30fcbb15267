"""A DuckDB database with duckmine's datasets and results in it."""

from __future__ import annotations

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, Unpack

import duckdb
import pyarrow as pa

from duckmine.api.dataset import Dataset
from duckmine.api.result import Result
from duckmine.api.store import Store
from duckmine.context.context import Context
from duckmine.errors import DuckmineError, InputError
from duckmine.mining.answer import loading_for
from duckmine.query import Query
from duckmine.readers import read_source
from duckmine.readers.options import LoadKeywords, LoadOptions
from duckmine.store.catalog import DatasetRecord, ResultRecord
from duckmine.store.dataset import write_dataset
from duckmine.store.files import open_file, opening_lock
from duckmine.store.warehouses import is_warehouse_url

# Sources and queries may hold a password, so the catalogue does not keep them.
_UNRECORDED = ("attribute_table", "object_table", "query")


class Database:
    """Get one from `duckmine.connect`. Give each thread its own."""

    def __init__(self, connection: duckdb.DuckDBPyConnection | None, owned: bool) -> None:
        self._owned = owned
        try:
            self._store = Store(connection)
        except BaseException:
            if owned and connection is not None:
                connection.close()
            raise

    def load(
        self,
        source: object,
        name: str | None = None,
        *,
        replace: bool = False,
        **options: Unpack[LoadKeywords],
    ) -> Dataset:
        """Read a file, frame, table or query. With a `name` the dataset is stored, and SQL can read it."""
        checked, store = LoadOptions.from_keywords(**options), self._store
        store.session.check_open()
        catalog = store.catalog_for(name)
        if name is not None:
            catalog.check_free(name, "dataset", replace)
        data = read_source(source, checked, store.session, store.progress)
        store.progress("Storing the dataset", None)
        recorded = {key: _plain(v) for key, v in options.items() if v is not None and key not in _UNRECORDED}
        return Dataset(store, Context(catalog, write_dataset(catalog, data, name, replace, recorded)))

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
        if record.type == "rules":
            from duckmine.api.rules import Rules

            return Rules._open(self._store, catalog, record)
        return Result._open(self._store, catalog, record)

    def ls(self) -> pa.Table:
        """One row for each stored dataset and result."""
        return pa.concat_tables(catalog.listing() for catalog in (self._store.stored, self._store.temporary))

    def drop(self, name: str) -> None:
        """Remove a dataset or a result. The results of a dropped dataset stay readable."""
        if (found := self._store.find(name)) is None:
            raise self._store.unknown(name, "dataset or result")
        catalog, record = found
        if self._store.read_only and not catalog.is_temporary:
            raise InputError(f"Cannot drop {name!r}: the database is read-only. Open it for writing.")
        catalog.drop(record)

    def sql(self, query: str, params: object = None) -> duckdb.DuckDBPyRelation:
        """Run SQL on the database, as DuckDB's own `sql` does."""
        return self._store.session.relation(query, params)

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


def _plain(value: object) -> object:
    """An option's value as JSON."""
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, dict):
        return {str(key): str(entry) for key, entry in value.items()}
    return [str(entry) for entry in value] if hasattr(value, "__iter__") else str(value)


def connect(
    database: str | os.PathLike[str] | duckdb.DuckDBPyConnection | None = None, *, read_only: bool = False
) -> Database:
    """Open a database file, creating it if need be; or work in memory; or on an open DuckDB connection."""
    # dbt hands out a wrapper, whose methods are those of the connection inside.
    connection = getattr(getattr(database, "register", None), "__self__", database)
    if isinstance(connection, duckdb.DuckDBPyConnection):
        opened = Database(connection, owned=False)
    elif database is None or database in ("", ":memory:"):
        opened = Database(None, owned=True)
    elif isinstance(database, str) and (is_warehouse_url(database) or "://" in database):
        raise InputError(
            "The database must be a DuckDB file. Give a URL as the source to read from it, or as the place to write to."
        )
    elif isinstance(database, str | os.PathLike):
        opened = Database(open_file(Path(database).expanduser(), read_only), owned=True)
    else:
        raise InputError(f"Cannot connect to a {type(database).__name__}. Pass a path or a DuckDB connection.")
    opened._store.read_only |= read_only
    return opened


def mine(source: object, where: str | None = None, **options: Any) -> Result:
    """Load a source and mine it, in memory. Takes the options of `Database.load` and of `Dataset.mine`."""
    loading = {key: options.pop(key) for key in LoadOptions.KEYWORDS & options.keys()}
    name, replace, objects = (options.pop(key, None) for key in ("name", "replace", "objects"))
    query = Query.from_keywords(also_known=LoadOptions.KEYWORDS, where=where, **options)
    database, started = connect(), time.monotonic()
    with loading_for(query, database._store.session, query.limits(started)):
        dataset = database.load(source, **loading)
    mining = dataset._mining(where, options, started)
    with mining:
        return Result._collect(database._store, mining, name, bool(replace), bool(objects))._warned()
