"""How a normalised formula behaves as a pattern gains items, and so loses objects."""

from __future__ import annotations

import math

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Arithmetic, AtLeast, Atom, Comparison, Formula, Not, Number, Total
from duckmine.constraints.weights import Weights
from duckmine.mining.question import conjunction, count_at_least
from duckmine.sides import Side
from duckmine.store.dataset import StoredDataset


def count_between(dataset: StoredDataset, side: Side, fewest: int, most: int) -> Formula:
    return conjunction(count_at_least(dataset, side, fewest), Not(count_at_least(dataset, side, most + 1)))


def count_range(dataset: StoredDataset, formula: Formula, side: Side) -> tuple[int, int]:
    """The bounds that the conjuncts put directly on the support or the size."""
    fewest, most = 0, dataset.count(side)
    for part in model.conjuncts(formula):
        if isinstance(part, AtLeast) and part.weights.side is side:
            if part.weights.is_count:
                fewest = max(fewest, part.minimum)
            elif part.weights.times(-1).is_count:
                most = min(most, -part.minimum)
    return fewest, most


def least_area(formula: Formula) -> int:
    """The floor that the conjuncts put directly on support × size."""
    least = 0
    for part in model.conjuncts(formula):
        match part:
            case Comparison(">" | ">=", Arithmetic("*", Total(a), Total(b)), Number(bound), False) if (
                a.is_count and b.is_count and a.side is not b.side
            ):
                least = max(least, math.ceil(bound))
    return least


def is_support_floor(formula: Formula) -> bool:
    return isinstance(formula, AtLeast) and formula.weights.side is Side.OBJECTS and formula.weights.is_count


def is_monotone(formula: Formula) -> bool:
    """Whether every superset of a satisfying itemset surely satisfies it too."""
    for atom in model.atoms(formula):
        if isinstance(atom, Comparison):
            return False
        if isinstance(atom, AtLeast):
            against = atom.weights.loss if atom.weights.side is Side.ITEMS else atom.weights.gain
        else:
            against = ((atom.has == "all") != atom.negated) != (atom.side is Side.ITEMS)
        if against:
            return False
    return True


def for_subsets(dataset: StoredDataset, formula: Formula) -> Formula:
    """An anti-monotone formula that holds for every subset of a satisfying itemset."""

    def loosened(atom: Atom) -> Formula:
        if isinstance(atom, Comparison):
            return model.TRUE
        test = atom if isinstance(atom, AtLeast) else model.as_threshold(atom, dataset.count(atom.side))
        weights = test.weights
        if weights.side is Side.OBJECTS:
            return model.at_least(weights.positive_part(), test.minimum, test.text)
        losses = Weights(Side.ITEMS, np.minimum(weights.numerators, 0))
        return model.at_least(losses, test.minimum - weights.gain, test.text)

    return conjunction(model.map_atoms(formula, loosened))
