"""Which files make up a folder or a glob."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from duckmine.errors import InputError
from duckmine.readers.text.files import matching_paths, suffix_of, unreadable

_WILDCARD = re.compile(r"[*?[]")
# What Spark and Hadoop leave beside the data.
_BOOKKEEPING = re.compile(r"_SUCCESS|_(?:common_|spark_)?metadata|_(?:committed|started)_\w+|_temporary")


def source_paths(pattern: str) -> list[Path]:
    """The file or folder that a source names, or the data files that it matches, or those of the folders it matches."""
    paths = matching_paths(pattern)
    if not _WILDCARD.search(pattern) or paths == [Path(pattern).expanduser()]:
        return paths
    depth = fixed_depth(pattern)
    return data_files(paths, depth) or data_files(matching_paths(f"{pattern}/**"), depth)


def data_files(paths: list[Path], depth: int) -> list[Path]:
    """Those with no name of bookkeeping below their first `depth` parts."""
    return [path for path in paths if not any(map(_BOOKKEEPING.fullmatch, path.parts[depth:]))]


def fixed_depth(pattern: str) -> int:
    """How many leading parts of a path the user spelt out."""
    parts = (path := Path(pattern).expanduser()).parts
    return next((at for at, one in enumerate(parts) if _WILDCARD.search(one) and not path.exists()), len(parts))


def folder_contents(folder: Path) -> list[Path]:
    """The one matrix of a folder, or the parts of the table that it holds."""
    entries = _entries(folder)
    if len(matrices := [path for path in entries if suffix_of(path.name) == ".mtx"]) == 1:
        return matrices
    files = list(_partition_files(entries))
    if len({suffix_of(path.name) for path in files}) == 1 and all(_is_part(path, folder) for path in files):
        return files
    raise InputError(
        f"{folder} is a folder with neither one Matrix Market file nor only the parts of one table. "
        f"Name a file, or several with a glob such as '{folder / '*.csv'}' or '{folder / '**' / '*.parquet'}'."
    )


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not re.fullmatch(r"\..*|_[^=]*", path.name))
    except OSError as error:
        raise unreadable(str(folder), error) from error


def _partition_files(entries: list[Path]) -> Iterator[Path]:
    for path in entries:
        if is_partition(path.name) and path.is_dir():
            yield from _partition_files(_entries(path))
        else:
            yield path


def _is_part(path: Path, folder: Path) -> bool:
    in_partition = path.parent != folder or is_partition(folder.name)
    return path.is_file() and (in_partition or path.suffix == ".parquet" or path.name.startswith("part-"))


def is_partition(name: str) -> bool:
    return name.find("=") > 0
