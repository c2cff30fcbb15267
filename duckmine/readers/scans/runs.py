"""Long form in which the rows of each object lie together, as most exports have them.

It needs no hash table of ids and no join. In one pass, a change of id starts an object, and sorting a batch merges
its repeats. DuckDB gets the pairs, and one row for each run of rows with the same id and labels.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.memory import room_for_loading
from duckmine.readers.arrays import TEXT, Mask, Positions, encode, joined, take
from duckmine.readers.job import Job
from duckmine.readers.scans.rows import Batch
from duckmine.readers.scans.rows import cells as named_cells
from duckmine.readers.scans.scan import batch_rows
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.identity import name_codes
from duckmine.store.arrow import numpy_table, to_numpy, whole
from duckmine.store.sqltext import statement

T = TypeVar("T")
# Up to here the pairs wait in memory, and are written only once.
_MOST_BYTES_HELD, _SHARE_HELD = 100 * 10**6, 8
# Each batch looks its items up among all so far, which with more than this is slower than DuckDB's join.
_MOST_ITEMS = 1_000_000
_UNSEEN = -2


def seem_to_lie_together(sample: Grid, ids: Sequence[int]) -> bool:
    """Whether in the first rows an id comes a few times running, and never again."""
    starts = np.flatnonzero(np.logical_or.reduce([_changes(sample.as_held(at), None) for at in ids]))
    codes = np.column_stack([encode(take(sample.text(at), starts))[1] for at in ids])
    return 3 * len(starts) <= 2 * sample.size and len(np.unique(codes, axis=0)) == len(starts)


class NotInRuns(Exception):
    """The rows turned out not to suit this way of reading them."""


class Runs:
    """Once `heads` has run, `names` are the attributes, and `unnamed` and `named` count the rows by their item."""

    def __init__(self, sample: Grid, ids: Sequence[int], labels: Sequence[int], item: int, job: Job) -> None:
        self._ids, self._labels, self._item, self._job, self._about = ids, labels, item, job, sample.about(item)
        self.names = pa.nulls(0, TEXT)
        self.named = self.unnamed = self._objects = 0
        # Each cell that the item column has had, and its attribute or -1.
        self._words, self._attributes = pa.nulls(0, sample.type_of(item)), np.empty(0, np.int32)
        self._dictionary: tuple[pa.Array, Positions] | None = None
        # The last row so far, and the attributes of its object, which the next batch may add to.
        self._last: dict[int, pa.Array] = {}
        self._open = np.empty(0, np.int32)
        self._held: list[pa.Table] = []
        self._table: str | None = None

    def heads(self, grids: Iterable[Grid]) -> Iterator[Batch]:
        """The first row of each run, with where the run lies."""
        waiting: list[pa.Table] = []
        for heads, pairs in _one_behind(self._of_batch, (grid for grid in grids if grid.size)):
            if len(self.names) > _MOST_ITEMS:
                raise NotInRuns
            if sum(map(len, waiting)) >= batch_rows():
                yield self._as_batch(waiting)
                waiting = []
            waiting.append(heads)
            self._held.append(pairs)
            if 8 * sum(map(len, self._held)) > min(
                _MOST_BYTES_HELD // (4 if self._table else 1), room_for_loading() // _SHARE_HELD
            ):
                self._write()
        yield self._as_batch(waiting)

    def _as_batch(self, heads: list[pa.Table]) -> Batch:
        table, columns = pa.concat_tables(heads), {*self._ids, *self._labels}
        return Batch({at: whole(table[str(at)]) for at in columns}, table.drop_columns(list(map(str, columns))))

    def _write(self) -> None:
        held, self._held = pa.concat_tables(self._held), []
        self._table = self._job.work.add(self._table, "pairs", f"FROM {self._job.session.lend(held)}")

    def pairs(self, objects: str) -> str:
        """The name of the incidence relation, unless an id comes twice among the first runs of the `objects`."""
        work, ids = self._job.work, named_cells(self._ids)
        is_in_order = work.session.value(statement("readers/are_in_order", rows=objects, cells=ids))
        if not is_in_order and work.count(f"(SELECT DISTINCT {ids} FROM {objects})") < self._objects:
            raise NotInRuns
        last = np.full(len(self._open), self._objects - 1, np.int32)
        self._held.append(numpy_table(attribute_id=self._open, object_id=last))
        if self._table is None:
            return self._job.work.lend(pa.concat_tables(self._held))
        self._write()
        return self._table

    def _of_batch(self, grid: Grid) -> tuple[pa.Table, pa.Table]:
        cells = {at: grid.as_held(at) for at in (*self._ids, *self._labels)}
        changes = {at: _changes(column, self._last.get(at)) for at, column in cells.items()}
        self._last = {at: _taken(column, np.array([grid.size - 1])) for at, column in cells.items()}
        is_first = np.logical_or.reduce([changes[at] for at in self._ids])
        is_head = np.logical_or.reduce(list(changes.values()))
        is_head[0] = True
        # Counted from the last object of the batch before.
        objects, before, first_row = np.cumsum(is_first, dtype=np.int32), self._objects - 1, self.named + self.unnamed
        self._objects += int(objects[-1])
        starts = np.flatnonzero(is_head)
        places = {
            "object_id": objects[starts] + np.int32(before),
            "is_first": is_first[starts],
            "first_row": starts + first_row,
            "row_count": np.diff(starts, append=grid.size).astype(np.int32),
        }
        heads = numpy_table(**places)
        for at, column in cells.items():
            heads = heads.append_column(str(at), _taken(column, starts))
        return heads, self._pairs_of(self._attributes_of(grid.as_held(self._item)), objects, before)

    def _attributes_of(self, cells: pa.Array) -> Positions:
        """The attribute of each cell, or -1. New ones are numbered in the order in which they come."""
        if (attributes := self._looked_up(cells)).min() == _UNSEEN:
            new = pc.unique(_taken(cells, np.flatnonzero(attributes == _UNSEEN)))
            names, numbers = name_codes(new, self._about, self._job.options.missing)
            self._attributes = joined([self._attributes, np.where(numbers < 0, -1, numbers + len(self.names))])
            self._words, self.names = pa.concat_arrays([self._words, new]), pa.concat_arrays([self.names, names])
            self._dictionary = None
            return self._looked_up(cells)
        return attributes

    def _looked_up(self, cells: pa.Array) -> Positions:
        if not isinstance(cells, pa.DictionaryArray):
            places = to_numpy(pc.index_in(cells, value_set=self._words), -1)
            return np.append(self._attributes, np.int32(_UNSEEN)).take(places)
        # The batches of a row group share their dictionary.
        if self._dictionary is None or not self._dictionary[0].equals(cells.dictionary):
            self._dictionary = cells.dictionary, np.append(self._looked_up(cells.dictionary), np.int32(-1))
        return self._dictionary[1].take(to_numpy(cells.indices, -1))

    def _pairs_of(self, attributes: Positions, objects: Positions, before: int) -> pa.Table:
        """The distinct pairs of the objects that end in a batch."""
        last, rows = int(objects[-1]), len(objects)
        if attributes.min() < 0:
            attributes, objects = attributes[named := attributes >= 0], objects[named]
        self.named, self.unnamed = self.named + len(objects), self.unnamed + rows - len(objects)
        # A pair sorts as one number, and twice as fast if that has 32 bits.
        shift, kept = len(self.names).bit_length(), len(self._open)
        keys = np.empty(kept + len(objects), np.uint32 if last.bit_length() + shift <= 32 else np.uint64)
        keys[:kept], keys[kept:] = self._open, objects
        np.left_shift(keys[kept:], shift, out=keys[kept:])
        np.bitwise_or(keys[kept:], attributes, out=keys[kept:], dtype=keys.dtype, casting="unsafe")
        keys.sort()
        keys = keys[np.append(True, keys[1:] != keys[:-1])[: len(keys)]]
        attributes, objects = (keys & ((1 << shift) - 1)).astype(np.int32), (keys >> shift).astype(np.int32)
        ended = np.searchsorted(objects, np.int32(last))
        self._open = attributes[ended:]
        return numpy_table(attribute_id=attributes[:ended], object_id=objects[:ended] + np.int32(before))


def _one_behind(work: Callable[[Grid], T], grids: Iterable[Grid]) -> Iterator[T]:
    """Given a second thread, it works on a batch while the next is read."""
    with ThreadPoolExecutor(1) as pool:
        running: list[Future[T]] = []
        for grid in grids:
            running.append(pool.submit(work, grid))
            if len(running) > (pa.cpu_count() > 1):
                yield running.pop(0).result()
        yield from (last.result() for last in running)


def _taken(column: pa.Array, rows: Positions) -> pa.Array:
    some = take(column, rows)
    return some.dictionary_decode() if isinstance(some, pa.DictionaryArray) else some


def _changes(column: pa.Array, last: pa.Array | None) -> Mask:
    """Which cells may differ from the one before. The cell before the first is `last`."""
    changes = np.ones(len(column), bool)
    changes[:1] = last is None or not last.equals(_taken(column, np.array([0])))
    cells = column.indices if isinstance(column, pa.DictionaryArray) else column
    # Arrow cannot compare lists, so each of those starts a run.
    with suppress(pa.ArrowNotImplementedError):
        changes[1:] = to_numpy(pc.not_equal(cells[1:], cells[:-1]), True)
    if cells.null_count:
        absent = to_numpy(cells.is_null())
        changes[1:] &= ~(absent[1:] & absent[:-1])
    return changes
