"""The least confidence and supports that conditions on a rule's measures imply, for a search to prune by."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Mapping
from fractions import Fraction

from duckmine.constraints import model
from duckmine.constraints.arithmetic import constant_value, nearest_float
from duckmine.constraints.linear import MIRRORED
from duckmine.constraints.model import Formula

# A p-value exactly on a threshold passes, in spite of rounding.
SLACK = 1e-9
# The highest value of a measure for a rule of at most s among n objects, where the support limits it.
CEILINGS: dict[str, Callable[[int, int], float]] = {
    "support": lambda s, n: s,
    "frequency": lambda s, n: s / n,
    "leverage": lambda s, n: min(s, n / 2) * (n - min(s, n / 2)) / (n * n),
    "surprise": lambda s, n: _log_choose(n, min(s, n // 2)) * (1 + SLACK) + 1e-6,
}
# The least confidence of a rule that has at least this value of a measure.
_CONFIDENCE: dict[str, Callable[[Fraction], Fraction]] = {
    "confidence": lambda least: least,
    "jaccard": lambda least: least,
    "certainty": lambda least: least,
    "kulczynski": lambda least: 2 * least - 1,
    "conviction": lambda least: 1 - 1 / max(least, Fraction(1)),
}
_SMALLEST_P = 1e-300
# For each column, the floor that follows from a floor on that column. A ceiling on x is a floor on "-x".
_Consequences = Mapping[str, Callable[[Fraction], Fraction | int]]


def _log_choose(among: int, chosen: int) -> float:
    return math.lgamma(among + 1) - math.lgamma(chosen + 1) - math.lgamma(among - chosen + 1)


def support_to_reach(measure: str, threshold: float, objects: int) -> int:
    """The least support at which one of the measures of `CEILINGS` can be that high."""
    ceiling, objects = CEILINGS[measure], max(objects, 1)
    return bisect.bisect_left(range(objects + 1), threshold, key=lambda support: ceiling(support, objects))


def least_confidence(conditions: Formula, objects: int) -> Fraction:
    least = min(_floor(conditions, _CONFIDENCE), Fraction(1))
    # Measures are compared as floats, so a ratio of counts that is a hair too low may pass.
    return min(least, least.limit_denominator(max(objects, 1)))


def least_side_support(conditions: Formula, side: str) -> int:
    return math.floor(_floor(conditions, {f"{side}_support": lambda least: least}))


def least_support(conditions: Formula, objects: int) -> int:
    def by_p_value(least: Fraction) -> int:
        return support_to_reach("surprise", -math.log(max(nearest_float(-least), _SMALLEST_P)), objects)

    by_measure = {
        "leverage": lambda least: support_to_reach("leverage", nearest_float(least), objects),
        "surprise": lambda least: support_to_reach("surprise", nearest_float(least), objects),
        "-p_value": by_p_value,
    }
    by_body = least_confidence(conditions, objects) * least_side_support(conditions, "body")
    return math.ceil(max(_floor(conditions, by_measure), by_body))


def _floor(formula: Formula, follows: _Consequences) -> Fraction:
    return model.floor_of(formula, lambda atom: _atom_floor(atom, follows), Fraction(0))


def _atom_floor(formula: Formula, follows: _Consequences) -> Fraction:
    if not isinstance(formula, model.Comparison):
        return Fraction(0)
    column, comparator, bound = formula.left, formula.comparator, formula.right
    if not isinstance(column, model.Column):
        column, comparator, bound = bound, MIRRORED[comparator], column
    if not isinstance(column, model.Column) or model.sides(formula) or model.columns(bound):
        return Fraction(0)
    # A negation holds where the measure is undefined, and this one may be so at any confidence.
    if not isinstance(value := constant_value(bound), Fraction) or (formula.negated and column.name == "kulczynski"):
        return Fraction(0)
    passing = {sign for sign in "<>" if (sign in comparator) != formula.negated}
    floors = [Fraction(0)]
    for name, least, beyond in ((column.name, value, "<"), (f"-{column.name}", -value, ">")):
        if name in follows and beyond not in passing:
            floors.append(Fraction(follows[name](least)))
    return max(floors)
