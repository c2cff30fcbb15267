"""Constraints as immutable values, bound to one dataset unless their leaves are `unbound`. `str` gives their text."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Literal, TypeVar

import numpy as np

from duckmine.constraints.text import negation
from duckmine.constraints.weights import Weights
from duckmine.sets import ids_of, once
from duckmine.sides import Flags, Ids, Side

Operator = Literal["+", "-", "*", "/"]
Comparator = Literal["=", "<>", "<", "<=", ">", ">="]
Amount = TypeVar("Amount", int, Fraction)


@dataclass(frozen=True)
class Number:
    value: Fraction

    def __str__(self) -> str:
        return f"{Decimal(self.value.numerator) / self.value.denominator:f}"


@dataclass(frozen=True, eq=False)
class Total:
    """The sum of the weights of a pattern's members on one side: support, size, sum and their kin."""

    weights: Weights
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False)
class Extreme:
    """The highest or lowest weight among a pattern's members that have one."""

    weights: Weights
    present: Flags
    highest: bool
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Utility:
    """The sum of the values of a pattern's pairs, each a whole number over `denominator`.

    `gain` and `loss` are the sums of the dataset's positive numerators, and of its negative ones negated.
    """

    denominator: int
    gain: int
    loss: int

    def __str__(self) -> str:
        return "utility"


@dataclass(frozen=True)
class Column:
    """A column that a question gives its rows, such as a rule's lift. No search knows it: see `columns.py`."""

    name: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Arithmetic:
    operator: Operator
    left: Term
    right: Term
    text: str = ""

    def __str__(self) -> str:
        return self.text or f"({self.left} {self.operator} {self.right})"


Term = Number | Total | Extreme | Utility | Column | Arithmetic


@dataclass(frozen=True)
class Comparison:
    """False where a side is undefined; so its negation is a flag, and never the opposite comparator."""

    comparator: Comparator
    left: Term
    right: Term
    negated: bool = False

    def __str__(self) -> str:
        return f"{'NOT ' * self.negated}{self.left} {self.comparator} {self.right}"


@dataclass(frozen=True, eq=False)
class AtLeast:
    """The integer weights of a pattern's members on one side add up to `minimum` or more."""

    weights: Weights
    minimum: int
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False)
class SetTest:
    """The pattern has all of `ids` (ascending), or none of them."""

    side: Side
    has: Literal["all", "none"]
    ids: Ids
    text: str
    negated: bool = False

    def __str__(self) -> str:
        return negation(self.text) if self.negated else self.text


@dataclass(frozen=True)
class Not:
    part: Formula

    def __str__(self) -> str:
        return f"NOT {_grouped(self.part)}"


@dataclass(frozen=True)
class And:
    parts: tuple[Formula, ...]

    def __str__(self) -> str:
        return " AND ".join(map(_grouped, self.parts)) or "true"


@dataclass(frozen=True)
class Or:
    parts: tuple[Formula, ...]

    def __str__(self) -> str:
        return " OR ".join(map(_grouped, self.parts)) or "false"


Atom = Comparison | AtLeast | SetTest
Formula = Atom | Not | And | Or
TRUE = And(())
FALSE = Or(())


def _grouped(formula: Formula) -> str:
    return f"({formula})" if isinstance(formula, And | Or) and len(formula.parts) > 1 else str(formula)


def truth(holds: bool) -> Formula:
    return TRUE if holds else FALSE


def all_of(parts: Iterable[Formula]) -> Formula:
    """A flat conjunction with constants folded."""
    flat = [conjunct for part in parts for conjunct in conjuncts(part)]
    if FALSE in flat:
        return FALSE
    return flat[0] if len(flat) == 1 else And(tuple(flat))


def any_of(parts: Iterable[Formula]) -> Formula:
    """A flat disjunction with constants folded."""
    flat = [option for part in parts for option in (part.parts if isinstance(part, Or) else (part,))]
    if TRUE in flat:
        return TRUE
    return flat[0] if len(flat) == 1 else Or(tuple(flat))


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, And) else (formula,)


def atoms(formula: Formula) -> Iterator[Atom]:
    if isinstance(formula, And | Or):
        for part in formula.parts:
            yield from atoms(part)
    elif isinstance(formula, Not):
        yield from atoms(formula.part)
    else:
        yield formula


