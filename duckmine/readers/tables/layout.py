"""Read a table by its layout. Every tabular source ends here."""

from __future__ import annotations

from dataclasses import replace

from duckmine.readers.job import Job
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.long import read_items
from duckmine.readers.tables.preparing import prepared
from duckmine.readers.tables.wide import read_columns, read_wide
from duckmine.store.source_data import SourceData

_READERS = {"wide": read_wide, "columns": read_columns, "long": read_items, "baskets": read_items}


def read_grid(grid: Grid, job: Job) -> SourceData:
    grid, roles = prepared(grid, job)
    return replace(_READERS[roles.layout](grid, roles, job), origin=grid.origin)
