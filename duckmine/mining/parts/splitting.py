"""Splitting a reduction into parts, and those again, until each fits in memory."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.normalise import conjunction
from duckmine.context.measures import selected
from duckmine.context.patterns import Patterns, has_few_objects
from duckmine.context.reduction import Reduction
from duckmine.context.rows import Rows, SpilledRows, bytes_to_search, pairs_at_once
from duckmine.limits import Limits
from duckmine.mining.parts.counting import Kernels, PairCounts
from duckmine.mining.parts.part import Part
from duckmine.mining.parts.projection import Needs, Projection
from duckmine.mining.subsets import rows_of
from duckmine.progress import Progress, silent
from duckmine.query import Query
from duckmine.sets import IdLists, once
from duckmine.sides import Counts, Flags, Side

# A row is copied once for each of its items, and a part of dense data is nearly as large as the whole.
_LONGEST_ROWS, _MOST_DENSITY, _FEW_ATTRIBUTES = 200, 1 / 3, 24
# Splitting ends once it has written this many times the reduced context, so that its time stays linear.
_MOST_GROWTH = 100
# Parts serve a minimum support of up to this many times the one that they were made for.
_MOST_RISE = 4
_MANY_PAIRS = 1 << 21
# Of the room, for the table of pair counts. Half of it is never touched.
_BYTES_A_CELL = 8


def obstacle(reduction: Reduction, query: Query) -> str | None:
    """Why a reduction cannot be split, if so."""
    attributes, length = reduction.count(Side.ITEMS), reduction.pairs / max(reduction.count(Side.OBJECTS), 1)
    if query.search == "objects":
        return "--search objects needs all of it at once"
    if not reduction.closed and not reduction.floors[Side.OBJECTS]:
        return "itemsets of support 0 are in no part of it"
    if length > _LONGEST_ROWS or (attributes > _FEW_ATTRIBUTES and length > _MOST_DENSITY * attributes):
        return "its rows are too long for parts of it to be much smaller"
    return None


def asks_for_pairs(reduction: Reduction, required: int = 0) -> bool:
    """Whether no answer has over two items beside so many required ones, and their supports are all that matters."""
    is_short = not reduction.closed and reduction.required[Side.ITEMS].most <= required + 2
    return is_short and model.only_counts(reduction.formula, Side.OBJECTS)


def is_quicker_counted(reduction: Reduction, query: Query, limits: Limits) -> bool:
    """Whether to take the answer from pair counts, even if the reduction fits."""
    is_large = reduction.pairs > _MANY_PAIRS and reduction.count(Side.ITEMS) ** 2 * _BYTES_A_CELL <= limits.room
    return is_large and query.engine == "auto" and asks_for_pairs(reduction)


def _needs_of(reduction: Reduction, kind: str | None, with_kernels: bool) -> Needs:
    merges = (
        with_kernels and not has_few_objects(reduction.context) and model.only_counts(reduction.formula, Side.OBJECTS)
    )
    # The search for generators needs made-up rows, which no object stands for.
    kind = None if kind == "generators" and not merges else kind
    return Needs(max(1, reduction.fewest(Side.OBJECTS)), reduction.closed, kind, merges)


def _cuts(reduction: Reduction) -> list[Flags]:
    """What shapes the parts, apart from the minimum support."""
    items, objects = (reduction.required[side] for side in Side)
    return [items.required, items.barred, objects.required, reduction.kept[Side.OBJECTS]]


@dataclass(frozen=True)
class Division:
    """A part, as the answers that its counts give, and smaller parts with their rows."""

    counted: Patterns
    parts: list[tuple[Part, SpilledRows]]
    # Of each attribute.
    supports: Counts


class Splitter:
    """Each pattern of `whole` comes from exactly one part."""

    def __init__(self, whole: Reduction, kind: str | None, kernels: Kernels, limits: Limits, progress: Progress):
        self.whole, self.needs, self.limits = whole, _needs_of(whole, kind, kernels is not None), limits
        self._kernels, self._progress = kernels, progress
        self._at_once = pairs_at_once(limits.room)
        self._pairs_left = _MOST_GROWTH * whole.pairs

    def shares(self, earlier: Splitter) -> bool:
        """Takes over the parts of an earlier search, if they hold all that this one needs and not much more."""
        one, other = self.whole, earlier.whole
        is_alike = (
            one.context is other.context
            and replace(self.needs, fewest=earlier.needs.fewest) == earlier.needs
            and earlier.needs.fewest <= self.needs.fewest <= _MOST_RISE * earlier.needs.fewest
            and (other.kept[Side.ITEMS] >= one.kept[Side.ITEMS]).all()
            and all(np.array_equal(once(a), once(b)) for a, b in zip(_cuts(one), _cuts(other), strict=True))
            and model.has_utility(one.formula) == model.has_utility(other.formula)
        )
        if not is_alike or asks_for_pairs(one) or "division" not in vars(earlier) or not earlier.division.parts:
            return False
        root = self._root(Part.of_all(other), earlier.division.supports, one.count(Side.OBJECTS))
        self.division = replace(earlier.division, counted=self._selected([root]))
        return True

    @cached_property
    def division(self) -> Division:
        """DuckDB cuts the relation down, once. All later passes read the rows that it gives."""
        whole, session, part = self.whole, self.whole.context.session, Part.of_all(self.whole)

        def watch(share: float) -> None:
            self._progress("Sorting the objects", share)
            self.limits.check()

        # Interrupting a statement would abort the transaction of the connection's owner.
        with session.until(None if session.in_transaction() else self.limits.deadline):
            spilled = whole.context.spilled(part.attributes, watch)
        rows = spilled.rows(part.attributes, whole.kept[Side.OBJECTS])
        return self._divided(part, rows, whole.count(Side.OBJECTS), self._progress)

    def pieces(self, part: Part, rows: SpilledRows) -> Iterator[Reduction | Patterns]:
        """The part as reductions that fit, and as the patterns that are found in splitting it."""
        size = bytes_to_search(rows.pairs + rows.rows * len(part.required), rows.rows)
        if not part.free or (size > self.limits.room and self._pairs_left > 0):
            division = self._divided(part, rows, rows.copies, silent)
            yield division.counted
            for smaller in division.parts:
                yield from self.pieces(*smaller)
        elif conjunction(self.whole.formula, part.tests(self.whole)) != model.FALSE:
            self.whole.context.note_excess(size, "splitting it further would take too long")
            yield part.reduction(self.whole, rows.whole(), self.needs.merges, self.needs.kind == "generators")

    def _divided(self, part: Part, rows: SpilledRows, support: int, progress: Progress) -> Division:
        counts = PairCounts.zeros(len(part.attributes), self.limits.room // _BYTES_A_CELL)
        for block in self._blocks(rows, "Counting pairs", progress):
            counts.add(block, self._kernels, with_pairs=self.can_grow(part))
        counted, projection = self.counted(part, counts, support), self.projection(part, counts)
        supports = counts.supports
        del counts
        spill = SpilledRows()
        parts = [(smaller, SpilledRows(beside=spill)) for smaller in projection.parts]
        blocks = self._blocks(rows, f"Splitting into {len(parts):,} parts", progress)
        # A part with values is fetched whole, so its size must be that of its untrimmed rows.
        kernels = None if model.has_utility(self.whole.formula) else self._kernels
        for number, some in projection.project(blocks, kernels, self._at_once) if parts else ():
            parts[number][1].add(some)
            self._pairs_left -= len(some.items.ids)
        return Division(counted, parts, supports)

    def _blocks(self, rows: SpilledRows, task: str, progress: Progress) -> Iterator[Rows]:
        done = 0
        for block in rows.blocks(self._at_once):
            self.limits.check()
            progress(task, done / max(rows.rows, 1))
            done += len(block)
            yield block

    def can_grow(self, part: Part) -> bool:
        return part.free > 0 and len(part.required) < self.whole.required[Side.ITEMS].most

    def projection(self, part: Part, counts: PairCounts, fewest_parts: int = 2) -> Projection:
        # Merging shrinks the parts. Without it they must allow for sizes that are only estimates.
        size = self.limits.room / (1 if self.needs.merges else 2)
        part = (
            part if self.can_grow(part) and not self._counts_tell_all(part, counts) else replace(part, free=0, wanted=0)
        )
        return Projection.of(part, counts, self.needs, size, fewest_parts)

    def _counts_tell_all(self, part: Part, counts: PairCounts) -> bool:
        return counts.width == 1 and asks_for_pairs(self.whole, len(part.required))

    def counted(self, part: Part, counts: PairCounts, support: int) -> Patterns:
        """The answers that take no further search."""
        found = [self._root(part, counts.supports, support)]
        if self.can_grow(part) and self._counts_tell_all(part, counts):
            wanted = np.arange(part.free - part.wanted if part.wanted else 0, part.free)
            singles = wanted[counts.supports[wanted] >= self.needs.fewest]
            pairs = np.argwhere(counts.pairs[wanted[0] : part.free] >= self.needs.fewest) + np.array([wanted[0], 0])
            for added, supports in ((singles[:, None], counts.supports[singles]), (pairs, counts.pairs[*pairs.T])):
                items = np.hstack([part.attributes[added], np.tile(part.required, (len(added), 1))])
                found.append(Patterns.of(rows_of(np.sort(items, axis=1)), supports))
        return self._selected(found)

    def _selected(self, found: list[Patterns]) -> Patterns:
        context = self.whole.context
        patterns = Patterns.concatenate(context, found)
        if not self.whole.closed:
            # An itemset has no item that another of its items implies.
            patterns = patterns.take(patterns.listed(context).size == patterns.size)
        return selected(context, self.whole.formula, patterns, self.limits)

    def _root(self, part: Part, supports: Counts, support: int) -> Patterns:
        """The pattern of the required items alone, if it is one of the part's."""
        needs, pattern = self.needs, Patterns.of(IdLists.of([np.sort(part.required)]), [support])
        # An item with this support is in its closure, or keeps it from being maximal.
        outdone_at = needs.fewest if needs.kind == "maximal" else support if needs.closed else math.inf
        fails = part.wanted or support < needs.fewest or (supports >= outdone_at).any()
        return pattern.take(slice(0)) if fails else pattern
