"""Leaves that say what they are, for a formula that is made with no look at the data.

Such a leaf has a rule where a bound one has ids or numerators. It lacks those fields, so reading one is an error.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from numpy.typing import NDArray

from duckmine.constraints.model import Comparator, SetTest, Total
from duckmine.constraints.weights import Weights
from duckmine.sides import Ids


@dataclass(frozen=True)
class Listed:
    """The names that the user typed, or those that a subquery gives. Some may name no member."""

    names: tuple[str, ...]
    query: str | None
    text: str = field(compare=False)


@dataclass(frozen=True)
class Extent:
    """g(E): the objects that have every listed item."""

    items: Listed


@dataclass(frozen=True)
class Outside:
    members: Listed | Extent


@dataclass(frozen=True)
class Matching:
    """The members for which a SQL predicate on their table is true."""

    predicate: str


@dataclass(frozen=True)
class Valued:
    """The members that have a value in a column: any value, or one that compares so with `bound`."""

    column: str
    comparator: Comparator | Literal["any"] = "any"
    bound: Fraction = Fraction(0)


@dataclass(frozen=True)
class Values:
    """A member weighs its value in a column, less `origin`. One with no value has no weight."""

    column: str
    origin: Fraction = Fraction(0)


# As weights, the members of a set weigh 1 and the others 0. None is the set of all.
Members = Listed | Extent | Outside | Matching | Valued | None
Rule = Members | Values


@dataclass(frozen=True, eq=False, kw_only=True)
class UnboundWeights(Weights):
    numerators: NDArray[Any] = field(init=False, repr=False)
    rule: Rule


@dataclass(frozen=True, eq=False, kw_only=True)
class UnboundTest(SetTest):
    """A pattern never has a name that is no member's, so it never has all of a list that holds one."""

    ids: Ids = field(init=False, repr=False)
    members: Members


class GrandTotal(Total):
    """The sum of the weights over the whole dataset, whatever the pattern."""


def rule_of(weights: Weights) -> Rule:
    assert isinstance(weights, UnboundWeights)
    return weights.rule
