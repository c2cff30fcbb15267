"""Growing generators or non-derivable itemsets by joining siblings, and the depth-first way for few objects.

k items split the objects into 2^k cells, by which of the items each object lacks. The set is a generator when
no cell that lacks exactly one item is empty. Its Calders–Goethals bounds lie above the support by the smallest
cell that lacks an odd number of items, and below it by the smallest even one; so it is derivable when cells
of both parities are empty.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from duckmine.constraints.model import Formula
from duckmine.constraints.requirements import requirements
from duckmine.context.measures import satisfying
from duckmine.context.patterns import Patterns
from duckmine.mining.miner import Forecast
from duckmine.mining.search import Searcher
from duckmine.sets import IdLists, pack_flags, slices_by_cost
from duckmine.sides import Counts, Flags, Ids, Masks, Side

PAIRS_AT_ONCE = 1 << 17
_CELLS_AT_ONCE = 1 << 19
_SAMPLED_PAIRS, _FEWEST_SAMPLED_SETS = 100_000, 100
_PAIR_SECONDS, _SET_SECONDS = 2e-8, 2e-7


@dataclass(frozen=True)
class Level:
    """Itemsets of one size, a row each. Siblings differ in their last item alone, and are adjacent."""

    items: Ids
    support: Counts
    parents: Counts

    def __len__(self) -> int:
        return len(self.items)

    @cached_property
    def later_siblings(self) -> Counts:
        return np.searchsorted(self.parents, self.parents, side="right") - np.arange(len(self)) - 1

    def pairs(self, rows: Counts) -> tuple[Counts, Counts]:
        """Each of the rows, with each of its later siblings."""
        counts = self.later_siblings[rows]
        return np.repeat(rows, counts), ranges(rows + 1, counts)

    def joined(self, left: Counts, right: Counts) -> Ids:
        return np.column_stack([self.items[left], self.items[right, -1]])

    def take(self, rows: Flags) -> Level:
        return Level(self.items[rows], self.support[rows], self.parents[rows])

    def patterns(self) -> Patterns:
        offsets = np.arange(len(self) + 1) * self.items.shape[1]
        return Patterns.of(IdLists(offsets, np.sort(self.items, axis=1).reshape(-1)), self.support)


def ranges(starts: Counts, lengths: Counts) -> Counts:
    """The runs of consecutive numbers with these starts and lengths, end to end."""
    shifts = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return np.asarray(shifts + np.arange(len(shifts)))


def has_odd_bits(count: int) -> Flags:
    """For each number below `count`."""
    return np.asarray(np.bitwise_count(np.arange(count)) % 2 == 1)


class Growth(ABC):
    """Finds the itemsets of a kind, among `items`, that satisfy the anti-monotone formula `viable`."""

    def __init__(self, searcher: Searcher, kind: str, items: Ids, viable: Formula) -> None:
        self.searcher = searcher
        self.generators = kind == "generators"
        self.items = items
        self.viable = viable
        self.objects = searcher.context.count(Side.OBJECTS)
        self.fewest = requirements(viable, Side.OBJECTS, searcher.context).fewest
        self.longest = requirements(viable, Side.ITEMS, searcher.context).most

    def patterns(self) -> Iterator[Patterns]:
        """The empty set comes first, viable or not."""
        yield Patterns.of(IdLists.of([[]]), [self.objects])
        singles = self.singles()
        yield singles.patterns()
        yield from self.beyond(singles)

    def singles(self) -> Level:
        support = self.searcher.context.degrees(Side.ITEMS)[self.items]
        level = Level(self.items[:, None], support, np.zeros(len(support), np.int64))
        free = support < self.objects if self.generators else np.full(len(level), self.objects > 0)
        self.searcher.trace.visited += len(level)
        return level.take(free & satisfying(self.searcher.context, self.viable, level.patterns(), self.searcher.limits))

    @abstractmethod
    def beyond(self, singles: Level) -> Iterator[Patterns]:
        """The sets of two items or more."""


class NarrowGrowth(Growth):
    """An extent is a few words, so each set is tested on its own cells, and no level is held whole."""

    @cached_property
    def _masks(self) -> Masks:
        """Word by item: long rows are much faster than short ones."""
        return np.ascontiguousarray(self.searcher.context.frequent_part(self.fewest).masks(Side.ITEMS).T)

    def beyond(self, singles: Level) -> Iterator[Patterns]:
        stack = [self._children(singles, self._masks.take(singles.items[:, 0], axis=1))]
        while stack:
            if (grown := next(stack[-1], None)) is None:
                stack.pop()
            elif len(grown[0]):
                yield grown[2]
                stack.append(self._children(grown[0], grown[1]))

    def _children(self, level: Level, extents: Masks) -> Iterator[tuple[Level, Masks, Patterns]]:
        if level.items.shape[1] < self.longest:
            for rows in slices_by_cost(level.later_siblings, PAIRS_AT_ONCE):
                self.searcher.trace.visited += int(level.later_siblings[rows].sum())
                yield self._extended(level, extents, np.arange(rows.start, rows.stop))

    def _extended(self, level: Level, extents: Masks, rows: Counts) -> tuple[Level, Masks, Patterns]:
        self.searcher.limits.check()
        left, right = level.pairs(rows)
        extents = extents.take(left, axis=1) & extents.take(right, axis=1)
        support = np.bitwise_count(extents).sum(axis=0, dtype=np.int16)
        kept = np.flatnonzero(support >= self.fewest)
        if self.generators:
            kept = kept[support[kept] < np.minimum(level.support[left[kept]], level.support[right[kept]])]
        items = level.joined(left[kept], right[kept])
        free = self._are_generators(items) if self.generators else self._are_nonderivable(items)
        kept = kept[free]
        children, extents = Level(items[free], support[kept].astype(np.int64), left[kept]), extents[:, kept]
        patterns = replace(children.patterns(), extents=np.ascontiguousarray(extents.T))
        viable = satisfying(self.searcher.context, self.viable, patterns, self.searcher.limits)
        if viable.all():
            return children, extents, patterns
        return children.take(viable), extents[:, viable], patterns.take(viable)

    def _are_generators(self, items: Ids) -> Flags:
        """Dropping either of the last two items is known to raise the support."""
        masks = [self._masks.take(column, axis=1) for column in items.T]
        lacks_none = lacks_at_most_one = masks[-1] & masks[-2]
        for mask in masks[:-2]:
            lacks_none, lacks_at_most_one = lacks_none & mask, lacks_at_most_one & mask | lacks_none
        free = np.ones(len(items), np.bool_)
        for mask in masks[:-2]:
            free &= (lacks_at_most_one & ~mask).any(axis=0)
        return free

    def _are_nonderivable(self, items: Ids) -> Flags:
        everything = pack_flags(np.ones(self.objects, np.bool_))
        odd = has_odd_bits(1 << items.shape[1])
        free, step = np.empty(len(items), np.bool_), max(1, _CELLS_AT_ONCE // len(odd) // len(everything))
        for start in range(0, len(items), step):
            cells = everything[None, :, None]
            for column in items[start : start + step].T:
                mask = self._masks.take(column, axis=1)
                cells = np.concatenate([cells & mask, cells & ~mask])
            filled = np.asarray(cells.any(axis=1))
            free[start : start + step] = filled[odd].all(axis=0) | filled[~odd].all(axis=0)
        return free

    def forecast(self, formula: Formula) -> Forecast:
        """Extend a sample of each level, drawn by the number of children to try, and scale up what it shows."""
        random, level = np.random.default_rng(0), self.singles()
        extents, patterns = self._masks.take(level.items[:, 0], axis=1), level.patterns()
        scales, rows, members, seconds = np.ones(len(level)), 1.0, 0.0, 0.0
        while len(level):
            answers = float(scales[satisfying(self.searcher.context, formula, patterns, self.searcher.limits)].sum())
            rows, members = rows + answers, members + answers * level.items.shape[1]
            work = scales * level.later_siblings
            if level.items.shape[1] >= self.longest or not work.any():
                break
            seconds += float(work.sum()) * _PAIR_SECONDS + float(scales.sum()) * _SET_SECONDS
            wanted = max(_FEWEST_SAMPLED_SETS, _SAMPLED_PAIRS * work.sum() / (work * level.later_siblings).sum())
            chances = np.minimum(1, wanted * work / work.sum())
            level, extents, patterns = self._extended(
                level, extents, np.flatnonzero(random.random(len(work)) < chances)
            )
            scales = scales[level.parents] / chances[level.parents]
        return Forecast(rows, members / rows, seconds)
