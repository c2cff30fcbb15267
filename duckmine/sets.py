"""Many sets of ids at once, as packed bits or as lists laid end to end."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.sides import Counts, Flags, Ids, Masks

_CELLS_AT_ONCE = 1 << 24


@dataclass(frozen=True)
class IdLists:
    """List i is `ids[offsets[i]:offsets[i + 1]]`, and `offsets[0]` is 0."""

    offsets: Counts
    ids: Ids

    @classmethod
    def from_lengths(cls, lengths: NDArray[Any], ids: NDArray[Any]) -> IdLists:
        offsets = np.zeros(len(lengths) + 1, np.int64)
        np.cumsum(lengths, out=offsets[1:])
        return cls(offsets, ids.astype(np.int32, copy=False))

    @classmethod
    def of(cls, lists: Sequence[Any]) -> IdLists:
        arrays = [np.asarray(ids, np.int32) for ids in lists]
        lengths = np.array([len(ids) for ids in arrays], np.int64)
        return cls.from_lengths(lengths, np.concatenate([np.empty(0, np.int32), *arrays]))

    @classmethod
    def from_pairs(cls, owners: NDArray[Any], ids: NDArray[Any], count: int) -> IdLists:
        """`count` ascending lists, from (list number, id) pairs in any order."""
        keys = owners.astype(np.int64) << 32
        keys |= ids
        keys.sort()
        offsets = np.searchsorted(keys, np.arange(count + 1, dtype=np.int64) << 32)
        return cls(offsets, keys.astype(np.int32))

    @classmethod
    def from_masks(cls, masks: Masks) -> IdLists:
        """The positions of each row's bits, ascending."""
        flat = masks.reshape(-1)
        used = np.flatnonzero(flat != 0)
        if 2 * len(used) > len(flat) and len(flat) < 1 << 25:
            # Where most words are in use, skipping the rest costs more than it saves.
            cells = np.flatnonzero(np.unpackbits(flat.view(np.uint8), bitorder="little").view(np.bool_)).astype(
                np.int32
            )
            width = 64 * masks.shape[1]
            return cls.from_lengths(count_bits(masks), cells - cells // width * width)
        bits = np.flatnonzero(np.unpackbits(flat[used].view(np.uint8), bitorder="little").view(np.bool_))
        first_bits = (used % masks.shape[1] * 64).astype(np.int32)
        return cls.from_lengths(count_bits(masks), first_bits[bits >> 6] + (bits & 63).astype(np.int32))

    @classmethod
    def concatenate(cls, parts: Sequence[IdLists]) -> IdLists:
        parts = parts or [cls.of([])]
        lengths = np.concatenate([part.lengths for part in parts])
        return cls.from_lengths(lengths, np.concatenate([part.ids for part in parts]))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> Ids:
        return self.ids[self.offsets[row] : self.offsets[row + 1]]

    @property
    def lengths(self) -> Counts:
        return np.diff(self.offsets)

    @property
    def owners(self) -> Ids:
        """The list number of each id."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.lengths)

    @property
    def keys(self) -> Counts:
        """Each (list number, id) pair as one number. They ascend if the ids of each list do."""
        return self.owners.astype(np.int64) << 32 | self.ids

    def take(self, rows: NDArray[Any] | slice) -> IdLists:
        if isinstance(rows, slice):
            start, stop, _ = rows.indices(len(self))
            offsets = self.offsets[start : max(start, stop) + 1]
            return IdLists(offsets - offsets[0], self.ids[offsets[0] : offsets[-1]])
        starts = self.offsets[:-1][rows]
        lengths = self.offsets[1:][rows] - starts
        return IdLists.from_lengths(lengths, self.ids[ranges(starts, lengths)])

    def where(self, kept: Flags) -> IdLists:
        """The same lists, cut down. `kept` has a flag for each entry of `ids`."""
        return IdLists(np.concatenate([[0], np.cumsum(kept)])[self.offsets], self.ids[kept])

    def expand(self, groups: IdLists) -> IdLists:
        """Replace each id by the ids of its group, and sort each list."""
        if len(groups.ids) == len(groups) and groups.lengths.all():
            return IdLists.from_pairs(self.owners, groups.ids[self.ids], len(self))
        members = groups.take(self.ids)
        return IdLists.from_pairs(np.repeat(self.owners, members.lengths), members.ids, len(self))

    def reduce(self, operation: np.ufunc, values: NDArray[Any], empty: Any) -> NDArray[Any]:
        """For each list, `operation` folded over `values[id]`, or `empty` for an empty list."""
        result = np.empty((len(self), *values.shape[1:]), values.dtype)
        filled = self.lengths > 0
        result[~filled] = empty
        if len(self.ids):
            result[filled] = operation.reduceat(values[self.ids], self.offsets[:-1][filled], axis=0)
        return result

    def to_masks(self, bits: int) -> Masks:
        return pack_pairs(self.owners, self.ids, len(self), bits)


def uniform(value: Any, count: int) -> NDArray[Any]:
    """A read-only array of one value, which takes no memory however many millions of objects there are."""
    return np.broadcast_to(value, count)


def once(values: NDArray[Any]) -> NDArray[Any]:
    """The values, or the one value of a `uniform` array."""
    return values[:1] if values.strides == (0,) else values


def picked(values: NDArray[Any], ids: Ids) -> NDArray[Any]:
    """`values[ids]`, which stays `uniform`."""
    return uniform(values[0], len(ids)) if len(once(values)) < len(values) else values[ids]


def sum_of(values: NDArray[Any]) -> int:
    """Of whole numbers or flags, with no pass over a `uniform` array."""
    stored = once(values)
    return (
        int(np.count_nonzero(stored) if stored.dtype == np.bool_ else stored.sum()) * len(values) // max(len(stored), 1)
    )


def ids_of(flags: Flags) -> Ids:
    """The positions of the flags that are set, with no pass over a `uniform` array that has none."""
    is_blank = flags.strides == (0,) and not flags[:1].any()
    return np.empty(0, np.int32) if is_blank else flags.nonzero()[0].astype(np.int32)


def ranges(starts: NDArray[Any], lengths: NDArray[Any]) -> Counts:
    """The runs of consecutive numbers with these starts and lengths, end to end."""
    shifts = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return np.asarray(shifts + np.arange(len(shifts)))


def words_for(bits: int) -> int:
    return max(1, (bits + 63) // 64)


def pack_pairs(rows: NDArray[Any], positions: NDArray[Any], row_count: int, bits: int) -> Masks:
    """One mask a row, from distinct (row, bit position) pairs."""
    words = words_for(bits)
    cells = rows.astype(np.int64) * (words * 64)
    cells += positions
    if row_count * words * 64 <= _CELLS_AT_ONCE:
        dense = np.zeros(row_count * words * 64, np.bool_)
        dense[cells] = True
        return np.packbits(dense, bitorder="little").view(np.uint64).reshape(row_count, words)
    masks = np.zeros(row_count * words, np.uint64)
    # The bits are distinct, so adding is OR, and numpy has a fast path for it.
    np.add.at(masks, cells >> 6, np.uint64(1) << (cells & 63).astype(np.uint64))
    return masks.reshape(row_count, words)


def pack_flags(flags: NDArray[Any], words: int | None = None) -> Masks:
    """One mask, as a vector of words."""
    padded = np.zeros(64 * (words or words_for(len(flags))), np.bool_)
    padded[: len(flags)] = flags
    return np.packbits(padded, bitorder="little").view(np.uint64)


def count_bits(masks: Masks) -> Counts:
    counts: Counts = np.bitwise_count(masks).sum(axis=-1, dtype=np.int64)
    return counts


def equal_rows(masks: Masks) -> IdLists:
    """Row numbers grouped by equal masks; the groups and their members ascend by row number."""
    if not len(masks):
        return IdLists.of([])
    # Sorting on a hash is much faster than on whole rows. A collision only leaves equal rows unmerged.
    mixed = (masks ^ (masks >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    factors = (2 * np.arange(masks.shape[1], dtype=np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    order = np.argsort((mixed ^ (mixed >> np.uint64(32))) @ factors)
    ordered = masks[order]
    starts = np.flatnonzero(np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)])
    if len(starts) == len(masks):
        return IdLists(np.arange(len(masks) + 1), np.arange(len(masks), dtype=np.int32))
    rank = np.argsort(np.argsort(np.minimum.reduceat(order, starts)))
    return IdLists.from_pairs(np.repeat(rank, np.diff(np.r_[starts, len(masks)])), order, len(starts))


def slices_by_cost(costs: Counts, budget: int) -> Iterator[slice]:
    """Consecutive runs of rows that each cost at most `budget`, or are one row."""
    running = np.cumsum(costs, dtype=np.int64)
    start = 0
    while start < len(costs):
        spent = running[start - 1] if start else 0
        stop = max(start + 1, int(np.searchsorted(running, spent + budget, side="right")))
        yield slice(start, stop)
        start = stop
