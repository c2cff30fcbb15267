"""Each value of an object column as a dataset of its own."""

from __future__ import annotations

import re
import weakref
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.context.context import Context
from duckmine.context.packed import PackedContext
from duckmine.context.rows import numbering_table
from duckmine.context.segmentation import Segmentation
from duckmine.context.tall import TallContext
from duckmine.errors import InputError, nearest_names
from duckmine.readers.options import flags
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Counts, Flags, Ids, Side
from duckmine.store.arrow import from_numpy, numpy_table, to_numpy, whole
from duckmine.store.dataset import ReusableResult
from duckmine.store.sqltext import label_bytes, quote_name, statement

# Fetching and sorting a pair takes some 32 bytes, and the search needs most of the budget.
_BUDGET_A_PAIR = 128
_BYTES_AN_OBJECT = 50
_WINDOW = re.compile(r"\bOVER\b", re.IGNORECASE)


class Segments:
    """Gives the segments of a dataset. One scan fetches the pairs of as many as a share of `memory` holds."""

    def __init__(self, dataset: Context, column: str, memory: int) -> None:
        dataset.note_excess(_BYTES_AN_OBJECT * dataset.count(Side.OBJECTS), "--per holds the segment of each object")
        self.dataset, self.segmentation = dataset, _segmentation(dataset, column)
        self._pairs = self.segmentation.members.reduce(np.add, dataset.degrees(Side.OBJECTS), 0)
        self._most_pairs = memory // _BUDGET_A_PAIR
        self._runs = list(slices_by_cost(self._pairs, self._most_pairs))
        self._fetched: tuple[slice, IdLists, dict[str, NDArray[Any]]] | None = None
        # Each of these is worked out once, and each segment takes its share.
        self.matching, self.side_table = cache(dataset.matching), cache(dataset.side_table)
        self.selected, self.cuts, self.unknown = cache(dataset.selected), cache(dataset.cuts), cache(dataset.unknown)

    def __len__(self) -> int:
        return len(self.segmentation)

    def __getitem__(self, number: int) -> Segment:
        """Taken in order, they cost the fewest scans. One that is too large to fetch stays in DuckDB."""
        pairs = int(self._pairs[number])
        if self.dataset.prefers_masks and (tall := _Tall(self, number, pairs)).is_tall:
            return tall
        return Segment(self, number, pairs) if pairs > self._most_pairs else _Fetched(self, number, self._rows(number))

    def _rows(self, number: int) -> pa.Table:
        """The incidence relation of a segment."""
        members = self.segmentation.members
        if self._fetched is None or not self._fetched[0].start <= number < self._fetched[0].stop:
            self._fetched, run = None, next(run for run in self._runs if number < run.stop)
            kept = numbering_table(members.take(run).ids)
            pairs = self.dataset.session.table(f"FROM {self.dataset.cut(self.dataset.incidence, Side.OBJECTS, kept)}")
            places = IdLists.from_pairs(to_numpy(pairs["object_id"]), np.arange(len(pairs), dtype=np.int32), len(kept))
            self._fetched = run, places, _columns(pairs.drop_columns("object_id"))
        run, places, columns = self._fetched
        own = places.take(slice(*members.offsets[number : number + 2] - members.offsets[run.start]))
        return numpy_table(object_id=own.owners, **{name: cells[own.ids] for name, cells in columns.items()})

    @cached_property
    def elsewhere(self) -> dict[str, int]:
        return dict.fromkeys(self.dataset.positions(Side.OBJECTS), -1)


