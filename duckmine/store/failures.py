"""DuckDB's failures as duckmine's errors."""

from __future__ import annotations

import json
import re
from contextlib import suppress

import duckdb

from duckmine.errors import DuckmineError, InputError, OutOfMemory, StoreError

CLOSED = "The database is closed. Fetch results before closing it, or connect again."
ABORTED = "DuckDB has aborted the open transaction: roll it back."
FORKED = (
    "This database was opened before the process forked, and DuckDB cannot be used across a fork. "
    'Connect in the child only, or use the start method "spawn".'
)
_DISK_FULL = re.compile("No space left|File too large|Disk quota exceeded")
_OWN_TABLE_MISSING = re.compile(r"Table with name \S*?[dr][0-9a-f]{12}_\S+ does not exist")


def is_disk_full(failure: str) -> bool:
    return bool(_DISK_FULL.search(failure))


def reworded(error: duckdb.Error) -> DuckmineError:
    text = str(error).strip()
    # The caller's connection may have errors_as_json on.
    with suppress(ValueError, LookupError, TypeError):
        text = json.loads(text[text.index('{"exception_type"') :])["exception_message"]
    first_line = text.partition("\n")[0]
    if isinstance(error, duckdb.OutOfMemoryException):
        return OutOfMemory(f"DuckDB ran out of memory ({first_line}). Raise --memory, or ask for less.")
    if isinstance(error, duckdb.ConnectionException):
        return StoreError(CLOSED)
    if isinstance(error, duckdb.CatalogException) and _OWN_TABLE_MISSING.search(text):
        return StoreError("The dataset or result was dropped, replaced or rolled back. Load it or open it again.")
    if isinstance(error, duckdb.SerializationException):
        return _damaged(first_line)
    if not isinstance(error, duckdb.IOException | duckdb.FatalException | duckdb.TransactionException):
        return InputError(text)
    if is_disk_full(text):
        return StoreError(f"The disk is full. What was stored before is intact: free some space. ({first_line})")
    if re.search("Corrupt|Could not read (enough|all) bytes", text):
        return _damaged(first_line)
    if "transaction is aborted" in text:
        return StoreError(f"An earlier statement failed. {ABORTED}")
    if "conflict" in text.lower():
        return StoreError(f"Another connection is changing the same thing. Run again when it is done. ({first_line})")
    return StoreError(text)


def _damaged(cause: str) -> StoreError:
    return StoreError(f"The database file is damaged. Restore it from a copy. ({cause})")
