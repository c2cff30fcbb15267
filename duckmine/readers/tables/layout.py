"""Decide whether a table is wide, long or baskets, and read it so. Every tabular source ends here."""

from __future__ import annotations

import re
import shlex
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.readers import limits
from duckmine.readers.job import Job
from duckmine.readers.tables.baskets import read_baskets
from duckmine.readers.tables.grid import Grid, as_text, grid_of_table, is_list
from duckmine.readers.tables.identity import is_id_name
from duckmine.readers.tables.long import read_long
from duckmine.readers.tables.selection import chosen_columns, find_columns
from duckmine.readers.tables.wide import read_transposed, read_wide
from duckmine.readers.text.cells import looks_like_value
from duckmine.store.source_data import SourceData

_ITEM_NAME = re.compile(r"item|product|article|sku|attribute", re.IGNORECASE)
_CODE = re.compile(r"\d+")


def read_table(table: pa.Table, origin: str, job: Job) -> SourceData:
    """The relation in a typed Arrow table."""
    return read_grid(grid_of_table(table, origin), job)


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
    labels = find_columns(grid.names, options.labels, "--labels", grid.origin)
    aside = {*ids, *labels}
    free = [column for column in chosen_columns(grid, options) if column not in aside]
    item = _named_item(grid, ids, job)
    lists = [column for column in (free if item is None else [item]) if is_list(grid.type_of(column))]
    if lists or options.layout == "baskets":
        return read_baskets(grid, _only(grid, lists or (free if item is None else [item]), "--item", "the items"), job)
    if item is not None or options.layout == "long":
        free = [column for column in free if column != item]
        if not ids:
            named = [column for column in free if is_id_name(grid.names[column])]
            ids = (
                free[:1]
                if item is None and len(free) == 2
                else [_only(grid, _sole_id(grid, named, free), "--id", "the objects")]
            )
        if item is None:
            item = _only(grid, [column for column in free if column not in ids], "--item", "the items")
        return read_long(grid, ids, item, job)
    measured = options.discretize or job.has_cuts() or grid.wide or (grid.row_names and not ids)
    if not measured and (roles := _long_roles(grid, ids, free)):
        return read_long(grid, *roles, job)
    return read_wide(grid, job)


def _named_item(grid: Grid, ids: list[int], job: Job) -> int | None:
    if job.options.item is None:
        return None
    item = _only(grid, find_columns(grid.names, [job.options.item], "--item", grid.origin), "--item", "the items")
    if item in ids:
        raise InputError(f"--id and --item both name {grid.names[item]!r}. Give each a column of its own.")
    return item


def _only(grid: Grid, candidates: list[int], flag: str, role: str) -> int:
    if len(candidates) == 1:
        return candidates[0]
    names = some_names([grid.names[column] for column in candidates] or grid.names)
    raise InputError(f"It is not clear which column of {grid.origin} holds {role}: {names}. Name one with {flag}.")


def _sole_id(grid: Grid, named: list[int], free: list[int]) -> list[int]:
    """The one column named like an id, unless a date or the like could be part of the id as well."""
    sure = len(named) == 1 and all(
        _holds(grid, column) == "values" or _holds(grid, column) == "codes" for column in free if column not in named
    )
    return named if sure else free


def _holds(grid: Grid, column: int) -> str:
    """What a column's first cells are: 'values' (truth values, decimals), 'codes' (other integers) or 'words'."""
    cells = {cell for cell in as_text(grid.head(column), f"The column {grid.names[column]!r}").to_pylist() if cell}
    if not all(map(looks_like_value, cells)):
        return "words"
    return "codes" if cells - {"0", "1"} and all(map(_CODE.fullmatch, cells)) else "values"


def _repeats(grid: Grid, column: int) -> bool:
    sample = grid.head(column)
    return len(pc.unique(sample)) < len(sample) or len(pc.unique(grid.column(column))) < grid.size


def _long_roles(grid: Grid, ids: list[int], free: list[int]) -> tuple[list[int], int] | None:
    """The id and item columns if the table is plainly long, None if it is plainly wide; else an error."""
    if len(free) < (1 if ids else 2) or len(free) > 50:
        return None
    item_named = [column for column in free if _ITEM_NAME.search(grid.names[column])]
    id_named = [column for column in free if is_id_name(grid.names[column]) and column not in item_named]
    key = ids or [next((column for column in id_named if column == free[0] or item_named), free[0])]
    others = [column for column in free if column not in key]
    candidates = [column for column in others if _holds(grid, column) != "values"]
    if not candidates:
        return None
    sure_id = bool(ids) or key[0] in id_named
    if len(others) == 1 and others == item_named and sure_id:
        return key, others[0]
    if not all(_repeats(grid, column) for column in key) or (not sure_id and _holds(grid, key[0]) == "values"):
        return None
    if len(others) == 1:
        if sure_id or others == item_named or (_holds(grid, key[0]), _holds(grid, others[0])) == ("codes", "words"):
            return key, others[0]
    elif not sure_id and not (item_named and _holds(grid, key[0]) == "codes"):
        return None
    items = [column for column in candidates if column in item_named]
    rest = [column for column in others if column not in items]
    if (
        sure_id
        and len(items) == 1
        and (ids or all(_holds(grid, one) != "words" and one not in id_named for one in rest))
    ):
        return key, items[0]
    if ids:
        return None
    id_flag, item_flag = (shlex.quote(grid.names[column]) for column in (key[0], (items or candidates)[-1]))
    raise InputError(
        f"{grid.origin} can be read in more than one way, since {grid.names[key[0]]!r} repeats. For a row "
        f"for each object and item, give --id {id_flag} --item {item_flag}, with --id again for each "
        f"further column that tells objects apart (it has {some_names(grid.names)}). For a row for each "
        "object, give --layout wide."
    )
