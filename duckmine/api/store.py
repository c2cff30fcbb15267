"""One connection's two catalogues: the one stored in its database, and the one that goes with the session."""

from __future__ import annotations

from pathlib import Path

import duckdb

from duckmine.errors import InputError, nearest_names
from duckmine.progress import Progress, silent
from duckmine.store.catalog import Catalog, DatasetRecord, ResultRecord
from duckmine.store.dataset import StoredDataset
from duckmine.store.session import Session
from duckmine.store.sqltext import statement


class Store:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.session = Session(connection)
        database, path, read_only = self.session.rows(statement("schema/database"))[0]
        self.path = Path(path) if path else None
        self.read_only = bool(read_only)
        self.stored = Catalog(self.session, database)
        self.temporary = Catalog(self.session, None)
        self.progress: Progress = silent
        self._datasets: dict[str, StoredDataset] = {}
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
        return InputError(f"There is no {what} named {name!r}.{offer or ' The database holds none.'}")

    def dataset(self, dataset_id: str) -> StoredDataset:
        if dataset_id not in self._datasets:
            for catalog in (self.temporary, self.stored):
                for record in catalog.datasets():
                    if record.id == dataset_id:
                        self._datasets[dataset_id] = StoredDataset(catalog, record)
        return self._datasets[dataset_id]
