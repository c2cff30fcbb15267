"""Choosing columns by name or pattern."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Iterable, Sequence

from duckmine.errors import InputError, nearest_names, some_names
from duckmine.readers.options import LoadOptions
from duckmine.readers.relation import repeated
from duckmine.readers.tables.grid import Grid


def find_columns(names: Sequence[str], wanted: Iterable[str], flag: str, origin: str) -> list[int]:
    """The positions that names, patterns or comma-separated lists of them stand for, in the order asked."""
    found: list[int] = []
    for text in wanted:
        positions = _matching(names, text)
        for part in [] if positions else text.split(","):
            if not (more := _matching(names, part.strip())):
                raise InputError(
                    f"{flag} names {part.strip()!r}, but {origin} has no such column.{nearest_names(part, names)}"
                )
            positions += more
        found += positions
    return list(dict.fromkeys(found))


def _matching(names: Sequence[str], text: str) -> list[int]:
    if exact := [position for position, name in enumerate(names) if name == text]:
        return exact
    if not any(sign in text for sign in "*?["):
        return []
    pattern = re.compile(fnmatch.translate(text))
    return [position for position, name in enumerate(names) if pattern.match(name)]


def chosen_columns(grid: Grid, options: LoadOptions) -> list[int]:
    """The columns left by `--columns` and `--exclude`, in the source's order."""
    chosen = set(range(len(grid.names)))
    if options.columns:
        chosen = set(find_columns(grid.names, options.columns, "--columns", grid.origin))
    return sorted(chosen - set(find_columns(grid.names, options.exclude, "--exclude", grid.origin)))


def check_column_names(grid: Grid, columns: Sequence[int]) -> None:
    if blank := [column for column in columns if not grid.names[column]]:
        raise InputError(
            f"Column {blank[0] + 1:,} of {grid.origin} has no name. Name it, or leave it out with --exclude ''."
        )
    if twice := repeated(grid.names[column] for column in columns):
        raise InputError(
            f"{grid.origin} has more than one column named {some_names(twice, 3)}. "
            f"Rename them, or leave them out with --exclude {twice[0]!r}."
        )
