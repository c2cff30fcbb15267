"""The SQL for each measure, and for its lowest and highest value under a node of the search.

Under a node, a set has the elements `closure` and any of the `candidates`, and any of the node's transactions.
"""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Literal

from duckmine.constraints import model
from duckmine.constraints.model import Atom, Comparison, Extreme, Formula, Number, Total
from duckmine.constraints.normalise import normalise
from duckmine.constraints.transpose import UnboundExtentTest
from duckmine.constraints.unbound import (
    Extent,
    GrandTotal,
    Listed,
    Outside,
    Rule,
    UnboundTest,
    UnboundWeights,
    Values,
    rule_of,
)
from duckmine.engines.statement.conditions import Span, point
from duckmine.engines.statement.inputs import Inputs
from duckmine.sides import Side

Measure = Total | Extreme
Place = Literal["constants", "masks", "elements", "transactions"]
_MASK = "CAST('0' || coalesce(string_agg(CAST({} AS VARCHAR), '' ORDER BY number ASC), '') AS {})"


class _Length(GrandTotal):
    """How many names a list has, those of no member included."""


def count(side: Side, rule: Rule = None, kind: type[Total] = Total) -> Total:
    return kind(UnboundWeights(side, rule=rule), side.count_name)


def as_counts(atom: Atom) -> Formula:
    """A set test as comparisons of counts, so that one rule gives every bound."""
    if isinstance(atom, UnboundExtentTest):
        items = atom.table.listed
        within = Comparison("<=", count(Side.OBJECTS, Outside(Extent(items))), Number(Fraction(0)))
        known = Comparison(">=", count(Side.ITEMS, items, GrandTotal), count(Side.ITEMS, items, _Length))
        return normalise(model.And((within, known)), atom.negated)
    if not isinstance(atom, UnboundTest):
        return atom
    if atom.has == "all":
        return Comparison(">=", count(atom.side, atom.members), count(atom.side, atom.members, _Length), atom.negated)
    return Comparison("<=", count(atom.side, atom.members), Number(Fraction(0)), atom.negated)


class Measures:
    """Each method names the columns that it needs. The step where those belong selects them later."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.steps = inputs, inputs.steps
        nothing = _MASK.format(0, inputs.dialect.bits)
        self._columns: dict[tuple[Place, Side | None, str], str] = {("masks", None, "nothing"): nothing}

    def selected(self, place: Place, side: Side | None, indent: int, *uses: str) -> str:
        """The columns of a place that the SQL in `uses` mentions."""
        words = set(re.findall(r"\w+", " ".join(uses)))
        columns = (
            f"{sql} AS {name}" for (*at, name), sql in self._columns.items() if at == [place, side] and name in words
        )
        return f",\n{' ' * indent}".join(columns)

    def named(self, place: Place, side: Side | None, wish: str, sql: str) -> str:
        name = wish if wish in ("size", "support", "unit") else self.steps.name(wish, "measure")
        self._columns[place, side, name] = f"CAST({sql} AS {self.inputs.dialect.whole})"
        return name

    def of_dataset(self, measure: GrandTotal) -> Span:
        side, rule = measure.weights.side, rule_of(measure.weights)
        if isinstance(measure, _Length) and isinstance(rule, Listed):
            if not rule.query:
                return point(len(set(rule.names)))
            listed = self.inputs.set(side, rule)
            return point(self.named("constants", None, f"length of {listed}", f"(SELECT count(*) FROM {listed})"), True)
        weight, members = self.inputs.weight(side, rule), self.steps.name(f"{side.noun}s")
        total = f"(SELECT coalesce(sum({weight}), 0) FROM {members})"
        return point(self.named("constants", None, f"total {weight}", total), True)

    def of_transactions(self, measure: Measure, exact: bool) -> Span | None:
        """Aggregates over the rows of `other`. On the attributes, a sum is a weighted frequency."""
        side, rule = measure.weights.side, rule_of(measure.weights)
        weight = self.inputs.weight(side, rule)
        if isinstance(measure, Extreme):
            best = "max" if measure.highest else "min"
            return (
                point(self.named("transactions", side, f"{best} {weight}", f"{best}(other.{weight})"))
                if exact
                else None
            )

        def total(wish: str, term: str = "{}") -> str:
            return self.named("transactions", side, wish, f"coalesce(sum({term.format(f'other.{weight}')}), 0)")

        if not isinstance(rule, Values):
            held = total(f"count {weight}" if rule else weight)
            return Span(held if exact else 0, held, True)
        if exact:
            return point(total(f"sum {weight}"))
        return Span(total(f"least {weight}", "least({}, 0)"), total(f"most {weight}", "greatest({}, 0)"))

    def of_elements(self, measure: Measure, exact: bool) -> Span:
        side, rule = measure.weights.side, rule_of(measure.weights)
        weight = self.inputs.weight(side, rule)

        def over(mask: str, wish: str, aggregate: str) -> str:
            rows = f"{self.steps.name('elements')} WHERE get_bit(child.{mask}, number) = 1"
            return self.named("elements", side, f"{wish} {weight}", f"(SELECT {aggregate} FROM {rows})")

        if not isinstance(rule, Values):
            self._columns["masks", None, weight] = _MASK.format(weight, self.inputs.dialect.bits)
            held = self.named(
                "elements", side, f"count {weight}" if rule else weight, f"bit_count(closure & masks.{weight})"
            )
            more = self.named("elements", side, f"more {weight}", f"bit_count(candidates & masks.{weight})")
            return Span(held, held if exact else f"({held} + {more})", True)
        if isinstance(measure, Total):
            held = over("closure", "sum", f"coalesce(sum({weight}), 0)")
            loss = over("candidates", "loss", f"coalesce(sum(least({weight}, 0)), 0)")
            gain = over("candidates", "gain", f"coalesce(sum(greatest({weight}, 0)), 0)")
            return point(held) if exact else Span(f"({held} + {loss})", f"({held} + {gain})")
        best, pick = ("max", "greatest") if measure.highest else ("min", "least")
        held, more = over("closure", best, f"{best}({weight})"), over("candidates", f"next {best}", f"{best}({weight})")
        furthest = held if exact else f"CASE WHEN {held} IS NOT NULL THEN {pick}({held}, {more}) END"
        return Span(held, furthest) if measure.highest else Span(furthest, held)
