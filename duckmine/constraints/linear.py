"""Comparisons that are thresholds on weighted sums in disguise.

Such a threshold is exact in integers, and its bounds are tighter than those of the arithmetic it replaces.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.arithmetic import COMPARE, compares, constant_value
from duckmine.constraints.model import Arithmetic, Comparator, Comparison, Extreme, Formula, Number, Term, Total
from duckmine.constraints.unbound import UnboundTest, UnboundWeights, Valued, Values
from duckmine.constraints.weights import Weights
from duckmine.sets import ids_of
from duckmine.sides import Side

MIRRORED: dict[Comparator, Comparator] = {"=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
OPPOSITE: dict[Comparator, Comparator] = {"=": "<>", "<>": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_ZERO = Fraction(0)


@dataclass(frozen=True)
class Linear:
    """A weighted sum over one side, plus a constant. It is always defined and finite."""

    weights: Weights | None
    constant: Fraction

    def times(self, factor: Fraction) -> Linear:
        return Linear(self.weights and self.weights.times(factor), self.constant * factor)

    def plus(self, other: Linear) -> Linear | None:
        constant = self.constant + other.constant
        if self.weights is None or other.weights is None:
            return Linear(self.weights or other.weights, constant)
        same_side = self.weights.side is other.weights.side
        return Linear(self.weights.plus(other.weights), constant) if same_side else None

    def against_zero(self, comparator: Comparator, text: str) -> Formula:
        if self.weights is None:
            return model.truth(COMPARE[comparator](self.constant, 0))
        if comparator == "=":
            return model.all_of(self.against_zero(c, f" {c} ".join(text.rsplit(" = ", 1))) for c in (">=", "<="))
        if comparator == "<>":
            return model.any_of(self.against_zero(c, f" {c} ".join(text.rsplit(" <> ", 1))) for c in (">", "<"))
        rising = self if comparator in (">", ">=") else self.times(Fraction(-1))
        assert rising.weights is not None
        return model.at_least(rising.weights, -rising.constant, text, strictly=comparator in ("<", ">"))


def linearised(atom: Comparison) -> Formula | None:
    """A comparison, its negation flag aside, as thresholds and set tests; None where it is not one."""
    comparator, left, right = atom.comparator, atom.left, atom.right
    text = f"{left} {comparator} {right}"
    if model.columns(atom) or model.has_utility(atom):
        return None
    if not model.sides(atom):
        return model.truth(compares(comparator, constant_value(left), constant_value(right)))
    if isinstance(next(model.measures(Arithmetic("-", left, right))).weights, UnboundWeights):
        return _without_data(left, comparator, right) or _without_data(right, MIRRORED[comparator], left)
    if (difference := linear_form(Arithmetic("-", left, right))) is not None:
        return difference.against_zero(comparator, text)
    for measure, other, relation in ((left, right, comparator), (right, left, MIRRORED[comparator])):
        bound = linear_form(other)
        if bound is None or bound.weights is not None:
            continue
        if isinstance(measure, Extreme):
            return _extreme(measure, relation, bound.constant)
        if isinstance(measure, Arithmetic) and measure.operator == "/":
            return _ratio(measure, relation, bound.constant)
    return None


def _without_data(measure: Term, comparator: Comparator, other: Term) -> Formula | None:
    """The rewrites that hold whatever the weights are: of MIN, MAX and AVG against a constant."""
    if any(model.measures(other)) or not isinstance(bound := constant_value(other), Fraction):
        return None
    match measure:
        case Extreme():
            return _extreme(measure, comparator, bound)
        case Arithmetic("/", Total(UnboundWeights(side, rule=Values(column))), Total(UnboundWeights() as counted)) if (
            counted.side is side and counted.rule == Valued(column)
        ):
            excess = Total(UnboundWeights(side, rule=Values(column, bound)), f"sum({column} - {Number(bound)})")
            return model.And(
                (Comparison(">", measure.right, Number(_ZERO)), Comparison(comparator, excess, Number(_ZERO)))
            )
    return None


def linear_form(term: Term) -> Linear | None:
    """None unless the term is linear. The utility counts as a side with one member, which weighs one of its units."""
    if isinstance(term, model.Utility):
        return Linear(Weights(Side.ITEMS, np.ones(1, np.int64), term.denominator), _ZERO)
    if isinstance(term, Number):
        return Linear(None, term.value)
    if isinstance(term, model.Total):
        return Linear(term.weights, _ZERO)
    if not isinstance(term, Arithmetic):
        return None
    left, right = linear_form(term.left), linear_form(term.right)
    if left is None or right is None:
        return None
    if term.operator in "+-":
        return left.plus(right.times(Fraction(1 if term.operator == "+" else -1)))
    if right.weights is None and term.operator == "/":
        return left.times(1 / right.constant) if right.constant else None
    if right.weights is None:
        return left.times(right.constant)
    return right.times(left.constant) if left.weights is None and term.operator == "*" else None


def _ratio(ratio: Arithmetic, comparator: Comparator, bound: Fraction) -> Formula | None:
    """P / Q θ α, for a Q that is never negative: P − αQ θ 0 where Q > 0, and by P's sign where Q = 0."""
    top, bottom = linear_form(ratio.left), linear_form(ratio.right)
    if top is None or bottom is None or bottom.constant < 0 or (bottom.weights and bottom.weights.loss):
        return None
    excess = top.plus(bottom.times(-bound))
    if excess is None:
        return None
    text = f"{ratio.left} - {Number(bound)} * {ratio.right} {comparator} 0"
    finite = model.all_of([bottom.against_zero(">", f"{ratio.right} > 0"), excess.against_zero(comparator, text)])
    if _vanishes_with(top, bottom):
        return finite
    signs: list[Comparator] = [">", "<"] if comparator == "<>" else [c for c in (">", "<") if c in comparator]
    infinite = model.any_of(top.against_zero(sign, f"{ratio.left} {sign} 0") for sign in signs)
    return model.any_of([finite, model.all_of([bottom.against_zero("<=", f"{ratio.right} = 0"), infinite])])


def _vanishes_with(top: Linear, bottom: Linear) -> bool:
    """Whether Q = 0 implies P = 0, as with an average."""
    if top.weights is None or bottom.weights is None or top.constant:
        return False
    return not ((top.weights.numerators != 0) & (bottom.weights.numerators == 0)).any()


def _extreme(measure: Extreme, comparator: Comparator, bound: Fraction) -> Formula:
    """max > α says that some member is above α, max <= α that none is; min mirrors them."""
    if comparator == "=":
        return model.all_of(_extreme(measure, c, bound) for c in (">=", "<="))
    if comparator == "<>":
        return model.any_of(_extreme(measure, c, bound) for c in (">", "<"))
    needs_some = (comparator in (">", ">=")) == measure.highest
    beyond = comparator if needs_some else OPPOSITE[comparator]
    # The test is that no member is beyond the bound, negated where some must be.
    text = f"{'NOT ' * needs_some}{measure} {comparator} {Number(bound)}"
    match measure.weights:
        case UnboundWeights(side, rule=Values(column)):
            return UnboundTest(side, "none", text, needs_some, members=Valued(column, beyond, bound))
    values = measure.weights.times(bound.denominator)
    limit = bound.numerator * values.denominator
    ids = ids_of(COMPARE[beyond](values.numerators.astype(object), limit) & measure.present)
    return model.set_test(values.side, "none", ids, text, negated=needs_some)
