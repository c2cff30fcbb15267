"""Dividing a part into smaller ones, and projecting its rows onto them all in one pass."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from duckmine.context.rows import BYTES_A_PAIR, BYTES_A_ROW, Rows, numbering, renumbered
from duckmine.mining.parts.counting import PairCounts
from duckmine.mining.parts.part import Part
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Counts, Ids

# A pass costs a little for each part and block, so parts beyond about this many come from a second split.
_USUAL_MOST_PARTS = 200
# What these few rows of a group do not share, the whole group does not.
_ROWS_COMPARED_FIRST = 4


@dataclass(frozen=True)
class Needs:
    """What a search needs of its rows."""

    # The minimum support, which is 1 or more.
    fewest: int
    closed: bool
    # The kind that its plans have.
    kind: str | None
    # Whether equal rows may be merged, since nothing asks which objects a pattern has.
    merges: bool

    @property
    def intersects(self) -> bool:
        """A closure only asks whether all rows have a barred item, so rows that differ in those merge, as in LCM."""
        return self.merges and self.kind != "maximal"


@dataclass(frozen=True)
class Projection:
    """Part i gets the rows that have an attribute whose `part_of` is i, with the attributes at `kept[i]`."""

    parts: list[Part]
    part_of: NDArray[np.int16]
    kept: list[Ids]
    needs: Needs

    @classmethod
    def of(cls, whole: Part, counts: PairCounts, needs: Needs, size: float, fewest_parts: int = 2) -> Projection:
        """Parts of about `size` bytes. With the pattern of the required items alone, they make up the whole."""
        frequent, width = counts.supports >= needs.fewest, counts.width
        meeting, positions = counts.pairs >= needs.fewest, np.arange(len(frequent))
        first = whole.free - whole.wanted if whole.wanted else 0
        chosen = first + np.flatnonzero(frequent[first : whole.free])
        sizes = _sizes(counts, meeting, needs)
        total = int(sizes[chosen].sum())
        size = min(max(size, total / _USUAL_MOST_PARTS), (total - 1) / (fewest_parts - 1))
        parts, kept, part_of = [], [], np.full(len(frequent), -1, np.int16)
        for number, span in enumerate(slices_by_cost(sizes[chosen], int(size))):
            own = chosen[span]
            low, high = int(own[0]), int(own[-1]) + 1
            commoner = np.flatnonzero((meeting[low // width : (high - 1) // width + 1].any(axis=0) & frequent)[:low])
            rarer = (
                np.repeat(meeting[:, low:high].any(axis=1), width)[positions]
                & frequent
                & (positions >= high)
                & needs.closed
            )
            # All rows have an attribute that is wanted alone.
            wanted, required = (own, own[:0]) if len(own) > 1 else (own[:0], own)
            kept.append(np.r_[commoner, wanted, np.flatnonzero(rarer)].astype(np.int32))
            all_required = np.r_[whole.required, whole.attributes[required]]
            parts.append(Part(whole.attributes[kept[-1]], len(commoner) + len(wanted), len(wanted), all_required))
            part_of[own] = number
        return cls(parts, part_of, kept, needs)

    @cached_property
    def _codes(self) -> NDArray[np.uint64]:
        return np.random.default_rng(0).integers(0, 1 << 64, (2, len(self.part_of)), np.uint64)

    def project(self, block: Rows) -> Iterator[tuple[int, Rows]]:
        """The number of each part that the block has rows for, and those rows."""
        numbers = self.part_of[block.items.ids]
        cells = np.flatnonzero(numbers >= 0)
        numbers, rows = numbers[cells], block.items.owners[cells]
        # A row goes to a part once, by the last of its items that is wanted there. The barred ones follow that.
        last = np.flatnonzero(np.r_[(numbers[1:] != numbers[:-1]) | (rows[1:] != rows[:-1]), True][: len(cells)])
        last = last[np.argsort(numbers[last], kind="stable")]
        bounds = np.searchsorted(numbers[last], np.arange(len(self.parts) + 1)).tolist()
        for number, (start, stop) in enumerate(pairwise(bounds)):
            if start < stop:
                yield number, self._projected(number, block, rows[last[start:stop]], cells[last[start:stop]] + 1)

    def _projected(self, number: int, block: Rows, rows: Ids, barred_from: Counts) -> Rows:
        needs, ids, new_ids = self.needs, block.items.ids, numbering(self.kept[number], len(self.part_of))
        starts, ends = block.items.offsets[rows], block.items.offsets[rows + 1]
        has_barred = len(self.kept[number]) > self.parts[number].free
        intersects = has_barred and needs.intersects
        items = _spans(ids, starts, ends if has_barred and not intersects else barred_from)
        if not needs.merges:
            return Rows(renumbered(items, new_ids), block.objects[rows], block.copies[rows])
        compared = self.kept[number][: self.parts[number].free if intersects else None]
        groups = self._equal_rows(items, compared)
        firsts = groups.ids[groups.offsets[:-1]]
        items = renumbered(items.take(firsts), new_ids)
        if intersects:
            owners, shared = _shared(
                groups, lambda some: renumbered(_spans(ids, barred_from[some], ends[some]), new_ids)
            )
            items = IdLists.from_pairs(np.r_[items.owners, owners], np.r_[items.ids, shared], len(items))
        copies = np.add.reduceat(block.copies[rows[groups.ids]], groups.offsets[:-1], dtype=np.int32)
        return Rows(items, block.objects[rows[firsts]], copies)

    def _equal_rows(self, items: IdLists, compared: Ids) -> IdLists:
        """Row numbers, grouped by which of the `compared` they have. No row is empty."""
        # Up to 64 attributes a row is a mask. Beyond, it is a sum of random codes, whose 128 bits no two will share.
        codes = np.zeros((1 + (len(compared) > 64), len(self.part_of)), np.uint64)
        bits = np.uint64(1) << np.arange(len(compared), dtype=np.uint64)
        codes[:, compared] = bits if len(codes) == 1 else self._codes[:, compared]
        sums = [np.diff(np.cumsum(some[items.ids])[items.offsets[1:] - 1], prepend=np.uint64(0)) for some in codes]
        order = np.argsort(sums[0])
        differs = np.logical_or.reduce([np.diff(some[order]) != 0 for some in sums])
        return IdLists(np.flatnonzero(np.r_[True, differs, True]), order.astype(np.int32))


def _sizes(counts: PairCounts, meeting: NDArray[np.bool_], needs: Needs) -> Counts:
    """About the bytes that a search of each attribute's own part would take."""
    supports, cells = counts.supports, np.arange(len(counts.supports)) // counts.width
    share = supports / np.maximum(np.bincount(cells, supports), 1)[cells]
    pairs = supports + share * counts.pairs.sum(axis=1, where=meeting)[cells]
    if needs.closed:
        # The barred items vanish where many rows merge, as they must where there are few commoner attributes.
        merging = np.arange(len(supports)) < np.log2(supports + 1) * needs.intersects
        pairs += counts.pairs.sum(axis=0, where=meeting) * ~merging
    return np.asarray(BYTES_A_PAIR * pairs + BYTES_A_ROW * supports, np.int64)


