"""Which constraints stay true as a pattern changes: the one analysis of monotonicity.

A constraint is monotone if it survives TO_SUPERSET, and anti-monotone if it survives TO_SUBSET.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import AtLeast, Atom, Comparison, Formula, Term
from duckmine.constraints.weights import Weights
from duckmine.sides import Side

# Whether each side of a pattern may gain members (1), may lose them (-1), or stays as it is (0).
Change = Mapping[Side, int]
TO_SUPERSET: Change = {Side.ITEMS: 1, Side.OBJECTS: -1}
TO_SUBSET: Change = {Side.ITEMS: -1, Side.OBJECTS: 1}
TO_CLOSURE: Change = {Side.ITEMS: 1, Side.OBJECTS: 0}


def survives(formula: Formula, change: Change) -> bool:
    """Whether a normalised formula that holds before the change surely holds after it."""
    return all(_atom_survives(atom, change) for atom in model.atoms(formula))


def weakened(formula: Formula, change: Change) -> Formula:
    """A formula that the normalised one implies, and that survives the change."""

    def rewrite(atom: Atom) -> Formula:
        if _atom_survives(atom, change):
            return atom
        if not isinstance(atom, AtLeast):
            return model.TRUE
        weights = atom.weights
        if change[weights.side] > 0:
            return model.at_least(weights.positive_part(), atom.minimum, f"the positive part of {atom}")
        losses = Weights(weights.side, np.minimum(weights.numerators, 0))
        return model.at_least(losses, atom.minimum - weights.gain, f"the negative part of {atom}")

    return model.map_atoms(formula, rewrite)


def _atom_survives(atom: Atom, change: Change) -> bool:
    if not any(change[side] for side in model.sides(atom)):
        return True
    if isinstance(atom, AtLeast):
        return _trend_of_sum(atom.weights, change) in (0, 1)
    if isinstance(atom, Comparison):
        rising = (atom.comparator in (">", ">=")) != atom.negated
        trend, _ = _trend(model.Arithmetic("-", atom.left, atom.right), change)
        return atom.comparator not in ("=", "<>") and trend in (0, 1 if rising else -1)
    wants_members = (atom.has == "all") != atom.negated
    return wants_members == (change[atom.side] > 0)


def _trend_of_sum(weights: Weights, change: Change) -> int | None:
    """1 if it cannot fall, -1 if it cannot rise, 0 if it stays, and None if it may do either."""
    direction = change[weights.side]
    if direction and weights.gain and weights.loss:
        return None
    return -direction if weights.loss else direction


def _trend(term: Term, change: Change) -> tuple[int | None, bool]:
    """Which way a term moves, and whether it is never negative. None where it is unknown, or may not be finite."""
    if isinstance(term, model.Number):
        return 0, term.value >= 0
    if isinstance(term, model.Extreme | model.Column):
        return None, False
    if isinstance(term, model.Utility):
        return (None if term.loss or change[Side.OBJECTS] else change[Side.ITEMS]), not term.loss
    if isinstance(term, model.Total):
        return _trend_of_sum(term.weights, change), not term.weights.loss
    (left, left_positive), (right, right_positive) = _trend(term.left, change), _trend(term.right, change)
    positive = left_positive and right_positive and term.operator != "-"
    if left is None or right is None:
        return None, False
    if term.operator == "/":
        by_constant = isinstance(term.right, model.Number) and term.right.value > 0
        return (left if by_constant else None), positive
    if term.operator == "-":
        right = -right
    if left * right < 0 or (term.operator == "*" and not positive and (left or right)):
        return None, False
    return left or right, positive
