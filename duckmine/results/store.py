"""One connection's two catalogues: the one stored in its database, and the one that goes with the session."""

from __future__ import annotations

import weakref
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from numbers import Integral
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from duckmine.context.context import Context
from duckmine.errors import DuckmineError, InputError, StoreError, nearest_names
from duckmine.memory import loading_within
from duckmine.progress import Progress, silent
from duckmine.query import Query
from duckmine.readers import read_source
from duckmine.readers.options import SOURCE_KEYWORDS, LoadOptions
from duckmine.sides import Side
from duckmine.store.catalog import Catalog, DatasetRecord, ResultRecord
from duckmine.store.dataset import StoredDataset, write_dataset
from duckmine.store.files import open_in_memory
from duckmine.store.session import Session
from duckmine.store.source_data import SourceData
from duckmine.store.sqltext import quote_text, statement
from duckmine.store.workspace import Workspace

_DATASETS_KEPT = 4
# Arrow has one setting for the process. However loads overlap, the last to end restores what the first found.
_arrow_threads: list[int] = []
# Sources and queries may hold a password, so the catalogue does not keep them.
_UNRECORDED = (*SOURCE_KEYWORDS, "query")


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
        # The files behind each dataset that was loaded here, by its id.
        self.sources: dict[str, list[Path]] = {}
        # The ids of temporary results that nothing refers to any more.
        self.abandoned: list[str] = []
        self._datasets: dict[str, Context] = {}
        self._in_use: weakref.WeakSet[Context] = weakref.WeakSet()
        self.stored.before_dropping_dataset = self.temporary.before_dropping_dataset = self._rescue
        self.stored.check_format()

    def catalog_for(self, name: str | None) -> Catalog:
        """What has a name is stored, unless the database is read-only."""
        return self.temporary if name is None or self.read_only else self.stored

    def find(self, name: str) -> tuple[Catalog, DatasetRecord | ResultRecord] | None:
        for catalog in (self.temporary, self.stored):
            if (record := catalog.named(name)) is not None:
                return catalog, record
        return None

    def named(self, name: str) -> tuple[Catalog, DatasetRecord | ResultRecord]:
        if (found := self.find(name)) is None:
            raise self.unknown(name, "dataset or result")
        return found

    def has_dataset(self, name: object) -> bool:
        found = self.find(name) if isinstance(name, str) else None
        return found is not None and isinstance(found[1], DatasetRecord)

    def drop(self, names: Iterable[str]) -> None:
        """All or none."""
        found = {record.id: (catalog, record) for catalog, record in map(self.named, names)}
        with self.session.transaction():
            for catalog, record in found.values():
                if self.read_only and not catalog.is_temporary:
                    raise InputError(f"Cannot drop {record.name!r}: the database is read-only. Open it for writing.")
                catalog.drop(record)

    def files_behind(self, dataset: Context) -> list[Path]:
        """Those that it was loaded from on this connection, which no output may replace."""
        return self.sources.get(dataset.record.id, [])

    def unknown(self, name: str, what: str) -> InputError:
        names: list[str | None] = []
        for catalog in (self.temporary, self.stored):
            names += [record.name for record in catalog.datasets() if "dataset" in what]
            names += [record.name for record in catalog.results() if "result" in what]
        offer = nearest_names(name, [known for known in names if known])
        # An empty file may have been made for this very call.
        if not offer and self.path and not self.stored.exists() and self.stored.publisher.listed("true", macros=False):
            offer = f" {self.path.name} is a DuckDB database, but no duckmine store: nothing was loaded into it."
        return InputError(f"There is no {what} named {name!r}.{offer or ' The database holds none.'}")

    def files(self) -> list[Path]:
        """The file of the database, and those attached to it."""
        attached = []
        with suppress(DuckmineError):
            if self.session.is_connected:
                attached = self.session.rows("SELECT path FROM duckdb_databases() WHERE path <> ''")
        return [Path(path) for (path,) in [(self.path,), *attached] if path]

    def drop_abandoned(self) -> None:
        """Not done as they are abandoned, since the garbage collector may run in the middle of any statement."""
        while self.abandoned:
            for record in self.temporary.results(f"id = {quote_text(self.abandoned.pop())}"):
                self.temporary.drop(record)

    def load(self, source: object, name: str | None, replace: bool, options: dict[str, Any], budget: Query) -> Context:
        """Read a source within the threads, the memory and the time that `budget` names."""
        # An iterator would be spent before it is recorded.
        options = {
            key: list(v) if isinstance(v, Iterator) and key not in _UNRECORDED else v for key, v in options.items()
        }
        checked, catalog = LoadOptions.from_keywords(**options), self.catalog_for(name)
        self.session.check_open()
        if name is not None:
            catalog.check_free(name, "dataset", replace)
        with self._within(budget) as work:
            data = source
            if not isinstance(data, SourceData):
                data = read_source(source, checked, self.session, self.progress, workspace=work)
            self.progress("Storing the dataset", None)
            recorded = {key: _plain(v) for key, v in options.items() if v is not None and key not in _UNRECORDED}
            if checked.is_set("attribute_names"):
                # New data takes the names from the stored cuts.
                recorded["named_attributes"] = True
            return self._context(catalog, write_dataset(catalog, data, name, replace, recorded))

    def append(self, source: object, name: str, options: dict[str, Any], budget: Query) -> Context:
        """A dataset never changes, so one with more objects takes its name. Its results stay with the old one."""
        from duckmine.readers.appending import appended
        from duckmine.readers.job import Job

        catalog, old = self.find(name) or (None, None)
        if catalog is None:
            raise InputError(f"{self.unknown(name, 'dataset')} To create it, leave out --append.")
        if not isinstance(old, DatasetRecord):
            raise InputError(f"{name!r} is a result, and --append adds to a dataset. Name one, and then mine it again.")
        if self.read_only and not catalog.is_temporary:
            raise InputError(f"Cannot append to {name!r}: the database is read-only. Open it for writing.")
        with self._within(budget) as work:
            job = Job(LoadOptions(), self.session, self.progress, workspace=work)
            data = appended(StoredDataset(catalog, old), source, options, job)
            self.progress("Storing the dataset", None)
            with catalog.writing():
                if catalog.named(name) != old:
                    raise StoreError(f"Another connection changed {name!r} meanwhile. Nothing was added: run again.")
                is_complete = old.details.get("unknown_cells") is not None
                record = write_dataset(catalog, data, old.name, True, old.details["options"], is_complete)
        return self._context(catalog, record)

    @contextmanager
    def _within(self, budget: Query) -> Iterator[Workspace]:
        limits = budget.limits()
        with ExitStack() as stack:
            if budget.threads is not None:
                stack.enter_context(self.session.settings(threads=limits.threads))
                _arrow_threads.append(pa.cpu_count())
                stack.callback(lambda: pa.set_cpu_count(_arrow_threads.pop()))
                pa.set_cpu_count(limits.threads)
            stack.enter_context(loading_within(None if budget.memory is None else limits.memory))
            stack.enter_context(self.session.until(limits.deadline))
            self.temporary.drop_abandoned()
            yield stack.enter_context(Workspace(self.session, None if budget.memory is None else limits.memory))

    def dataset(self, dataset_id: str) -> Context:
        """The last few are kept, with what they have fetched."""
        dataset = self._datasets.pop(dataset_id, None) or self._open_dataset(dataset_id)
        self._datasets = dict([*self._datasets.items(), (dataset_id, dataset)][-_DATASETS_KEPT:])
        return dataset

    def _context(self, catalog: Catalog, record: DatasetRecord) -> Context:
        self._in_use.add(context := Context(catalog, record))
        return context

    def _rescue(self, dataset_id: str) -> None:
        """A dataset that a program still holds can be mined after it is dropped or replaced."""
        self._datasets.pop(dataset_id, None)
        for context in [context for context in self._in_use if context.record.id == dataset_id]:
            context.outlive_tables()

    def _open_dataset(self, dataset_id: str) -> Context:
        for catalog in (self.temporary, self.stored):
            if (record := catalog.dataset(dataset_id)) is not None:
                return self._context(catalog, record)
        raise StoreError("The store is damaged: the dataset of this result is missing. Restore it from a copy.")


def dataset_summary(dataset: Context) -> dict[str, Any]:
    record = dataset.record
    columns = {f"{side.noun}_columns": list(dataset.columns(side))[1:] for side in (Side.OBJECTS, Side.ITEMS)}
    shape = {"objects": record.objects, "attributes": record.attributes, "pairs": record.pairs}
    return {**shape, **columns, **record.details}


def _plain(value: object) -> object:
    """An option's value as JSON."""
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Mapping):
        return {str(key): str(entry) for key, entry in value.items()}
    return [str(entry) for entry in value] if hasattr(value, "__iter__") else str(value)
