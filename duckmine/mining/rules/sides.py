"""Constraints on the body and on the head: testing them, and what they imply for the itemset of both."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.monotonicity import TO_SUPERSET, weakened
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least, requirements
from duckmine.constraints.weights import Weights
from duckmine.context.measures import satisfying
from duckmine.context.patterns import Patterns
from duckmine.mining.rules.memo import Memo
from duckmine.mining.search import Searcher
from duckmine.sets import IdLists
from duckmine.sides import Flags, Ids, Side


class RuleSide:
    """The constraint on one side. There `items`, `support` and the rest are those of that side alone.

    Each side that passes has the `required` items, none of the `barred`, and from `shortest` to `longest` items.
    """

    def __init__(self, searcher: Searcher, formula: Formula, supports: Callable[[IdLists], Ids]) -> None:
        self.searcher = searcher
        self.formula = formula
        count = searcher.context.count(Side.ITEMS)
        asked = requirements(formula, Side.ITEMS, searcher.context)
        self.thresholds, self.required, self.barred = asked.thresholds, asked.required, asked.barred
        self.shortest, self.longest = max(1, asked.fewest), asked.most
        self._verdicts = Memo(
            lambda sets: satisfying(searcher.context, formula, Patterns.of(sets, supports(sets)), searcher.limits),
            count,
            searcher.limits.memory // 32,
        )

    @property
    def is_free(self) -> bool:
        return self.formula == model.TRUE

    def accepts(self, sets: IdLists) -> Flags:
        return np.ones(len(sets), np.bool_) if self.is_free else self._verdicts.of(sets).astype(np.bool_)

    def implied(self, other: RuleSide) -> Formula:
        """What this side's constraint says of the itemset of both sides."""
        parts = [weakened(self.formula, TO_SUPERSET)]
        for atom in self.thresholds:
            if not atom.weights.gain:
                # A ceiling on this side still holds for the items that the other side may not take.
                own = Weights(Side.ITEMS, atom.weights.numerators * other.barred)
                parts.append(model.at_least(own, atom.minimum, f"{atom}, for the items of that side alone"))
        return model.all_of(parts)


def implied_by_sides(body: RuleSide, head: RuleSide) -> Formula:
    """A normalised constraint that holds for the itemset of every rule whose sides pass and are not empty."""
    dataset = body.searcher.context
    minus_size, most = Weights.ones(Side.ITEMS, dataset.count(Side.ITEMS)).times(-1), body.longest + head.longest
    parts = [
        body.implied(head),
        head.implied(body),
        count_at_least(dataset, Side.ITEMS, body.shortest + head.shortest),
        model.at_least(minus_size, -most, f"size <= {most}"),
    ]
    for side in (body, head):
        if side.barred.any():
            allowed = np.flatnonzero(~side.barred).astype(np.int32)
            parts.append(model.set_test(Side.ITEMS, "none", allowed, "no item fit for a side", negated=True))
    return conjunction(*parts)
