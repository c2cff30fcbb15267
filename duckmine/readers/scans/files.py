"""Parquet and CSV files, alone or as the partitions of one table, as a scan."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from duckmine.errors import InputError
from duckmine.memory import room_for_loading
from duckmine.readers.formats.delimited import TextGrid
from duckmine.readers.formats.partitions import Partitions
from duckmine.readers.job import Job, counted
from duckmine.readers.scans.coded import coded_whole
from duckmine.readers.scans.delimited import delimited_grids
from duckmine.readers.scans.parquet import ROWS_SAMPLED, ParquetFiles, can_be_scanned
from duckmine.readers.scans.scan import READING, Scan, Selection, batch_rows, gathered, like, most_small_cells
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.stack import stacked
from duckmine.readers.text.files import File, suffix_of
from duckmine.readers.text.parts import likely_size, start_of
from duckmine.store.source_data import SourceData

# Gives the rows of one file in batches, with the named columns or with all.
_Grids = Callable[[Path, list[str] | None, Job], Iterator[Grid]]
_Whole = Callable[[], Grid | SourceData]
_SMALLEST_FILES, _FEWEST_LINES, _BYTES_PER_CELL = 20_000, 100, 8
_WHOLE_READING_GROWTH = 10


def scan_files(
    files: Partitions, job: Job, table: bool, whole: _Whole, format_of: Callable[[File, Job], str | None]
) -> Scan | None:
    """None unless the files are large, and are Parquet or CSV with many rows, and so may be long."""
    size, suffixes = sum(map(likely_size, files.paths)), {suffix_of(path.name) for path in files.paths}
    if size < _SMALLEST_FILES or len(suffixes) > 1 or not (start := start_of(files.paths[0])):
        return None
    is_long_text = size > most_small_cells() * _BYTES_PER_CELL and start.data.count(b"\n") >= _FEWEST_LINES
    try:
        if start.data.startswith(b"PAR1") and format_of(start, job) == "parquet":
            return _parquet_scan(files, job, whole)
        if is_long_text and format_of(start, job) == "csv":
            return _delimited_scan(files, job, table, whole)
    except InputError:
        # Reading it whole gives the same refusal, and lets `inspect` show the rows. But it takes memory.
        if size > room_for_loading() // _WHOLE_READING_GROWTH:
            raise
    return None


def _delimited_scan(files: Partitions, job: Job, table: bool, whole: _Whole) -> Scan | None:
    """None if the files are baskets."""
    first = next(delimited_grids(files.paths[0], None, job.muted(), table))
    if not isinstance(first, TextGrid):
        return None

    def grids(path: Path, names: list[str] | None, job: Job) -> Iterator[Grid]:
        # The first file settles the layout of all.
        later = replace(job.with_options(header=first.headed), decisions=[])
        is_first = path == files.paths[0]
        for grid in delimited_grids(path, names, job if is_first else later, table or not is_first):
            if not is_first and grid.names != first.names:
                # Refuses files whose columns differ.
                stacked([one.rows(np.arange(0)) for one in (first, grid)], files.pattern)
            yield grid

    return _scan(files, grids, first, [], job, whole)


def _parquet_scan(files: Partitions, job: Job, whole: _Whole) -> Scan | None:
    if not can_be_scanned(files.paths[0]) or (parquet := ParquetFiles(files.paths, job)).cells <= most_small_cells():
        return None
    firsts = [next(parquet.grids(path, None, job.muted())) for path in parquet.schemas.values()]
    scan = _scan(files, parquet.grids, firsts[0], firsts if len(firsts) > 1 else [], job, whole)

    def select(columns: Sequence[int], job: Job) -> Selection | None:
        if selection := parquet.select({at: scan.sample.names[at] for at in columns}, files.keys, job):
            job.decisions.extend([counted(len(files.paths), "file")] if len(files.paths) > 1 else [])
            files.note(job)
        return selection

    return replace(scan, select=select)


def _scan(files: Partitions, grids: _Grids, first: Grid, examples: list[Grid], job: Job, whole: _Whole) -> Scan:
    """`first` has the first rows, and `examples` a few rows of each schema, where the files differ."""
    example, paths = stacked(examples, files.pattern) if examples else None, files.paths
    width, origin = len(first.names), files.pattern if len(paths) > 1 else first.origin

    def of_all_files(columns: Sequence[int], job: Job, is_sample: bool = False) -> Iterator[Grid]:
        own = [column for column in columns if column < width] or [0]
        job.decisions.extend([counted(len(paths), "file")] if len(paths) > 1 else [])
        for number, path in enumerate(paths):
            names = None if is_sample else [first.names[column] for column in own]
            for grid in grids(path, names, _within(job, number, len(paths))):
                batch = like(first, grid, own)
                if example:
                    # Joining brings the columns to the types that suit every file.
                    both = stacked([like(first, example, own), batch], origin)
                    batch = both.rows(np.arange(example.size, both.size))
                yield replace(files.with_keys(batch, np.full(batch.size, number)), origin=origin)
        files.note(job)

    def batches(columns: Sequence[int], job: Job) -> Iterator[Grid]:
        return gathered(of_all_files(columns, job), origin, batch_rows() // 4)

    sample = next(gathered(of_all_files(range(width), job.muted(), is_sample=True), origin, ROWS_SAMPLED))
    scan = Scan(sample, whole, batches)
    return replace(scan, whole=lambda: coded_whole(scan, job) or whole())


def _within(job: Job, number: int, count: int) -> Job:
    """The job of one of several files, whose progress is a part of the whole."""
    return replace(job, progress=lambda task, share: job.progress(READING, (number + (share or 0)) / count))
