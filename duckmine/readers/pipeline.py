"""The steps of a load, in order."""

from __future__ import annotations

from dataclasses import replace

from duckmine.errors import ResourceError
from duckmine.readers.job import Job
from duckmine.readers.joins import with_side_tables
from duckmine.readers.sources import open_source
from duckmine.readers.subset import grouped, kept
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.layout import read_grid
from duckmine.store.source_data import SourceData


def run(source: object, job: Job) -> SourceData:
    try:
        opened = open_source(source, job)
        data = read_grid(opened, job) if isinstance(opened, Grid) else opened
        del opened
        data = grouped(kept(with_side_tables(data, job), job), job)
    except MemoryError as error:
        raise ResourceError(
            "There is not enough memory to read the source. Load fewer rows or columns, or use a rule that "
            "gives fewer items."
        ) from error
    decided = f"Read as {data.layout}{': ' if job.decisions else ''}{', '.join(job.decisions)}."
    return replace(data, notes=(decided, *dict.fromkeys(job.notes)))
