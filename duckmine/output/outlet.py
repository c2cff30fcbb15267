"""The one way to an output file, which refuses to write over the database or over what the query reads."""

from __future__ import annotations

import fnmatch
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from duckmine.errors import InputError
from duckmine.output.atomic import Target, atomic_file
from duckmine.output.private_paths import BEFORE_FILES
from duckmine.store.warehouses import sqlite_file

_NAME = r"""'(?:[^']|'')+'|"[^"]+"|\w+\.[\w.]+"""
_FILES = re.compile(rf"{BEFORE_FILES}((?:(?:{_NAME})[\s,]*)+)", re.IGNORECASE)


def files_in_sql(*texts: object) -> list[Path]:
    lists = (listed for text in texts if isinstance(text, str) for listed in _FILES.findall(text))
    return [_absolute(name.strip("'\"").replace("''", "'")) for found in lists for name in re.findall(_NAME, found)]


def files_of(*sources: Any) -> list[Path]:
    """The files, folders and globs behind some sources."""
    found = files_in_sql(*sources)
    for source in sources:
        with suppress(OSError, ValueError, AttributeError):
            if isinstance(source, str | os.PathLike) and source != "-":
                found.append(_absolute(sqlite_file(source) or os.fsdecode(source)))
            elif isinstance(source, str) or hasattr(type(source), "fileno"):
                found.append(Path(f"/dev/fd/{(sys.stdin if source == '-' else source).fileno()}").resolve())
    return found


@dataclass(frozen=True)
class Outlet:
    """`databases` lists the files open in DuckDB. `reads` are the files, folders and globs of a query."""

    databases: Callable[[], list[Path]]
    reads: Iterable[Path] = ()

    def open(self, target: Target) -> AbstractContextManager[BinaryIO]:
        """Enter this before any work, so that a bad path costs none. The file appears when the block ends well."""
        self.check(target)
        return atomic_file(target)

    def check(self, target: Target) -> None:
        """Of a URL, the file behind it is checked. Writing tables spares the others, so it may be a source too."""
        if not isinstance(target, str | os.PathLike):
            return
        path = _absolute((tables := sqlite_file(target)) or target)
        # Listing them takes a statement, and only a log can be theirs before it exists.
        for database in self.databases() if os.path.lexists(_real(path)) or ".wal" in _real(path).name else ():
            logs = (Path(f"{file}.wal{end}") for file in (database, _real(database)) for end in ("", ".checkpoint"))
            if any(is_same_file(path, file) for file in (database, *logs)):
                raise InputError(f"Writing {target} would replace the open database, or its log. Name another file.")
        if not tables and any(_would_read(source, path) for source in self.reads):
            raise InputError(f"Writing {target} would replace or add to what this query reads. Name another file.")


def is_same_file(one: str | os.PathLike[str], other: str | os.PathLike[str]) -> bool:
    """Through links of both kinds, whether or not the file exists yet."""
    with suppress(OSError, ValueError):
        return _absolute(one).samefile(_absolute(other))
    return _real(one) == _real(other)


def _would_read(source: Path, path: Path) -> bool:
    with suppress(OSError, ValueError):
        if source.is_file():
            return is_same_file(source, path)
        if source.is_dir():
            is_inside = _real(path).parent.is_relative_to(_real(source))
            # A new file among others of its type would be read with them the next time.
            alike = (is_same_file(f, path) or (is_inside and f.suffix == path.suffix) for f in _within(source, "**/*"))
            return is_same_file(source, path) or any(alike)
        if re.search(r"[*?[]", pattern := str(_real(source))):
            matches = fnmatch.fnmatch(str(_real(path)), pattern.replace("**/", "*")) and "**" in pattern
            found = _within(Path(source.anchor), str(source.relative_to(source.anchor)))
            return matches or _real(path).match(pattern) or any(is_same_file(file, path) for file in found)
    return False


def _within(folder: Path, pattern: str) -> Iterator[Path]:
    return filter(Path.is_file, folder.glob(pattern))


def _absolute(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.expanduser(path)).absolute()  # noqa: PTH111 (Path's own fails on an unknown user)


def _real(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.realpath(_absolute(path)))
