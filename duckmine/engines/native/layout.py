"""The data packed for one way of searching.

The search enumerates sets of *elements*, the members of the searched side, in the Close-by-One order. The
members of the other side are *transactions*: a node owns those that have all its elements. Engines find the sets
that have at least one transaction. There are three methods:

filter     few elements. Each transaction is a mask over them, and a child filters its parent's list of masks.
intersect  each element is a mask over the transactions, and a child intersects its parent's masks with its own.
deliver    sparse data. Each transaction is a list of elements, delivered to the children that it belongs to.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.facts import Galois
from duckmine.constraints.model import Formula
from duckmine.constraints.transpose import transpose
from duckmine.context.reduction import Floor, Reduction
from duckmine.plan.predicate import Members, Predicate, compile_predicate
from duckmine.sets import IdLists, equal_rows, pack_flags, pack_pairs, words_for
from duckmine.sides import Counts, Flags, Ids, Masks, Side

Method = Literal["filter", "intersect", "deliver"]
MOST_FILTER_ELEMENTS = 512
# A weighted floor gets words of one weight each, padded, while it has no more distinct weights than this.
_MOST_WEIGHT_CLASSES = 12
# A kernel keeps the weight of a mask in 31 bits.
_MOST_WEIGHT = (1 << 31) - 1


@dataclass(frozen=True)
class Route:
    side: Side
    method: Method

    def __str__(self) -> str:
        return f"{self.side.noun}s by {self.method}"


@dataclass(frozen=True, eq=False)
class Layout:
    """`elements` and `transactions` give the original ids behind each; the first `barred` elements are in no answer.

    The search enforces one floor by itself, on the side held as bits (or, for deliver, on the transactions): the
    bits of `counted`, each times the weight of its word, reach `minimum`. `program` checks the rest.
    """

    route: Route
    closed: bool
    elements: IdLists
    transactions: IdLists
    barred: int
    minimum: int
    program: Predicate
    # filter: one a transaction. intersect: one an element.
    masks: Masks = field(default_factory=lambda: np.zeros((0, 1), np.uint64))
    live: Masks = field(default_factory=lambda: np.zeros(1, np.uint64))
    counted: Masks = field(default_factory=lambda: np.zeros(1, np.uint64))
    word_weights: Counts = field(default_factory=lambda: np.ones(1, np.int64))
    # deliver: the ascending elements of each transaction.
    rows: IdLists = field(default_factory=lambda: IdLists.of([]))
    # 1 if a made-up transaction has every element, so that itemsets of support 0 are found; else 0.
    phantom: int = 0
    pairs: int = 0

    @property
    def side(self) -> Side:
        return self.route.side

    @property
    def method(self) -> Method:
        return self.route.method

    @property
    def words(self) -> int:
        return int(self.masks.shape[1])


def lay_out(reduction: Reduction, route: Route, galois: Galois) -> Layout:
    """`galois` is the whole dataset."""
    builder = _Builder(reduction, route, galois)
    return {"filter": builder.filter, "intersect": builder.intersect, "deliver": builder.deliver}[route.method]()


class _Builder:
    def __init__(self, reduction: Reduction, route: Route, galois: Galois) -> None:
        self.reduction = reduction
        self.relation = reduction.relation
        self.route = route
        self.galois = galois
        self.counts = {side: galois.count(side) for side in Side}
        self.side, self.other = route.side, route.side.other
        self.barred = reduction.barred[self.side]
        # Element order: barred ones, then rising degree, which keeps subtrees small and failures rare.
        self.order = np.lexsort((self.relation.degrees(self.side), ~self.barred)).astype(np.int32)
        self.phantom = int(not reduction.closed and not reduction.floors[self.other])

    def filter(self) -> Layout:
        count = len(self.order)
        rank = _inverse(self.order)[self.relation.pairs[self.side]]
        masks = pack_pairs(self.relation.pairs[self.other], rank, self.reduction.count(self.other), count)
        transactions = equal_rows(masks)
        weights, minimum, enforced = self._guard(self.side, heaviest=1)
        elements = _singles(self.order)
        return Layout(
            self.route,
            True,
            self._original(self.side, elements),
            self._original(self.other, transactions),
            int(self.barred.sum()),
            minimum,
            self._program(elements, transactions, enforced),
            masks=masks[transactions.ids[transactions.offsets[:-1]]],
            live=pack_flags(np.ones(count, np.bool_)),
            counted=pack_flags(weights[self.order] > 0),
            pairs=len(rank),
        )

    def intersect(self) -> Layout:
        weights, minimum, enforced = self._guard(
            self.other, heaviest=_MOST_WEIGHT // (self.reduction.count(self.other) + 1)
        )
        positions, bits, word_weights = _weight_words(np.r_[weights, np.ones(self.phantom, np.int64)])
        if (word_weights[positions >> 6][: len(weights)] != weights).any():
            enforced = []
        real = positions[: len(weights)]
        pairs = self.relation.pairs
        masks = pack_pairs(pairs[self.side], real[pairs[self.other]], len(self.order), bits)[self.order]
        masks |= pack_flags(np.isin(np.arange(bits), positions[len(weights) :]))
        groups = equal_rows(masks) if self.reduction.closed else _singles(np.arange(len(masks), dtype=np.int32))
        firsts = groups.ids[groups.offsets[:-1]]
        elements = IdLists(groups.offsets, self.order[groups.ids])
        transactions = IdLists.from_pairs(real, np.arange(len(real)), bits)
        live = pack_flags(np.bincount(positions, minlength=bits) > 0)
        return Layout(
            self.route,
            self.reduction.closed,
            self._original(self.side, elements),
            self._original(self.other, transactions),
            int((firsts < self.barred.sum()).sum()),
            max(minimum, 1),
            self._program(elements, transactions, enforced),
            masks=masks[firsts],
            live=live,
            counted=live,
            word_weights=word_weights,
            phantom=self.phantom,
            pairs=len(pairs[self.side]),
        )

    def deliver(self) -> Layout:
        _, minimum, enforced = self._guard(self.other, heaviest=0)
        pairs, count = self.relation.pairs, self.reduction.count(self.other)
        rows = IdLists.from_pairs(pairs[self.other], _inverse(self.order)[pairs[self.side]], count)
        elements, transactions = _singles(self.order), _singles(np.arange(count, dtype=np.int32))
        if self.phantom:
            rows = IdLists.concatenate([rows, IdLists.of([np.arange(len(self.order))])])
            transactions = IdLists.concatenate([transactions, IdLists.of([[]])])
        return Layout(
            self.route,
            self.reduction.closed,
            self._original(self.side, elements),
            self._original(self.other, transactions),
            int(self.barred.sum()),
            max(minimum, 1),
            self._program(elements, transactions, enforced),
            rows=rows,
            phantom=self.phantom,
            pairs=len(rows.ids),
        )

    def _guard(self, side: Side, heaviest: int) -> tuple[Counts, int, list[Formula]]:
        """The most selective floor with no weight above `heaviest`, or else a count; and what it enforces."""
        ids = self.reduction.ids[side]
        counting = [floor for floor in self.reduction.floors[side] if (floor.weights[ids] == 1).all()]
        best = Floor(np.ones(self.counts[side], np.int64), self.reduction.fewest(side))
        enforcing = counting
        for floor in self.reduction.floors[side]:
            weights = floor.weights[ids]
            if (
                floor not in counting
                and 0 < weights.max(initial=0) <= heaviest
                and (floor.minimum * int(best.weights[ids].sum()) > best.minimum * int(weights.sum()))
            ):
                best, enforcing = floor, [floor, *(count for count in counting if count.minimum == 1)]
        return best.weights[ids], best.minimum, [floor.atom for floor in enforcing if floor.atom]

    def _original(self, side: Side, groups: IdLists) -> IdLists:
        return IdLists(groups.offsets, self.reduction.ids[side][groups.ids])

    def _program(self, elements: IdLists, transactions: IdLists, enforced: list[Formula]) -> Predicate:
        members = {}
        for side, groups in ((self.side, elements), (self.other, transactions)):
            # A member that meets the whole other side is in every concept. That does not hold for an item
            # of an itemset that need not be closed.
            universal = self.relation.degrees(side) == self.reduction.count(side.other)
            universal &= self.reduction.closed or side is Side.OBJECTS
            barred = self.barred if side is self.side else np.zeros_like(universal)
            members[side] = Members(self._original(side, groups), _any(groups, universal), _any(groups, barred))
        return compile_predicate(self._left_to_check(enforced), self.counts, members)

    def _left_to_check(self, enforced: list[Formula]) -> Formula:
        parts = [part for part in model.conjuncts(self.reduction.formula) if part not in enforced]
        if self.side is Side.ITEMS:
            return model.all_of(parts)
        # A transpose holds only for object sets closed in the whole dataset, and the floors pick those out.
        floors = [floor.atom for floor in self.reduction.floors[Side.ITEMS]]
        return model.all_of(part if part in floors else transpose(part, self.galois).formula for part in parts)


def _any(groups: IdLists, flags: Flags) -> Flags:
    return groups.reduce(np.logical_or, flags, False) if flags.any() else np.zeros(len(groups), np.bool_)


def _singles(ids: Ids) -> IdLists:
    return IdLists(np.arange(len(ids) + 1), ids)


def _inverse(order: Ids) -> Ids:
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order), dtype=np.int32)
    return rank


def _weight_words(weights: Counts) -> tuple[Ids, int, Counts]:
    """Bit positions that put like weights in the same word, the number of bits, and each word's top weight."""
    if (weights == 1).all():
        return (
            np.arange(len(weights), dtype=np.int32),
            len(weights),
            np.ones(words_for(len(weights)), np.int64),
        )
    order = np.argsort(-weights, kind="stable")
    descending = weights[order]
    few = len(np.unique(weights)) <= _MOST_WEIGHT_CLASSES
    classes = descending if few else descending > 0
    sizes = np.diff(np.flatnonzero(np.r_[True, classes[1:] != classes[:-1], True]))
    padding = np.cumsum(np.r_[0, -sizes[:-1] % 64])
    positions = np.empty(len(weights), np.int32)
    positions[order] = np.arange(len(weights)) + np.repeat(padding, sizes)
    bits = int(positions.max()) + 1
    word_weights = np.zeros(words_for(bits), np.int64)
    np.maximum.at(word_weights, positions >> 6, weights)
    return positions, bits, word_weights
