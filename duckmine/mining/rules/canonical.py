"""The canonical basis of Guigues and Duquenne (1986): P → cl(P) − P for each pseudo-closed set P.

A set is pseudo-closed if it is not closed, and holds the closure of each pseudo-closed set that it strictly holds.
Closed and pseudo-closed sets together are closed under intersection, so Close-by-One can list them (Janostik,
Konecny and Krajča 2021). Here the candidates wait by size. When a size comes up, every smaller pseudo-closed set
is known, and each implication is applied to all candidates at once, 64 to a word. A candidate that grows waits
again; one that does not is closed or pseudo-closed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least, count_between, requirements
from duckmine.errors import OutOfMemory
from duckmine.mining.miner import FindKind, Forecast, Miner
from duckmine.mining.rules.criteria import Criteria
from duckmine.mining.rules.sides import RuleSide
from duckmine.results.rules import RuleBatch, united
from duckmine.sets import IdLists, slices_by_cost, words_for
from duckmine.sides import Counts, Flags, Ids, Masks, Side

_CELLS_AT_ONCE = 1 << 25
# What the work on a batch of sets takes for each flag, and for each id once the sets are lists.
_BYTES_PER_CELL, _BYTES_PER_ID = 16, 128
_BYTES_PER_IMPLICATION = 300


@dataclass(frozen=True)
class _Candidates:
    """Sets as rows of packed flags. Each was made by adding the item `last`, and may gain only later ones."""

    packed: NDArray[np.uint8]
    last: Counts


class Canonical(Miner[RuleBatch]):
    """`formula` selects among the implications by cl(P)."""

    def __init__(self, criteria: Criteria, find: FindKind, formula: Formula) -> None:
        self.criteria, self.context, self.limits, self._find = criteria, criteria.context, criteria.limits, find
        context = criteria.context
        self._min_count = min_count = requirements(formula, Side.OBJECTS, context).fewest
        self._frequent = count_at_least(context, Side.OBJECTS, min_count)
        self._whole = RuleSide(context, self.limits, formula, criteria.supports)
        # Whether a set is pseudo-closed depends on smaller sets alone, so the search stops at the longest body.
        self._longest = min(criteria.body.longest, self._whole.longest - criteria.head.shortest)
        if context.implied:
            # The sets here are whole, and so longer than what they list.
            self._longest = context.count(Side.ITEMS)
        self._pairs = find(conjunction(self._frequent, count_between(context, Side.ITEMS, 2, 2)), "all")
        self._cells = min(_CELLS_AT_ONCE, self.limits.memory // _BYTES_PER_CELL)
        # Rare items come first, so that few candidates are lost to an earlier item. Sets use these positions.
        degrees = context.degrees(Side.ITEMS)
        generality = context.implied.implying.lengths if context.implied else np.zeros_like(degrees)
        order = np.lexsort((generality, degrees)).astype(np.int32)
        self._items: Ids = order[degrees[order] >= min_count]
        self._position = np.full(len(degrees), -1)
        self._position[self._items] = np.arange(len(self._items))
        self._waiting: dict[int, list[_Candidates]] = defaultdict(list)
        self._held = 0

    def sources(self) -> Sequence[Miner[Any]]:
        return [self._pairs] if self._min_count else []

    def steps(self) -> list[str]:
        step = "List the closed and pseudo-closed sets by size, in memory. Each pseudo-closed set implies its closure."
        return ["Search for the frequent pairs of items.", step] if self._min_count else [step]

    def forecast(self) -> Forecast | None:
        """Of the closed sets, which must all be visited. The size of the basis cannot be told."""
        short = count_between(self.context, Side.ITEMS, 0, self._longest)
        return self._find(conjunction(self._frequent, short), "closed").forecast()

    def batches(self) -> Generator[RuleBatch]:
        if self._frequent == model.FALSE or not (count := len(self._items)):
            return
        partners = self._partners()
        implications = self._by_construction()
        self._wait(np.zeros((1, count), np.bool_), np.full(1, -1))
        while self._waiting and (size := min(self._waiting)) <= self._longest:
            found: list[tuple[Counts, Counts]] = []
            self.criteria.trace.progress(f"Finding implications with {size} items", None)
            for flags, last in self._taken(size):
                flags, last = self._unchanged(flags, last, implications)
                for sets, lasts, closures, support in self._frequent_with_closures(flags, last):
                    gains = closures & ~sets
                    pseudo = gains.any(axis=1)
                    # Most implications of support 0 give every item, and those need no list of their gains.
                    kept = gains & ~closures.all(axis=1, keepdims=True)
                    found += [(np.flatnonzero(sets[row]), np.flatnonzero(kept[row])) for row in np.flatnonzero(pseudo)]
                    self._take_memory(8 * int(kept.sum()) + (8 * size + _BYTES_PER_IMPLICATION) * int(pseudo.sum()))
                    if len(rules := self._rules(sets[pseudo], gains[pseudo], support[pseudo])):
                        yield rules
                    # Whatever grows out of a pseudo-closed set holds its closure.
                    grows = (~pseudo | (gains.argmax(axis=1) > lasts)) & (size < self._longest)
                    self._extend(sets[grows], lasts[grows], partners)
            implications += found

    def _by_construction(self) -> list[tuple[Counts, Counts]]:
        """What items imply is known beforehand, so the basis need not say it."""
        if not (implied := self.context.implied):
            return []
        items = self._items[implied.implied_by.lengths[self._items] > 0]
        return [(self._position[[item]], self._position[implied.implied_by[item]]) for item in items]

    def _partners(self) -> IdLists | None:
        """For each item, the later ones that it is frequent with; None at support 0, where that is all of them."""
        if not self._min_count:
            return None
        with closing(self._pairs.batches()) as batches:
            ids = np.concatenate([np.empty(0, np.int32), *(b.item_ids(self.context).ids for b in batches)])
        pairs = np.sort(self._position[ids].reshape(-1, 2), axis=1)
        return IdLists.from_pairs(pairs[:, 0], pairs[:, 1], len(self._items))

    def _extend(self, sets: Flags, last: Counts, partners: IdLists | None) -> None:
        count = len(self._items)
        later = count - 1 - last
        if partners is not None:
            later = np.where(last < 0, count, partners.lengths[last])
        step = max(1, self._cells // count)
        for span in slices_by_cost(later, step):
            if partners is None or last[span.start] < 0:
                owners, added = np.nonzero(np.arange(count) > last[span, None])
            else:
                options = partners.take(last[span])
                owners, added = options.owners.astype(np.intp), options.ids.astype(np.intp)
            new = np.flatnonzero(~sets[span][owners, added])
            # The children of even one set may be too many flags to hold.
            for some in np.split(new, range(step, len(new), step)):
                self.limits.check()
                children = sets[span].take(owners[some], axis=0)
                children[np.arange(len(children)), added[some]] = True
                self._wait(children, added[some])

    def _wait(self, flags: Flags, last: Counts) -> None:
        packed = np.packbits(flags, axis=1)
        sizes = np.bitwise_count(packed).sum(axis=1)
        for size in np.unique(sizes).tolist():
            self._waiting[size].append(_Candidates(packed[sizes == size], last[sizes == size]))
        self._take_memory(packed.nbytes + last.nbytes)

    def _take_memory(self, nbytes: int) -> None:
        self._held += nbytes
        if self._held > self.limits.memory // 2:
            raise OutOfMemory("The candidates for the canonical basis do not fit in memory.")

    def _taken(self, size: int) -> Iterator[tuple[Flags, Counts]]:
        parts, count = self._waiting.pop(size), len(self._items)
        packed, last = np.concatenate([part.packed for part in parts]), np.concatenate([part.last for part in parts])
        del parts
        step = max(64, self._cells // count)
        for start in range(0, len(last), step):
            flags = np.unpackbits(packed[start : start + step], axis=1, count=count).view(np.bool_)
            yield flags, last[start : start + step]
        self._held -= packed.nbytes + last.nbytes

    def _unchanged(self, flags: Flags, last: Counts, implications: list[tuple[Counts, Counts]]) -> tuple[Flags, Counts]:
        """Apply each implication once. Sets that grow wait again, unless they gain an item before their last."""
        before = _by_item(flags)
        after = before.copy()
        lost = np.zeros(before.shape[1], np.uint64)
        for premise, gain in implications:
            self.limits.check()
            fires = np.bitwise_and.reduce(after[premise], axis=0)
            if not len(gain):
                # The set of all items is closed and cannot grow, so it need not be followed.
                lost |= fires
            elif fires.any():
                after[gain] |= fires
        gained = after & ~before
        lost |= np.bitwise_or.reduce(gained & _by_item(np.arange(len(after)) < last[:, None]), axis=0)
        grown = np.bitwise_or.reduce(gained, axis=0)
        again, same = (_unpacked(bits & ~lost, len(last)) for bits in (grown, ~grown))
        self._wait(np.ascontiguousarray(_unpacked(after, len(last)).compress(again, axis=1).T), last[again])
        return flags[same], last[same]

    def _frequent_with_closures(self, flags: Flags, last: Counts) -> Iterator[tuple[Flags, Counts, Flags, Ids]]:
        context, sets = self.context, self._ids(flags)
        support = self.criteria.supports(sets)
        frequent = np.flatnonzero(support >= self._min_count)
        for span in slices_by_cost(
            support[frequent].astype(np.int64) + len(self._items), self._cells * _BYTES_PER_CELL // _BYTES_PER_ID
        ):
            self.limits.check()
            rows = frequent[span]
            intents = context.intents(context.extents(sets.take(rows)))
            closures = np.zeros((len(rows), len(self._items)), np.bool_)
            closures[intents.owners, self._position[intents.ids]] = True
            yield flags[rows], last[rows], closures, support[rows]

    def _ids(self, flags: Flags) -> IdLists:
        owners, positions = np.divmod(np.flatnonzero(flags), len(self._items))
        return IdLists.from_pairs(owners, self._items[positions], len(flags))

    def _rules(self, premises: Flags, gains: Flags, support: Ids) -> RuleBatch:
        body, head = self._ids(premises), self._ids(gains)
        both = united(body, head)
        if implied := self.context.implied:
            body, head, both = map(implied.listed, (body, head, both))
        kept = self._whole.accepts(both)
        return self.criteria.rules(body.take(kept), head.take(kept), support[kept], support[kept])


def _by_item(flags: Flags) -> Masks:
    """For each item, the sets that have it, as bits."""
    columns = np.zeros((flags.shape[1], 64 * words_for(len(flags))), np.bool_)
    # Transposing in blocks keeps each within the processor's cache.
    for start in range(0, len(flags), 1024):
        block = flags[start : start + 1024]
        columns[:, start : start + len(block)] = block.T
    return np.packbits(columns, axis=1, bitorder="little").view(np.uint64)


def _unpacked(bits: Masks, count: int) -> Flags:
    return np.unpackbits(bits.view(np.uint8), axis=-1, count=count, bitorder="little").view(np.bool_)
