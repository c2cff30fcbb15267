"""What results of patterns and of rules have in common."""

from __future__ import annotations

import copy
import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, Self

import pyarrow as pa

from duckmine.api import refusal
from duckmine.api.mining import Mining
from duckmine.api.store import Store
from duckmine.engines.finder import B
from duckmine.errors import StoreError, import_extra
from duckmine.output.summary import asked_text, headline, stop_notice
from duckmine.sides import Side
from duckmine.store.catalog import Catalog, ResultRecord
from duckmine.store.dataset import StoredDataset, write_dataset

if TYPE_CHECKING:
    import duckdb


class RowTable(Protocol[B]):
    """The rows of one result in DuckDB. `extras` are its columns beyond the usual ones."""

    extras: list[str]

    def write(self, batches: Iterable[B]) -> int: ...

    def read(self, row_count: int) -> Iterator[B]: ...

    def fragments(self) -> dict[str, object]: ...

    def decoded_query(self) -> str: ...


class Rows(ABC, Generic[B]):
    """A named result lives in the database. One with no name stays in memory until SQL needs it."""

    # The folder of sql/public/ that holds the views of this type of result.
    _TYPE: ClassVar[str]

    def __init__(self, store: Store, dataset: StoredDataset, summary: Mapping[str, Any]) -> None:
        self._store = store
        self._dataset = dataset
        self._summary = summary
        self._objects = False
        self._held: list[B] | None = None
        self._stored: tuple[Catalog, ResultRecord] | None = None

    @staticmethod
    @abstractmethod
    def _new_table(
        catalog: Catalog, dataset: StoredDataset, result_id: str, details: Mapping[str, Any]
    ) -> RowTable[B]: ...

    @staticmethod
    @abstractmethod
    def _decode(dataset: StoredDataset, batches: Iterable[B], objects: bool) -> pa.RecordBatchReader: ...

    @classmethod
    def _open(cls, store: Store, catalog: Catalog, record: ResultRecord) -> Self:
        result = cls(store, store.dataset(record.dataset_id), record.details["summary"])
        result._stored = catalog, record
        return result

    @classmethod
    def _collect(cls, store: Store, mining: Mining[B], name: str | None, replace: bool, objects: bool = False) -> Self:
        """Run a query into memory, or with a name into the database."""
        dataset, catalog = mining.run.dataset, store.catalog_for(name)
        if name is None:
            room = refusal.in_memory(mining.run)
            mining.check(room)
            held = list(mining.batches(room.size))
            result = cls(store, dataset, mining.summary())
            result._held = held
            # So that the result can be decoded after the database is closed.
            dataset.names(Side.ITEMS), dataset.names(Side.OBJECTS), dataset.relation
        else:
            catalog.check_free(name, cls._TYPE, replace)
            mining.check(refusal.on_disk(store.path))
            if store.read_only:
                mining.run.notes.append(f"The database is read-only, so {name!r} lasts until it is closed.")
            with store.session.transaction(), closing(mining.batches()) as batches:
                dataset = _at_home_in(catalog, dataset)
                with catalog.adding(name, cls._TYPE, replace) as draft:
                    table = cls._new_table(catalog, dataset, draft.id, {"kind": mining.run.query.kind})
                    table.write(batches)
                    record = cls._record(draft.id, name, dataset, table, mining.summary(), mining.reusable_as())
                    draft.record, draft.fragments = record, table.fragments()
            result = cls(store, dataset, record.details["summary"])
            result._stored = catalog, record
        result._objects = objects
        return result

    @classmethod
    def _record(
        cls,
        result_id: str,
        name: str | None,
        dataset: StoredDataset,
        table: RowTable[B],
        summary: Mapping[str, Any],
        signature: list[Any] | None = None,
    ) -> ResultRecord:
        details = {
            "asked": asked_text(summary),
            "kind": summary["kind"],
            "extras": table.extras,
            "signature": signature,
            "summary": summary,
        }
        rows, complete = summary["rows"], summary["complete"]
        return ResultRecord(result_id, name, dataset.record.id, cls._TYPE, rows, complete, details)

    def _warned(self) -> Self:
        if self._summary["stopped_by"] in ("timeout", "memory"):
            warnings.warn(stop_notice(self._summary), RuntimeWarning, stacklevel=3)
        return self

    def _in_database(self) -> tuple[Catalog, ResultRecord]:
        """Where SQL finds the rows. A result with no name is copied to a temporary table."""
        if self._stored is not None and any(r.id == self._stored[1].id for r in self._stored[0].results()):
            return self._stored
        if self._held is None:
            raise StoreError(f"The result {self.name!r} was dropped or replaced. Open it again by its name.")
        catalog = self._store.temporary
        with catalog.adding(None, self._TYPE) as draft:
            table = self._new_table(catalog, self._dataset, draft.id, self._summary)
            table.write(self._held)
            draft.record = record = self._record(draft.id, None, self._dataset, table, self._summary)
        self._stored = catalog, record
        return self._stored

    def _table(self) -> RowTable[B]:
        catalog, record = self._in_database()
        return self._new_table(catalog, self._dataset, record.id, record.details)

    def _batches(self) -> Iterator[B]:
        """The rows in the order of their ids."""
        return iter(self._held) if self._held is not None else self._table().read(len(self))

    def _stream(self, objects: bool | None = None) -> pa.RecordBatchReader:
        return self._decode(self._dataset, self._batches(), self._objects if objects is None else objects)

    def __len__(self) -> int:
        return int(self._summary["rows"])

    @property
    def name(self) -> str | None:
        return self._stored[1].name if self._stored else None

    @property
    def complete(self) -> bool:
        """False if a limit, the time-out or the memory budget stopped the search."""
        return bool(self._summary["complete"])

    @property
    def summary(self) -> dict[str, Any]:
        """The query, the plan, the timing and any notes, as JSON values."""
        return copy.deepcopy(dict(self._summary))

    @property
    def relation(self) -> duckdb.DuckDBPyRelation:
        """The rows as a DuckDB relation, which decodes only the columns that are selected."""
        query, session = self._table().decoded_query(), self._store.session
        return session.call(lambda: session.connection.sql(query))

    def to_arrow(self, *, objects: bool | None = None) -> pa.Table:
        """The rows, with names dictionary-encoded. `objects=True` adds the objects of each."""
        return self._stream(objects).read_all()

    def to_pandas(self, *, objects: bool | None = None) -> Any:
        """The rows as a pandas frame, with a list of names in each cell of items."""
        from duckmine.output.frames import pandas_frame

        return pandas_frame(self._stream(objects))

    def to_polars(self, *, objects: bool | None = None) -> Any:
        """The rows as a Polars frame."""
        from duckmine.output.frames import plain

        return import_extra("polars", "polars").from_arrow(plain(self._stream(objects)).read_all())

    def export(self, path: str | os.PathLike[str], format: str | None = None, *, objects: bool | None = None) -> None:
        """Write the rows to a file, whole or not at all. The format follows the suffix unless given."""
        from duckmine.output.formats import write_file

        write_file(path, format, lambda: self._stream(objects), lambda: self._summary)

    def write(self, url: str, name: str | None = None, *, replace: bool = False) -> None:
        """Write the rows as tables of a PostgreSQL or SQLite database, in one transaction."""
        from duckmine.api.warehouse import write_tables

        write_tables(self, url, name, replace)

    def __repr__(self) -> str:
        from duckmine.output.display import rows_text

        return rows_text(headline(self._summary), self._head(), len(self))

    def _repr_html_(self) -> str:
        from duckmine.output.display import rows_html

        return rows_html(headline(self._summary), self._head(), len(self))

    def _head(self, most: int = 10) -> pa.Table | None:
        try:
            first = [batch.take(slice(most)) for batch, _ in zip(self._batches(), range(most), strict=False)]
            return self._decode(self._dataset, first, False).read_all().slice(0, most)
        except StoreError:
            return None


def _at_home_in(catalog: Catalog, dataset: StoredDataset) -> StoredDataset:
    """The dataset, or a copy where a result stored in `catalog` would otherwise outlive it."""
    if catalog.is_temporary or any(record.id == dataset.record.id for record in catalog.datasets()):
        return dataset
    return write_dataset(catalog, dataset.source_data(), None, False, dataset.record.details["options"])
