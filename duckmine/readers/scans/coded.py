"""A tall table in memory after all, read in batches so that its text can be held as codes."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from duckmine.readers import limits
from duckmine.readers.arrays import TEXT
from duckmine.readers.job import Job
from duckmine.readers.scans.scan import Scan
from duckmine.readers.tables.grid import SAMPLE_ROWS, Grid

# With more columns, the work for each column of each batch outweighs the gain.
_MOST_COLUMNS = 200


def coded_whole(scan: Scan, job: Job) -> Grid | None:
    """None if it is better read at once, as when a column changes its type from batch to batch."""
    sample, columns, trial = scan.sample, range(len(scan.sample.names)), job.muted()
    if scan.batches is None or len(columns) > _MOST_COLUMNS:
        return None
    coded = [sample.type_of(at) == TEXT and 2 * len(pc.unique(sample.head(at))) < SAMPLE_ROWS for at in columns]
    pieces: list[list[pa.Array]] = [[] for _ in columns]
    size = held = 0
    for grid in scan.batches(columns, trial):
        if any(grid.type_of(at) != sample.type_of(at) for at in columns):
            return None
        for at in columns:
            pieces[at].append(pc.dictionary_encode(grid.as_held(at)) if coded[at] else grid.column(at))
        size, held = size + grid.size, held + sum(some[-1].nbytes for some in pieces)
        limits.check_memory(scan.origin, held)
    job.decisions.extend(trial.decisions)
    job.notes.extend(trial.notes)
    # One column at a time, so that no more than that is held twice.
    whole = []
    while pieces:
        whole.append(pa.concat_arrays(pieces.pop(0)))
        pa.default_memory_pool().release_unused()
    return replace(sample.with_columns(whole), size=size, locate=lambda row, column: scan.locate(row, column, job))
