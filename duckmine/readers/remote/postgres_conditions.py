"""A predicate of DuckDB's as PostgreSQL, where both are sure to keep the same rows."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import pyarrow as pa
import sqlglot
from sqlglot import exp

from duckmine.store.warehouses.base import NUMERIC

_NUMBER = r"-?[0-9]{1,18}(\.[0-9]{1,9})?"
_BARE_CONSTANTS = {"boolean": "TRUE|FALSE", "integer": _NUMBER, "decimal": _NUMBER, "float": _NUMBER}
_SYMBOLS = {"eq": "=", "neq": "<>", "lt": "<", "lte": "<=", "gt": ">", "gte": ">=", "like": "LIKE"}


@dataclass(frozen=True)
class ServerColumn:
    """`sql` gives its values, which are equal only if they are as names. `kind` is empty for an unusual type."""

    sql: str
    kind: str

    @classmethod
    def of(cls, name: str, field: pa.Field) -> ServerColumn:
        kind = field.type
        if field.metadata == NUMERIC:
            return cls(f"{name}::numeric", "decimal")
        if pa.types.is_string(kind):
            return cls(f'{name}::text COLLATE "C"', "text")
        kinds = {"integer": pa.types.is_integer(kind), "float": kind == pa.float64(), "date": pa.types.is_date(kind)}
        kinds |= {"boolean": pa.types.is_boolean(kind), "time": pa.types.is_timestamp(kind) and kind.tz is None}
        return cls(name, next((word for word, holds in kinds.items() if holds), ""))

    @property
    def value(self) -> str:
        """As a predicate sees it: empty text and NaN are NULL."""
        absent = {"text": "''", "decimal": "'NaN'", "float": "'NaN'"}.get(self.kind)
        return f"nullif({self.sql}, {absent})" if absent else self.sql


class _Unsure(Exception):
    pass


def text_literal(text: str) -> str:
    """It means the same under any setting of the server."""
    return "E'" + text.replace("\\", "\\\\").replace("'", "''") + "'"


def on_server(predicate: str, columns: Mapping[str, ServerColumn]) -> str | None:
    """AND, OR and NOT over comparisons of a column with constants of its own type. Anything else gives None."""
    by_name = {name.lower(): column for name, column in columns.items()}
    with suppress(_Unsure, sqlglot.errors.SqlglotError, RecursionError):
        if len(by_name) == len(columns) and "\0" not in predicate and ";" not in predicate:
            return _condition(sqlglot.parse_one(predicate, read="duckdb"), by_name)
    return None


def _condition(node: exp.Expr, columns: Mapping[str, ServerColumn]) -> str:
    if isinstance(node, exp.Paren):
        return _condition(node.this, columns)
    if isinstance(node, exp.Not):
        return f"(NOT {_condition(node.this, columns)})"
    if isinstance(node, exp.And | exp.Or):
        return f"({_condition(node.left, columns)} {node.key.upper()} {_condition(node.right, columns)})"
    subject = node if isinstance(node, exp.Column) else node.this
    if not isinstance(subject, exp.Column) or subject.table or not (column := columns.get(subject.name.lower())):
        raise _Unsure
    given = {key for key, value in node.args.items() if value} - {"this", "negate"}
    if node is subject and column.kind == "boolean":
        test = ""
    elif isinstance(node, exp.Is) and isinstance(node.expression, exp.Null) and column.kind:
        test = "IS NULL"
    elif isinstance(node, exp.In) and given == {"expressions"}:
        test = f"IN ({', '.join(_constant(one, column, '=') for one in node.expressions)})"
    elif isinstance(node, exp.Between) and given == {"low", "high"}:
        test = "BETWEEN " + " AND ".join(_constant(node.args[end], column, "<") for end in ("low", "high"))
    elif symbol := _SYMBOLS.get(node.key):
        test = f"{symbol} {_constant(node.expression, column, symbol)}"
    else:
        raise _Unsure
    return f"({'NOT ' * bool(node.args.get('negate'))}{column.value} {test})"


def _constant(node: exp.Expr, column: ServerColumn, symbol: str) -> str:
    if column.kind in ("date", "time") and isinstance(node, exp.Cast) and node.to.is_type("date"):
        node = node.this
    text = node.name if node.is_string else node.sql("duckdb")
    if column.kind == "text":
        # The order of text depends on the server's encoding, text that spells dates is read as dates, and only
        # PostgreSQL has an escape in LIKE.
        is_sure = symbol in ("=", "<>") or (symbol == "LIKE" and "\\" not in text)
        if node.is_string and is_sure and not re.match(r"\s*\d+[-/.]\d", text):
            return text_literal(text)
    elif symbol == "LIKE":
        raise _Unsure
    elif column.kind in ("date", "time") and node.is_string and re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        with suppress(ValueError):
            return f"DATE '{date.fromisoformat(text)}'"
    elif not node.is_string and re.fullmatch(_BARE_CONSTANTS.get(column.kind, "(?!)"), text):
        return text
    raise _Unsure
