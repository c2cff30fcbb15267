"""What results of patterns and of rules have in common."""

from __future__ import annotations

import copy
import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, Self, cast

import numpy as np
import pyarrow as pa

from duckmine.api.store import Store
from duckmine.context.context import Context
from duckmine.context.patterns import Decoder
from duckmine.errors import StoreError
from duckmine.mining import refusal
from duckmine.mining.answer import Answer
from duckmine.mining.miner import B
from duckmine.output.atomic import Target
from duckmine.output.frames import pandas_frame, polars_frame
from duckmine.output.keys import with_keys
from duckmine.output.summary import asked_text, headline, stop_notice
from duckmine.sides import Counts
from duckmine.store.catalog import Catalog, ResultRecord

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

    def __init__(self, store: Store, dataset: Context, summary: Mapping[str, Any]) -> None:
        self._store = store
        self._dataset = dataset
        self._decoder: Decoder = dataset
        self._summary = summary
        self._objects = False
        self._held: list[B] | None = None
        self._stored: tuple[Catalog, ResultRecord] | None = None

    @staticmethod
    @abstractmethod
    def _new_table(catalog: Catalog, dataset: Context, result_id: str, details: Mapping[str, Any]) -> RowTable[B]: ...

    @staticmethod
    @abstractmethod
    def _decode(dataset: Decoder, batches: Iterable[B], objects: bool) -> pa.RecordBatchReader: ...

    @classmethod
    def _open(cls, store: Store, catalog: Catalog, record: ResultRecord) -> Self:
        result = cls(store, store.dataset(record.dataset_id), record.details["summary"])
        result._stored = catalog, record
        return result

    @classmethod
    def _collect(cls, store: Store, mining: Answer[B], name: str | None, replace: bool, objects: bool = False) -> Self:
        """Run a query into memory, or with a name into the database."""
        dataset, catalog = mining.context, store.catalog_for(name)
        if name is None:
            room = refusal.in_memory(mining.searcher)
            mining.check(room)
            held = list(mining.batches(room.size))
            result = cls(store, dataset, mining.summary())
            result._held = held
            # So that the result can be decoded after the database is closed.
            result._decoder = mining.decoder()
        else:
            catalog.check_free(name, cls._TYPE, replace)
            mining.check(refusal.on_disk(store.path))
            if store.read_only:
                mining.trace.notes.append(f"The database is read-only, so {name!r} lasts until it is closed.")
            with catalog.writing(dataset.record), closing(mining.batches()) as batches:
                dataset = dataset.at_home_in(catalog)
                with catalog.adding(name, cls._TYPE, replace) as draft:
                    table = cls._new_table(catalog, dataset, draft.id, {"kind": mining.query.kind})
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
        dataset: Context,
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

    def _batches_at(self, positions: Counts) -> Iterator[B]:
        """The rows at some ascending positions, counted from 0."""
        start = 0
        for batch in self._batches():
            first, stop = np.searchsorted(positions, [start, start + len(batch)])
            if first < stop:
                yield cast(Any, batch).take(positions[first:stop] - start)
            start += len(batch)

    def _stream(self, objects: bool | None = None, keys: bool = False) -> pa.RecordBatchReader:
        rows = self._decode(self._decoder, self._batches(), self._objects if objects is None else objects)
        return with_keys(rows) if keys else rows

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
        return self._store.session.relation(self._table().decoded_query())

    def to_arrow(self, *, objects: bool | None = None, keys: bool = False) -> pa.Table:
        """The rows, with names dictionary-encoded.

        `objects=True` adds the objects of each, and `keys=True` a key that is the same in every run.
        """
        return self._stream(objects, keys).read_all()

    def to_pandas(self, *, objects: bool | None = None, keys: bool = False) -> Any:
        """The rows as a pandas frame, with a list of names in each cell of items."""
        return pandas_frame(self._stream(objects, keys))

    def to_polars(self, *, objects: bool | None = None, keys: bool = False) -> Any:
        """The rows as a Polars frame."""
        return polars_frame(self._stream(objects, keys))

    def export(
        self,
        path: Target,
        format: str | None = None,
        *,
        objects: bool | None = None,
        keys: bool = False,
        names: str | None = None,
        background: Target | None = None,
    ) -> list[str]:
        """Write a file, whole or not at all, and return any notes on it. The format follows the suffix unless given.

        The rows go to "csv", "jsonl", "parquet", "fimi" or "table"; gene sets to "gmt"; the lattice to "dot" or
        "graphml". `names` is a column of the attribute table to name the items by, and `background` a further
        file for all of its names.
        """
        from duckmine.api.exporting import Export

        return Export(self, objects, keys, names, background).write(path, format)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        kind: str | None = None,
        pattern: int | None = None,
        labels: str | None = None,
    ) -> Any:
        """A Matplotlib figure, which is also saved if a .png, .svg or .pdf `path` is given.

        `kind` is "support" against size, the "heatmap" of the pattern whose id is `pattern`, the line diagram of
        a small "lattice", or "rules". `labels` is the object column that holds the class.
        """
        from duckmine.api.drawing import plot

        return plot(self, path, kind, pattern, labels)

    def report(self, path: Target, *, top: int | None = None, by: str | None = None, labels: str | None = None) -> None:
        """Write one HTML page that works offline. It lists the `top` rows by the column `by`, 2,000 by default."""
        from duckmine.api.reporting import write_report

        write_report(self, path, top, by, labels)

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
            first: list[B] = []
            for batch in self._batches():
                first.append(batch.take(slice(most)))
                if sum(map(len, first)) >= most:
                    break
            return self._decode(self._decoder, first, False).read_all().slice(0, most)
        except StoreError:
            return None
