"""What the names in a constraint stand for: ids and weights in one dataset, or rules that hold for any."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple, Protocol

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.facts import Tables
from duckmine.constraints.model import Formula, Number, Term, Total
from duckmine.constraints.text import excerpt
from duckmine.constraints.unbound import (
    GrandTotal,
    Listed,
    Matching,
    Outside,
    UnboundTest,
    UnboundWeights,
    Valued,
    Values,
)
from duckmine.constraints.weights import Weights
from duckmine.errors import ConstraintError, nearest_names, some_names
from duckmine.sides import Flags, Ids, Side

Has = Literal["all", "none", "only"]


class ColumnWeights(NamedTuple):
    """A column's values, and the members that have one: as flags, and as weights."""

    values: Weights
    present: Flags
    counted: Weights


class Leaves(Protocol):
    def set_test(self, side: Side, has: Has, listed: Listed, text: str, negated: bool = False) -> Formula: ...

    def matching(self, side: Side, predicate: str | None) -> Weights:
        """1 for each member that matches, or with no predicate for each member."""

    def grand_total(self, count: Total) -> Term:
        """How many members of the whole dataset a count is over."""

    def column_names(self, side: Side) -> Sequence[str] | None:
        """None where they are not known."""

    def column(self, side: Side, name: str, text: str) -> ColumnWeights: ...

    def utility(self) -> Term: ...


class BoundLeaves:
    """Looks each name up in a dataset. What the user should know of it goes into `notes`."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.notes: dict[str, None] = {}
        self._selected: dict[tuple[Side, str], tuple[Ids, int]] = {}

    def set_test(self, side: Side, has: Has, listed: Listed, text: str, negated: bool = False) -> Formula:
        ids, strangers = self._selected_ids(side, listed.query) if listed.query else (self._typed_ids(side, listed), 0)
        ids, strangers = ids[ids >= 0], strangers + int((ids < 0).sum())
        if has == "all" and strangers:
            return model.truth(negated)
        implied = self.tables.implied if side is Side.ITEMS else None
        if has == "only":
            has, ids = "none", model.complement(implied.above(ids) if implied else ids, self.tables.count(side))
        return implied.set_test(has, ids, text, negated) if implied else model.set_test(side, has, ids, text, negated)

    def _selected_ids(self, side: Side, query: str) -> tuple[Ids, int]:
        """The ids of a subquery's names, and how many of its names the dataset lacks."""
        if (side, query) not in self._selected:
            values = dict.fromkeys(self.tables.selected(query))
            if None in values:
                self.notes[f"{excerpt(query)} returns NULL, which names nothing and is left out."] = None
            positions = self.tables.positions(side)
            names = [name for name in values if name is not None]
            if strangers := [name for name in names if name not in positions]:
                self.notes[
                    f"{len(strangers):,} of the {len(names):,} names from {excerpt(query)} are not {side.noun}s "
                    f"of the dataset, and so in no pattern: {some_names(strangers, 3)}."
                ] = None
            ids = sorted(positions[name] for name in names if name in positions)
            self._selected[side, query] = np.array(ids, np.int32), len(strangers)
        return self._selected[side, query]

    def _typed_ids(self, side: Side, listed: Listed) -> Ids:
        positions = self.tables.positions(side)
        for name in listed.names:
            if name not in positions:
                noun = "item" if side is Side.ITEMS else "object"
                raise ConstraintError(f"Unknown {noun} {name!r}.{nearest_names(name, positions)}")
        return np.array(sorted({positions[name] for name in listed.names}), np.int32)

    def matching(self, side: Side, predicate: str | None) -> Weights:
        if predicate is None:
            return Weights.ones(side, self.tables.count(side))
        matches = self.tables.matching(side, predicate)
        if not matches.any():
            self.notes[f"No {side.noun} matches {excerpt(predicate)}."] = None
        return Weights.of_flags(side, matches)

    def grand_total(self, count: Total) -> Term:
        return Number(Fraction(count.weights.gain))

    def column_names(self, side: Side) -> Sequence[str]:
        return self.tables.columns(side)

    def column(self, side: Side, name: str, text: str) -> ColumnWeights:
        values = self.tables.numbers(side, name)
        present = np.array([value is not None for value in values], np.bool_)
        if nulls := int((~present).sum()):
            self.notes[f"{text} is NULL for {nulls:,} of the {side.noun}s; aggregates skip those."] = None
        return ColumnWeights(Weights.of_values(side, values), present, Weights.of_flags(side, present))

    def utility(self) -> Term:
        if self.tables.utility is None:
            raise ConstraintError(
                "utility adds up a value for each item of each object, and this dataset has none. Load a long table "
                'with an expression for it, as in --value "quantity * price".'
            )
        return self.tables.utility


class UnboundLeaves:
    """Looks nothing up. The `described` sides have a table of their own, with columns that are not known."""

    def __init__(self, described: Collection[Side]) -> None:
        self.described = described

    def set_test(self, side: Side, has: Has, listed: Listed, text: str, negated: bool = False) -> Formula:
        if has == "only":
            return UnboundTest(side, "none", text, negated, members=Outside(listed))
        return UnboundTest(side, has, text, negated, members=listed)

    def matching(self, side: Side, predicate: str | None) -> Weights:
        return UnboundWeights(side, rule=None if predicate is None else Matching(predicate))

    def grand_total(self, count: Total) -> Term:
        return GrandTotal(count.weights, f"the highest {count}")

    def column_names(self, side: Side) -> Sequence[str] | None:
        return None if side in self.described else [side.noun]

    def column(self, side: Side, name: str, text: str) -> ColumnWeights:
        values, counted = UnboundWeights(side, rule=Values(name)), UnboundWeights(side, rule=Valued(name))
        return ColumnWeights(values, np.zeros(0, np.bool_), counted)

    def utility(self) -> Term:
        raise ConstraintError(
            "A statement cannot test the utility. Use mine, on a dataset that is loaded with --value."
        )
