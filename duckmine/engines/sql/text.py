"""Putting statements together from the steps in `sql/search/`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from duckmine.plan.predicate import Tally
from duckmine.store.sqltext import statement


def step(name: str, /, **parameters: object) -> str:
    return statement(f"search/{name}", **parameters)


def with_steps(steps: Mapping[str, str], query: str, kept: Sequence[str] = ()) -> str:
    """A query that sees each step as a table. Those `kept` are computed once, and the others stream."""
    named = (f"{name} AS {'NOT ' * (name not in kept)}MATERIALIZED (\n{text}\n)" for name, text in steps.items())
    return f"WITH {', '.join(named)}\nFROM ({query})"


def further(columns: Mapping[str, str]) -> str:
    """Named expressions, to follow others in a SELECT list."""
    return "".join(f", {expression} AS {name}" for name, expression in columns.items())


def added(terms: Iterable[str], operator: str = "+") -> str:
    """A sum as a shallow tree, since DuckDB limits the depth of an expression, and plans a deep one slowly."""
    parts = list(terms)
    if len(parts) > 3:
        parts = [added(half, operator) for half in (parts[: len(parts) // 2], parts[len(parts) // 2 :])]
    return f"({f' {operator} '.join(parts) or 0})"


def double(value: float) -> str:
    return f"'{float(value)!r}'::DOUBLE"


def over_rows(tally: Tally, column: str, condition: str | None = None) -> str:
    """The aggregate that gives a tally over the rows that meet a condition; NULL over none."""
    values = f"CASE WHEN {condition} THEN {column} END" if condition else column
    return f"{'max' if tally.is_maximum else 'sum'}({values})"


def over_parts(tally: Tally, *parts: str) -> str:
    """A tally over disjoint sets, from its values on them."""
    return f"greatest({', '.join(parts)})" if tally.is_maximum else added(parts)
