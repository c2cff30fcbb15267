"""Opening a DuckDB file, with a plain account of why that fails."""

from __future__ import annotations

import functools
import os
import threading
import uuid
import weakref
from contextlib import suppress
from pathlib import Path

import duckdb

from duckmine.errors import StoreError
from duckmine.memory import default_budget
from duckmine.store.failures import FORKED, is_disk_full
from duckmine.store.spill import spill_folder

# Without this, a file made by a newer DuckDB does not open in 1.4 or 1.5.
_OLDEST_READER = "v1.4.0"
_MAGIC, _MAGIC_OFFSET = b"DUCK", 8
# Held to open or close a file: DuckDB fails to open one that another thread is just closing.
opening_lock = threading.Lock()
# The connections that duckmine opened, and the files of those that came through a fork.
_opened: weakref.WeakKeyDictionary[object, Path | None] = weakref.WeakKeyDictionary()
_inherited_files: set[Path | None] = set()
_shared: weakref.WeakSet[object] = weakref.WeakSet()


def open_in_memory() -> duckdb.DuckDBPyConnection:
    with opening_lock:
        connection = duckdb.connect(config={"temp_directory": spill_folder(), "memory_limit": f"{default_budget()}B"})
        _opened[connection] = None
        return _quiet(connection)


def is_ours_alone(connection: object) -> bool:
    """Whether duckmine opened the connection, to a database that nothing else in this process had open."""
    return connection in _opened and connection not in _shared


def scratch() -> duckdb.DuckDBPyConnection:
    """A new connection to one empty database, which the process keeps for work that needs no stored table."""
    return _scratch_of(os.getpid()).cursor()


@functools.cache
def _scratch_of(process: int) -> duckdb.DuckDBPyConnection:
    return open_in_memory()


def _after_fork() -> None:
    """Never free a database that came through a fork: DuckDB would wait for threads that the child does not have."""
    opening_lock.release()
    if _opened:
        import ctypes

        ctypes.pythonapi.Py_IncRef(ctypes.py_object(list(_opened)))
        _inherited_files.update(path for path in _opened.values() if path and _is_open_here(path))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=opening_lock.acquire, after_in_parent=opening_lock.release, after_in_child=_after_fork)


def open_file(path: Path, read_only: bool) -> duckdb.DuckDBPyConnection:
    try:
        with opening_lock:
            # DuckDB would hand the child its parent's database, and both would write to the file.
            if path.resolve() in _inherited_files and not read_only:
                raise StoreError(FORKED)
            was_open = _is_open_here(path)
            if path.exists() and (read_only or not _is_empty(path)):
                # Closing any descriptor of a file releases the lock that DuckDB holds on it in this process.
                if not (was_open and path.is_file()):
                    _check_header(path)
            elif read_only:
                raise StoreError(f"There is no database {path}. Check the path, or make one with duckmine load.")
            else:
                _create(path)
            connection = _quiet(duckdb.connect(str(path.absolute()), read_only=read_only))
            _opened[connection] = path.resolve()
            if was_open:
                _shared.add(connection)
    except OSError as error:
        raise StoreError(f"Cannot open the database {path}: {error.strerror}. Check the path.") from error
    except (duckdb.Error, UnicodeError) as error:
        raise StoreError(_explained(path, str(error))) from error
    if not was_open:
        with suppress(duckdb.Error):
            connection.execute("SET temp_directory = ?", [spill_folder(path)])
    return connection


def _quiet(connection: duckdb.DuckDBPyConnection) -> duckdb.DuckDBPyConnection:
    """The connection without DuckDB's own progress bar, unless its configuration is locked."""
    with suppress(duckdb.InvalidInputException):
        connection.execute("SET enable_progress_bar = false")
    return connection


def _is_empty(path: Path) -> bool:
    """Such a file comes from mktemp or touch, and holds nothing to lose."""
    return path.is_file() and path.stat().st_size == 0


def _check_header(path: Path) -> None:
    """DuckDB would take a CSV or Parquet file for a database in memory, and store nothing."""
    if path.is_file():
        with path.open("rb") as file:
            if file.read(_MAGIC_OFFSET + len(_MAGIC))[_MAGIC_OFFSET:] == _MAGIC:
                return
    raise StoreError(f"{path} is not a DuckDB database, so it is no duckmine store. Name another file.")


def _is_open_here(path: Path) -> bool:
    for descriptor in Path("/dev/fd").glob("*"):
        with suppress(OSError):
            if os.path.samestat(os.fstat(int(descriptor.name)), path.stat()):
                return True
    return False


def _create(path: Path) -> None:
    """Make an empty database appear whole, so that a crash leaves no file that cannot be opened."""
    if not path.parent.is_dir():
        raise StoreError(f"Cannot create {path}: the folder {path.parent} does not exist. Create it first.")
    path = path.resolve()
    draft = path.with_name(f".duckmine-{uuid.uuid4().hex}.duckdb")
    try:
        duckdb.connect(str(draft), config={"storage_compatibility_version": _OLDEST_READER}).close()
        if not path.exists():
            # The log of a crashed database that was since deleted would be replayed into the new one.
            path.with_name(f"{path.name}.wal").unlink(missing_ok=True)
        try:
            # A link, unlike a rename, never replaces a database that another process made meanwhile.
            os.link(draft, path)
        except OSError:
            if not path.exists() or _is_empty(path):
                draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def _explained(path: Path, failure: str) -> str:
    if "set lock" in failure or "being used by another process" in failure:
        return (
            f"{path} is locked by another process. Close it there, or use another file: DuckDB allows "
            "one writer or many readers."
        )
    if "different configuration" in failure or "file handle conflict" in failure or "already attached" in failure:
        return f"{path} is already open in this process with other settings. Pass that connection to connect()."
    if is_disk_full(failure):
        return f"Cannot write {path}: the disk is full. Free some space and run again."
    if "Permission denied" in failure or "Read-only file system" in failure:
        return f"Cannot write {path}: it is read-only. Open it with read_only=True, or use another file."
    if "version" in failure and "newer" in failure:
        return f"{path} was written by a newer DuckDB. Upgrade the duckdb package."
    return f"The database {path} is damaged. Restore it from a copy. ({failure.splitlines()[0]})"
