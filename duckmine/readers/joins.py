"""Describe attributes and objects with the columns of other tables."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import TEXT, Positions, among, encode, take
from duckmine.readers.formats.cls import read_cls
from duckmine.readers.job import Job, counted
from duckmine.readers.options import LoadOptions
from duckmine.readers.relation import described
from duckmine.readers.sources import open_source, rereadable
from duckmine.readers.tables.grid import Grid, as_text
from duckmine.readers.tables.selection import check_column_names
from duckmine.readers.tables.user_columns import user_column
from duckmine.readers.text.files import File, decoded, matching_paths, read_file, suffix_of
from duckmine.store.arrow import from_numpy, to_numpy, whole
from duckmine.store.source_data import SourceData


def with_attribute_table(data: SourceData, job: Job) -> SourceData:
    if job.options.attribute_table is None:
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
    # How the main source is written says little about this one.
    own = replace(job, options=LoadOptions(missing=job.options.missing), cuts=None, decisions=[])
    source = rereadable(source, own)
    if side == "object" and (labels := _cls_file(source, own)):
        return described(names, read_cls(decoded(labels, own), len(names), job))
    if side == "object":
        job.refuse("an --object-table that is not a CLS file", "class_order")
    grid = open_source(source, own, table=True)
    if not isinstance(grid, Grid) or len(grid.names) < 2:
        raise InputError(f"--{side}-table needs a table with a header: a column of {side}s, then their descriptions.")
    grid = replace(grid, likely_decimal=job.options.decimal or grid.likely_decimal)
    check_column_names(grid, range(1, len(grid.names)))
    rows = _rows_by_key(names, grid, job, second_keys)
    columns = (user_column(grid, column, own) for column in range(1, len(grid.names)))
    return described(names, [(name, take(values, rows, rows >= 0)) for name, values in columns])


def _cls_file(source: object, job: Job) -> File | None:
    if isinstance(source, str | os.PathLike) and suffix_of(path := os.fsdecode(source)) == ".cls":
        return read_file(paths[0], job) if (paths := matching_paths(path)) else None
    return source if isinstance(source, File) and source.suffix == ".cls" else None


def _rows_by_key(names: pa.Table, grid: Grid, job: Job, second_keys: pa.Array | None) -> Positions:
    """The row of `grid` for each name, or -1."""
    side, key, keys = names.column_names[0], grid.names[0], grid.text(0)

    def look_up(values: pa.Array) -> Positions:
        return to_numpy(pc.index_in(as_text(values, f"The column {key!r}"), value_set=keys), -1)

    own_names = whole(names.column(0)).cast(TEXT)
    rows = look_up(own_names)
    if second_keys is not None:
        rows = np.where(rows >= 0, rows, look_up(second_keys))
    if key in names.column_names[1:] and ((by_column := look_up(whole(names[key]))) >= 0).sum() > (rows >= 0).sum():
        rows = by_column
        job.notes.append(f"Joined {grid.origin} on the {side} column {key!r}.")
    if grid.untyped and (among(own_names, [key]) & (rows < 0)).any():
        raise InputError(f"{grid.origin} starts with the {side} {key!r}, so it has no header. Add a line of names.")
    _, codes = encode(keys)
    used = np.isin(codes, codes[rows[rows >= 0]])
    _check_repeats(grid, codes, used)
    if (rows < 0).any():
        absent = own_names.filter(from_numpy(rows < 0)).to_pylist()
        job.notes.append(f"No key of {grid.origin} matches {counted(len(absent), side)}: {some_names(absent, 5)}.")
    if not used.all():
        spare = [name or "" for name in keys.filter(from_numpy(~used)).to_pylist()]
        job.notes.append(f"No {side} matches {counted(len(spare), 'key')} of {grid.origin}: {some_names(spare, 5)}.")
    return rows


def _check_repeats(grid: Grid, codes: Positions, used: np.ndarray) -> None:
    """A key that is used may come twice only with the same description."""
    rows = np.flatnonzero(used)
    _, firsts, which = np.unique(codes[rows], return_index=True, return_inverse=True)
    for column in range(1, len(grid.names)) if len(firsts) < len(rows) else ():
        values = encode(grid.text(column))[1][rows]
        if len(differing := rows[values != values[firsts][which]]):
            raise InputError(
                f"{grid.locate(int(differing[0]), column)}: the key {grid.text(0)[differing[0]].as_py()!r} "
                "has another value on an earlier row. Keep one row for each key."
            )