class Segment(Context):
    """Some objects of the dataset `whole`, numbered anew, with all of its attributes under their own ids."""

    def __init__(self, segments: Segments, number: int, pairs: int) -> None:
        self.whole, self.number, self._segments = segments.dataset, number, segments
        self.object_ids: Ids = segments.segmentation.members[number]
        record = replace(self.whole.record, objects=len(self.object_ids), pairs=pairs, held={})
        super().__init__(self.whole.catalog, record)
        self._kept = numbering_table(self.object_ids)
        self.incidence = self.cut(self.whole.incidence, Side.OBJECTS, self._kept)
        self.implied = self.whole.implied

    def _table(self, side: Side) -> str:
        if side is Side.ITEMS:
            return super()._table(side)
        return f"{self.cut(f'{self.tables}_objects', side, self._kept)} AS {side.value}"

    def side_table(self, side: Side, columns: str | None = None) -> pa.Table:
        if side is Side.ITEMS:
            return self._segments.side_table(side, columns)
        if _WINDOW.search(columns or "") or "object_id" in (columns or ""):
            return super().side_table(side, columns)
        return self._segments.side_table(side, columns).take(self._kept["id"])

    def matching(self, side: Side, predicate: str) -> Flags:
        if side is Side.ITEMS:
            return self._segments.matching(side, predicate)
        if _WINDOW.search(predicate):
            return super().matching(side, predicate)
        return self._segments.matching(side, predicate)[self.object_ids]

    def cuts(self) -> pa.Table:
        return self._segments.cuts()

    def unknown(self) -> pa.Table | None:
        if not (cells := self._segments.unknown()):
            return cells
        ids = to_numpy(cells["object_id"])
        new_ids = np.searchsorted(self.object_ids, ids).astype(np.int32)
        is_own = self.object_ids.take(new_ids, mode="clip") == ids
        return cells.set_column(1, "object_id", from_numpy(new_ids)).filter(from_numpy(is_own))

    def selected(self, query: str) -> Sequence[str | None]:
        return self._segments.selected(query)

    def positions(self, side: Side) -> Mapping[str, int]:
        """An object of another segment is at -1: its name is known, but it is in no pattern here."""
        if side is Side.ITEMS:
            return self.whole.positions(side)
        return ChainMap(dict(super().positions(side)), self._segments.elsewhere)

    def numbers(self, side: Side, column: str) -> Sequence[Fraction | None]:
        return self.whole.numbers(side, column) if side is Side.ITEMS else super().numbers(side, column)

    def columns(self, side: Side) -> Sequence[str]:
        return self.whole.columns(side)

    def check_numeric(self, side: Side, column: str) -> str:
        return self.whole.check_numeric(side, column)

    def reusable_results(self, kind: str) -> list[ReusableResult]:
        return []


class _Tall(Segment):
    """A tall segment of a dataset that is held as masks. It takes its own from those."""

    _is_compact = True

    @cached_property
    def as_masks(self) -> TallContext:
        return self.whole.as_masks.only(self.object_ids)


class _Fetched(Segment):
    """A segment whose pairs are in memory already. They are cut and counted there: a query takes ten times as long."""

    def __init__(self, segments: Segments, number: int, pairs: pa.Table) -> None:
        self._relations: weakref.WeakValueDictionary[str, pa.Table] = weakref.WeakValueDictionary()
        super().__init__(segments, number, len(pairs))
        self._pairs, self.incidence = pairs, self._lend(pairs)

    def _lend(self, pairs: pa.Table) -> str:
        self._relations[name := self.session.lend(pairs)] = pairs
        return name

    def cut(self, relation: str, side: Side, kept: pa.Table) -> str:
        if (pairs := self._relations.get(relation)) is None:
            return super().cut(relation, side, kept)
        columns, new_ids = _columns(pairs), np.full(self.count(side), -1, np.int32)
        new_ids[to_numpy(kept["id"])] = to_numpy(kept["new_id"])
        columns[f"{side.noun}_id"] = members = new_ids[columns[f"{side.noun}_id"]]
        left = numpy_table(**{name: ids[members >= 0] for name, ids in columns.items()})
        weakref.finalize(kept, id, left)
        return self._lend(left)

    def degrees_in(self, relation: str, side: Side, count: int) -> Counts:
        if (pairs := self._relations.get(relation)) is None:
            return super().degrees_in(relation, side, count)
        return np.bincount(to_numpy(pairs[f"{side.noun}_id"]), minlength=count)

    def fetch(self, relation: str, counts: Mapping[Side, int]) -> PackedContext:
        if (pairs := self._relations.get(relation)) is None:
            return super().fetch(relation, counts)
        return PackedContext.of_table(counts, pairs)


def _columns(table: pa.Table) -> dict[str, NDArray[Any]]:
    return {name: to_numpy(table[name]) for name in table.column_names}


def _segmentation(dataset: Context, given: str) -> Segmentation:
    """NULL, NaN and empty text are no value."""
    columns, session = dataset.columns(Side.OBJECTS), dataset.session
    if (column := dataset.column_named(Side.OBJECTS, given)) is None:
        raise InputError(
            f"--per needs a column of the object table, and there is none named {given!r}."
            f"{nearest_names(given, columns)} If the source has it, give {flags(labels=given)}."
        )
    column = quote_name(column)
    shared = {"objects": f"{dataset.tables}_objects", "name": label_bytes(column)}
    names = whole(session.table(statement("segments/names", column=column, **shared)).column(0)).cast(pa.string())
    if not len(names):
        raise InputError(f"No object has a value in {given!r}, so --per has nothing to mine. Name another column.")
    numbered = pa.table({"segment_id": from_numpy(np.arange(len(names), dtype=np.int32)), "segment": names})
    pairs = session.table(statement("segments/members", segments=session.lend(numbered), **shared))
    return Segmentation(names, IdLists.from_pairs(to_numpy(pairs[0]), to_numpy(pairs[1]), len(names)))
