"""Sources that Arrow reads: datasets, and streams of batches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from duckmine.errors import InputError
from duckmine.readers.job import Job
from duckmine.readers.scans.scan import Scan, all_batches, arrow_scan, spooled
from duckmine.readers.tables.grid import Grid


def dataset_scan(dataset: Any, job: Job) -> Grid | Scan:
    if not hasattr(dataset, "scanner"):
        # A scanner, which may stand on a stream.
        return reader_scan(dataset.to_reader(), job, "the Arrow dataset")

    def read(names: list[str] | None) -> Iterator[pa.RecordBatch | pa.Table]:
        scanner = dataset.scanner(columns=names, batch_readahead=1, fragment_readahead=1)
        return _checked(scanner.to_reader(), "the Arrow dataset")

    return arrow_scan("the Arrow dataset", read, job)


def reader_scan(reader: pa.RecordBatchReader, job: Job, origin: str = "the Arrow table") -> Grid | Scan:
    return arrow_scan(origin, spooled(_checked(reader, origin), job), job)


def _checked(reader: pa.RecordBatchReader, origin: str) -> Iterator[pa.RecordBatch | pa.Table]:
    try:
        yield from all_batches(reader)
    except (pa.ArrowException, OSError, TypeError, ValueError) as error:
        raise InputError(f"Cannot read {origin} as a table: {error}. Pass a table with named columns.") from error
