"""Opening the database that a command names, with a progress bar."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckmine
from duckmine.cli.console import ProgressBar, Terminal


def file_of(db: str) -> Path:
    return Path(os.path.expanduser(db))  # noqa: PTH111 (Path's own fails on an unknown user)


@contextmanager
def opened(db: str | None, writing: bool = False) -> Iterator[duckmine.Database]:
    """Print after the block, when the bar is gone. A file made for a command that fails is removed if it is empty."""
    made = file_of(db) if db and writing and not file_of(db).exists() else None
    with duckmine.connect(db, read_only=bool(db) and not writing) as database, ProgressBar() as database.progress:
        try:
            yield database
        except BaseException:
            with suppress(Exception):
                tables = "FROM information_schema.tables WHERE table_catalog = current_database()"
                if made and not database.sql(tables).fetchall():
                    made.resolve().unlink()
            raise


def standard_output(database: duckmine.Database) -> Any:
    bar = database.progress
    return Terminal(bar) if isinstance(bar, ProgressBar) and sys.stdout.isatty() else sys.stdout.buffer
