"""Constraints on the body and on the head: testing them, and what they imply for the itemset of both."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import AtLeast, Atom, Formula, SetTest
from duckmine.constraints.weights import Weights
from duckmine.context.measures import satisfying
from duckmine.context.patterns import Patterns
from duckmine.context.reduction import thresholds_of
from duckmine.engines.run import Run
from duckmine.mining.question import conjunction, count_at_least
from duckmine.mining.rules.memo import Memo
from duckmine.sets import IdLists
from duckmine.sides import Flags, Ids, Side


class RuleSide:
    """The constraint on one side. There `items`, `support` and the rest are those of that side alone.

    Each side that passes has the `required` items, none of the `barred`, and from `shortest` to `longest` items.
    """

    def __init__(self, run: Run, formula: Formula, supports: Callable[[IdLists], Ids]) -> None:
        self.run = run
        self.formula = formula
        count = run.dataset.count(Side.ITEMS)
        thresholds = thresholds_of(self.formula, run.dataset.counts)
        self.thresholds = [atom for atom, _ in thresholds if atom.weights.side is Side.ITEMS]
        self.required, self.barred = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
        for atom in self.thresholds:
            required, barred = model.decided_members(atom)
            self.required |= required
            self.barred |= barred
        self.shortest, self.longest = max(1, int(self.required.sum())), int((~self.barred).sum())
        for atom in self.thresholds:
            if atom.weights.is_count:
                self.shortest = max(self.shortest, atom.minimum)
            elif (atom.weights.numerators == -1).all():
                self.longest = min(self.longest, -atom.minimum)
        self._verdicts = Memo(
            lambda sets: satisfying(run, formula, Patterns.of(sets, supports(sets))), count, run.query.budget // 32
        )

    @property
    def is_free(self) -> bool:
        return self.formula == model.TRUE

    def accepts(self, sets: IdLists) -> Flags:
        return np.ones(len(sets), np.bool_) if self.is_free else self._verdicts.of(sets).astype(np.bool_)

    def implied(self, other: RuleSide) -> Formula:
        """What this side's constraint says of the itemset of both sides."""
        parts = [model.map_atoms(self.formula, _if_it_survives_growth)]
        for atom in self.thresholds:
            if not atom.weights.gain:
                # A ceiling on this side still holds for the items that the other side may not take.
                own = Weights(Side.ITEMS, atom.weights.numerators * other.barred)
                parts.append(model.at_least(own, atom.minimum, f"{atom}, for the items of that side alone"))
        return model.all_of(parts)


def _if_it_survives_growth(atom: Atom) -> Formula:
    """The atom, if it stays true as items are added and so objects are lost."""
    if isinstance(atom, AtLeast):
        return model.TRUE if (atom.weights.loss if atom.weights.side is Side.ITEMS else atom.weights.gain) else atom
    if isinstance(atom, SetTest):
        wants_more = (atom.has == "all") != atom.negated
        return atom if wants_more == (atom.side is Side.ITEMS) else model.TRUE
    return model.TRUE


def implied_by_sides(body: RuleSide, head: RuleSide) -> Formula:
    """A normalised constraint that holds for the itemset of every rule whose sides pass and are not empty."""
    dataset = body.run.dataset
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