def _spans(ids: Ids, starts: Counts, stops: Counts) -> IdLists:
    offsets = np.zeros(len(starts) + 1, np.int64)
    np.cumsum(lengths := stops - starts, out=offsets[1:])
    cells = np.repeat(starts - offsets[:-1], lengths)
    cells += np.arange(len(cells))
    return IdLists(offsets, ids[cells])


def _shared(groups: IdLists, items_of: Callable[[Ids], IdLists]) -> tuple[Counts, Counts]:
    """The pairs (group, item) where all rows of the group have the item."""

    def in_all(groups: IdLists) -> tuple[Counts, Counts]:
        items = items_of(groups.ids)
        keys = np.repeat(groups.owners.astype(np.int64) << 32, items.lengths) | items.ids
        keys, times = np.unique(keys, return_counts=True)
        keys = keys[times == groups.lengths[keys >> 32]]
        return keys >> 32, keys & 0xFFFFFFFF

    starts = groups.offsets[:-1]
    owners, items = in_all(_spans(groups.ids, starts, np.minimum(groups.offsets[1:], starts + _ROWS_COMPARED_FIRST)))
    is_sure = groups.lengths[owners] <= _ROWS_COMPARED_FIRST
    unsure = np.unique(owners[~is_sure])
    more_owners, more_items = in_all(groups.take(unsure))
    return np.r_[owners[is_sure], unsure[more_owners]], np.r_[items[is_sure], more_items]
