"""The canonical basis of Guigues and Duquenne (1986): P → cl(P) − P for each pseudo-closed set P.

A set is pseudo-closed if it is not closed, and holds the closure of each pseudo-closed set that it strictly holds.
Closed and pseudo-closed sets together are closed under intersection, so Close-by-One can list them (Janostik,
Konecny and Krajča 2021). Here the candidates wait by size. When a size comes up, every smaller pseudo-closed set
is known, and each implication is applied to all candidates at once, 64 to a word. A candidate that grows waits
again; one that does not is closed or pseudo-closed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least
from duckmine.constraints.weights import Weights
from duckmine.errors import OutOfMemory
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.patterns import find_kind
from duckmine.mining.rules.criteria import Criteria
from duckmine.mining.rules.sides import RuleSide
from duckmine.results.rules import RuleBatch, united
from duckmine.sets import IdLists, slices_by_cost, words_for
from duckmine.sides import Counts, Flags, Ids, Masks, Side

_CELLS_AT_ONCE = 1 << 25
_IDS_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class _Candidates:
    """Sets as rows of packed flags. Each was made by adding the item `last`, and may gain only later ones."""

    packed: NDArray[np.uint8]
    last: Counts


class Canonical(Miner[RuleBatch]):
    """The implications of support `min_count` or more. `formula` selects among them by cl(P)."""

    def __init__(self, criteria: Criteria, formula: Formula, min_count: int) -> None:
        self.criteria = criteria
        self.searcher = searcher = criteria.searcher
        self._min_count = min_count
        self._frequent = count_at_least(searcher.context, Side.OBJECTS, min_count)
        self._whole = RuleSide(searcher, formula, criteria.supports)
        # Rare items come first, so that few candidates are lost to an earlier item. Sets use these positions.
        degrees = searcher.context.degrees(Side.ITEMS)
        order = np.argsort(degrees, kind="stable").astype(np.int32)
        self._items: Ids = order[degrees[order] >= min_count]
        self._position = np.full(len(degrees), -1)
        self._position[self._items] = np.arange(len(self._items))
        self._waiting: dict[int, list[_Candidates]] = defaultdict(list)
        self._held = 0

    def forecast(self) -> Forecast | None:
        """Of the closed sets, which must all be visited. The size of the basis cannot be told."""
        return find_kind(self.searcher, self._frequent, "closed").forecast()

    def batches(self) -> Generator[RuleBatch]:
        if self._frequent == model.FALSE or not (count := len(self._items)):
            return
        partners = self._partners()
        implications: list[tuple[Counts, Counts]] = []
        self._wait(np.zeros((1, count), np.bool_), np.full(1, -1))
        while self._waiting:
            size, found = min(self._waiting), []
            self.searcher.trace.progress(f"Finding implications with {size} items", None)
            for flags, last in self._taken(size):
                flags, last = self._unchanged(flags, last, implications)
                for sets, lasts, closures, support in self._frequent_with_closures(flags, last):
                    gains = closures & ~sets
                    pseudo = gains.any(axis=1)
                    found += [(np.flatnonzero(sets[row]), np.flatnonzero(gains[row])) for row in np.flatnonzero(pseudo)]
                    if len(rules := self._rules(sets[pseudo], gains[pseudo], support[pseudo])):
                        yield rules
                    # Whatever grows out of a pseudo-closed set holds its closure.
                    grows = ~pseudo | (gains.argmax(axis=1) > lasts)
                    self._extend(sets[grows], lasts[grows], partners)
            implications += found

    def _partners(self) -> IdLists | None:
        """For each item, the later ones that it is frequent with; None at support 0, where that is all of them."""
        if not self._min_count:
            return None
        size = Weights.ones(Side.ITEMS, self.searcher.context.count(Side.ITEMS))
        two = model.at_least(size, 2, "size >= 2"), model.at_least(size.times(-1), -2, "size <= 2")
        with closing(find_kind(self.searcher, conjunction(self._frequent, *two), "all").batches()) as batches:
            ids = np.concatenate([np.empty(0, np.int32), *(b.item_ids(self.searcher.context).ids for b in batches)])
        pairs = np.sort(self._position[ids].reshape(-1, 2), axis=1)
        return IdLists.from_pairs(pairs[:, 0], pairs[:, 1], len(self._items))

    def _extend(self, sets: Flags, last: Counts, partners: IdLists | None) -> None:
        count = len(self._items)
        later = count - 1 - last
        if partners is not None:
            later = np.where(last < 0, count, partners.lengths[last])
        for span in slices_by_cost(later * count, _CELLS_AT_ONCE):
            self.searcher.limits.check()
            if partners is None or last[span.start] < 0:
                owners, added = np.nonzero(np.arange(count) > last[span, None])
            else:
                options = partners.take(last[span])
                owners, added = options.owners.astype(np.intp), options.ids.astype(np.intp)
            new = ~sets[span][owners, added]
            children = sets[span].take(owners[new], axis=0)
            children[np.arange(len(children)), added[new]] = True
            self._wait(children, added[new])

    def _wait(self, flags: Flags, last: Counts) -> None:
        packed = np.packbits(flags, axis=1)
        sizes = np.bitwise_count(packed).sum(axis=1)
        for size in np.unique(sizes).tolist():
            self._waiting[size].append(_Candidates(packed[sizes == size], last[sizes == size]))
        self._held += packed.nbytes + last.nbytes
        if self._held > self.searcher.limits.memory // 2:
            raise OutOfMemory("The candidates for the canonical basis do not fit in memory.")

    def _taken(self, size: int) -> Iterator[tuple[Flags, Counts]]:
        parts, count = self._waiting.pop(size), len(self._items)
        packed, last = np.concatenate([part.packed for part in parts]), np.concatenate([part.last for part in parts])
        del parts
        self._held -= packed.nbytes + last.nbytes
        step = max(64, _CELLS_AT_ONCE // count)
        for start in range(0, len(last), step):
            flags = np.unpackbits(packed[start : start + step], axis=1, count=count).view(np.bool_)
            yield flags, last[start : start + step]

    def _unchanged(self, flags: Flags, last: Counts, implications: list[tuple[Counts, Counts]]) -> tuple[Flags, Counts]:
        """Apply each implication once. Sets that grow wait again, unless they gain an item before their last."""
        before = _by_item(flags)
        after = before.copy()
        lost = np.zeros(before.shape[1], np.uint64)
        for premise, gain in implications:
            self.searcher.limits.check()
            fires = np.bitwise_and.reduce(after[premise], axis=0)
            if len(premise) + len(gain) == len(after):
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
        context, sets = self.searcher.context, self._ids(flags)
        support = self.criteria.supports(sets)
        frequent = np.flatnonzero(support >= self._min_count)
        for span in slices_by_cost(support[frequent].astype(np.int64) + len(self._items), _IDS_AT_ONCE):
            self.searcher.limits.check()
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
        kept = self._whole.accepts(united(body, head))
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
