"""How many rules some constraints on items allow, whatever the data, without listing them.

Such a constraint looks only at a few sums of weights over the body, the head or both. Each item in turn joins the
body, the head or neither, and the ways to reach each combination of those sums are counted.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Atom, Formula
from duckmine.constraints.weights import Weights
from duckmine.context.context import Context
from duckmine.context.measures import satisfying
from duckmine.context.patterns import Patterns
from duckmine.limits import Limits
from duckmine.sides import Side

MOST_RULES = 10**300
# Each item costs a step for each combination of sums.
_MOST_STEPS, _FEW_COMBINATIONS, _MOST_COMBINATIONS = 5_000_000, 256, 200_000
# Whether a sum takes in the items of the body, and those of the head.
_BODY, _HEAD, _BOTH = (1, 0), (0, 1), (1, 1)


@dataclass
class _Sum:
    """No test tells the values above `highest` from it."""

    weights: Weights
    over: tuple[int, int]
    highest: int = 0

    @property
    def values(self) -> int:
        return self.weights.loss + self.highest + 1


def count_rules(context: Context, limits: Limits, body: Formula, head: Formula, both: Formula) -> tuple[int, bool]:
    """The number, and whether it is exact. If not, a constraint was left out, and it is an upper bound."""
    items, sums = context.count(Side.ITEMS), dict[str, _Sum]()

    def on_sums(over: tuple[int, int], atom: Atom) -> Formula:
        if isinstance(atom, model.Comparison):
            return atom
        atom = model.as_threshold(atom, items) if isinstance(atom, model.SetTest) else atom
        # A ceiling is the negation of a floor.
        weights, least = (
            (atom.weights, atom.minimum) if atom.weights.gain else (atom.weights.times(-1), 1 - atom.minimum)
        )
        tally = sums.setdefault(name := f"{over} {weights.digest}", _Sum(weights, over))
        tally.highest = weights.gain if weights.loss else max(tally.highest, least)
        return model.Comparison(">=", model.Column(name), model.Number(Fraction(least)), negated=not atom.weights.gain)

    parts = zip((body, head, both), (_BODY, _HEAD, _BOTH), strict=True)
    wanted = model.all_of([model.map_atoms(formula, partial(on_sums, over)) for formula, over in parts])
    most = min(max(_FEW_COMBINATIONS, _MOST_STEPS // max(items, 1)), _MOST_COMBINATIONS)
    while math.prod(tally.values for tally in sums.values()) > most:
        del sums[max(sums, key=lambda name: sums[name].values)]
    counted = model.map_atoms(wanted, lambda atom: atom if model.columns(atom) & sums.keys() else model.TRUE)
    if not sums:
        return (0, True) if wanted == model.FALSE else (3**items, False)

    shape = [tally.values for tally in sums.values()]
    places = np.indices(shape).reshape(len(shape), -1)
    zeros = np.array([tally.weights.loss for tally in sums.values()])
    ways = np.zeros(places.shape[1], object)
    ways[np.ravel_multi_index(tuple(zeros), shape)] = 1
    kinds = Counter(
        zip(*(np.minimum(tally.weights.numerators, tally.highest).tolist() for tally in sums.values()), strict=True)
    )
    for weights, alike in kinds.items():
        steps = np.array(weights)[:, None] * np.array([tally.over for tally in sums.values()])
        moves = [np.ravel_multi_index(tuple(places + step[:, None]), shape, mode="clip") for step in steps.T]
        for _ in range(alike):
            limits.check()
            before, ways = ways, np.minimum(ways, MOST_RULES)
            for move in moves:
                np.add.at(ways, move, before)

    none = np.zeros(len(ways), np.int32)
    combinations = Patterns(none, none, extras=dict(zip(sums, places - zeros[:, None], strict=True)))
    count = int(ways[satisfying(context, counted, combinations, limits)].sum())
    return (count, counted == wanted) if count < MOST_RULES else (3**items, False)
