"""A Delta table at its current version. DuckDB reads its files where they hold just the table's rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from duckmine.errors import DuckmineError, InputError, import_extra
from duckmine.readers.arrays import take
from duckmine.readers.column_types import plain
from duckmine.readers.formats.partitions import needed_files
from duckmine.readers.job import Job
from duckmine.readers.scans.parquet import ParquetFiles
from duckmine.readers.scans.scan import Scan, Selection, all_batches, arrow_scan
from duckmine.readers.tables.grid import Grid
from duckmine.store.sqltext import quote_name, quote_text

# With any other feature, such as deletion vectors or mapped columns, only the library knows what the files mean.
_HARMLESS_FEATURES = {"timestampNtz", "v2Checkpoint", "vacuumProtocolCheck"}


def delta_scan(folder: Path | str, job: Job, storage_options: dict[str, str] | None = None) -> Grid | Scan:
    """`folder` is a path, or the address of a remote table."""
    deltalake = import_extra("deltalake", "deltalake")
    job.report("Reading the Delta table", None)
    with _failures_worded(folder):
        table = deltalake.DeltaTable(
            folder.resolve() if isinstance(folder, Path) else folder, storage_options=storage_options
        )
        files, protocol = pa.table(table.get_add_actions(flatten=True)), table.protocol()
        names = [key for key in table.metadata().partition_columns if f"partition.{key}" in files.column_names]
    keys = {key: plain(files[f"partition.{key}"]) for key in names}
    needed = np.flatnonzero(needed_files(keys if len(files) else {}, len(files), job))
    keys = {key: take(values, needed) for key, values in keys.items()}
    condition = _partitions(keys) if len(needed) < len(files) else "true"
    job.decisions.append(f"Delta table at version {table.version()}")

    def read(names: list[str] | None) -> Iterator[pa.RecordBatch | pa.Table]:
        with _failures_worded(folder):
            # With several partitions, the order of the rows would change from run to run.
            engine = deltalake.QueryBuilder({"datafusion.execution.target_partitions": "1"}).register("source", table)
            rows = engine.execute(
                f"SELECT {', '.join(map(quote_name, names or ())) or '*'} FROM source WHERE {condition}"
            )
            yield from all_batches(pa.RecordBatchReader.from_stream(rows))

    opened = arrow_scan(str(folder), read, job)
    features = {"columnMapping"} if protocol.min_reader_version == 2 else set(protocol.reader_features or ())
    paths = [Path(folder, unquote(path)) for path in take(files["path"], needed).to_pylist()]
    if isinstance(opened, Grid) or features - _HARMLESS_FEATURES or not all(map(Path.is_file, paths)):
        return opened

    def select(columns: Sequence[int], job: Job) -> Selection | None:
        return ParquetFiles(paths, job).select({at: opened.sample.names[at] for at in columns}, keys, job)

    return replace(opened, select=select)


def _partitions(keys: dict[str, pa.Array]) -> str:
    """A condition that the partitions with these keys meet, and few others."""
    conditions = ["true"]
    for key, values in keys.items():
        if not values.null_count and values.type in (pa.large_string(), pa.int64(), pa.int32(), pa.date32()):
            spelt = (str(one) if isinstance(one, int) else quote_text(str(one)) for one in values.unique().to_pylist())
            conditions.append(f"{quote_name(key)} IN ({', '.join(spelt)})")
    return " AND ".join(conditions)


@contextmanager
def _failures_worded(folder: Path | str) -> Iterator[None]:
    try:
        yield
    except (MemoryError, DuckmineError):
        raise
    except Exception as error:
        # The library also raises plain Exception.
        cause = " ".join(str(error).split())[:500].rstrip(".")
        raise InputError(f"Cannot read the Delta table {folder}: {cause}. Check that it was copied in full.") from error
