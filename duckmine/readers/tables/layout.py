"""Decide whether a table is wide, long or baskets, and read it so. Every tabular source ends here."""

from __future__ import annotations

from dataclasses import replace

from duckmine.errors import InputError
from duckmine.readers import limits
from duckmine.readers.job import Job
from duckmine.readers.tables.baskets import read_baskets
from duckmine.readers.tables.grid import Grid, is_list
from duckmine.readers.tables.lists import holds_items_side_by_side, holds_written_lists, with_list_column
from duckmine.readers.tables.long import read_long
from duckmine.readers.tables.roles import evident_roles, only_column, required_roles
from duckmine.readers.tables.selection import chosen_columns, find_columns
from duckmine.readers.tables.wide import read_transposed, read_wide
from duckmine.store.source_data import SourceData


def read_grid(grid: Grid, job: Job) -> SourceData:
    limits.check_columns(grid.origin, len(grid.names))
    if not grid.names:
        raise InputError(f"{grid.origin} has no columns. Check that it is the right source.")
    return replace(_read_by_layout(grid, job), origin=grid.origin)


def _read_by_layout(grid: Grid, job: Job) -> SourceData:
    options = job.options
    if options.objects_in == "columns" or options.layout == "wide":
        job.refuse("the wide layout", "item")
        if options.layout not in ("auto", "wide"):
            raise InputError(f"--objects-in columns is for wide tables, not --layout {options.layout}. Drop one.")
        return read_transposed(grid, job) if options.objects_in == "columns" else read_wide(grid, job)
    ids = find_columns(grid.names, options.id, "--id", grid.origin)
    item = _named_item(grid, ids, job)
    aside = {*ids, item, *find_columns(grid.names, options.labels, "--labels", grid.origin)}
    free = [column for column in chosen_columns(grid, options) if column not in aside]
    candidates = free if item is None else [item]
    lists = [column for column in candidates if is_list(grid.type_of(column))]
    if not lists and candidates and options.layout != "long" and not options.discretize:
        # Beside further columns to mine, a column of text is one more variable.
        alone, last = len(candidates) <= (1 if ids else 2), candidates[-1]
        lists = [last] if alone and holds_written_lists(grid, last, ids or free[:1]) else []
    if not lists and len(candidates) > 1 and holds_items_side_by_side(grid, candidates, options):
        return read_baskets(with_list_column(grid, candidates), len(grid.names) - len(candidates), job)
    if lists or options.layout == "baskets":
        return read_baskets(grid, only_column(grid, lists or candidates, "--item", "the items"), job)
    if item is not None or options.layout == "long":
        return read_long(grid, *required_roles(grid, ids, item, free), job)
    measured = options.discretize or job.has_cuts() or grid.wide
    if not measured and (roles := evident_roles(grid, ids, free)):
        return read_long(grid, *roles, job)
    return read_wide(grid, job)


def _named_item(grid: Grid, ids: list[int], job: Job) -> int | None:
    if job.options.item is None:
        return None
    item = only_column(grid, find_columns(grid.names, [job.options.item], "--item", grid.origin), "--item", "the items")
    if item in ids:
        raise InputError(f"--id and --item both name {grid.names[item]!r}. Give each a column of its own.")
    return item
