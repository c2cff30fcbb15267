"""The predicate that prunes: a formula lowered to checks on tallies, which engines evaluate on a node's bounds.

A tally only grows as members join a set: a sum of non-negative values, or a maximum. Under a search node
it lies between its values on the node's smallest and largest sets. A check on such bounds is false, true
or unsure; on a single pattern it is unsure only where floats cannot tell.

Each engine does the arithmetic on bounds in its own language: `kernels/checking.py` and `sql/search/ranges.sql`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.constraints import model
from duckmine.constraints.arithmetic import nearest_float
from duckmine.constraints.facts import Shape
from duckmine.constraints.linear import OPPOSITE
from duckmine.constraints.model import Formula, Operator, Term
from duckmine.constraints.utility import least_utility, utility_bound
from duckmine.constraints.weights import Weights
from duckmine.sets import IdLists
from duckmine.sides import Flags, Floats, Ids, Side

# What a predicate says of one pattern.
NO, UNSURE, YES = 0, 1, 2
# In the place of a tally's index: the utility, in the units of the values. It may be negative, and it moves both ways.
# An engine works out its bounds from a node's transactions, so only the deliver method has it.
UTILITY = -1
# Intervals are widened by these after each step, to cover rounding, underflow and overflow.
RELATIVE_SLACK = 1e-8
ABSOLUTE_SLACK = 1e-290
LARGEST = 1e290
_EXACT = 1 << 52
_DEEPEST_ARITHMETIC = 12


@dataclass(frozen=True, eq=False)
class Tally:
    """`values` has one for each member of its side. An `integral` tally is exact in floats."""

    side: Side
    values: Floats
    is_maximum: bool
    integral: bool
    text: str

    @property
    def is_count(self) -> bool:
        return not self.is_maximum and bool((self.values == 1).all())

    def grouped(self, groups: IdLists) -> Tally:
        """The tally over members that each stand for a group of the present ones."""
        return replace(self, values=groups.reduce(np.maximum if self.is_maximum else np.add, self.values, self.empty))

    @property
    def empty(self) -> float:
        return -math.inf if self.is_maximum else 0.0


@dataclass(frozen=True)
class Step:
    operator: Operator
    left: Expression
    right: Expression


# An int is the index of a tally; a float is a constant.
Expression = int | float | Step


@dataclass(frozen=True)
class Threshold:
    """Exactly: the product of the `gain` tallies, less that of the `loss` tallies, is `minimum` or more.

    Each has up to two factors, and stands for 0 with none.
    """

    gain: tuple[int, ...]
    loss: tuple[int, ...]
    minimum: int


@dataclass(frozen=True)
class Sign:
    """What holds where an expression is surely below or above 0. Near 0, or where undefined, it is unsure."""

    expression: Expression
    if_negative: bool
    if_positive: bool


@dataclass(frozen=True)
class Junction:
    conjunction: bool
    parts: tuple[Check, ...]


Check = Threshold | Sign | Junction
ALWAYS = Junction(True, ())
NEVER = Junction(False, ())
_UNSURE = Sign(0.0, False, False)


@dataclass(frozen=True, eq=False)
class Predicate:
    check: Check
    tallies: tuple[Tally, ...]
    # The conjuncts on which a single pattern can be unsure, and which then need the exact evaluator.
    undecided: Formula = model.TRUE
    has_utility: bool = False
    # If above 0, the check fails below this utility. So an element whose bound falls short need not be tried.
    least_utility: int = 0

    @property
    def decisive(self) -> bool:
        return self.undecided == model.TRUE


@dataclass(frozen=True)
class Members:
    """One side of a reduced context: the ids in the whole context, and the members in every and in no pattern."""

    ids: Ids
    always: Flags
    never: Flags


def compile_predicate(formula: Formula, shape: Shape, members: Mapping[Side, Members]) -> Predicate:
    """Lower a normalised formula."""
    compiler = _Compiler(shape, members)
    checks = [(part, compiler.check(part)) for part in model.conjuncts(formula)]
    check = _junction(True, [check for _, check in checks])
    if check in (ALWAYS, NEVER):
        return Predicate(check, ())
    undecided = model.all_of(part for part, check in checks if not _is_exact(check))
    return Predicate(check, tuple(compiler.tallies), undecided, model.has_utility(formula), least_utility(formula))


def _is_exact(check: Check) -> bool:
    return all(map(_is_exact, check.parts)) if isinstance(check, Junction) else isinstance(check, Threshold)


class _Compiler:
    def __init__(self, shape: Shape, members: Mapping[Side, Members]) -> None:
        self.shape = shape
        self.members = members
        self.tallies: list[Tally] = []
        self._indexes: dict[tuple[Side, bool, bytes], int] = {}
        # A staircase has many thresholds on the same weights, and those may be a million.
        self._freed: dict[Weights, tuple[Weights, int]] = {}
        self._sums: dict[Weights, list[tuple[int, ...]]] = {}

    def check(self, formula: Formula) -> Check:
        if isinstance(formula, model.And | model.Or):
            return _junction(isinstance(formula, model.And), [self.check(part) for part in formula.parts])
        if isinstance(formula, model.SetTest):
            return self._threshold(model.as_threshold(formula, self.shape.count(formula.side)))
        if isinstance(formula, model.AtLeast):
            return self._threshold(formula)
        assert isinstance(formula, model.Comparison)
        if (bound := utility_bound(formula)) and _is_integral(formula.left):
            sign, units = bound
            return Threshold((UTILITY,), (), units) if sign > 0 else Threshold((), (UTILITY,), units)
        return self._product(formula) or self._sign(formula)

    def _reduced(self, weights: Weights) -> NDArray[Any]:
        members = self.members[weights.side]
        sums = weights.numerators[members.ids]
        sums[members.never] = 0
        return sums

    def _free(self, weights: Weights) -> tuple[Weights, int]:
        """Those of the members that a pattern may have or lack; and the sum over those that it must have."""
        if weights not in self._freed:
            values, always = self._reduced(weights), self.members[weights.side].always
            certain, values[always] = int(values[always].sum()), 0
            self._freed[weights] = Weights(weights.side, values), certain
        return self._freed[weights]

    def _threshold(self, atom: model.AtLeast) -> Check:
        side, (free, certain) = atom.weights.side, self._free(atom.weights)
        values, minimum = free.numerators, atom.minimum - certain
        if minimum <= -free.loss or minimum > free.gain:
            return ALWAYS if minimum <= free.gain else NEVER
        if free.gain + free.loss < _EXACT:
            if free not in self._sums:
                self._sums[free] = [self._sum(side, np.maximum(v, 0), 1, atom.text) for v in (values, -values)]
            gain, loss = self._sums[free]
            return Threshold(gain, loss, minimum)
        unit = max(free.gain, free.loss)
        excess = Step("-", self._signed_sum(side, values, unit, atom.text), float(Fraction(minimum, unit)))
        return Sign(excess, False, True)

    def _product(self, atom: model.Comparison) -> Check | None:
        """area θ α and its kin, exactly."""
        match atom.left, atom.right:
            case model.Arithmetic("*", model.Total() as a, model.Total() as b), model.Number(bound) if (
                not a.weights.loss and not b.weights.loss and 0 < a.weights.gain * b.weights.gain < _EXACT
            ):
                factors = [self._sum(t.weights.side, self._reduced(t.weights), 1, t.text) for t in (a, b)]
            case _:
                return None
        product = (*factors[0], *factors[1]) if all(factors) else ()
        bound = min(max(bound * a.weights.denominator * b.weights.denominator, Fraction(-1)), Fraction(_EXACT))
        above, at_or_above = (Threshold(product, (), n) for n in (math.floor(bound) + 1, math.ceil(bound)))
        at_or_below, below = (Threshold((), product, 1 - t.minimum) for t in (above, at_or_above))
        checks: dict[str, Check] = {
            ">": above,
            ">=": at_or_above,
            "<": below,
            "<=": at_or_below,
            "=": Junction(True, (at_or_above, at_or_below)),
            "<>": Junction(False, (above, below)),
        }
        # A product of sums is always defined, so here a negation is the opposite comparison.
        return checks[OPPOSITE[atom.comparator] if atom.negated else atom.comparator]

    def _sign(self, atom: model.Comparison) -> Check:
        if max(_depth(atom.left), _depth(atom.right)) > _DEEPEST_ARITHMETIC:
            return _UNSURE
        difference = Step("-", self._expression(atom.left), self._expression(atom.right))
        return Sign(difference, ("<" in atom.comparator) != atom.negated, (">" in atom.comparator) != atom.negated)

    def _expression(self, term: Term) -> Expression:
        if isinstance(term, model.Number):
            return nearest_float(term.value)
        if isinstance(term, model.Arithmetic):
            return Step(term.operator, self._expression(term.left), self._expression(term.right))
        if isinstance(term, model.Utility):
            return Step("/", UTILITY, nearest_float(Fraction(term.denominator)))
        assert not isinstance(term, model.Column)
        weights = term.weights
        if isinstance(term, model.Total):
            if weights.gain + weights.loss >= _EXACT or weights.denominator >= _EXACT:
                return self._signed_sum(weights.side, self._reduced(weights), weights.denominator, term.text)
            total = self._signed_sum(weights.side, self._reduced(weights), 1, term.text)
            return total if weights.denominator == 1 else Step("/", total, float(weights.denominator))
        # A minimum is the negated maximum of the negated values.
        values = _floats(weights.numerators if term.highest else -weights.numerators, weights.denominator)
        values[~term.present] = -math.inf
        maxima = values[self.members[weights.side].ids]
        tally = self._tally(Tally(weights.side, maxima, True, False, term.text))
        return tally if term.highest else Step("-", 0.0, tally)

    def _signed_sum(self, side: Side, values: NDArray[Any], unit: int, text: str) -> Expression:
        gain, loss = (self._sum(side, np.maximum(v, 0), unit, text) for v in (values, -values))
        total: Expression = gain[0] if gain else 0.0
        return Step("-", total, loss[0]) if loss else total

    def _sum(self, side: Side, values: NDArray[Any], unit: int, text: str) -> tuple[int, ...]:
        """The tally that sums non-negative integers over `unit`; none if they are all 0."""
        if not values.any():
            return ()
        integral = unit == 1 and int(values.sum()) < _EXACT
        return (self._tally(Tally(side, _floats(values, unit), False, integral, text)),)

    def _tally(self, tally: Tally) -> int:
        index = self._indexes.setdefault((tally.side, tally.is_maximum, tally.values.tobytes()), len(self.tallies))
        if index == len(self.tallies):
            self.tallies.append(tally)
        return index


def _junction(conjunction: bool, parts: list[Check]) -> Check:
    neutral, decisive = (ALWAYS, NEVER) if conjunction else (NEVER, ALWAYS)
    kept = tuple(part for part in parts if part != neutral)
    if decisive in kept:
        return decisive
    return kept[0] if len(kept) == 1 else Junction(conjunction, kept)


def _is_integral(utility: Term) -> bool:
    return isinstance(utility, model.Utility) and utility.gain + utility.loss < _EXACT


def _depth(term: Term) -> int:
    return 1 + max(_depth(term.left), _depth(term.right)) if isinstance(term, model.Arithmetic) else 0


def _floats(numerators: NDArray[Any], denominator: int) -> Floats:
    if numerators.dtype != object and denominator < _EXACT:
        return numerators.astype(np.float64) / denominator
    return np.array([nearest_float(Fraction(int(numerator), denominator)) for numerator in numerators], np.float64)
