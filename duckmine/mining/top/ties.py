"""Choosing by name among more tied patterns than can be listed, by searching ranges of names in order."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.context.patterns import Patterns
from duckmine.mining.miner import Miner
from duckmine.mining.top.keeper import TopKeeper
from duckmine.mining.top.ordering import sequence_ranks
from duckmine.sides import Flags, Ids, Side

_FEW_ENOUGH = 5_000
_IDS_SAMPLED = 1 << 18
_LONGEST_STRIDE = 32


@dataclass(frozen=True)
class _Range:
    """The patterns that start with `prefix` and go on with an item from `first` up to `end`; with None, that stop.

    Items are given by their places in the order of names.
    """

    prefix: tuple[int, ...]
    first: int
    end: int | None

    def formula(self, ids: Ids) -> Formula:
        prefix = np.sort(ids[list(self.prefix)])
        passed = np.setdiff1d(ids if self.end is None else ids[: self.first], prefix)
        tests = [
            model.set_test(Side.ITEMS, "all", prefix, "has the first names"),
            model.set_test(Side.ITEMS, "none", passed, "has no earlier name"),
        ]
        if self.end is not None:
            following = np.sort(ids[self.first : self.end])
            tests.append(model.set_test(Side.ITEMS, "none", following, "has no next name", negated=True))
        return conjunction(*tests)

    def split_along(self, path: list[int], items: int) -> list[_Range]:
        """The same patterns, as ranges in order: those before, on and after a path that goes on from the prefix."""
        if not path:
            return [self]
        longer, after = (*self.prefix, path[0]), path[0] + 1
        return [
            _Range(self.prefix, self.first, path[0]),
            _Range(longer, after, None),
            *_Range(longer, after, items).split_along(path[1:], items),
            _Range(self.prefix, after, self.end),
        ]


def first_ties_by_name(find: Callable[[Formula], Miner[Patterns]], keeper: TopKeeper[Patterns]) -> None:
    """`keeper` is full and has every pattern that beats its last one. Offer it the first of those that tie with it."""
    ranking, best, threshold = keeper.ranking, keeper.in_order()[0], keeper.threshold
    reaching, items = ranking.reaching(threshold), ranking.context.count(Side.ITEMS)

    def are_tied(patterns: Patterns) -> Flags:
        ranks = np.atleast_1d(ranking.exact_ranks(ranking.joined([patterns, best.take(slice(len(best) - 1, None))])))
        return np.asarray((ranking.scores(patterns) == threshold) & (ranks[: len(patterns)] == ranks[-1]))

    missing, stack = int(are_tied(best).sum()), [_Range((), 0, items), _Range((), 0, None)]
    while missing > 0 and stack:
        names, seen = stack.pop(), 0
        if names.first == names.end:
            continue
        with closing(find(conjunction(reaching, names.formula(ranking.names.ids))).batches()) as batches:
            for batch in filter(len, batches):
                tied = batch.take(are_tied(batch))
                if seen + len(tied) > missing + _FEW_ENOUGH:
                    # Too many to list: split the range along the first name that a sample shows.
                    spelt = ranking.names.spelt(next(tied.pieces(most_ids=_IDS_SAMPLED)).item_ids(ranking.context))
                    path = spelt[int(sequence_ranks(spelt).argmin())][len(names.prefix) :][:_LONGEST_STRIDE]
                    stack.extend(reversed(names.split_along(path.tolist(), items)))
                    break
                seen += len(tied)
                keeper.offer(tied, np.full(len(tied), threshold))
            else:
                missing -= seen
