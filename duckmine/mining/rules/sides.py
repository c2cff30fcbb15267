"""Constraints on the body and on the head: testing them, and what follows for the itemset of both."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.monotonicity import TO_SUPERSET, weakened
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_between, requirements
from duckmine.constraints.weights import Weights
from duckmine.context.context import Context
from duckmine.context.measures import satisfying
from duckmine.context.patterns import Patterns
from duckmine.context.reduction import reduce
from duckmine.limits import Limits
from duckmine.mining.rules.memo import Memo
from duckmine.sets import IdLists, ids_of
from duckmine.sides import Flags, Ids, Side


class RuleSide:
    """The constraint on one side. There `items`, `support` and the rest are those of that side alone.

    Each side that passes has the `required` items, none of the `barred`, and from `shortest` to `longest` items.
    """

    def __init__(self, context: Context, limits: Limits, formula: Formula, supports: Callable[[IdLists], Ids]) -> None:
        self.context, self.formula = context, formula
        asked = requirements(formula, Side.ITEMS, context)
        self.thresholds, self.required = asked.thresholds, asked.required
        # An item may be barred by its objects too: one that is too rare, say.
        self.barred = ~reduce(context, formula, closed=False).kept[Side.ITEMS]
        self.shortest, self.longest = max(1, asked.fewest), asked.most

        def verdicts(sets: IdLists) -> Flags:
            return satisfying(context, formula, Patterns.of(sets, supports(sets)), limits)

        self._verdicts = Memo(verdicts, context.count(Side.ITEMS), limits.memory // 32)

    def accepts(self, sets: IdLists) -> Flags:
        return np.ones(len(sets), np.bool_) if self.formula == model.TRUE else self._verdicts.of(sets).astype(np.bool_)

    def on_both_sides(self, other: RuleSide) -> Formula:
        """What this side's constraint says of the itemset of both sides."""
        parts = [weakened(self.formula, TO_SUPERSET)]
        for atom in self.thresholds:
            if not atom.weights.gain:
                # A ceiling on this side still holds for the items that the other side may not take.
                own = Weights(Side.ITEMS, atom.weights.numerators * other.barred)
                parts.append(model.at_least(own, atom.minimum, f"{atom}, for the items of that side alone"))
        unfit = ids_of(self.barred & other.barred)
        return model.all_of([*parts, model.set_test(Side.ITEMS, "none", unfit, "no item that neither side may have")])


def asked_of_itemsets(body: RuleSide, head: RuleSide) -> Formula:
    """A normalised constraint that holds for the itemset of every rule whose sides pass and are not empty."""
    sizes = count_between(body.context, Side.ITEMS, body.shortest + head.shortest, body.longest + head.longest)
    parts = [body.on_both_sides(head), head.on_both_sides(body), sizes]
    for side in (body, head):
        if side.barred.any():
            allowed = ids_of(~side.barred)
            parts.append(model.set_test(Side.ITEMS, "none", allowed, "an item fit for each side", negated=True))
    return conjunction(*parts)
