"""Which files make up a folder or a glob, and the columns that their paths spell."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import take, texts
from duckmine.readers.job import Job
from duckmine.readers.options import flags
from duckmine.readers.tables.grid import Grid, as_text
from duckmine.readers.text.files import matching_paths, suffix_of, unreadable

_NULL_KEY = "__HIVE_DEFAULT_PARTITION__"
_WILDCARD = re.compile(r"[*?[]")
# What Spark and Hadoop leave beside the data.
_BOOKKEEPING = re.compile(r"_SUCCESS|_(?:common_|spark_)?metadata|_(?:committed|started)_\w+|_temporary")


def source_paths(pattern: str) -> list[Path]:
    """The file or folder that a source names, or the data files that it matches, or those of the folders it matches."""
    paths = matching_paths(pattern)
    if not _WILDCARD.search(pattern) or paths == [Path(pattern).expanduser()]:
        return paths
    depth = _fixed_depth(pattern)

    def data_files(found: list[Path]) -> list[Path]:
        return [path for path in found if not any(map(_BOOKKEEPING.fullmatch, path.parts[depth:]))]

    return data_files(paths) or data_files(matching_paths(f"{pattern}/**"))


def _fixed_depth(pattern: str) -> int:
    """How many leading parts of a path the user spelt out."""
    parts = (path := Path(pattern).expanduser()).parts
    return len(parts) if path.exists() else next((at for at, one in enumerate(parts) if _WILDCARD.search(one)), 0)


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
        if _is_partition(path.name) and path.is_dir():
            yield from _partition_files(_entries(path))
        else:
            yield path


def _is_part(path: Path, folder: Path) -> bool:
    in_partition = path.parent != folder or _is_partition(folder.name)
    return path.is_file() and (in_partition or path.suffix == ".parquet" or path.name.startswith("part-"))


def with_partition_keys(grid: Grid, paths: list[Path], sizes: list[int], pattern: str, job: Job) -> Grid:
    """The rows of some files, `sizes` of them from each, with a column for each `key=value` folder in their paths."""
    options, depth = job.options, _fixed_depth(pattern)
    # A folder that the user spelt out has one value throughout, and may be no partition at all.
    named = {name.strip() for role in (*options.id, *options.item, *options.labels) for name in role.split(",")}
    found = {folder: _keys(folder, depth, named) for folder in {path.parent for path in paths}}
    rows = [found[path.parent] for path in paths]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    if loose := [key for key in keys if key not in named and len({row.get(key) for row in rows}) > 1]:
        job.notes.append(
            f"The files are partitioned by {some_names(loose)}. If an id is unique only within a partition, "
            f"add {flags(id=loose)} to the id."
        )
    # Some writers keep the keys in the files too.
    own = {name.casefold() for name in grid.names}
    if not (keys := [key for key in keys if key.casefold() not in own]):
        return grid
    files, width = np.repeat(np.arange(len(paths)), sizes), len(grid.names)

    def locate(row: int, column: int) -> str:
        if column < width:
            return grid.locate(row, column)
        return f"{paths[files[row]]}, partition key {keys[column - width]!r}"

    cells = [take(_typed(texts(row.get(key) for row in rows)), files) for key in keys]
    widened = grid.with_columns([*map(grid.column, range(width)), *cells])
    categories = grid.categories | set(range(width, width + len(keys)))
    return replace(widened, names=[*grid.names, *keys], locate=locate, categories=categories)


def _keys(folder: Path, depth: int, named: set[str]) -> dict[str, str | None]:
    pairs = {at: tuple(map(unquote, part.split("=", 1))) for at, part in enumerate(folder.parts) if _is_partition(part)}
    keys = {key: value for at, (key, value) in pairs.items() if at >= depth or key in named}
    return {key: None if value == _NULL_KEY else value for key, value in keys.items()}


def _is_partition(name: str) -> bool:
    return name.find("=") > 0


def _typed(values: pa.Array) -> pa.Array:
    """Numbers, truth values or dates, but only if no name changes by it: 007 and 4.10 stay text."""
    for kind in (pa.int64(), pa.float64(), pa.bool_(), pa.date32(), pa.timestamp("us")):
        with suppress(pa.ArrowInvalid):
            if values.null_count < len(values) and as_text(typed := values.cast(kind), "A key").equals(values):
                return typed
    return values
