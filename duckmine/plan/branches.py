"""Splitting an OR into disjoint searches, so that each shrinks the data and picks its side for itself."""

from __future__ import annotations

from duckmine.constraints import model
from duckmine.constraints.facts import Shape
from duckmine.constraints.model import Formula, Not, Or
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import requirements
from duckmine.constraints.utility import least_utility
from duckmine.sides import Side

_MOST_BRANCHES = 4


def branches(formula: Formula, shape: Shape) -> list[Formula]:
    """Formulas that exclude each other and whose OR is `formula`."""
    parts = model.conjuncts(formula)
    for part in parts:
        if isinstance(part, Or) and 0 < len(part.parts) <= _MOST_BRANCHES:
            if not all(_has_floor(option, shape) for option in part.parts):
                continue
            rest = [other for other in parts if other is not part]
            # Later branches must test the earlier options on each node, and set tests are the cheapest.
            options = sorted(part.parts, key=lambda option: not isinstance(option, model.SetTest))
            split = [conjunction(*rest, option, *map(Not, options[:at])) for at, option in enumerate(options)]
            return [branch for branch in split if branch != model.FALSE]
    return [] if formula == model.FALSE else [formula]


def _has_floor(option: Formula, shape: Shape) -> bool:
    return least_utility(option) > 0 or any(requirements(option, side, shape).floors for side in Side)
