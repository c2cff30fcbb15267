"""Opening the database and the dataset that a command names."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from duckmine.cli.console import ProgressBar
from duckmine.errors import InputError

if TYPE_CHECKING:
    from duckmine.api.database import Database
    from duckmine.api.dataset import Dataset


@contextmanager
def opened(db: str | None, writing: bool = False) -> Iterator[Database]:
    """A database that reports its progress. A file made for a command that fails is removed."""
    from duckmine.api.database import connect

    made = Path(db) if db and writing and not Path(db).exists() else None
    with connect(db, read_only=bool(db) and not writing) as database, ProgressBar() as bar:
        database._store.progress = bar
        try:
            yield database
        except BaseException:
            with suppress(Exception):
                if made and not database._store.stored.exists():
                    made.unlink()
            raise


def end_progress(database: Database) -> None:
    """Clear the bar, before anything is printed."""
    if isinstance(bar := database._store.progress, ProgressBar):
        bar.__exit__()


def dataset_named(database: Database, source: str, loading: dict[str, Any]) -> Dataset:
    """The stored dataset of that name, or else the source, loaded for this command alone."""
    from duckmine.store.catalog import DatasetRecord

    found = database._store.find(source)
    if found is None or not isinstance(found[1], DatasetRecord):
        return database.load(source, **loading)
    if loading:
        flag = "--" + next(iter(loading)).replace("_", "-")
        raise InputError(f"{source!r} is a stored dataset, so {flag} cannot apply. Load its source again.")
    return database.dataset(source)


def check_output(output: str | None, *inputs: object) -> None:
    """Refuse to write over a file that the command reads."""
    for other in inputs if output else ():
        with suppress(OSError):
            if isinstance(other, str) and Path(other).is_file() and Path(other).samefile(str(output)):
                raise InputError(f"-o {output} would replace a file that this command reads. Name another.")
