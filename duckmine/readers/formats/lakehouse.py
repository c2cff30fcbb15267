"""Delta, Iceberg, Hudi and Paimon tables: folders of Parquet files, of which only a log says which rows count."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from duckmine.errors import InputError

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
