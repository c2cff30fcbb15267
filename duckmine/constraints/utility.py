"""Comparisons of the utility with a constant, as `utility >= α` or `utility <= α` for an α that it can equal."""

from __future__ import annotations

import math
from fractions import Fraction

from duckmine.constraints import model
from duckmine.constraints.linear import MIRRORED, linear_form
from duckmine.constraints.model import Arithmetic, Comparison, Formula, Number, Utility


def as_utility_bounds(atom: Comparison, negated: bool) -> Formula | None:
    """None unless the comparison is linear in the utility, and has no other measure."""
    utility = next((term for term in model.operands(atom) if isinstance(term, Utility)), None)
    if utility is None or any(model.measures(atom)):
        return None
    difference = linear_form(Arithmetic("-", atom.left, atom.right))
    if difference is None or difference.weights is None or not difference.weights.numerators[0]:
        return None
    slope = Fraction(int(difference.weights.numerators[0]), difference.weights.denominator)
    # The two sides are equal at so many units of utility. The formula may hold below that, on it, and above it.
    units = -difference.constant / slope
    comparator = atom.comparator if slope > 0 else MIRRORED[atom.comparator]
    below, on, above = ((sign in comparator) != negated for sign in "<=>")
    if on:
        at_least, at_most = _bound(utility, 1, math.ceil(units)), _bound(utility, -1, math.ceil(-units))
        return model.all_of([model.TRUE if below else at_least, model.TRUE if above else at_most])
    over, under = _bound(utility, 1, math.floor(units) + 1), _bound(utility, -1, math.floor(-units) + 1)
    return model.any_of([under if below else model.FALSE, over if above else model.FALSE])


def _bound(utility: Utility, sign: int, units: int) -> Formula:
    """sign × utility >= units."""
    lowest, highest = (-utility.loss, utility.gain) if sign > 0 else (-utility.gain, utility.loss)
    if not lowest < units <= highest:
        return model.truth(units <= highest)
    return Comparison(">=" if sign > 0 else "<=", utility, Number(Fraction(sign * units, utility.denominator)))


def utility_bound(atom: Formula) -> tuple[int, int] | None:
    """The sign and the units, if a normalised atom says that sign × utility is at least so many of its units."""
    match atom:
        case Comparison(">=" | "<=" as comparator, Utility(denominator), Number(bound), False):
            sign = 1 if comparator == ">=" else -1
            return sign, math.ceil(sign * bound * denominator)
    return None


def least_utility(formula: Formula) -> int:
    """The floor that a normalised formula puts on the utility, in its units; 0 if there is none above that."""

    def of_atom(atom: Formula) -> int:
        sign, units = utility_bound(atom) or (0, 0)
        return max(0, units) if sign > 0 else 0

    return model.floor_of(formula, of_atom, 0)
