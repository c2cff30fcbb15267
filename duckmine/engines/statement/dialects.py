"""The little that differs between the databases that a statement is written for."""

from __future__ import annotations

from dataclasses import dataclass

import sqlglot
from sqlglot import exp
from sqlglot.errors import SqlglotError

from duckmine.constraints.text import excerpt
from duckmine.errors import ConstraintError, InputError
from duckmine.sides import Side
from duckmine.store.sqltext import quote_text


@dataclass(frozen=True)
class Dialect:
    name: str
    # A type of whole numbers that fails when it overflows, and how many digits it holds.
    whole: str
    most_digits: int
    # The type of a mask of any length.
    bits: str
    # Formats of SQL: text that stops the query with a message, and the place of a mask's first 1.
    error: str
    first_bit: str
    sorted_names: str

    def failure(self, message: str, culprit: str) -> str:
        return self.error.format(f"{quote_text(message)} || {culprit}")

    def translated(self, sql: str, side: Side | None = None) -> str:
        """A subquery of the constraint, or a predicate on a `side`, which is in DuckDB's SQL."""
        if self.name == "duckdb":
            return sql
        try:
            tree = sqlglot.parse_one(sql, read="duckdb")
            for column in tree.find_all(exp.Column):
                # A side table may have a column of that name too, and only DuckDB then takes the first.
                is_name = side and column.name.lower() == side.noun and column.table.lower() in ("", side.value)
                if is_name and not column.find_ancestor(exp.Select):
                    column.set("this", exp.to_identifier("duckmine key", quoted=True))
            return tree.sql(self.name, unsupported_level=sqlglot.ErrorLevel.RAISE)
        except SqlglotError:
            raise ConstraintError(f"{excerpt(sql)} has no translation to {self.name}. Use plainer SQL.") from None


_DUCKDB = Dialect(
    "duckdb",
    whole="HUGEINT",
    most_digits=38,
    bits="BIT",
    error="error({})",
    first_bit="bit_position(CAST('1' AS BIT), {})",
    sorted_names="list_sort(list(name), 'ASC', 'NULLS LAST')[1 : size]",
)
_POSTGRES = Dialect(
    "postgres",
    whole="NUMERIC",
    most_digits=100_000,
    bits="BIT VARYING",
    # Plain SQL cannot raise an error there, but a cast that fails shows its text.
    error="CAST(CAST({} AS INTEGER) AS VARCHAR)",
    first_bit="position(B'1' IN {})",
    sorted_names="(array_agg(CAST(name AS TEXT) ORDER BY name NULLS LAST))[1 : size]",
)


def dialect_named(name: object) -> Dialect:
    found = {"duckdb": _DUCKDB, "postgres": _POSTGRES, "postgresql": _POSTGRES}.get(str(name).lower())
    if found is None:
        raise InputError(f"dialect must be duckdb or postgres, not {name!r}.")
    return found
