"""The steps of a statement that read the user's tables: the relation, each g(E), and the weights of both sides."""

from __future__ import annotations

import itertools
import re
from collections.abc import Hashable

from duckmine.constraints.unbound import Extent, Listed, Matching, Outside, Rule, Valued, Values
from duckmine.engines.statement.conditions import literal
from duckmine.engines.statement.dialects import Dialect
from duckmine.plan.unbound import LongTable
from duckmine.sides import Side
from duckmine.store.sqltext import quote_name, quote_text, statement
from duckmine.store.warehouses.base import name_parts

_LONGEST_NAME = 36


class Steps:
    """The common table expressions so far. None takes a name that occurs in `foreign`, and so hides no table."""

    def __init__(self, foreign: str) -> None:
        self.texts: dict[str, str] = {}
        self._taken = set(re.findall(r"\w+", foreign.lower()))
        self._names: dict[Hashable, str] = {}

    def name(self, wish: str, key: Hashable = None) -> str:
        """A plain name for a step or a column. The same wish and key give the same name, and no others do."""
        if (wish, key) not in self._names:
            stem = "_".join(re.findall("[a-z0-9]+", wish.lower()))[:_LONGEST_NAME]
            names = (f"{stem}_{number}" if number > 1 else stem for number in itertools.count(1))
            name = next(name for name in names if name not in self._taken)
            self._taken.add(name)
            self._names[wish, key] = name
        return self._names[wish, key]

    def add(self, template: str, wish: str, key: Hashable = None, /, **fragments: object) -> str:
        name = self.name(wish, key)
        self.texts[name] = statement(f"statement/{template}", self=name, **fragments)
        return name


class Inputs:
    def __init__(self, source: LongTable, dialect: Dialect, steps: Steps) -> None:
        self.source, self.dialect, self.steps = source, dialect, steps
        item, id_ = (quote_name(source.keys[side]) for side in (Side.ITEMS, Side.OBJECTS))
        self.relation = steps.add("relation", "relation", table=_table(source.name), item=item, id=id_)
        self.members = {}
        for side in Side:
            table = _table(source.side_tables[side]) if source.complete else self.relation
            self.members[side] = steps.add("names", f"all {side.noun}s", table=table, column=side.noun)
        self._weights: dict[Side, dict[str, str]] = {side: {side.count_name: "1"} for side in Side}
        # For each column in use, the step with its decimals.
        self._decimals: dict[tuple[Side, str], str] = {}

    def weight(self, side: Side, rule: Rule) -> str:
        """The column that holds these weights, in the side's table."""
        if rule is None:
            return side.count_name
        if isinstance(rule, Values | Valued):
            number = rule.origin if isinstance(rule, Values) else rule.bound
            top, bottom = (literal(part, self.dialect) for part in number.as_integer_ratio())
            values = self._values(side, rule.column)
            sql = f"{values}.value * {bottom} - {values}.unit * {top}" if number else f"{values}.value"
            wish = f"{'excess' if number else 'weight'} {rule.column}"
            if isinstance(rule, Valued):
                test = "IS NOT NULL" if rule.comparator == "any" else f"{rule.comparator} 0"
                sql, wish = f"CASE WHEN {sql} {test} THEN 1 ELSE 0 END", f"passing {rule.column}"
        else:
            outside = isinstance(rule, Outside)
            members = self.set(side, rule.members if isinstance(rule, Outside) else rule)
            sql = f"CASE WHEN member.name {'NOT ' * outside}IN (SELECT name FROM {members}) THEN 1 ELSE 0 END"
            wish = f"{'outside' if outside else 'in'} {members}"
        name = self.steps.name(wish, (side, rule))
        self._weights[side][name] = sql
        return name

    def set(self, side: Side, rule: Listed | Extent | Matching) -> str:
        """The step that has a row for each name in a set."""
        if isinstance(rule, Extent):
            items, objects = self.set(Side.ITEMS, rule.items), self.members[Side.OBJECTS]
            return self.steps.add(
                "g", f"g {items[2:] or 'e'}", rule, items=items, objects=objects, relation=self.relation
            )
        if isinstance(rule, Matching):
            described = self._described(side, self.dialect.translated(rule.predicate, side))
            error = self.dialect.failure(
                "A predicate must be true or false, such as class = 'ALL', but one is: ", "value"
            )
            return self.steps.add(
                "matching", f"matching {rule.predicate}", described, described=described, not_boolean=error
            )
        rows = "VALUES " + ", ".join(f"({name})" for name in [*map(quote_text, rule.names)] or ["NULL"])
        if rule.query:
            # The UNION fails unless the subquery has one column.
            rows = f"SELECT * FROM {self.dialect.translated(rule.query)} AS listed UNION ALL SELECT NULL"
        wish = "e subquery" if rule.query else f"e {' '.join(rule.names)}"
        return self.steps.add("names", wish, rule, table=f"(SELECT * FROM ({rows}) AS listed(name))", column="name")

    def _described(self, side: Side, expression: str) -> str:
        joined = f" FROM {self.members[side]} AS member"
        if table := self.source.side_tables.get(side):
            key = f'CAST(own.{quote_name(self.source.keys[side])} AS VARCHAR) COLLATE "C"'
            joined = f", own.*\n     {joined} LEFT JOIN {_table(table)} AS own ON {key} = member.name"
        error = self.dialect.failure(
            f"Keep one row for each key. The {side.noun} table has rows that differ for: ", "name"
        )
        fragments = {"side": side.value, "noun": side.noun, "joined": joined, "ambiguous": error}
        return self.steps.add("described", f"text of {expression}", side, expression=expression, **fragments)

    def _values(self, side: Side, column: str) -> str:
        described = self._described(side, f"{side.value}.{quote_name(column)}")
        error = self.dialect.failure(f"{side.value}.{column} must hold finite numbers or NULL, but has: ", "value")
        decimals = self.steps.add("decimals", f"decimals {column}", side, described=described, not_a_number=error)
        self._decimals[side, column] = decimals
        return self.steps.name(f"exact {column}", side)

    def finish(self) -> tuple[dict[Side, str], str | None]:
        """After the last weight. Gives the table of each side, and the step with the unit if a column is in use."""
        dialect, scale, joins = self.dialect, None, dict.fromkeys(Side, "")
        if self._decimals:
            places = " UNION ALL ".join(f"SELECT places FROM {step}" for step in self._decimals.values())
            error = dialect.failure("Round the columns that the constraint uses. Too many decimal places: ", "places")
            scale = self.steps.add(
                "scale", "scale", places=places, whole=dialect.whole, most_digits=dialect.most_digits, too_fine=error
            )
        for (side, column), decimals in self._decimals.items():
            values = self.steps.add(
                "values", f"exact {column}", side, decimals=decimals, scale=scale, whole=dialect.whole
            )
            joins[side] += f"\n  LEFT JOIN {values} ON {values}.name = member.name"
        tables = {}
        for side, members in self.members.items():
            weights = ",\n    ".join(f"{sql} AS {name}" for name, sql in self._weights[side].items())
            tables[side] = self.steps.add(
                "weighted", f"{side.noun}s", weights=weights, members=members, joins=joins[side]
            )
        return tables, scale


def _table(name: str) -> str:
    return ".".join(map(quote_name, name_parts(name)))
