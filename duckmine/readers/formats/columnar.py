"""Parquet and Arrow IPC files."""

from __future__ import annotations

import pyarrow as pa

from duckmine.errors import InputError
from duckmine.readers import limits
from duckmine.readers.formats.frames import arrow_grid
from duckmine.readers.job import Job
from duckmine.readers.tables.grid import Grid
from duckmine.readers.text.files import File


def parquet_grid(file: File, job: Job) -> Grid:
    import pyarrow.parquet as pq

    try:
        reader = pq.ParquetFile(pa.BufferReader(file.data), pre_buffer=False)
        limits.check_columns(file.origin, reader.metadata.num_columns)
        # Handing short columns to threads costs more than reading them.
        table = reader.read(use_threads=reader.metadata.num_rows > 10_000)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise _damaged(file, "Parquet", error) from error
    return arrow_grid(table, file.origin)


def ipc_grid(file: File, job: Job) -> Grid:
    try:
        opened = pa.ipc.open_file if file.data.startswith(b"ARROW1") else pa.ipc.open_stream
        table = opened(pa.BufferReader(file.data)).read_all()
        table.validate(full=True)
    except (pa.ArrowException, OSError) as error:
        raise _damaged(file, "Arrow", error) from error
    return arrow_grid(table, file.origin)


def _damaged(file: File, name: str, error: Exception) -> Exception:
    if isinstance(error, MemoryError):
        return error
    return InputError(f"{file.origin} is not a whole {name} file ({str(error).strip()}). Fetch or save it again.")
