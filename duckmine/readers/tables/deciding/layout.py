"""Choose the layout of a table, and have the module of that layout give the roles."""

from __future__ import annotations

from collections.abc import Sequence

from duckmine.errors import InputError, some_names
from duckmine.readers.job import Job
from duckmine.readers.tables.deciding.baskets import as_baskets, find_baskets
from duckmine.readers.tables.deciding.columns import as_columns
from duckmine.readers.tables.deciding.long_form import as_long, find_long_form
from duckmine.readers.tables.deciding.survey import Survey, edges
from duckmine.readers.tables.deciding.wide import as_wide
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.roles import Role, Roles
from duckmine.readers.tables.selection import find_columns
from duckmine.readers.values import valued_columns

_MAF_COLUMNS = ("Tumor_Sample_Barcode", "Hugo_Symbol")


def decide(grid: Grid, job: Job, describing: Sequence[int] | None = None) -> Roles:
    """`describing` are the columns that name or describe the rows, in a format that has its objects in columns."""
    table = Survey(grid, job)
    roles = table.roles
    job.seen.names, job.seen.roles = grid.names, roles.reasons
    try:
        if describing is not None or job.options.objects_in == "columns":
            as_columns(table, describing)
        else:
            _objects_in_rows(table)
    except InputError:
        undecided = edges([column for column in range(len(grid.names)) if column not in roles.reasons])
        job.seen.roles = {column: ("undecided", str(table.evidence(column))) for column in undecided} | roles.reasons
        raise
    finally:
        job.seen.layout = roles.layout
    return roles


def _objects_in_rows(table: Survey) -> None:
    roles, options, grid = table.roles, table.options, table.grid
    if options.layout == "wide":
        table.job.refuse("the wide layout", "item")
    for role, keyword in ((Role.ID, "id"), (Role.ITEM, "item"), (Role.LABEL, "labels")):
        roles.give(role, table.named(keyword), f"named by --{keyword}")
    if both := set(roles[Role.ID]) & set(roles[Role.ITEM]):
        raise InputError(f"--id and --item both name {grid.names[min(both)]!r}. Give each a column of its own.")
    _follow_the_source(table)
    for rule in options.discretize:
        if rule.method == "split":
            columns = find_columns(grid.names, [rule.columns or ""], "--discretize", grid.origin)
            roles.lists |= dict.fromkeys(columns, rule)
    is_long = options.layout == "long" or (options.layout == "auto" and _needs_long_form(table))
    if options.layout == "wide" or (options.layout == "auto" and options.negate and not roles[Role.ITEM]):
        as_wide(table)
    elif not is_long and find_baskets(table):
        as_baskets(table)
    elif is_long and options.layout == "auto" and not roles[Role.ITEM]:
        _as_long_for_values(table)
    elif roles[Role.ITEM] or is_long or find_long_form(table):
        as_long(table)
    else:
        as_wide(table)


def _as_long_for_values(table: Survey) -> None:
    try:
        as_long(table)
    except InputError as error:
        raise InputError(f"--value does not apply unless each row is an object and an item. {error}") from error


def _needs_long_form(table: Survey) -> bool:
    """Only long form has values. New data may come without the columns that they were made of, in any layout."""
    return table.options.value is not None and (not table.job.cohort or bool(valued_columns(table.grid, table.job)))


def _follow_the_source(table: Survey) -> None:
    names, taken = table.grid.names, {*table.roles.reasons, *table.excluded}
    if declared := [column for column in table.grid.declared if column not in taken | table.asked_for]:
        for column in declared:
            table.roles.give(Role(table.grid.declared[column]), [column], "declared so under the header")
        table.job.notes.append(
            f"As the file declares, {some_names(table.names(declared))} is not mined. To mine every column, "
            "give --columns '*'."
        )
    if table.options.layout in ("auto", "long") and all(name in names for name in _MAF_COLUMNS):
        for role, name in zip((Role.ID, Role.ITEM), _MAF_COLUMNS, strict=True):
            if not table.roles[role] and names.index(name) not in taken:
                table.roles.give(role, [names.index(name)], "as in any MAF file")
