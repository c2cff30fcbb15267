"""Describe attributes and objects with the columns of other tables."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import TEXT, Positions, among, encode, take
from duckmine.readers.column_names import is_id_name
from duckmine.readers.formats.cls import read_cls
from duckmine.readers.job import Job, counted
from duckmine.readers.options import LoadOptions, flags
from duckmine.readers.relation import Columns, described, repeated
from duckmine.readers.sources import open_source, rereadable
from duckmine.readers.subset import has_stored_attributes
from duckmine.readers.tables.evidence import Holds, weigh
from duckmine.readers.tables.grid import Grid, as_text
from duckmine.readers.tables.repeats import differing_rows, merged_column
from duckmine.readers.tables.user_columns import user_column
from duckmine.readers.text.files import File, decoded, matching_paths, read_file, suffix_of
from duckmine.store.arrow import from_numpy, to_numpy, whole
from duckmine.store.source_data import SourceData

_KEY_SEARCH_WIDTH = 50


def with_attribute_table(data: SourceData, job: Job) -> SourceData:
    if job.options.attribute_table is None:
        return data
    if job.options.group_items is not None and has_stored_attributes(data, job):
        job.notes.append("--attribute-table was not used: the stored cut points say which group each item is in.")
        return data
    # A row for a gene also describes the attributes gene=low and gene=high.
    columns = whole(data.cuts["source_column"]) if len(data.cuts) == len(data.attributes) else None
    return replace(data, attributes=_joined(data.attributes, job.options.attribute_table, job, columns))


def with_object_table(data: SourceData, job: Job) -> SourceData:
    if job.options.object_table is None:
        return data
    return replace(data, objects=_joined(data.objects, job.options.object_table, job))


def _joined(names: pa.Table, source: object, job: Job, second_keys: pa.Array | None = None) -> pa.Table:
    side = names.column_names[0]
    own = own_job(job)
    source = rereadable(source, own)
    if side == "object":
        if labels := _cls_file(source, own):
            return described(names, read_cls(decoded(labels, own), len(names), job))
        job.refuse("an --object-table that is not a CLS file", "class_order")
    grid = checked_table(open_source(source, own, table=True), side, job)
    key, others = key_and_others(names, grid, job, second_keys)
    rows = _rows_by_key(names, grid, key, job, second_keys)
    return described(names, _descriptions(grid, key, others, rows, job, own))


def own_job(job: Job) -> Job:
    """The job of reading a joined table. How the main source is written says little about that one."""
    options = LoadOptions(missing=job.options.missing, date_order=job.options.date_order)
    return replace(job.aside(), options=options, cuts=None)


def checked_table(grid: Grid | SourceData, side: str, job: Job) -> Grid:
    if not isinstance(grid, Grid) or len(grid.names) < 2:
        raise InputError(f"--{side}-table needs a table with a header: a column of {side}s, then their descriptions.")
    return replace(grid, likely_decimal=job.options.decimal or grid.likely_decimal)


def key_and_others(names: pa.Table, grid: Grid, job: Job, second_keys: pa.Array | None = None) -> tuple[int, list[int]]:
    key = _key_column(names, grid, job, second_keys)
    # Row numbers under no name describe nothing.
    others = [column for column, name in enumerate(grid.names) if column != key and (name or column)]
    if not all(kept := [grid.names[column] for column in others]) or repeated(kept):
        raise InputError(f"{grid.origin} has a column with no name, or two with the same. Give each its own.")
    return key, others


def rule_for_varying(grid: Grid, column: int, key: str, place: Callable[[], str], job: Job) -> str:
    """The rule for a column in which a key has several values."""
    rule = job.repeat_rule(name := grid.names[column])
    if rule is None or rule == "apart":
        advice = flags(repeats="first" if not job.options.repeats else f"{name}=first")
        raise InputError(
            f"{place()}: the key {key!r} has another value on an earlier row. To keep the first, give {advice}."
        )
    job.notes.append(f"{name!r} of {grid.origin} varies within a key: the {rule} was taken.")
    return rule


def rule_for_constant(name: str, job: Job) -> str | None:
    """The rule for a column in which a repeated key has one value. Only a sum that names the column changes that."""
    return "sum" if (name, "sum") in job.options.repeats else None


def no_header(grid: Grid, side: str, key: str) -> InputError:
    return InputError(f"{grid.origin} starts with the {side} {key!r}, so it has no header. Add a line of names.")


def is_cls_file(job: Job) -> bool:
    source = job.options.object_table
    name = os.fsdecode(source) if isinstance(source, str | os.PathLike) else getattr(source, "name", "")
    return isinstance(name, str) and suffix_of(name) == ".cls"


def _descriptions(grid: Grid, key: int, others: list[int], rows: Positions, job: Job, own: Job) -> Columns:
    """The values for the names whose keys are on `rows`. A key that comes twice must agree, or have a rule."""
    keys = encode(grid.text(key))[1]
    used = np.flatnonzero(np.isin(keys, keys[rows[rows >= 0]]))
    _, firsts, codes = np.unique(keys[used], return_index=True, return_inverse=True)
    columns, repeats = [], len(firsts) < len(used)
    for column in others:
        name, values = user_column(grid, column, own)
        job.repeat_rule(name)
        rule = rule_for_constant(name, job) if repeats else None
        if repeats and len(differing := differing_rows(take(grid.text(column), used), codes, firsts)):
            row = int(used[differing[0]])
            rule = rule_for_varying(grid, column, grid.text(key)[row].as_py(), partial(grid.locate, row, column), job)
        if rule is None:
            columns.append((name, take(values, rows, rows >= 0)))
            continue
        groups = codes[np.minimum(np.searchsorted(used, rows), len(used) - 1)]
        columns.append((name, take(merged_column(take(values, used), codes, rule, name), groups, rows >= 0)))
    return columns


def _key_column(names: pa.Table, grid: Grid, job: Job, second_keys: pa.Array | None) -> int:
    """The first column, unless it matches nothing while another matches most of the names."""
    side = names.column_names[0]
    own = [whole(names.column(0)), *([] if second_keys is None else [second_keys])]
    known = pa.concat_arrays([some.cast(TEXT) for some in own])

    def matched(column: int) -> int:
        return int(to_numpy(pc.is_in(pc.unique(grid.text(column)), value_set=known)).sum())

    first = matched(0)
    if first >= min(len(names), grid.size) or grid.names[0] in names.column_names[1:]:
        return 0
    # Objects that are merely numbered would match any column of small numbers.
    columns = range(1, min(len(grid.names), _KEY_SEARCH_WIDTH))
    likely = [one for one in columns if weigh(grid, one).holds is Holds.WORDS or is_id_name(grid.names[one])]
    best = max(likely, key=matched, default=0)
    if matched(best) <= max(first, min(len(names), grid.size) / 2):
        return 0
    if first and grid.names[0]:
        job.notes.append(
            f"{grid.origin} is keyed by its first column, though {grid.names[best]!r} matches more {side}s."
        )
        return 0
    job.notes.append(f"Joined {grid.origin} on {grid.names[best]!r}, since its first column does not name the {side}s.")
    return best


def _cls_file(source: object, job: Job) -> File | None:
    if isinstance(source, str | os.PathLike) and suffix_of(path := os.fsdecode(source)) == ".cls":
        return read_file(paths[0], job) if (paths := matching_paths(path)) else None
    return source if isinstance(source, File) and source.suffix == ".cls" else None


def _rows_by_key(names: pa.Table, grid: Grid, column: int, job: Job, second_keys: pa.Array | None) -> Positions:
    """The row of `grid` for each name, or -1."""
    side, key, keys = names.column_names[0], grid.names[column], grid.text(column)

    def look_up(values: pa.Array) -> Positions:
        return to_numpy(pc.index_in(as_text(values, f"The column {key!r}"), value_set=keys, skip_nulls=True), -1)

    own_names = whole(names.column(0)).cast(TEXT)
    rows = look_up(own_names)
    if second_keys is not None:
        rows = np.where(rows >= 0, rows, look_up(second_keys))
    if key in names.column_names[1:] and ((by_column := look_up(whole(names[key]))) >= 0).sum() > (rows >= 0).sum():
        rows = by_column
        job.notes.append(f"Joined {grid.origin} on the {side} column {key!r}.")
    if grid.untyped and (among(own_names, [key]) & (rows < 0)).any():
        raise no_header(grid, side, key)
    _, codes = encode(keys)
    used = np.isin(codes, codes[rows[rows >= 0]])
    if (rows < 0).any():
        absent = own_names.filter(from_numpy(rows < 0)).to_pylist()
        job.notes.append(f"No key of {grid.origin} matches {counted(len(absent), side)}: {some_names(absent, 5)}.")
    if not used.all():
        spare = [name or "" for name in keys.filter(from_numpy(~used)).to_pylist()]
        job.notes.append(f"No {side} matches {counted(len(spare), 'key')} of {grid.origin}: {some_names(spare, 5)}.")
    return rows
