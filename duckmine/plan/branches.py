"""Splitting an OR into disjoint searches, so that each shrinks the data and picks its side for itself."""

from __future__ import annotations

from collections.abc import Mapping

from duckmine.constraints import model
from duckmine.constraints.model import Formula, Not, Or
from duckmine.context.reduction import thresholds_of
from duckmine.mining.question import conjunction
from duckmine.sides import Side

_MOST_BRANCHES = 4


def branches(formula: Formula, counts: Mapping[Side, int]) -> list[Formula]:
    """Formulas that exclude each other and whose OR is `formula`."""
    parts = model.conjuncts(formula)
    for part in parts:
        if isinstance(part, Or) and 0 < len(part.parts) <= _MOST_BRANCHES:
            if not all(_has_floor(option, counts) for option in part.parts):
                continue
            rest = [other for other in parts if other is not part]
            # Later branches must test the earlier options on each node, and set tests are the cheapest.
            options = sorted(part.parts, key=lambda option: not isinstance(option, model.SetTest))
            split = [conjunction(*rest, option, *map(Not, options[:at])) for at, option in enumerate(options)]
            return [branch for branch in split if branch != model.FALSE]
    return [] if formula == model.FALSE else [formula]


def _has_floor(option: Formula, counts: Mapping[Side, int]) -> bool:
    return any(atom.minimum > 0 for atom, _ in thresholds_of(option, counts))
