"""The roles in a table with a column for each object: which columns name or describe the rows."""

from __future__ import annotations

from collections.abc import Sequence

from duckmine.errors import InputError, some_names
from duckmine.readers.column_names import Called
from duckmine.readers.options import flags
from duckmine.readers.tables.deciding.doubts import note_odd_samples
from duckmine.readers.tables.deciding.survey import FIRST_WEIGHED, Survey, edges
from duckmine.readers.tables.deciding.wide import give_values
from duckmine.readers.tables.roles import Role


def as_columns(table: Survey, describing: Sequence[int] | None) -> None:
    roles, options = table.roles, table.options
    roles.layout = "columns"
    table.job.refuse("the wide layout", "item")
    if options.layout not in ("auto", "wide"):
        raise InputError(f"--objects-in columns is for wide tables, not --layout {options.layout}. Drop one.")
    roles.give(Role.ID, table.named("id"), "named by --id")
    leading = _leading_text(table) if describing is None else list(describing)
    if not roles[Role.ID] and not leading:
        worded = table.worded(edges(table.free()))
        named = table.called(worded, Called.GENE) or table.called(worded, Called.ID)
        roles.give(Role.ID, named[:1], "names the rows, which are the attributes")
    elif not roles[Role.ID]:
        column = leading[0] if describing else _best_row_names(table, leading)
        roles.give(Role.ID, [column], "names the rows, which are the attributes")
    described = dict.fromkeys(leading, "text before the samples" if describing is None else "as the format says")
    for column, why in (described | dict.fromkeys(table.named("labels"), "named by --labels")).items():
        if column not in roles.reasons and column not in table.excluded:
            roles.give(Role.ANNOTATION if table.grid.names[column] else Role.IGNORED, [column], why)
    if describing is None:
        _find_annotations(table)
    weighed = give_values(table, "mined: the values of one object")
    if describing is None:
        note_odd_samples(table, weighed)


def _leading_text(table: Survey) -> list[int]:
    """The columns before the first of measurements. In a table of text alone, only the first."""
    last_text = -1
    for column in range(min(len(table.grid.names), FIRST_WEIGHED)):
        seen = table.evidence(column)
        names_rows = column < table.grid.row_names or (column == 0 and seen.called & (Called.ID | Called.GENE))
        if not names_rows and seen.value_share > 0.5:
            return list(range(last_text + 1))
        if names_rows or seen.cells or Called.ANNOTATION in seen.called:
            last_text = column
    return [0]


def _best_row_names(table: Survey, leading: list[int]) -> int:
    if len(leading) > 1 and not table.grid.names[0] and all(map(str.isdecimal, table.evidence(0).cells)):
        # pandas and R save row numbers under no name.
        leading = table.called(leading[1:], Called.GENE) or leading
    distinct = (column for column in leading if table.distinct(column) == table.grid.size)
    best = leading[0] if table.options.repeats else next(distinct, leading[0])
    if best != leading[0] and (first := table.grid.names[leading[0]]) and "desc" not in first.lower():
        table.job.notes.append(
            f"{first!r} has repeats or gaps, so {table.grid.names[best]!r} names the attributes. "
            f"To have {first!r} name them, give {flags(id=first, repeats='apart')}."
        )
    return best


def _find_annotations(table: Survey) -> None:
    """Among columns of measurements, those of text, and those of numbers that are named as describing a row."""
    free = [column for column in edges(table.free()) if table.evidence(column).cells]
    worded = [column for column in free if table.evidence(column).value_share < 0.1]
    named = [column for column in table.called(free, Called.ANNOTATION) if column not in table.asked_for]
    samples = [column for column in free if column not in (*worded, *named)]
    if not samples or any(table.evidence(column).value_share <= 0.5 for column in samples):
        return
    if 2 * len(samples) <= len(worded) and not table.called(worded, Called.ANNOTATION):
        return
    named = [column for column in named if column not in worded]
    table.roles.give(Role.ANNOTATION, worded, "text among columns of numbers")
    table.roles.give(Role.ANNOTATION, named, "named like a description of a row")
    if worded:
        table.job.notes.append(f"Text that describes the rows: {some_names(dict.fromkeys(table.names(worded)))}.")
    if named:
        table.job.notes.append(
            f"Read as describing the rows, going by the name: {some_names(table.names(named))}. "
            "To read every column of numbers as an object, give --columns '*'."
        )
