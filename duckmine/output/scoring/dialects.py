"""From DuckDB's SQL to that of another database."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import sqlglot
from sqlglot.dialects import Dialect, Dialects
from sqlglot.transforms import move_ctes_to_top_level

from duckmine.errors import InputError, nearest_names
from duckmine.output.scoring.spellings import CONTROL, SPARK_DIALECTS, listed

_OTHER_NAMES = {"postgresql": "postgres", "mssql": "tsql", "sqlserver": "tsql"}
# As Spark writes them. It reads a \u escape in a string, and none in a name.
_STRING_OR_NAME = re.compile(r"('(?:[^'\\]|\\.)*')|`[^`]*`")


def known_dialect(dialect: str) -> str:
    name = _OTHER_NAMES.get(str(dialect).lower(), str(dialect).lower())
    if not name or Dialect.get(name) is None:
        offer = nearest_names(name, [known.value for known in Dialects if known.value])
        raise InputError(f"sqlglot writes no dialect {dialect!r}.{offer}")
    return name


def translated(query: str, dialect: str) -> str:
    # Some databases take no WITH inside another.
    tree = move_ctes_to_top_level(sqlglot.parse_one(query, read="duckdb"))
    text = str(tree.sql(dialect, copy=False, pretty=True, max_text_width=120))
    if dialect in SPARK_DIALECTS:
        # These replace ${name} by a setting's value, even inside a string.
        text = text.replace("${", "$\\{")
        text = _STRING_OR_NAME.sub(lambda found: CONTROL.sub(_escape, found[1]) if found[1] else found[0], text)
    if found := CONTROL.search(text):
        raise InputError(
            f"A name holds the control character {found[0]!a}, which {dialect} SQL cannot spell there. "
            "Rename that column or item, and mine again."
        )
    return text


def _escape(control: re.Match[str]) -> str:
    return f"\\u{ord(control[0]):04x}"


def values_table(heading: str, rows: Sequence[Sequence[Any]], filler: Sequence[Any], dialect: str) -> str:
    """A table of constants. It cannot be empty, so it then holds `filler`, which matches nothing."""
    values = "VALUES " + ", ".join(f"({listed(row)})" for row in rows or [filler])
    if dialect != "sqlite":
        return f"({values}) AS {heading}"
    name, *columns = re.findall(r"\w+", heading)
    renamed = ", ".join(f"column{position} AS {column}" for position, column in enumerate(columns, 1))
    return f"(SELECT {renamed} FROM ({values})) AS {name}"
