"""Dividing a part into smaller ones, and projecting its rows onto them all in one pass."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from duckmine.context.rows import BYTES_A_PAIR, BYTES_A_ROW, Rows, numbering, renumbered
from duckmine.mining.parts.counting import Kernels, PairCounts
from duckmine.mining.parts.part import Part
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Counts, Flags, Ids

# A pass costs a little for each part and block, so parts beyond about this many come from a second split.
_USUAL_MOST_PARTS = 200
# The kernel's pool has at least so many cells for each pair of a block.
_POOL_A_PAIR = 6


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
    part_of: Ids
    kept: list[Ids]
    # Which cells of the pair counts are frequent, and their `lines`.
    meeting: Flags
    lines: Counts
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
        parts, kept, part_of = [], [], np.full(len(frequent), -1, np.int32)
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
        return cls(parts, part_of, kept, meeting, counts.lines, needs)

    def project(self, blocks: Iterable[Rows], kernels: Kernels, pairs: int) -> Iterator[tuple[int, Rows]]:
        """The number of a part and some of its rows, many times over. Blocks have about so many `pairs`."""
        found = self._by_kernel(blocks, kernels("project_rows"), pairs) if kernels else self._untrimmed(blocks)
        for number, rows in found:
            yield number, replace(rows, items=renumbered(rows.items, numbering(self.kept[number], len(self.part_of))))

    def _by_kernel(self, blocks: Iterable[Rows], kernel: Callable[..., int], pairs: int) -> Iterator[tuple[int, Rows]]:
        """A row keeps the items that are frequent beside one of its wanted. Rows merge until the pool is full."""
        needs, size = self.needs, 1 << (_POOL_A_PAIR * pairs + len(self.part_of)).bit_length()
        table, pool, records = (np.zeros(n, np.int32) for n in (size // 2 * needs.merges, size, size // 4))
        rules = self.part_of, self.lines, self.meeting.reshape(-1), needs.closed, needs.intersects
        # An empty slot of the table is 0, so no record is there.
        cursor = np.array([0, 0, 1, 0])

        def emptied() -> Iterator[tuple[int, Rows]]:
            for number, chosen in _by_part(pool[records[: cursor[3]]]):
                at = records[chosen]
                yield number, Rows(_spans(pool, at + 5, pool[at + 4]), pool[at + 2], pool[at + 1])
            cursor[2:], table[:] = (1, 0), 0

        for block in blocks:
            cursor[:2], items = 0, block.items
            while kernel(items.offsets, items.ids, block.copies, block.objects, rules, table, pool, records, cursor):
                yield from emptied()
        yield from emptied()

    def _untrimmed(self, blocks: Iterable[Rows]) -> Iterator[tuple[int, Rows]]:
        for block in blocks:
            numbers = self.part_of[block.items.ids]
            owners = block.items.owners[numbers >= 0]
            for number, chosen in _by_part(numbers[numbers >= 0]):
                yield number, block.take(np.unique(owners[chosen]))


def _by_part(numbers: Ids) -> Iterator[tuple[int, Counts]]:
    # numpy sorts short integers by radix.
    order, counts = np.argsort(numbers.astype(np.int16), kind="stable"), np.bincount(numbers)
    return ((number, some) for number, some in enumerate(np.split(order, np.cumsum(counts)[:-1])) if len(some))


def _sizes(counts: PairCounts, meeting: Flags, needs: Needs) -> Counts:
    """About the bytes that a search of each attribute's own part would take."""
    supports, cells = counts.supports, np.arange(len(counts.supports)) // counts.width
    share = supports / np.maximum(np.bincount(cells, supports), 1)[cells]
    pairs = supports + share * counts.pairs.sum(axis=1, where=meeting)[cells]
    if needs.closed:
        # The barred items vanish where many rows merge, as they must where there are few commoner attributes.
        merging = np.arange(len(supports)) < np.log2(supports + 1) * needs.intersects
        pairs += counts.pairs.sum(axis=0, where=meeting) * ~merging
    return np.asarray(BYTES_A_PAIR * pairs + BYTES_A_ROW * supports, np.int64)


def _spans(ids: Ids, starts: Ids, lengths: Ids) -> IdLists:
    cells = np.repeat(starts - (np.cumsum(lengths, dtype=np.int32) - lengths), lengths)
    return IdLists.from_lengths(lengths, ids[cells + np.arange(len(cells), dtype=np.int32)])
