"""The tables of several files as one."""

from __future__ import annotations

import bisect
import itertools
from dataclasses import replace

import pyarrow as pa

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import TEXT
from duckmine.readers.relation import repeated
from duckmine.readers.tables.grid import Grid, as_text, is_list, is_number


def stacked(grids: list[Grid], origin: str) -> Grid:
    """The rows of each grid in turn. Columns are matched by name."""
    first = grids[0]
    orders = [_order(first, grid) for grid in grids]
    starts = [0, *itertools.accumulate(grid.size for grid in grids)]
    columns = [
        _joined([grid.column(order[column]) for grid, order in zip(grids, orders, strict=True)], name, origin)
        for column, name in enumerate(first.names)
    ]

    def locate(row: int, column: int) -> str:
        part = bisect.bisect_right(starts, row) - 1
        return grids[part].locate(row - starts[part], orders[part][column])

    untyped = any(grid.untyped for grid in grids)
    return replace(first.with_columns(columns), origin=origin, size=starts[-1], locate=locate, untyped=untyped)


def _order(first: Grid, grid: Grid) -> list[int]:
    if grid.names == first.names:
        return list(range(len(grid.names)))
    differing = sorted(set(grid.names) ^ set(first.names)) or repeated(grid.names) or repeated(first.names)
    if differing:
        raise InputError(
            f"{grid.origin} and {first.origin} have different columns: {some_names(differing, 3)}. "
            "Files that are read as one need the same columns; narrow the pattern."
        )
    positions = {name: position for position, name in enumerate(grid.names)}
    return [positions[name] for name in first.names]


def _joined(parts: list[pa.Array], name: str, origin: str) -> pa.Array:
    what = f"The column {name!r} of {origin}"
    kinds = {part.type for part in parts if part.null_count < len(part)} or {parts[0].type}
    if len(kinds) == 1:
        kind = kinds.pop()
    elif all(map(is_list, kinds)):
        kind = pa.large_list(TEXT)
    elif all(map(is_number, kinds)) and not all(map(pa.types.is_integer, kinds)):
        kind = pa.float64()
    else:
        kind = pa.int64() if all(map(pa.types.is_signed_integer, kinds)) else TEXT
    try:
        return pa.concat_arrays([_converted(part, kind, what) for part in parts])
    except pa.ArrowException as error:
        raise InputError(f"{what} changes type from file to file ({error}). Save the files alike.") from error


def _converted(part: pa.Array, kind: pa.DataType, what: str) -> pa.Array:
    if part.null_count == len(part):
        return pa.nulls(len(part), kind)
    return as_text(part, what) if kind == TEXT else part.cast(kind)
