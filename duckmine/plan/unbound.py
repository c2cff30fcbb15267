"""The Plan of a search on tables that are named and not read. It holds whatever is in them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Arithmetic, Comparison, Formula, Number, Term, Total
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import Floor
from duckmine.constraints.support import MinSupport, count_or_share
from duckmine.constraints.transpose import UnboundExtentTest, UnboundTable, transpose
from duckmine.constraints.unbound import GrandTotal, UnboundWeights
from duckmine.plan.plan import Plan
from duckmine.plan.predicate import ALWAYS, Predicate
from duckmine.sides import Side


@dataclass(frozen=True)
class LongTable:
    """A table with a row for each attribute of each object. `keys` are its two columns, and key the side tables.

    With `complete`, the side tables list every member, also those that are in no row.
    """

    name: str
    keys: Mapping[Side, str]
    side_tables: Mapping[Side, str]
    complete: bool = False


@dataclass(frozen=True)
class UnboundReduction:
    """The objects that lie `within` each g(E), and then the members with which a pattern could meet `formula`."""

    source: LongTable
    within: list[UnboundTable]
    formula: Formula


def plan_without_data(
    source: LongTable, parsed: Formula, min_support: MinSupport, side: Side
) -> Plan[UnboundReduction]:
    formula = conjunction(parsed, _support_floor(min_support))
    within, rest = [], []
    for part in model.conjuncts(formula):
        if isinstance(test := transpose(part).formula, UnboundExtentTest) and not test.negated:
            within.append(test.table)
        else:
            rest.append(part)
    return Plan(
        UnboundReduction(source, within, model.all_of(rest)),
        transpose(formula) if side is Side.OBJECTS else formula,
        "deliver",
        # With no ids, nothing is lowered to arrays: the engine tests the constraint itself.
        barred=np.zeros(0, np.bool_),
        floor=Floor(np.zeros(0, np.int64), 0),
        predicate=Predicate(ALWAYS, (), undecided=formula),
        engine="statement",
    )


def _support_floor(min_support: MinSupport) -> Formula:
    least, everyone = count_or_share(min_support), UnboundWeights(Side.OBJECTS, rule=None)
    floor: Term = Number(Fraction(least))
    if isinstance(least, Fraction):
        # Not `frequency >= share`, which is undefined where there is no object.
        floor = Arithmetic("*", floor, GrandTotal(everyone, "the highest support"))
    return Comparison(">=", Total(everyone, "support"), floor) if least else model.TRUE
