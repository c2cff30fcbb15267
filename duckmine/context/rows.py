"""A relation that does not fit in memory, as blocks of rows in a temporary file."""

from __future__ import annotations

import math
import mmap
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.errors import ResourceError
from duckmine.sets import IdLists
from duckmine.sides import Counts, Flags, Ids
from duckmine.store.arrow import numpy_table, to_numpy
from duckmine.store.session import Session
from duckmine.store.sqltext import statement

# What a search takes: the pairs, their sorted copy and a kernel's pool.
BYTES_A_PAIR, BYTES_A_ROW = 56, 110
_BLOCK_BYTES_A_PAIR, _FEWEST_AT_ONCE, _MOST_AT_ONCE = 256, 64, 1 << 19
_BATCHES_SORTED, _BATCHES_HELD_BACK = 8, 2


def bytes_to_search(pairs: float, rows: float) -> float:
    return BYTES_A_PAIR * pairs + BYTES_A_ROW * rows


def pairs_at_once(room: int) -> int:
    """The size of a block that leaves room for the work on it."""
    return min(max(room // _BLOCK_BYTES_A_PAIR, _FEWEST_AT_ONCE), _MOST_AT_ONCE)


@dataclass(frozen=True)
class Rows:
    """The ascending items of some objects. A row that is merged from equal ones stands for several `copies`."""

    items: IdLists
    objects: Ids
    copies: Ids

    @classmethod
    def concatenate(cls, blocks: Sequence[Rows]) -> Rows:
        if len(blocks) == 1:
            return blocks[0]
        nothing = np.empty(0, np.int32)
        objects = np.concatenate([nothing, *(block.objects for block in blocks)])
        copies = np.concatenate([nothing, *(block.copies for block in blocks)])
        return cls(IdLists.concatenate([block.items for block in blocks]), objects, copies)

    def __len__(self) -> int:
        return len(self.objects)

    def take(self, rows: NDArray[Any]) -> Rows:
        return Rows(self.items.take(rows), self.objects[rows], self.copies[rows])

    def among(self, objects: Flags) -> Rows:
        kept = objects[self.objects]
        return self if kept.all() else self.take(kept)


class SpilledRows:
    """Blocks on disk, in a file of their own or in that of others. The file has no name, so even a kill leaves none."""

    def __init__(self, beside: SpilledRows | None = None) -> None:
        self.rows = self.pairs = self.copies = 0
        self._owner = beside
        self._places: list[tuple[int, int, int]] = []
        try:
            self._file: IO[bytes] = beside._file if beside else tempfile.TemporaryFile(buffering=0)  # noqa: SIM115, SLF001
        except OSError as error:
            raise _unwritable(error) from error
        if beside is None:
            weakref.finalize(self, self._file.close)

    def add(self, block: Rows) -> None:
        items = block.items
        cells = np.concatenate([items.lengths, block.objects, block.copies, items.ids], dtype=np.int32)
        self._places.append((self._file.seek(0, 2), len(block), len(items.ids)))
        left = cells.data.cast("B")
        try:
            while left:
                left = left[self._file.write(left) :]
        except OSError as error:
            raise _unwritable(error) from error
        self.rows, self.pairs = self.rows + len(block), self.pairs + len(items.ids)
        self.copies += int(block.copies.sum())

    def whole(self) -> Rows:
        return Rows.concatenate(list(self.blocks(math.inf)))

    def blocks(self, pairs: float) -> Iterator[Rows]:
        """In the order of writing. Small blocks are joined until they have about so many pairs."""
        held, size = [], 0
        for place, rows, count in self._places:
            self._file.seek(place)
            cells = np.fromfile(self._file, np.int32, 3 * rows + count)
            lengths, objects, copies, ids = np.split(cells, [rows, 2 * rows, 3 * rows])
            held.append(Rows(IdLists.from_lengths(lengths, ids), objects, copies))
            if (size := size + count + rows) >= pairs:
                yield Rows.concatenate(held)
                held, size = [], 0
        if held:
            yield Rows.concatenate(held)


def on_disk(session: Session, query: str) -> pa.Table:
    """A query's rows, mapped from a file with no name. They take no memory that the system cannot take back."""
    batches = session.stream(query, _MOST_AT_ONCE)
    try:
        with tempfile.TemporaryFile() as file:
            with pa.ipc.new_file(file, batches.schema) as writer:
                for batch in batches:
                    writer.write(batch)
            file.flush()
            return pa.ipc.open_file(pa.py_buffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))).read_all()
    except OSError as error:
        raise _unwritable(error) from error


def _unwritable(error: OSError) -> ResourceError:
    return ResourceError(
        f"The data does not fit in the memory budget, and cannot be written to {tempfile.gettempdir()}: "
        f"{error.strerror}. Free some space, set TMPDIR to another disk, or raise --memory."
    )


def sorted_rows(session: Session, relation: str, new_ids: Ids, pairs: int, watch: Callable[[int], None]) -> SpilledRows:
    """The objects of a relation, in order and in blocks of about so many pairs, as `renumbered` would leave them.

    Pairs are mostly stored near the others of their object. DuckDB sorts them only if that turns out not to be so.
    """
    kept, shifts = np.where(new_ids < 0, b"0", b"1").tobytes().decode(), new_ids - np.arange(len(new_ids))
    unsorted = statement("context/by_object", incidence=relation, kept=kept or "0")
    for query in (unsorted, f"{unsorted} ORDER BY pair ASC"):
        rows, held, lowest = SpilledRows(), [np.empty(0, np.int64)], 0
        for batch in session.stream(query, pairs):
            watch(rows.pairs)
            keys = to_numpy(batch.column(0))
            held.append(keys + shifts[keys & 0xFFFFFFFF])
            if keys.min(initial=lowest) < lowest:
                break
            if len(held) > _BATCHES_SORTED:
                (keys := np.concatenate(held)).sort()
                # The last objects may go on in later batches.
                lowest = int(keys[max(0, len(keys) - _BATCHES_HELD_BACK * pairs)]) >> 32 << 32
                _add_keys(rows, keys[: (whole := np.searchsorted(keys, lowest))], pairs)
                held = [keys[whole:].copy()]
        else:
            _add_keys(rows, np.sort(np.concatenate(held)), pairs)
            break
    return rows


def _add_keys(rows: SpilledRows, keys: Counts, pairs: int) -> None:
    for some in np.split(keys, np.searchsorted(keys, keys[pairs::pairs] >> 32 << 32)):
        if len(some):
            rows.add(_rows_of(some))


def _rows_of(keys: Counts) -> Rows:
    objects = (keys >> 32).astype(np.int32)
    offsets = np.flatnonzero(np.r_[True, objects[1:] != objects[:-1], True])
    return Rows(IdLists(offsets, keys.astype(np.int32)), objects[offsets[:-1]], np.ones(len(offsets) - 1, np.int32))


def renumbered(lists: IdLists, new_ids: Ids) -> IdLists:
    """Each id by its new number, and without those whose number is -1."""
    ids = new_ids[lists.ids]
    kept = np.flatnonzero(ids >= 0)
    return IdLists(np.searchsorted(kept, lists.offsets), ids[kept])


def numbering(ids: Ids, count: int) -> Ids:
    """For each of `count` members, its position among `ids`, or -1."""
    positions = np.full(count, -1, np.int32)
    positions[ids] = np.arange(len(ids))
    return positions


def numbering_table(ids: Ids) -> pa.Table:
    """The same for `Context.cut`, which keeps those members and gives each its position."""
    return numpy_table(id=ids, new_id=np.arange(len(ids), dtype=np.int32))
