"""Parquet and Arrow IPC files."""

from __future__ import annotations

import pyarrow as pa

from duckmine.errors import InputError
from duckmine.readers import limits
from duckmine.readers.formats.frames import arrow_grid
from duckmine.readers.job import Job
from duckmine.readers.tables.grid import Grid
from duckmine.readers.text.files import File

# Each column that is being read holds buffers of its own, which for a wide table far outweigh the data.
_MOST_COLUMNS_AT_ONCE = 500


def parquet_grid(file: File, job: Job) -> Grid:
    try:
        table = _parquet_table(file, job)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise _damaged(file, "Parquet", error) from error
    return arrow_grid(table, file.origin)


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
