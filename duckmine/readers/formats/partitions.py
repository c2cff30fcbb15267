"""The columns that the paths of a table's files spell, and the files that a load has no need to open."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import Mask, Positions, take, texts
from duckmine.readers.formats.folders import fixed_depth, is_partition
from duckmine.readers.job import Job, counted
from duckmine.readers.options import flags
from duckmine.readers.tables.grid import Grid, as_text, grid_of_table
from duckmine.readers.tables.selection import mentioned_columns
from duckmine.readers.tables.user_columns import user_column
from duckmine.readers.user_sql import matching_rows, names_taken_for_functions

_NULL_KEY = "__HIVE_DEFAULT_PARTITION__"
# What may differ between two rows of one file, though it is no column of the source.
_PER_ROW = re.compile(r"(?i)random|uuid|nextval|\b(row|object)_id\b|\bcolumns\b|#\d")
# The first rows of a file, with at least those columns whose casefolded names are given; or None if it has none.
FirstRows = Callable[[Path, Collection[str]], Grid | None]


class Partitions:
    """`paths` are the files to open, and `keys` has their values of each `key=value` folder in those paths."""

    def __init__(self, paths: Sequence[Path], pattern: str, job: Job, first_rows: FirstRows) -> None:
        self.pattern, depth = pattern, fixed_depth(pattern)
        # A folder that the user spelt out has one value throughout, and may be no partition at all.
        self._named = _named(*job.options.id, *job.options.item, *job.options.labels)
        found = {folder: _keys(folder, depth, self._named) for folder in {path.parent for path in paths}}
        rows = [found[path.parent] for path in paths]
        names = dict.fromkeys(key for row in rows for key in row)
        keys = {key: _typed(texts(row.get(key) for row in rows)) for key in names}
        self.paths, self.keys, self._first_rows = list(paths), keys, first_rows
        needed = np.zeros(len(paths), bool)
        with suppress(InputError):
            needed = needed_files(keys, len(paths), job.muted())
        if not needed.all():
            untrue = self.contradicted(int(np.argmax(needed)))
            kept = np.flatnonzero(needed_files({key: keys[key] for key in keys if key not in untrue}, len(paths), job))
            self.paths = [paths[at] for at in kept.tolist()]
            self.keys = {key: take(values, kept) for key, values in keys.items()}

    def contradicted(self, file: int) -> set[str]:
        """The keys for which a file has a column of its own that says otherwise. It is the column that is read."""
        keys = {key.casefold(): key for key in self.keys}
        if not keys or (grid := self._first_rows(self.paths[file], keys)) is None:
            return set()
        own = {keys[name.casefold()]: at for at, name in enumerate(grid.names) if name.casefold() in keys}
        said = {key: as_text(self.keys[key], "A key")[file].as_py() or "" for key in own}
        return {
            key for key, at in own.items() if any((cell or "") != said[key] for cell in grid.head_text(at).to_pylist())
        }

    def note(self, job: Job) -> None:
        if loose := [key for key, values in self.keys.items() if key not in self._named and len(values.unique()) > 1]:
            job.notes.append(
                f"The files are partitioned by {some_names(loose)}. If an id is unique only within a partition, "
                f"add {flags(id=loose)} to the id."
            )

    def with_keys(self, grid: Grid, files: Positions) -> Grid:
        """The grid with a column for each key. `files` gives each row's position in `paths`."""
        # Some writers keep the keys in the files too.
        own, width = {name.casefold() for name in grid.names}, len(grid.names)
        if not (keys := [key for key in self.keys if key.casefold() not in own]):
            return grid

        def locate(row: int, column: int) -> str:
            if column < width:
                return grid.locate(row, column)
            return f"{self.paths[files[row]]}, partition key {keys[column - width]!r}"

        widened = grid.with_columns([*map(grid.as_held, range(width)), *(take(self.keys[key], files) for key in keys)])
        categories = grid.categories | set(range(width, width + len(keys)))
        return replace(widened, names=[*grid.names, *keys], locate=locate, categories=categories)


def needed_files(keys: Mapping[str, pa.Array], count: int, job: Job) -> Mask:
    """Which of `count` files may hold a kept row, going by the conditions that name nothing but partition keys."""
    options, needed = job.options, np.ones(count, bool)
    # A key describes whole objects only if it is a part of their id, or a label that no rule merges.
    of_objects = _named(*options.id, *(options.labels if options.id and not options.repeats else ()))
    for noun, predicate, usable in (("row", options.keep_rows, keys), ("object", options.keep_objects, of_objects)):
        names = [key for key in keys if key in usable]
        if predicate is None or options.objects_in == "columns" or not mentioned_columns(names, predicate):
            continue
        grid = grid_of_table(pa.table({name: keys[name] for name in names}), "the partitions")
        table = pa.table(
            {"_file": pa.nulls(count), **dict(user_column(grid, at, job.muted()) for at in range(len(names)))}
        )
        for condition in _conjuncts(predicate):
            if _PER_ROW.search(condition) or names_taken_for_functions(condition, names):
                continue
            # One that also names another column fails, and is left to the rows.
            with suppress(InputError):
                if mentioned_columns(names, condition):
                    needed &= matching_rows(table, condition, job)
        if not needed.any():
            raise InputError(f"--keep-{noun}s {predicate!r} matches none of the {counted(count, 'file')}. Loosen it.")
    if not needed.all():
        job.notes.append(f"Opened {needed.sum():,} of {counted(count, 'file')}: the others hold no row that is kept.")
    return needed


def _conjuncts(predicate: str) -> list[str]:
    import sqlglot

    try:
        parts = [sqlglot.parse_one(predicate, dialect="duckdb").unnest()]
    except sqlglot.errors.SqlglotError:
        return [predicate]
    while nested := [part for part in parts if isinstance(part, sqlglot.exp.And)]:
        parts = [part for part in parts if part not in nested] + [one for part in nested for one in part.flatten()]
    return [part.sql("duckdb") for part in parts] if len(parts) > 1 else [predicate]


def _named(*roles: str) -> set[str]:
    return {name.strip() for role in roles for name in role.split(",")}


def _keys(folder: PurePath, depth: int, named: set[str]) -> dict[str, str | None]:
    pairs = {at: tuple(map(unquote, part.split("=", 1))) for at, part in enumerate(folder.parts) if is_partition(part)}
    keys = {key: value for at, (key, value) in pairs.items() if at >= depth or key in named}
    return {key: None if value == _NULL_KEY else value for key, value in keys.items()}


def _typed(values: pa.Array) -> pa.Array:
    """Numbers, truth values or dates, but only if no name changes by it: 007 and 4.10 stay text."""
    for kind in (pa.int64(), pa.float64(), pa.bool_(), pa.date32(), pa.timestamp("us")):
        with suppress(pa.ArrowInvalid):
            if values.null_count < len(values) and as_text(typed := values.cast(kind), "A key").equals(values):
                return typed
    return values
