"""From the rows of long form and their numbered objects to the incidence relation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from duckmine.readers.arrays import encode, take
from duckmine.readers.job import Job
from duckmine.readers.scans.rows import ScannedRows, cells
from duckmine.readers.tables.identity import name_codes
from duckmine.readers.tables.long import note_empty, prefixed
from duckmine.readers.values import Units, units_of
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.sqltext import statement

# Slices pay only while they read each row about this often at most. Past that the ids are scattered.
_MOST_READINGS = 4
_MOST_BLOCKS = 50_000
# Two of DuckDB's row groups: their hash tables stay in the processor's cache.
_SLICE_ROWS = 245_760
_NO_VALUES = {"value": "", "summed": ""}


def numbered_items(rows: ScannedRows, columns: Sequence[int], job: Job) -> tuple[pa.Array, dict[int, str], int]:
    """The attributes' names, for each column a table of the `attribute_id` of its cells, and how many have one."""
    grid, work = rows.sample, job.work
    tables = [rows.distinct([column]) for column in columns]
    coded = [
        name_codes(rows.fetched(c, t), grid.about(c), job.options.missing) for c, t in zip(columns, tables, strict=True)
    ]
    places = [job.session.table(f"SELECT first_row, row_count FROM {table}") for table in tables]
    named = [np.flatnonzero(codes >= 0) for _, codes in coded]
    words = prefixed([take(some, codes[codes >= 0]) for some, codes in coded], [grid.names[c] for c in columns])
    firsts, counts = (
        np.concatenate([to_numpy(one[key])[at] for one, at in zip(places, named, strict=True)])
        for key in ("first_row", "row_count")
    )
    order = np.argsort(firsts, kind="stable")
    names, codes = encode(take(pa.concat_arrays(words), order))
    attribute_ids = np.split(codes[np.argsort(order)], np.cumsum([len(some) for some in named[:-1]], dtype=int))
    items = {}
    for column, table, at, own in zip(columns, tables, named, attribute_ids, strict=True):
        lent = work.lend(pa.table({"word": from_numpy(at), "attribute_id": from_numpy(own)}))
        joined = f"SELECT cell_{column}, attribute_id FROM {work.numbered(table, 'word')} JOIN {lent} USING (word)"
        items[column] = work.create("items", joined)
    if len(columns) == 1:
        note_empty(int(to_numpy(places[0]["row_count"]).sum() - counts.sum()), "row", job)
    return names, items, int(counts.sum())


def units_of_items(rows: ScannedRows, items: dict[int, str], column: int, job: Job) -> Units:
    """The units of the values of the rows that name an item. A refusal points at `column`."""
    named = " OR ".join(f"cell_{at} IN (SELECT cell_{at} FROM {table})" for at, table in items.items())
    return units_of(f"(FROM {rows.relation} WHERE {named})", len(items), lambda row: rows.locate(row, column), job)


def distinct_pairs(
    rows: ScannedRows, ids: Sequence[int], objects: str, items: dict[int, str], units: Units | None, job: Job
) -> str:
    """The name of the incidence relation. Where an object's rows lie together, slices keep each join small."""
    block = max(1, (count := job.work.count(objects)) // _MOST_BLOCKS)
    slices = job.session.rows(statement("readers/slices", objects=objects, block=block, size=_SLICE_ROWS))
    whole = (0, max(0, count - 1), 0, max((one[3] for one in slices), default=0))
    rows_read = sum(last - first for *_, first, last in slices)
    # Inside a transaction DuckDB cannot skip to a slice.
    if not slices or rows_read > _MOST_READINGS * (whole[3] - slices[0][2]) or job.session.in_transaction():
        slices = [whole]
    pairs = None
    for number, (first_id, last_id, first_row, last_row) in enumerate(slices):
        job.report("Merging repeats", number / len(slices) if len(slices) > 1 else None)
        part = {"rows": rows.relation, "id_cells": cells(ids), "first_row": first_row, "last_row": last_row}
        part |= {"value": ", _value", "summed": f", sum({units.sql})::BIGINT AS value"} if units else _NO_VALUES
        mentions = " UNION ALL ".join(
            statement("readers/mentions", items=table, cell=cells([column]), **part) for column, table in items.items()
        )
        query = statement(
            "readers/pairs", mentions=mentions, objects=objects, first_id=first_id, last_id=last_id, **part
        )
        pairs = job.work.add(pairs, "pairs", query)
    assert pairs is not None
    return pairs
