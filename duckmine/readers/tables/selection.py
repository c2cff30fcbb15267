"""Choosing columns by name or pattern."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Iterable, Sequence

from duckmine.errors import InputError, nearest_names, some_names
from duckmine.readers.options import flags
from duckmine.readers.relation import repeated
from duckmine.readers.tables.grid import Grid


def find_columns(
    names: Sequence[str], wanted: Iterable[str], flag: str, origin: str, optional: bool = False
) -> list[int]:
    """The positions that names, patterns or comma-separated lists of them stand for, in the order asked."""
    found: list[int] = []
    for text in wanted:
        positions = _matching(names, text)
        for part in [] if positions else text.split(","):
            if not (more := _matching(names, part.strip())) and not optional:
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


def mentioned_columns(names: Sequence[str], predicate: str) -> list[int]:
    """The columns whose names stand in some SQL, outside its strings."""
    text = re.sub(r"""("(?:[^"]|"")*")|'[^']*'|--.*""", r"\1 ", predicate).casefold().replace('""', '"')
    likely = (column for column, name in enumerate(names) if name and name.casefold() in text)
    return [column for column in likely if re.search(rf"(?<!\w){re.escape(names[column].casefold())}(?!\w)", text)]


def check_column_names(grid: Grid, columns: Sequence[int]) -> None:
    if blank := [column for column in columns if not grid.names[column]]:
        raise InputError(f"Column {blank[0] + 1:,} of {grid.origin} has no name. To leave it out, give --exclude ''.")
    if twice := repeated(grid.names[column] for column in columns):
        raise InputError(
            f"{grid.origin} has more than one column named {some_names(twice, 3)}. To number them, give "
            f"--repeats apart. To leave them out, give {flags(exclude=twice[:3])}."
        )
