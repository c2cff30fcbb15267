"""What the conjuncts of a constraint ask of every answer: the one way to read a minimum support off it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.facts import Shape
from duckmine.constraints.model import Arithmetic, AtLeast, Comparison, Formula, Not, Number, SetTest, Total
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.weights import Weights
from duckmine.sets import once, sum_of, uniform
from duckmine.sides import Counts, Flags, Side

_MOST_FLOORS = 8
# Sums of weights below this are exact in a float.
LARGEST_FLOOR = 1 << 52


@dataclass(frozen=True, eq=False)
class Floor:
    """A sum of non-negative weights that every answer reaches, such as a minimum support.

    `atom` is the conjunct that says exactly this, if there is one.
    """

    weights: Counts
    minimum: int
    atom: Formula | None = None

    @property
    def is_count(self) -> bool:
        return bool((once(self.weights) == 1).all())


@dataclass(frozen=True, eq=False)
class Requirements:
    """On one side, every answer has from `fewest` to `most` members: all the `required`, and none of the `barred`."""

    fewest: int
    most: int
    required: Flags
    barred: Flags
    floors: list[Floor]
    # Each conjunct that is about this side alone and is no arithmetic.
    thresholds: list[AtLeast]


def requirements(formula: Formula, side: Side, shape: Shape) -> Requirements:
    """Of a normalised formula. On the objects, `fewest` is its minimum support."""
    count = shape.count(side)
    # One flag stands for all members until a conjunct tells them apart, since there may be millions.
    required = barred = np.zeros(min(count, 1), np.bool_)
    fewest, most = count + 1 if formula == model.FALSE else 0, count
    floors, thresholds = [], []
    for part in model.conjuncts(formula):
        if not isinstance(part, AtLeast | SetTest) or model.sides(part) != {side}:
            continue
        atom = part if isinstance(part, AtLeast) else model.as_threshold(part, count)
        thresholds.append(atom)
        weights, (needed, excluded) = atom.weights, model.decided_members(atom)
        required, barred = required | once(needed), barred | once(excluded)
        if weights.is_count:
            fewest = max(fewest, atom.minimum)
        elif (once(weights.numerators) == -1).all():
            most = min(most, -atom.minimum)
        if atom.minimum > 0 and weights.gain < LARGEST_FLOOR:
            gains = weights.positive_part() if weights.loss else weights
            floors.append(Floor(np.asarray(gains.numerators, np.int64), atom.minimum, None if weights.loss else part))
    required, barred = uniform(required, count), uniform(barred, count)
    fewest, most = max(fewest, sum_of(required)), min(most, count - sum_of(barred))
    return Requirements(fewest, most, required, barred, floors[:_MOST_FLOORS], thresholds)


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


def is_min_support(formula: Formula) -> bool:
    """Whether a normalised formula asks for a minimum support, if any, and for nothing else."""
    return all(
        isinstance(part, AtLeast) and part.weights.side is Side.OBJECTS and part.weights.is_count
        for part in model.conjuncts(formula)
    )


def count_at_least(shape: Shape, side: Side, minimum: int) -> Formula:
    """`support >= minimum` or `size >= minimum`."""
    return model.at_least(Weights.ones(side, shape.count(side)), minimum, f"{side.count_name} >= {minimum}")


def count_between(shape: Shape, side: Side, fewest: int, most: int) -> Formula:
    return conjunction(count_at_least(shape, side, fewest), Not(count_at_least(shape, side, most + 1)))
