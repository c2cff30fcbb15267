"""Which rows are which object, and the columns that describe the objects."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError
from duckmine.readers.arrays import TEXT, Positions, among, encode, filled, numbered, take, text_scalar
from duckmine.readers.job import Job
from duckmine.readers.relation import check_names, described
from duckmine.readers.tables.grid import Grid, as_text
from duckmine.readers.tables.user_columns import user_column
from duckmine.readers.text.cells import looks_like_value
from duckmine.readers.words import is_id_name
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.source_data import SourceData

ID_JOINER = "|"
_ID_SEARCH_WIDTH = 20


def guess_id_columns(grid: Grid, job: Job) -> list[int]:
    """The first column if it names the rows, or else one that is called an id, unless it has another part."""
    if grid.row_names:
        return list(range(grid.row_names))
    options, last = job.options, len(grid.names) - 1
    spoken_for = {*options.labels, *options.columns, *options.exclude, *(rule.columns for rule in options.discretize)}
    if job.cuts is not None:
        spoken_for |= set(job.cuts["source_column"].to_pylist())
    later = [column for column in {*range(1, min(last, _ID_SEARCH_WIDTH)), last} if is_id_name(grid.names[column])]
    for column in [0, *(later if len(later) == 1 else [])] if last else []:
        if grid.names[column] not in spoken_for and _names_rows(grid, column):
            return [column]
    return []


def _names_rows(grid: Grid, column: int) -> bool:
    kind, name = grid.type_of(column), grid.names[column]
    if pa.types.is_nested(kind) or pa.types.is_boolean(kind) or (column and not name):
        return False
    sample = grid.sample(column)
    worded = not all(map(looks_like_value, sample))
    # A column of 0 and 1 is an item, even one called `order`.
    serial = all(map(str.isdecimal, sample)) and (not set(sample) <= {"0", "1"} or name.lower() in ("id", ""))
    if not ((worded and grid.size > 1) or (is_id_name(name) and (worded or serial))):
        return False
    cells = grid.text(column)
    distinct = len(pc.unique(cells))
    # Mining a first column of nearly all distinct ids would hide a repeated or missing one.
    return (distinct == grid.size and bool(filled(cells).all())) or (
        column == 0 and is_id_name(name) and distinct > grid.size / 2
    )


def id_decision(grid: Grid, ids: Sequence[int]) -> str:
    if not ids:
        return "objects numbered from 1"
    return "id " + " and ".join(repr(grid.names[one]) if grid.names[one] else "in the first column" for one in ids)


def objects_of_rows(grid: Grid, ids: Sequence[int]) -> tuple[pa.Array, Positions]:
    """The names of the objects in order of first appearance, and each row's object."""
    if not ids:
        return numbered(grid.size), np.arange(grid.size)
    parts = [_id_codes(grid, column) for column in ids]
    names, codes = parts[0]
    for words, more in parts[1:]:
        pairs, codes = encode(from_numpy(codes.astype(np.int64) * len(words) + more))
        keys = to_numpy(pairs)
        names = pc.binary_join_element_wise(
            take(names, keys // len(words)), take(words, keys % len(words)), text_scalar(ID_JOINER)
        )
    if len(ids) > 1:
        check_names(names, "object", grid.origin, f"Id columns are joined by {ID_JOINER!r}: take it out of them.")
    return names, codes


def _id_codes(grid: Grid, column: int) -> tuple[pa.Array, Positions]:
    words, codes = name_codes(grid.column(column), grid.about(column))
    if len(codes) and codes.min() < 0:
        raise InputError(
            f"{grid.locate(int(np.argmin(codes)), column)}: the id is empty. Fill it in or remove the row."
        )
    return words, codes


def name_codes(values: pa.Array, what: str, missing: Sequence[str] = ()) -> tuple[pa.Array, Positions]:
    """The distinct names in order of first appearance, and each cell's position among them (-1: no name)."""
    words, codes = encode(values if values.type == TEXT or pa.types.is_integer(values.type) else as_text(values, what))
    words = as_text(words, what)
    named = filled(words) & ~among(words, missing)
    if named.all():
        return words, codes
    renumbered = np.append(np.where(named, np.cumsum(named) - 1, -1), -1).astype(np.int32)
    return words.filter(from_numpy(named)), renumbered[codes]


def one_object_per_row(grid: Grid, ids: Sequence[int], fix: str) -> pa.Array:
    names, codes = objects_of_rows(grid, ids)
    if len(names) < grid.size:
        row = int(np.argmax(codes != np.arange(grid.size)))
        raise InputError(f"{grid.locate(row, ids[0])}: the id {names[codes[row]].as_py()!r} comes twice. {fix}")
    return names


def with_labels(
    data: SourceData,
    grid: Grid,
    ids: Sequence[int],
    labels: Sequence[int],
    job: Job,
    codes: Positions | None = None,
) -> SourceData:
    """Describe the objects by the labels, and by the parts of an id. `codes` gives each row's object."""
    wanted = list(dict.fromkeys([*(ids if len(ids) > 1 else []), *labels]))
    columns = [user_column(grid, column, job, job.options.decimal) for column in wanted]
    if codes is not None and columns:
        first_rows = np.unique(codes, return_index=True)[1]
        for column in labels:
            _, values = encode(grid.text(column))
            if len(differing := np.flatnonzero(values != values[first_rows][codes])):
                raise InputError(
                    f"{grid.locate(int(differing[0]), column)}: the object "
                    f"{data.objects['object'][int(codes[differing[0]])].as_py()!r} has another label on an "
                    "earlier row. A label must be the same on all rows of an object: add the column to "
                    "--id, or leave it out."
                )
        columns = [(name, take(values, first_rows)) for name, values in columns]
    return replace(data, objects=described(data.objects, columns))
