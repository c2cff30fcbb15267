"""Opening a DuckDB file, with a plain account of why that fails."""

from __future__ import annotations

import os
import tempfile
import uuid
from pathlib import Path

import duckdb

from duckmine.errors import StoreError
from duckmine.memory import default_budget

# Without this, a file made by a newer DuckDB does not open in 1.4 or 1.5.
_OLDEST_READER = "v1.4.0"
_MAGIC, _MAGIC_OFFSET = b"DUCK", 8


def open_in_memory() -> duckdb.DuckDBPyConnection:
    # DuckDB would spill into the current folder. It makes this one when needed, and removes it.
    spill = Path(tempfile.gettempdir()) / f"duckmine-{uuid.uuid4().hex}"
    return _quiet(duckdb.connect(config={"temp_directory": str(spill), "memory_limit": f"{default_budget()}B"}))


def open_file(path: Path, read_only: bool) -> duckdb.DuckDBPyConnection:
    try:
        if path.exists():
            _check_header(path)
        elif read_only:
            raise StoreError(f"There is no database {path}. Check the path, or make one with duckmine load.")
        else:
            _create(path)
        return _quiet(duckdb.connect(str(path.absolute()), read_only=read_only))
    except OSError as error:
        raise StoreError(f"Cannot open the database {path}: {error.strerror}. Check the path.") from error
    except (duckdb.Error, UnicodeError) as error:
        raise StoreError(_explained(path, str(error))) from error


def _quiet(connection: duckdb.DuckDBPyConnection) -> duckdb.DuckDBPyConnection:
    connection.execute("SET enable_progress_bar = false")
    return connection


def _check_header(path: Path) -> None:
    """DuckDB would take a CSV or Parquet file for a database in memory, and store nothing."""
    with path.open("rb") as file:
        if file.read(_MAGIC_OFFSET + len(_MAGIC))[_MAGIC_OFFSET:] != _MAGIC:
            raise StoreError(f"{path} is not a DuckDB database, so it is no duckmine store. Name another file.")


def _create(path: Path) -> None:
    """Make an empty database appear whole, so that a crash leaves no file that cannot be opened."""
    if not path.parent.is_dir():
        raise StoreError(f"Cannot create {path}: the folder {path.parent} does not exist. Create it first.")
    draft = path.absolute().with_name(f".duckmine-{uuid.uuid4().hex}.duckdb")
    try:
        duckdb.connect(str(draft), config={"storage_compatibility_version": _OLDEST_READER}).close()
        try:
            # A link, unlike a rename, never replaces a database that another process made meanwhile.
            os.link(draft, path)
        except OSError:
            if not path.exists():
                draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _explained(path: Path, failure: str) -> str:
    if "lock" in failure.lower().replace("block", "") or "being used by another process" in failure:
        return (
            f"{path} is locked by another process. Close it there, or use another file: DuckDB allows "
            "one writer or many readers."
        )
    if "different configuration" in failure:
        return f"{path} is already open in this process with other settings. Pass that connection to connect()."
    if "No space left" in failure or "File too large" in failure:
        return f"Cannot write {path}: the disk is full. Free some space and run again."
    if "Permission denied" in failure or "Read-only file system" in failure:
        return f"Cannot write {path}: it is read-only. Open it with read_only=True, or use another file."
    if "version" in failure and "newer" in failure:
        return f"{path} was written by a newer DuckDB. Upgrade the duckdb package."
    return f"The database {path} is damaged. Restore it from a copy. ({failure.splitlines()[0]})"
