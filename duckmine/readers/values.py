"""`--value`: the user's expression, and its results as whole numbers of units, so that all sums are exact."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

import duckdb
import numpy as np
import pyarrow as pa

from duckmine.errors import InputError
from duckmine.readers.arrays import Floats, Mask, Positions, pair_keys
from duckmine.readers.job import Job, counted
from duckmine.readers.options import flags
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.kept_rows import predicate_names, typed_columns
from duckmine.readers.tables.selection import mentioned_columns
from duckmine.readers.user_sql import one_select, refusing_bad_sql
from duckmine.sides import Counts, Ids
from duckmine.store.arrow import from_numpy, numpy_table, to_numpy
from duckmine.store.sqltext import statement

# All the values of a dataset add up to less than this, so that no sum of some of them overflows.
_MOST_UNITS = 2**62
_MOST_DECIMALS = 22
_EXACT_TYPE = re.compile(r'"NULL"|\w*INT(?:EGER)?|DECIMAL\(\d+, ?(\d+)\)')


class Units(NamedTuple):
    """`sql` gives the column `_value` in units of 10 ** -`scale`."""

    scale: int
    sql: str


def valued_columns(grid: Grid, job: Job) -> list[int]:
    return [] if job.options.value is None else mentioned_columns(predicate_names(grid), job.options.value)


def wants_values(job: Job) -> bool:
    """New data is only matched against patterns, which needs no values."""
    return job.options.value is not None and not job.cohort


def evaluating(first_rows: pa.Table, known: Sequence[str], job: Job) -> AbstractContextManager[None]:
    return refusing_bad_sql(first_rows, "--value", str(job.options.value), "number from", known)


def evaluated(table: pa.Table, job: Job) -> pa.Table:
    """The `source_row` and the `_value` of each row of a table."""
    expression = str(job.options.value)
    # It must parse alone as well as in place, or it could close the bracket that it is put in.
    job.session.call(lambda: duckdb.SQLExpression(expression))
    numbered = table.append_column("_duckmine_source_row", from_numpy(np.arange(len(table))))
    query = statement(
        "readers/values",
        kept="_duckmine_source_row AS source_row",
        rows=job.session.lend(numbered),
        expression=expression,
    )
    found = job.session.tested(one_select(query, "It must be one expression.", job))
    if found.shape != (len(table), 2):
        raise InputError("It must give one value for each row")
    if pa.types.is_string(kind := found["_value"].type) or pa.types.is_large_string(kind):
        raise InputError("It must be a number, but is VARCHAR: if that spells numbers, add ::DOUBLE")
    return found


def values_of_rows(grid: Grid, counts: Mask, copies: int, job: Job) -> tuple[int, Counts]:
    """The scale, and the units of each row that `counts`. A row gives up to `copies` pairs."""
    table = typed_columns(grid, used := valued_columns(grid, job), job)
    with evaluating(table, predicate_names(grid), job):
        found = evaluated(table, job).filter(from_numpy(counts))
    return _scaled(found, grid.size, copies, lambda row: grid.locate(row, used[0] if used else 0), job)


def _scaled(found: pa.Table, size: int, copies: int, locate: Callable[[int], str], job: Job) -> tuple[int, Counts]:
    units, values = units_of(rows := job.session.lend(found), copies, locate, job), np.zeros(size, np.int64)
    scaled = job.session.table(f"SELECT source_row, {units.sql} AS units FROM {rows}")
    values[to_numpy(scaled["source_row"])] = to_numpy(scaled["units"])
    return units.scale, values


def in_units(numbers: Floats, job: Job) -> tuple[int, Counts]:
    """The scale and the units of finite numbers. Whole ones, which are usual, need no query."""
    if np.abs(numbers).sum() < 2**53 and np.array_equal(units := numbers.astype(np.int64), numbers):
        return 0, units
    return _scaled(numpy_table(source_row=np.arange(len(numbers)), _value=numbers), len(numbers), 1, str, job)


def units_of(rows: str, copies: int, locate: Callable[[int], str], job: Job) -> Units:
    """The fewest decimals that hold each `_value` of a relation, or the most that leave room for their sum."""
    expression = job.options.value
    kind = job.session.rows(f"DESCRIBE SELECT _value FROM {rows}")[0][1]
    exact = _EXACT_TYPE.fullmatch(kind)
    if not exact and kind not in ("DOUBLE", "FLOAT"):
        raise InputError(f"--value {expression!r} must be a number, but is {kind}. Cast it, as with ::DOUBLE.")
    number = "_value::VARCHAR::DOUBLE" if kind == "FLOAT" else "_value::DOUBLE"
    wrong, row, count, total, largest = job.session.rows(statement("readers/value_sizes", rows=rows, number=number))[0]
    if wrong:
        advice = flags(value=f"if(isfinite({expression}), {expression}, 0)")
        raise InputError(
            f"{locate(row)}: --value {expression!r} is missing or infinite, in {counted(wrong, 'row')} in all. "
            "One empty cell is enough for that: to read it as 0, write coalesce(COLUMN, 0) for its column. Or leave "
            f"the rows out with --keep-rows. To count each whole row as 0, give {advice}."
        )
    most = _most_decimals(copies, total, count, job)

    def fits(scale: int) -> str:
        if exact:
            return f"_value = round(_value, {scale})"
        # Floats carry noise in their last bits, and a difference carries that of the larger numbers that it is of.
        noise = min(1e-6, 5e-13 * largest * 10**scale)
        units = f"({number} * 1e{scale})"
        return f"abs({units} - round({units})) <= greatest(abs({units}) * 1e-15, {noise:e})"

    needed = int(exact[1] or 0) if exact else most + 1
    if tries := " ".join(f"WHEN {fits(scale)} THEN {scale}" for scale in range(min(needed, most + 1))):
        needed = job.session.value(f"SELECT coalesce(max(CASE {tries} ELSE {needed} END), 0) FROM {rows}")
    scale = _at_most(needed, most, job)
    if not exact:
        return Units(scale, f"round({number} * 1e{scale})::BIGINT")
    if not exact[1]:
        return Units(0, "_value::BIGINT")
    return Units(
        scale, f"(round(_value, {scale})::DECIMAL(38, {scale}) * {10**scale}::HUGEINT::DECIMAL(38, 0))::BIGINT"
    )


def in_one_scale(parts: Sequence[tuple[str, int]], job: Job) -> tuple[int, list[str]]:
    """For relations of pairs and their scales: a scale for all, and for each a comma and its `value` in that scale."""
    sizes = [job.session.rows(f"SELECT coalesce(sum(abs(value)), 0), count(*) FROM {pairs}")[0] for pairs, _ in parts]
    total = sum(units / 10**scale for (units, _), (_, scale) in zip(sizes, parts, strict=True))
    most = _most_decimals(1, total, sum(count for _, count in sizes), job)
    scale = _at_most(max(own for _, own in parts), most, job)
    factors = [(10 ** max(0, scale - own), 10 ** max(0, own - scale)) for _, own in parts]
    return scale, [
        f", ((value::HUGEINT * {up} + sign(value) * {down // 2}) // {down})::BIGINT AS value" for up, down in factors
    ]


def _most_decimals(copies: int, total: float, count: int, job: Job) -> int:
    """How many there is room for, if `count` absolute values add up to `total`, and each is stored that often."""
    room = (_MOST_UNITS / copies / (1 + len(job.options.hierarchy)) - count) * (1 - 1e-9)
    if not total <= room:
        raise InputError(f"The values add up to {total:.3g}, which is too much to keep exactly. Use a larger unit.")
    return min(_MOST_DECIMALS, int(math.log10(room) - math.log10(total))) if total else _MOST_DECIMALS


def _at_most(needed: int, most: int, job: Job) -> int:
    if needed > most:
        job.notes.append(f"The values were rounded to {counted(most, 'decimal')}, so that their sums stay exact.")
    return min(needed, most)


def summed(attribute_ids: Positions, object_ids: Positions, values: Counts) -> tuple[Ids, Ids, Counts]:
    """Each pair once with the sum of its values, without those whose attribute is -1."""
    named = attribute_ids >= 0
    keys = pair_keys(object_ids[named], attribute_ids[named])
    order = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys := keys[order], prepend=-1))
    sums = np.add.reduceat(values[named][order], firsts) if len(firsts) else values[:0]
    return keys[firsts].astype(np.int32), (keys[firsts] >> 32).astype(np.int32), sums
