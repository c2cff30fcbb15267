"""Cells that are not what they look like: marks that mean yes, and digits that are no measurements."""

from __future__ import annotations

import re
from collections import Counter

from duckmine.errors import some_names
from duckmine.readers.arrays import TEXT
from duckmine.readers.options import flags
from duckmine.readers.tables.deciding.survey import NUMERIC, Survey, edges
from duckmine.readers.tables.grid import is_number
from duckmine.readers.tables.roles import Role
from duckmine.readers.text.cells import MARKS, is_missing_word, looks_numeric

_NEGATIVE = re.compile(r"[.\-–_·o]|--+|absent|neg(ative)?|off|nein|non|nee|unchecked|not selected", re.IGNORECASE)


def find_marks(table: Survey, columns: list[int]) -> None:
    """X and a dot, or T and F, are yes and no if no column has the X or the T among other values."""
    missing = {word.lower() for word in table.options.missing}
    cells = {
        column: {cell.lower() for cell in table.evidence(column).cells if not is_missing_word(cell)} - missing
        for column in columns
        if table.grid.type_of(column) == TEXT
        and table.evidence(column).value_share < 1
        and column not in table.grid.categories
    }
    # New data has the marks of the stored cuts.
    for yes, noes in () if table.job.has_cuts() else MARKS.items():
        marked = [some for some in cells.values() if yes in some]
        clean = [some for some in cells.values() if some <= {yes, *noes}]
        if marked and all(some in clean for some in marked) and any(some - {yes} for some in clean):
            table.roles.yes = yes
            return
    # Where several columns have the same two words, one of them may well mean no.
    for pair, count in Counter(frozenset(some) for some in cells.values() if len(some) == 2).items():
        spelt = [cell for column in cells for cell in table.evidence(column).cells if cell.lower() in pair]
        if count > 1 and (no := next(filter(_NEGATIVE.fullmatch, spelt), None)):
            table.job.notes.append(f"{no!r} gives items, like any text. If it means no, give {flags(missing=no)}.")


def keep_as_text(table: Survey, columns: list[int], rule: str) -> None:
    """Where the source has types, digits that it stores as text are codes, unless nothing else is a number."""
    grid = table.grid
    texts = [] if grid.untyped else [column for column in columns if grid.type_of(column) == TEXT]
    typed = bool(texts) and any(is_number(grid.type_of(column)) for column in table.roles[Role.VALUE])
    digits = [one for one in (texts if typed else edges(texts)) if table.evidence(one).holds in NUMERIC]
    # A word such as NA is reason enough for a column of measurements to be text.
    codes = [
        c for c in digits if table.evidence(c).code or (typed and all(map(looks_numeric, table.evidence(c).cells)))
    ]
    table.roles.as_text.update(codes)
    if names := table.names(codes):
        table.job.notes.append(
            f"Digits that are stored as text give an item for each value: {some_names(names, 3)}. To cut them as "
            f"numbers, give {flags(discretize=[f'{names[0]}={part}' for part in rule.split(' and ')])}."
        )
    if names := table.names(column for column in digits if column not in table.roles.as_text):
        table.job.notes.append(
            f"Digits that are stored as text are cut as numbers: {some_names(names, 3)}. For an item for each "
            f"value, give {flags(discretize=names[0] + '=values')}."
        )
