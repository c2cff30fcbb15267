"""The objects of a dataset as a test sees them: in strata, and merged where they are many and alike."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from duckmine.context.context import Context
from duckmine.context.patterns import Decoder, Patterns
from duckmine.context.rows import numbering_table
from duckmine.context.tall import TallContext
from duckmine.limits import Limits
from duckmine.mining.significance.unknown import Unknown
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Counts, Flags, Floats, Side
from duckmine.store.arrow import to_numpy
from duckmine.store.sqltext import statement

# Merging pays for many objects with few attributes, and only if it leaves this share or less.
_MANY_OBJECTS, _FEW_ATTRIBUTES, _WORTH_MERGING = 20_000, 1024, 0.25
_CELLS_AT_ONCE, _MIXER = 1 << 22, 0x2545F4914F6CDD1D


@dataclass(frozen=True, eq=False)
class MergedObjects:
    """Each row stands for `copies` objects with the same items and stratum. `decoder` has rows for its objects."""

    decoder: Decoder
    of_object: Counts
    copies: Counts
    strata: Counts

    def __len__(self) -> int:
        return len(self.copies)

    @property
    def are_merged(self) -> bool:
        return len(self) < len(self.of_object)

    def added(self, values: Floats) -> Floats:
        """For each row, the sum of its objects' values."""
        return np.bincount(self.of_object, values, len(self)).astype(np.float64) if self.are_merged else values


@dataclass(frozen=True, eq=False)
class Sample:
    """`strata` numbers each object's stratum from 0. Those not `included` have a stratum of their own."""

    context: Context
    strata: Counts
    included: Flags
    unknown: Unknown | None
    limits: Limits
    has_kernels: bool

    @cached_property
    def sizes(self) -> Counts:
        return np.bincount(self.strata)

    @cached_property
    def rows(self) -> MergedObjects:
        context, count = self.context, len(self.strata)
        if count >= _MANY_OBJECTS and context.prefers_masks:
            return self._rows_of_masks() or MergedObjects(
                context, np.arange(count), np.ones(count, np.int64), self.strata
            )
        if count >= _MANY_OBJECTS and (attributes := context.count(Side.ITEMS)) <= _FEW_ATTRIBUTES:
            query = statement("significance/equal_rows", incidence=context.incidence, attributes=str(attributes))
            found, alike = context.session.table(query), np.full(count, -1)
            alike[to_numpy(found["id"])] = to_numpy(found["first_id"])
            keys = alike * len(self.sizes) + self.strata
            _, firsts, of_object, copies = np.unique(keys, True, True, True)
            if len(firsts) <= _WORTH_MERGING * count:
                kept = numbering_table(firsts.astype(np.int32))
                shape = {Side.ITEMS: attributes, Side.OBJECTS: len(firsts)}
                packed = context.fetch(context.cut(context.incidence, Side.OBJECTS, kept), shape)
                return MergedObjects(packed, of_object, copies, self.strata[firsts])
        return MergedObjects(context, np.arange(count), np.ones(count, np.int64), self.strata)

    def _rows_of_masks(self) -> MergedObjects | None:
        if (grouping := (tall := self.context.as_masks).grouping) is None:
            return None
        # Hashes of the first objects may be enough to show that too many differ.
        most, groups = int(_WORTH_MERGING * len(self.strata)), range(len(grouping.sizes))
        first = np.zeros(most + most // 8, np.int64)
        for classes in grouping.classes[:, : len(first)]:
            first = first * _MIXER + classes
        if np.count_nonzero(np.diff(np.sort(first))) > most:
            return None
        keys = grouping.cells(groups)[0] * len(self.sizes) + self.strata
        _, firsts, of_object, copies = np.unique(keys, True, True, True)
        if len(firsts) > most:
            return None
        items, places = (np.arange(count, dtype=np.int32) for count in (tall.count(Side.ITEMS), len(firsts)))
        masks = tall.rearranged(items, firsts.astype(np.int32), places, len(firsts))
        return MergedObjects(TallContext(masks, len(firsts)), of_object, copies, self.strata[firsts])

    def pieces(self, patterns: Patterns, cells: int = 0) -> Iterator[Patterns]:
        """Runs small enough to list their rows, and to hold a number for each stratum and `cells` more."""
        costs = np.minimum(patterns.support, len(self.rows)) + np.int64(len(self.sizes) + cells)
        for run in slices_by_cost(costs, _CELLS_AT_ONCE) if len(patterns) else [slice(0)]:
            self.limits.check()
            yield patterns.take(run)

    def members(self, patterns: Patterns) -> IdLists:
        """The rows of each pattern."""
        return patterns.object_ids(self.rows.decoder)

    def by_stratum(self, members: IdLists, strata: Counts, values: Floats | Counts) -> Floats:
        """For each list and stratum, the sum of its members' values."""
        width = len(self.sizes)
        if width == 1:
            return members.reduce(np.add, values, 0).astype(np.float64)[:, None]
        cells = members.owners.astype(np.int64) * width + strata[members.ids]
        return np.bincount(cells, values[members.ids], len(members) * width).astype(np.float64).reshape(-1, width)
