"""One connection's two catalogues: the one stored in its database, and the one that goes with the session."""

from __future__ import annotations

from pathlib import Path

import duckdb

from duckmine.context.context import Context
from duckmine.errors import InputError, StoreError, nearest_names
from duckmine.progress import Progress, silent
from duckmine.store.catalog import Catalog, DatasetRecord, ResultRecord
from duckmine.store.files import open_in_memory
from duckmine.store.session import Session
from duckmine.store.sqltext import statement

_DATASETS_KEPT = 4


class Store:
    """With no connection, the store is a database in memory that is opened when SQL is first needed."""

    def __init__(self, connection: duckdb.DuckDBPyConnection | None) -> None:
        self.session = Session(open_in_memory if connection is None else connection)
        database, path, read_only = "memory", None, False
        if connection is not None:
            database, path, read_only = self.session.rows(statement("schema/database"))[0]
            self.session.place = path
        self.path = Path(path) if path else None
        self.read_only = bool(read_only)
        self.stored = Catalog(self.session, database)
        self.temporary = Catalog(self.session, None)
        self.progress: Progress = silent
        self._datasets: dict[str, Context] = {}
        self.stored.check_format()

    def catalog_for(self, name: str | None) -> Catalog:
        """What has a name is stored, unless the database is read-only."""
        return self.temporary if name is None or self.read_only else self.stored

    def find(self, name: str) -> tuple[Catalog, DatasetRecord | ResultRecord] | None:
        for catalog in (self.temporary, self.stored):
            if (record := catalog.named(name)) is not None:
                return catalog, record
        return None

    def unknown(self, name: str, what: str) -> InputError:
        names: list[str | None] = []
        for catalog in (self.temporary, self.stored):
            names += [record.name for record in catalog.datasets() if "dataset" in what]
            names += [record.name for record in catalog.results() if "result" in what]
        offer = nearest_names(name, [known for known in names if known])
        if not offer and self.path and not self.stored.exists():
            offer = f" {self.path.name} is a DuckDB database, but no duckmine store: nothing was loaded into it."
        return InputError(f"There is no {what} named {name!r}.{offer or ' The database holds none.'}")

    def dataset(self, dataset_id: str) -> Context:
        """The last few are kept, with what they have fetched."""
        dataset = self._datasets.pop(dataset_id, None) or self._open_dataset(dataset_id)
        self._datasets = dict([*self._datasets.items(), (dataset_id, dataset)][-_DATASETS_KEPT:])
        return dataset

    def _open_dataset(self, dataset_id: str) -> Context:
        for catalog in (self.temporary, self.stored):
            if (record := catalog.dataset(dataset_id)) is not None:
                return Context(catalog, record)
        raise StoreError("The store is damaged: the dataset of this result is missing. Restore it from a copy.")
