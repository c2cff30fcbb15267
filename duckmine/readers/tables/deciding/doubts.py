"""Notes on columns whose role is plausible, but not sure. They change nothing."""

from __future__ import annotations

import re
from collections import Counter

from duckmine.errors import some_names
from duckmine.readers.column_names import Called
from duckmine.readers.options import flags
from duckmine.readers.tables.deciding.survey import NUMERIC, Survey
from duckmine.readers.tables.evidence import Evidence, Holds
from duckmine.readers.tables.roles import Role


def note_codes(table: Survey, columns: list[int]) -> None:
    """Point out columns that the rule for numbers cuts, though they seem to name things."""
    grid, notes = table.grid, table.job.notes
    for column in columns:
        seen, name = table.evidence(column), grid.names[column]
        numbering = (seen.counts_up and column == 0) or (seen.holds is Holds.CODES and Called.ID in seen.called)
        if numbering and column not in table.asked_for:
            notes.append(f"{name!r} is cut as a measurement. If it is a number for naming, give {flags(labels=name)}.")
        elif seen.code:
            notes.append(
                f"{name!r} is cut as a measurement. If {seen.code!r} is a code, "
                f"give {flags(discretize=name + '=values')}."
            )


def note_lists(table: Survey, columns: list[int]) -> None:
    ruled = {rule.columns for rule in table.options.discretize}
    for column in columns:
        name, cell = table.grid.names[column], table.evidence(column).listing
        if cell and column not in table.roles.lists and name not in ruled:
            table.job.notes.append(
                f"{name!r} seems to hold lists, but a cell such as {cell[:60]!r} is one value. "
                f"To split its cells, give {flags(discretize=name + '=split')}."
            )


def note_odd_samples(table: Survey, samples: list[int]) -> None:
    """Point out columns at either end that differ from all the others, in their names or their numbers."""
    samples = [column for column in samples if table.evidence(column).holds in (*NUMERIC, Holds.TRUTHS)]
    odd: set[int] = set()
    names, numbers = map(_name_form, table.names(samples)), map(_number_form, map(table.evidence, samples))
    for forms in (list(names), list(numbers)):
        for usual, count in Counter(forms).most_common(1):
            start = forms.index(usual)
            if usual and count >= max(2, 0.6 * len(forms)) and forms[start : start + count] == [usual] * count:
                odd.update(c for c, form in zip(samples, forms, strict=True) if form != usual and forms.count(form) < 3)
    # Numbers between two columns of text are hardly an object either.
    described = table.worded(table.roles[Role.ANNOTATION])
    inside = [column for column in samples if described and column < max(described)]
    odd.update(inside if 2 * len(inside) <= len(samples) else ())
    if doubtful := table.names(sorted(odd - table.asked_for)):
        table.job.notes.append(
            f"Unlike the other columns, but read as objects: {some_names(doubtful)}. "
            f"If they describe the rows, give {flags(labels=doubtful)}."
        )


def _name_form(name: str) -> str:
    """Samples are often files, or numbered."""
    return "file" if re.search(r"\.[a-z]{3}$", name) else "numbered" if re.search(r"\d", name) else ""


def _number_form(seen: Evidence) -> str:
    """Whether a column has fractions, or counts of which some are small. Positions and ids have neither."""
    small = any(cell.isdecimal() and len(cell) < 3 for cell in seen.cells)
    return "measured" if seen.holds is Holds.NUMBERS or small else ""
