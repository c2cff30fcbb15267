"""Parquet and Arrow IPC files."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pyarrow as pa

from duckmine.errors import DuckmineError, InputError
from duckmine.readers import limits
from duckmine.readers.formats.frames import arrow_grid
from duckmine.readers.job import Job
from duckmine.readers.tables.grid import Grid
from duckmine.readers.text.files import File

# Each column that is being read holds buffers of its own, which for a wide table far outweigh the data.
_MOST_COLUMNS_AT_ONCE = 500


def parquet_grid(file: File, job: Job) -> Grid:
    return _checked_grid(file, "Parquet", lambda: _parquet_table(file, job))


def ipc_grid(file: File, job: Job) -> Grid:
    opened = pa.ipc.open_file if file.data.startswith(b"ARROW1") else pa.ipc.open_stream
    return _checked_grid(file, "Arrow", lambda: opened(pa.BufferReader(file.data)).read_all())


def _checked_grid(file: File, format_name: str, read: Callable[[], pa.Table]) -> Grid:
    with failures_worded(file.origin, format_name):
        table = read()
        table.validate(full=True)
        return arrow_grid(table, file.origin)


@contextmanager
def failures_worded(origin: str, format_name: str) -> Iterator[None]:
    try:
        yield
    except (MemoryError, DuckmineError):
        raise
    except pa.ArrowNotImplementedError as error:
        raise InputError(
            f"{origin} uses something that Arrow cannot read ({str(error).strip()}). Read it with the library "
            "that wrote it, such as Polars, and pass the frame."
        ) from error
    except (pa.ArrowException, OSError, ValueError) as error:
        cause = "".join(filter(str.isprintable, " ".join(str(error).split())))
        raise InputError(f"{origin} is not a whole {format_name} file ({cause}). Fetch or save it again.") from error


def _parquet_table(file: File, job: Job) -> pa.Table:
    import pyarrow.parquet as pq

    reader = pq.ParquetReader()
    reader.open(pa.BufferReader(file.data), pre_buffer=False)
    limits.check_columns(file.origin, reader.metadata.num_columns)
    schema = reader.schema_arrow
    if len(schema) <= _MOST_COLUMNS_AT_ONCE:
        return reader.read_all()
    columns = []
    for position in range(len(schema)):
        if position % _MOST_COLUMNS_AT_ONCE == 0:
            job.report("Decoding columns", position / len(schema))
        columns.append(reader.read_column(position))
    return pa.Table.from_arrays(columns, schema=schema)
