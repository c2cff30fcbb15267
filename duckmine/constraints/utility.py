"""Comparisons of the utility with a constant, as `utility >= α` or `utility <= α` for an α that it can equal."""

from __future__ import annotations

import math
from fractions import Fraction

from duckmine.constraints import model
from duckmine.constraints.linear import MIRRORED
from duckmine.constraints.model import Arithmetic, Comparison, Formula, Number, Term, Utility

# Whether a comparator holds below the constant, on it, and above it.
_HOLDS = {comparator: ("<" in comparator, "=" in comparator, ">" in comparator) for comparator in MIRRORED}


def as_utility_bounds(atom: Comparison, negated: bool) -> Formula | None:
    """None unless the comparison is linear in the utility, and has no other measure."""
    utility = next((term for term in model.operands(atom) if isinstance(term, Utility)), None)
    if utility is None or not (line := _line(Arithmetic("-", atom.left, atom.right))) or not line[0]:
        return None
    units = -line[1] / line[0] * utility.denominator
    below, on, above = (
        holds != negated for holds in _HOLDS[atom.comparator if line[0] > 0 else MIRRORED[atom.comparator]]
    )
    at_least, at_most = (_bound(utility, sign, math.ceil(sign * units)) for sign in (1, -1))
    over, under = (_bound(utility, sign, math.floor(sign * units) + 1) for sign in (1, -1))
    if on:
        return model.all_of([at_least] * (not below) + [at_most] * (not above))
    return model.any_of([under] * below + [over] * above)


def _bound(utility: Utility, sign: int, units: int) -> Formula:
    """sign × utility >= units."""
    lowest, highest = (-utility.loss, utility.gain) if sign > 0 else (-utility.gain, utility.loss)
    if not lowest < units <= highest:
        return model.truth(units <= highest)
    return Comparison(">=" if sign > 0 else "<=", utility, Number(Fraction(sign * units, utility.denominator)))


def _line(term: Term) -> tuple[Fraction, Fraction] | None:
    """The slope and the intercept of a term that is linear in the utility."""
    if isinstance(term, Number | Utility):
        return (Fraction(0), term.value) if isinstance(term, Number) else (Fraction(1), Fraction(0))
    if not isinstance(term, Arithmetic) or not (left := _line(term.left)) or not (right := _line(term.right)):
        return None
    (a, b), (c, d) = left, right
    if term.operator in "+-":
        return (a + c, b + d) if term.operator == "+" else (a - c, b - d)
    if term.operator == "*":
        return None if a and c else (a * d + b * c, b * d)
    return None if c or not d else (a / d, b / d)


def utility_bound(atom: Formula) -> tuple[int, int] | None:
    """The sign and the units, if a normalised atom says that sign × utility is at least so many of its units."""
    match atom:
        case Comparison(">=" | "<=" as comparator, Utility(denominator), Number(bound), False):
            sign = 1 if comparator == ">=" else -1
            return sign, math.ceil(sign * bound * denominator)
    return None


def least_utility(formula: Formula) -> int:
    """The floor that a normalised formula puts on the utility, in its units; 0 if there is none above that."""
    if isinstance(formula, model.And | model.Or):
        return (max if isinstance(formula, model.And) else min)(map(least_utility, formula.parts), default=0)
    sign, units = utility_bound(formula) or (0, 0)
    return max(0, units * (sign > 0))
