"""Delta, Iceberg, Hudi and Paimon tables: folders of Parquet files, of which only a log says which rows count."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from duckmine.errors import InputError, import_extra
from duckmine.readers.formats.frames import arrow_grid
from duckmine.readers.job import Job
from duckmine.readers.tables.grid import Grid

# The folder that holds each format's log; and, where its name is a common one, a file that must be in it.
_LOGS = {
    "Delta": ("_delta_log", None),
    "Iceberg": ("metadata", "[v0-9][0-9]*.metadata.json*"),
    "Hudi": (".hoodie", None),
    "Paimon": ("manifest", "manifest-list-*"),
}


def table_format(folder: Path) -> str | None:
    for name, (log, file) in _LOGS.items():
        with suppress(OSError):
            if (folder / log).is_dir() and (file is None or any((folder / log).glob(file))):
                return name
    return None


def refuse_parts_of_tables(folders: set[Path], source: str) -> None:
    """Stop if one of the folders is a table with a log, or lies in one."""
    for folder in sorted({above for one in folders for above in (one.resolve(), *one.resolve().parents)}):
        if name := table_format(folder):
            fix = "Read it with a library for that format, and pass the Arrow table or save it as plain Parquet."
            if name == "Delta":
                fix = f"Give the folder {folder} as the source."
            raise InputError(
                f"{source} belongs to the {name} table {folder}, whose files also hold deleted and replaced rows. {fix}"
            )


def delta_grid(folder: Path, job: Job) -> Grid:
    deltalake = import_extra("deltalake", "deltalake")
    job.report("Reading the Delta table", None)
    try:
        table = deltalake.DeltaTable(folder.resolve())
        # With several partitions, the order of the rows would change from run to run.
        engine = deltalake.QueryBuilder({"datafusion.execution.target_partitions": "1"})
        rows = pa.table(engine.register("source", table).execute("SELECT * FROM source"))
    except MemoryError:
        raise
    except Exception as error:
        # The library also raises plain Exception.
        cause = " ".join(str(error).split())[:500].rstrip(".")
        raise InputError(f"Cannot read the Delta table {folder}: {cause}. Check that it was copied in full.") from error
    job.decisions.append(f"Delta table at version {table.version()}")
    return arrow_grid(rows, str(folder))
