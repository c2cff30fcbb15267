"""The objects of a dataset as a test sees them: in strata, and merged where they are many and alike."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from duckmine.context.context import Context
from duckmine.context.patterns import Decoder, Patterns
from duckmine.context.rows import numbering_table
from duckmine.limits import Limits
from duckmine.mining.significance.unknown import Unknown
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Counts, Flags, Floats, Ids, Side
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
    """`strata` numbers each object's stratum from 0. Those not `included` have a stratum of their own.

    The SQL engine promises to run no compiled code, so under it `has_kernels` is off and numpy does the sums.
    """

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
        alike = None if count < _MANY_OBJECTS else self._alike_by_masks() if context.prefers_masks else self._alike()
        if alike is not None:
            _, firsts, of_object, copies = np.unique(alike * len(self.sizes) + self.strata, True, True, True)
            if len(firsts) <= _WORTH_MERGING * count:
                return MergedObjects(self._only(firsts.astype(np.int32)), of_object, copies, self.strata[firsts])
        return MergedObjects(context, np.arange(count), np.ones(count, np.int64), self.strata)

    def _alike(self) -> Counts | None:
        """A number for each object, which those with the same items share. None if it is not worth finding."""
        if (attributes := self.context.count(Side.ITEMS)) > _FEW_ATTRIBUTES:
            return None
        query = statement("significance/equal_rows", incidence=self.context.incidence, attributes=str(attributes))
        found, alike = self.context.session.table(query), np.full(len(self.strata), -1)
        alike[to_numpy(found["id"])] = to_numpy(found["first_id"])
        return alike

    def _alike_by_masks(self) -> Counts | None:
        if (grouping := self.context.as_masks.grouping) is None:
            return None
        # Hashes of the first objects may be enough to show that too many differ.
        most = int(_WORTH_MERGING * len(self.strata))
        hashes = np.zeros(most + most // 8, np.int64)
        for classes in grouping.classes[:, : len(hashes)]:
            hashes = hashes * _MIXER + classes
        are_many = np.count_nonzero(np.diff(np.sort(hashes))) > most
        return None if are_many else grouping.cells(range(len(grouping.sizes)))[0]

    def _only(self, objects: Ids) -> Decoder:
        """The relation on those objects, which are numbered in that order."""
        context, attributes = self.context, self.context.count(Side.ITEMS)
        if context.prefers_masks:
            return context.as_masks.only(objects)
        # The relation holds only while this table lives.
        kept = numbering_table(objects)
        relation = context.cut(context.incidence, Side.OBJECTS, kept)
        return context.fetch(relation, {Side.ITEMS: attributes, Side.OBJECTS: len(objects)})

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