def map_atoms(formula: Formula, rewrite: Callable[[Atom], Formula]) -> Formula:
    if isinstance(formula, And | Or):
        join = all_of if isinstance(formula, And) else any_of
        return join([map_atoms(part, rewrite) for part in formula.parts])
    if isinstance(formula, Not):
        return Not(map_atoms(formula.part, rewrite))
    return rewrite(formula)


def floor_of(formula: Formula, of_atom: Callable[[Formula], Amount], nothing: Amount) -> Amount:
    """The least that some quantity is under a normalised formula, given the least that it is under each atom."""
    if not isinstance(formula, And | Or):
        return of_atom(formula)
    floors = [floor_of(part, of_atom, nothing) for part in formula.parts] or [nothing]
    return max(floors) if isinstance(formula, And) else min(floors)


def operands(part: Term | Formula) -> Iterator[Term]:
    """What the arithmetic in a term or a formula is made of."""
    if isinstance(part, Arithmetic | Comparison):
        yield from operands(part.left)
        yield from operands(part.right)
    elif isinstance(part, And | Or | Not):
        yield from (term for atom in atoms(part) for term in operands(atom))
    elif not isinstance(part, AtLeast | SetTest):
        yield part


def measures(term: Term | Comparison) -> Iterator[Total | Extreme]:
    """Those that weigh the members of one side."""
    return (part for part in operands(term) if isinstance(part, Total | Extreme))


def columns(part: Term | Formula) -> set[str]:
    """The names of the columns in a term or a formula."""
    return {term.name for term in operands(part) if isinstance(term, Column)}


def has_utility(part: Term | Formula) -> bool:
    return any(isinstance(term, Utility) for term in operands(part))


def sides(part: Atom | Term) -> set[Side]:
    """The sides of a pattern that an atom or a term looks at."""
    if isinstance(part, AtLeast | SetTest):
        return {part.side if isinstance(part, SetTest) else part.weights.side}
    return set(Side) if has_utility(part) else {measure.weights.side for measure in measures(part)}


def only_counts(part: Term | Formula, side: Side) -> bool:
    """Whether it is the same for any two sets of one size on that side."""
    if isinstance(part, And | Or | Not):
        return all(only_counts(atom, side) for atom in atoms(part))
    if isinstance(part, Arithmetic | Comparison):
        return only_counts(part.left, side) and only_counts(part.right, side)
    if side not in sides(part):
        return True
    return isinstance(part, AtLeast | Total) and len(np.unique(once(part.weights.numerators))) <= 1


def at_least(weights: Weights, minimum: Fraction | int, text: str, strictly: bool = False) -> Formula:
    """`sum >= minimum` in lowest terms, or a constant where every sum or no sum passes."""
    units, unit = weights.in_lowest_terms()
    needed = math.floor(minimum / unit) + 1 if strictly else math.ceil(minimum / unit)
    if needed <= -units.loss or needed > units.gain:
        return truth(needed <= units.gain)
    return AtLeast(units, needed, text)


def set_test(side: Side, has: Literal["all", "none"], ids: Ids, text: str, negated: bool = False) -> Formula:
    return SetTest(side, has, ids, text, negated) if len(ids) else truth(not negated)


def complement(ids: Ids, count: int) -> Ids:
    outside = np.ones(count, np.bool_)
    outside[ids] = False
    return ids_of(outside)


def as_threshold(test: SetTest, count: int) -> AtLeast:
    """A set test as a count of its members."""
    members = Weights.of_ids(test.side, test.ids, count)
    if test.has == "all":
        sign, minimum = (-1, 1 - len(test.ids)) if test.negated else (1, len(test.ids))
    else:
        sign, minimum = (1, 1) if test.negated else (-1, 0)
    return AtLeast(members.times(sign), minimum, str(test))


def decided_members(atom: AtLeast) -> tuple[Flags, Flags]:
    """The members that every satisfying set has, and those that none has."""
    slack, values = atom.weights.gain - atom.minimum, atom.weights.numerators
    return np.broadcast_to(once(values) > slack, values.shape), np.broadcast_to(once(values) < -slack, values.shape)
