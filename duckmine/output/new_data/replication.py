"""Which patterns hold up in new objects. In the context of those objects, attribute i stands for pattern i."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from duckmine.context.context import Context
from duckmine.context.extras import extra_columns
from duckmine.context.patterns import Patterns
from duckmine.context.segments import Segments
from duckmine.errors import InputError
from duckmine.memory import default_budget
from duckmine.mining.significance.adjustment import holm
from duckmine.mining.significance.testing import NothingToCompare, retest
from duckmine.output.new_data.cohort import segments_among
from duckmine.readers.job import counted
from duckmine.sets import IdLists
from duckmine.sides import Counts, Side
from duckmine.store.arrow import from_numpy, numpy_table, to_numpy


def repeated_test(context: Context, query: Mapping[str, Any], found: Patterns) -> tuple[pa.Table, list[str]]:
    """The support of each pattern and the columns of the test, if `query` names one; and notes."""
    parts, notes = [], list[str]()
    try:
        for rows, objects in _by_segment(context, query, found):
            parts.append(_figures(objects, query, found, rows, notes))
    except InputError as error:
        raise InputError(
            f"In the new data: {error} Its labels come from --labels or --object-table, and --target, --outcome, "
            "--event and --strata can name them anew."
        ) from error
    table = pa.concat_tables(parts, promote_options="default").sort_by("row").drop_columns("row")
    if "sign" in table.column_names:
        table = _judged(table, query, found)
        notes.append(
            f"{to_numpy(table['replicated']).sum():,} of {counted(len(found), 'pattern')} replicated in "
            f"{counted(context.count(Side.OBJECTS), 'object')}, at a family-wise error of {query['alpha']:g} (Holm)."
        )
    elif _has_a_test(query):
        raise InputError(f"No segment of the new data has objects to compare. Check its column {query['per']}.")
    else:
        notes.append("Nothing was tested. To test each row on the new objects, give --target or --outcome.")
    return table.append_column("segment", found.segments.names) if found.segments else table, list(dict.fromkeys(notes))


def _has_a_test(query: Mapping[str, Any]) -> bool:
    return query.get("target") is not None or query.get("outcome") is not None


def _by_segment(context: Context, query: Mapping[str, Any], found: Patterns) -> Iterator[tuple[Counts, Context | None]]:
    """The rows of each segment, and its new objects if it has any."""
    if not found.segments or not len(found):
        yield np.arange(len(found)), context
        return
    segments = Segments(context, query["per"], default_budget())
    numbers = segments_among(segments.segmentation.names, found.segments.segmentation.names).tolist()
    rows = IdLists.from_pairs(found.segments.ids, np.arange(len(found)), len(numbers))
    for at in np.flatnonzero(rows.lengths).tolist():
        yield rows[at].astype(np.int64), segments[numbers[at]] if numbers[at] >= 0 else None


def _figures(
    objects: Context | None, query: Mapping[str, Any], found: Patterns, rows: Counts, notes: list[str]
) -> pa.Table:
    support = np.zeros(len(rows), np.int64) if objects is None else objects.degrees(Side.ITEMS)[rows]
    if objects is not None and _has_a_test(query):
        each = Patterns.of(IdLists.from_lengths(np.ones(len(rows), np.int64), rows), support)
        groups = {key: values[rows] for key, values in found.extras.items() if key == "target"}
        try:
            columns, signs, said = retest(objects, query, replace(each, extras=groups))
        except NothingToCompare:
            if not found.segments:
                raise
        else:
            # The sizes of the groups differ from segment to segment.
            notes += [note for note in said if not found.segments or note.startswith("Warning")]
            return pa.table(extra_columns({"row": rows, "support": support, **columns, "sign": signs}))
    if _has_a_test(query):
        notes.append("Rows of a segment that has no new objects to compare are not tested, and have no p-value.")
    return numpy_table(row=rows, support=support)


def _judged(table: pa.Table, query: Mapping[str, Any], found: Patterns) -> pa.Table:
    """A two-sided test has replicated only if the effect goes the way that it did."""
    adjusted = holm(to_numpy(table["p_value"], 1))
    replicated = adjusted <= query["alpha"]
    effect = found.extras.get("z", found.extras.get("wracc"))
    if query.get("direction") == "both" and effect is not None:
        replicated &= to_numpy(table["sign"]) == np.sign(effect)
    table = table.drop_columns("sign").append_column("adjusted_p", from_numpy(adjusted))
    return table.append_column("replicated", from_numpy(replicated))
