"""Advice that changes some flags, as a whole command that is ready to be run."""

from __future__ import annotations

import shlex
from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import chain

import duckmine
from duckmine.errors import masked


def advised_commands(advice: Iterable[Mapping[str, str] | None], arguments: Sequence[str]) -> list[str]:
    """A line for each distinct set of options: the command of `arguments`, with those in place of its own."""
    lines = []
    for options in filter(None, advice):
        flags = {"--" + keyword.replace("_", "-"): value for keyword, value in options.items()}
        words = [*_without(arguments, flags), *chain.from_iterable(flags.items())]
        lines.append(masked(f"  duckmine {shlex.join(words)}"))
    return list(dict.fromkeys(lines))


def view_of(database: duckmine.Database, name: str) -> str:
    """What SQL calls the stored result `name`. `a.b` is b in the schema a, if there is one."""
    schema, _, rest = name.partition(".")
    schemas = "FROM duckdb_schemas() WHERE database_name = current_database() AND lower(schema_name) = lower(?)"
    parts = [schema, rest] if rest and database.sql(schemas, [schema]).fetchall() else [name]
    keyword = "FROM duckdb_keywords() WHERE keyword_name = lower(?) AND keyword_category <> 'unreserved'"
    plain = {part for part in parts if part.isidentifier() and not database.sql(keyword, [part]).fetchall()}
    return ".".join(part if part in plain else '"' + part.replace('"', '""') + '"' for part in parts)


def _without(arguments: Sequence[str], flags: Container[str]) -> list[str]:
    kept, words = [], iter(arguments)
    for word in words:
        if word in flags:
            next(words, None)
        elif word.partition("=")[0] not in flags:
            kept.append(word)
    return kept
