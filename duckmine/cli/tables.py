"""What the commands share that make a table of a stored result."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable
from typing import Any

import duckmine
from duckmine.cli.console import warnings_as_notes, wrote
from duckmine.cli.sources import standard_output
from duckmine.errors import InputError


def patterns_named(database: duckmine.Database, name: str) -> duckmine.Result:
    if not isinstance(found := database.result(name), duckmine.Result):
        raise InputError(f"{name!r} holds rules, and this needs patterns. Name a result of contrast or mine.")
    return found


def rules_named(database: duckmine.Database, name: str) -> duckmine.Rules:
    if not isinstance(found := database.result(name), duckmine.Rules):
        raise InputError(f"{name!r} holds patterns, and this takes rules. Store some with duckmine rules --name.")
    return found


def side_sources(loading: dict[str, Any]) -> list[Any]:
    """The further files that some load options name."""
    return [value for keyword, value in loading.items() if keyword.endswith(("_table", "_names"))]


def source_named(database: duckmine.Database, source: str) -> Any:
    """A stored dataset goes before a file or table of that name."""
    return database.dataset(source) if source in database and isinstance(database[source], duckmine.Dataset) else source


def write_table(
    database: duckmine.Database, make: Callable[[], Any], output: str | None, format: str | None, *reads: object
) -> list[str]:
    """Write an Arrow table, though never over a source that it `reads`. Returns its notes and warnings."""
    table = functools.cache(make)
    with warnings_as_notes() as warned:
        database.export(table, output or standard_output(database), format, sources=reads)
    notes = json.loads((table().schema.metadata or {}).get(b"duckmine", "{}")).get("notes", [])
    return list(dict.fromkeys([*notes, *warned, *wrote(output)]))
