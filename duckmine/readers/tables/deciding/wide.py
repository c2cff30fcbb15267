"""The roles in a table with a row for each object: which column names the rows, and which are mined."""

from __future__ import annotations

import pyarrow as pa

from duckmine.errors import InputError, some_names
from duckmine.readers.column_names import Called
from duckmine.readers.tables.deciding.codes import find_marks, keep_as_text
from duckmine.readers.tables.deciding.doubts import note_codes, note_lists
from duckmine.readers.tables.deciding.survey import Survey, edges
from duckmine.readers.tables.evidence import Holds
from duckmine.readers.tables.roles import Role
from duckmine.readers.tables.selection import find_columns

_ID_SEARCH_WIDTH = 20


def find_row_names(table: Survey) -> None:
    """The first column if it names the rows, or else one that is called an id, unless it has another part."""
    grid, options, roles = table.grid, table.options, table.roles
    index = [column for column in range(grid.row_names) if column not in roles[Role.ITEM]]
    if roles[Role.ID]:
        unnamed = [column for column in index if not grid.names[column] and column not in roles.reasons]
        return roles.give(Role.IGNORED, unnamed, "row names, in place of which the id is used")
    if index:
        return roles.give(Role.ID, index, "the source's own row names")
    spoken_for = {*options.columns, *options.exclude, *options.negate, *(rule.columns for rule in options.discretize)}
    spoken_for.update(table.job.cut_columns())
    last = len(grid.names) - 1
    later = table.called({*range(1, min(last, _ID_SEARCH_WIDTH)), last}, Called.ID)
    for column in [0, *(later if len(later) == 1 else [])] if last else []:
        if column not in roles.reasons and grid.names[column] not in spoken_for and names_rows(table, column):
            return table.give(Role.ID, [column], "first, and all distinct words")
    return None


def names_rows(table: Survey, column: int) -> bool:
    grid, seen, name = table.grid, table.evidence(column), table.grid.names[column]
    if pa.types.is_nested(kind := grid.type_of(column)) or pa.types.is_boolean(kind) or (column and not name):
        return False
    worded, named = seen.holds is Holds.WORDS, Called.ID in seen.called
    # A column of 0 and 1 is an item, even one called `order`.
    serial = seen.holds is Holds.CODES or (all(map(str.isdecimal, seen.cells)) and name.lower() in ("id", ""))
    if not ((worded and grid.size > 1 and (named or not seen.listing)) or (named and (worded or serial))):
        return False
    # Mining a first column of nearly all distinct ids would hide a repeated or missing one.
    distinct = table.distinct(column)
    return distinct == grid.size or (
        column == 0 and named and (2 * distinct > grid.size or bool(table.options.repeats))
    )


def as_wide(table: Survey) -> None:
    roles, grid, notes = table.roles, table.grid, table.job.notes
    roles.layout = "wide"
    find_row_names(table)
    weighed = give_values(table, "mined: a variable of each row")
    if table.job.has_cuts():
        return
    general = next((rule for rule in table.options.discretize if rule.columns is None), None)
    if general and table.options.objects_in is None and table.called(roles[Role.ID][:1], Called.GENE):
        notes.append("Each row is an object. To make the rows attributes, give --objects-in columns.")
    note_lists(table, weighed)
    if general is None or general.reads_text:
        return
    own = [rule.columns for rule in table.options.discretize if rule.columns is not None]
    settled = {*find_columns(grid.names, own, "--discretize", grid.origin), *grid.categories}
    keep_as_text(table, [column for column in roles[Role.VALUE] if column not in settled], general.text)
    note_codes(table, [one for one in weighed if one not in settled | roles.as_text])


def give_values(table: Survey, why: str) -> list[int]:
    """Mine the columns that are left. Returns those of them that are worth weighing."""
    grid, roles, free = table.grid, table.roles, table.free()
    # A table of ids alone is a dataset with no attributes; having none left by choice is a mistake.
    if not free and not (len(grid.names) == 1 and roles[Role.ID] and roles.layout == "wide" and not roles[Role.LABEL]):
        raise InputError(
            f"{grid.origin} has no column left to mine: it has {some_names(grid.names)}. "
            "Check --id, --labels, --columns, --exclude and --separator."
        )
    roles.give(Role.VALUE, free, why)
    table.ignore_the_rest()
    find_marks(table, weighed := edges(free))
    return weighed
