"""Rows that have the same name, and what `--repeats` makes of them. `codes` gives each row's group, from 0 up."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import TEXT, Floats, Positions, encode, take
from duckmine.readers.job import Job, counted
from duckmine.readers.options import flags
from duckmine.readers.tables.grid import Grid, is_number
from duckmine.readers.text.cells import Kind, Spelling, read_cells
from duckmine.store.arrow import from_numpy, to_numpy

REPEATS_ADVICE = (
    "To number them, give --repeats apart. To keep one, give --repeats first. To merge them, give --repeats max."
)


def note_repeats(names: pa.Array, codes: Positions, rule: str, what: str, job: Job) -> None:
    twice = take(names, np.flatnonzero(np.bincount(codes) > 1)).to_pylist()
    done = {"apart": "numbered", "first": "cut to the first", "last": "cut to the last"}.get(rule, f"merged by {rule}")
    job.notes.append(f"The {what} of {counted(len(twice), 'repeated name')} were {done}: {some_names(twice, 5)}.")


def chosen_rows(codes: Positions, rule: str = "first", order: Positions | None = None) -> Positions:
    """The first or last row of each group, or the first in some other order of the rows."""
    if order is None and rule == "last":
        order = np.arange(len(codes))[::-1]
    firsts = np.unique(codes if order is None else codes[order], return_index=True)[1]
    return firsts if order is None else order[firsts]


def differing_rows(cells: pa.Array, codes: Positions, firsts: Positions) -> Positions:
    """The rows whose cell is not that of their group's first row."""
    values = encode(cells)[1]
    return np.flatnonzero(values != values[firsts][codes])


def combined(values: Floats, codes: Positions, rule: str) -> Floats:
    """One number for each group, along the last axis. Missing values are passed over."""
    if rule in ("first", "last") or not len(codes):
        return values[..., chosen_rows(codes, rule)]
    order = np.argsort(codes, kind="stable")
    values, starts = values[..., order], np.flatnonzero(np.diff(codes[order], prepend=-1))
    if rule in ("min", "max"):
        return (np.fmin if rule == "min" else np.fmax).reduceat(values, starts, axis=-1)
    counts = np.add.reduceat(~np.isnan(values), starts, axis=-1, dtype=np.int64)
    values = np.where(np.isnan(values), 0, values)
    sums = np.add.reduceat(values, starts, axis=-1)
    if rule == "sum":
        sums = np.where(counts > 1, _without_noise(sums, np.add.reduceat(np.abs(values), starts, axis=-1)), sums)
    return np.where(counts > 0, sums / (np.maximum(counts, 1) if rule == "mean" else 1), np.nan)


def _without_noise(sums: Floats, sizes: Floats) -> Floats:
    """Sums to 14 digits of the `sizes` of what was added, so that 1.1 + 2.2 - 3.3 is 0. Whole numbers stay."""
    with np.errstate(all="ignore"):
        decimals = 13 - np.floor(np.log10(sizes))
        # Only up to 1e22 is a power of ten exact.
        return np.where((decimals > 0) & (decimals <= 22), np.round(sums * 10**decimals) / 10**decimals, sums)


def merged_column(values: pa.Array, codes: Positions, rule: str, name: str) -> pa.Array:
    """One value of a typed column for each group. Missing values are passed over."""
    check_rule(values.type, rule, name)
    if rule in ("sum", "mean"):
        numbers = combined(read_cells(values, Spelling())[0], codes, rule)
        return from_numpy(numbers, ~np.isnan(numbers))
    if rule in ("first", "last"):
        rows = np.arange(len(codes))[:: 1 if rule == "first" else -1]
        order = rows[np.argsort(to_numpy(values.is_null())[rows], kind="stable")]
    else:
        order = to_numpy(pc.array_sort_indices(values, "ascending" if rule == "min" else "descending").cast(pa.int64()))
    return take(values, chosen_rows(codes, order=order))


def check_rule(kind: pa.DataType, rule: str, name: str) -> None:
    fits = is_number(kind) if rule in ("sum", "mean") else rule in ("first", "last") or not pa.types.is_nested(kind)
    if not fits:
        advice = flags(repeats=name + "=first")
        raise InputError(f"--repeats {rule} does not apply to {name!r}. To keep its first value, give {advice}.")


def merged_rows(grid: Grid, codes: Positions, rule: str, measured: Sequence[int], spelling: Spelling) -> Grid:
    """One row for each group. Where numbers are combined, the other columns keep their first cell."""
    kept = grid.rows(chosen_rows(codes, rule))
    if rule in ("first", "last"):
        return kept
    columns: dict[int, pa.Array] = {}
    for block in grid.blocks(measured):
        numeric = grid.type_of(block[0]) == TEXT or grid.holds_numbers(block[0])
        values, kinds = read_cells(grid.block(block), spelling) if numeric else (np.empty(0), np.array([Kind.TEXT]))
        if len(wrong := np.flatnonzero(kinds == Kind.TEXT)):
            column, row = divmod(int(wrong[0]), grid.size)
            raise InputError(
                f"{grid.locate(row, block[column])} is not a number, which --repeats {rule} needs. "
                "Use first, last or apart; or set the column aside with --labels or --exclude."
            )
        numbers = combined(values.reshape(len(block), -1), codes, rule)
        columns |= {column: from_numpy(row) for column, row in zip(block, numbers, strict=True)}
    return kept.with_columns([columns[at] if at in columns else kept.column(at) for at in range(len(grid.names))])
