"""Hand each kind of source to its reader."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from duckmine.errors import InputError, nearest_names
from duckmine.readers.file_formats import FILE_ONLY_KEYWORDS, binary_format, open_file, open_paths
from duckmine.readers.formats import folders, frames, matrices
from duckmine.readers.job import Job
from duckmine.readers.options import LoadOptions, flag
from duckmine.readers.scans import tables
from duckmine.readers.scans.scan import Opened, Scan
from duckmine.readers.scans.streams import dataset_scan, reader_scan
from duckmine.readers.tables.grid import Grid
from duckmine.readers.text.files import File, read_file, read_standard_input, read_stream
from duckmine.store.source_data import SourceData
from duckmine.store.warehouses import is_warehouse_url

_NAME_LISTS = ("object_names", "attribute_names")


def open_source(source: Any, job: Job, table: bool = False) -> Grid | SourceData:
    """A table whose layout is yet to be read, or the relation of a format that fixes its own.

    `table` says that the source is known to be a table with a header, and not baskets.
    """
    opened = open_scan(source, job, table)
    return opened.whole() if isinstance(opened, Scan) else opened


def open_scan(source: Any, job: Job, table: bool = False) -> Opened:
    """As `open_source`, but a large table may be left where it is."""
    opened = _open(source, job, table)
    layout = opened.layout if isinstance(opened, SourceData) else None
    if layout != "anndata":
        job.refuse(f"{opened.origin}, which is not AnnData", "layer")
    if layout not in ("matrix", "10x"):
        job.refuse(f"{opened.origin}, which is not read as a matrix that lacks names", *_NAME_LISTS)
    return opened


def _open(source: Any, job: Job, table: bool) -> Opened:
    if isinstance(source, Grid | Scan):
        return source
    if isinstance(source, str) and is_warehouse_url(source):
        return _warehouse_grid(source, job)
    job.refuse("this source, only to a postgresql:// or sqlite: URL", "query")
    if isinstance(source := rereadable(source, job), File):
        return open_file(source, job, table)
    if isinstance(source, str) and source.startswith("s3://"):
        from duckmine.readers.remote.s3 import open_s3

        return open_s3(source, job, table)
    if isinstance(source, str | os.PathLike):
        return _open_named(source, job, table)
    job.refuse("a source in memory", *FILE_ONLY_KEYWORDS)
    return _open_object(source, job, table)


def _open_named(source: str | os.PathLike[str], job: Job, table: bool) -> Opened:
    """A bare name is that of a table before that of a file or folder. A file with a suffix is plainly meant."""
    paths = folders.source_paths(text := os.fsdecode(source))
    may_be_a_table = not paths or (text == paths[0].name and (paths[0].is_dir() or not paths[0].suffix))
    if isinstance(source, str) and may_be_a_table and (grid := tables.find_table(text, job, queries=not paths)):
        job.refuse("a table or query", *FILE_ONLY_KEYWORDS)
        if paths:
            job.notes.append(f"Read the table {text}. For the file or folder of that name, give ./{text} instead.")
        return grid
    if not paths:
        raise _not_found(text, job)
    return open_paths(paths, text, job, table)


def with_name_lists(job: Job) -> Job:
    """The job with its lists of names opened, once, since a stream cannot be read again."""
    return job.with_options(**{key: _name_list(key, job) for key in _NAME_LISTS if job.options.is_set(key)})


def _name_list(keyword: str, job: Job) -> File | Grid:
    """A text file as it is, since only the shape of the matrix tells whether it has a header; else a table."""
    own = replace(job, options=LoadOptions(missing=job.options.missing), cuts=None, decisions=[])
    source = rereadable(getattr(job.options, keyword), own)
    if isinstance(source, str | os.PathLike):
        paths = folders.source_paths(os.fsdecode(source))
        source = read_file(paths[0], own) if len(paths) == 1 and paths[0].is_file() else source
    if isinstance(source, File) and not binary_format(source):
        return source
    is_table = isinstance(source, str | Mapping) or any(hasattr(type(source), part) for part in ("columns", "schema"))
    if isinstance(source, Iterable) and not is_table and not isinstance(source, set | frozenset):
        return frames.names_grid(source, f"the list given as {keyword}")
    if not isinstance(source, set | frozenset) and isinstance(grid := open_source(source, own, table=True), Grid):
        return grid
    raise InputError(f"{flag(keyword)} needs names in order: a list, a file with one on each line, or a table.")


def rereadable(source: Any, job: Job) -> Any:
    """The content of standard input, an open file or an iterator; any other source as it is."""
    if isinstance(source, str) and source == "-":
        return read_standard_input(job)
    # Some frames answer to any attribute name, so the question goes to the class.
    if hasattr(type(source), "readline"):
        name = getattr(source, "name", None)
        return read_stream(source, name if isinstance(name, str) else "the open file", job)
    if isinstance(source, Iterator) and not hasattr(source, "__arrow_c_stream__"):
        return list(source)
    return source


def _open_object(source: Any, job: Job, table: bool) -> Opened:
    # Going by package names spares importing libraries that the source does not come from.
    packages = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if "pyspark" in packages:
        return _warehouse_grid(source, job)
    if "anndata" in packages:
        return matrices.read_anndata(source, "the AnnData object", job)
    if "scipy" in packages and hasattr(source, "tocsc"):
        return matrices.read_array(source, "the sparse matrix", job)
    if "pandas" in packages and hasattr(source, "iloc"):
        return frames.pandas_grid(source)
    if "polars" in packages:
        return frames.polars_grid(source)
    if type(source).__name__ == "DuckDBPyRelation":
        return tables.of_relation(source, job)
    if "pyarrow" in packages and hasattr(source, "to_table"):
        return dataset_scan(source, job)
    if "pyarrow" in packages and hasattr(source, "read_next_batch"):
        return reader_scan(source, job)
    if "pyarrow" in packages and hasattr(source, "type"):
        return frames.python_grid(source.to_pylist(), "the Arrow array")
    if hasattr(source, "__arrow_c_stream__"):
        return frames.arrow_grid(source, "the Arrow table")
    as_table = table or job.options.describes_a_table()
    if isinstance(source, np.ndarray) and source.ndim == 2:
        if source.dtype.kind in "biuf" and not any(map(job.options.is_set, ("id", "item", "labels"))) and not table:
            return matrices.read_array(source, "the array", job)
        return frames.python_grid(source.tolist(), "the array", as_table)
    if isinstance(source, Mapping):
        return frames.mapping_grid(source, as_table)
    if isinstance(source, Iterable) and not isinstance(source, bytes | bytearray) and getattr(source, "ndim", 1) == 1:
        return frames.python_grid(source, "the list", as_table)
    raise InputError(
        f"Cannot read a source of type {type(source).__name__}. Pass a path, a frame, an Arrow table, a "
        "matrix of two dimensions, a list of baskets, or the name of a table."
    )


def _warehouse_grid(source: object, job: Job) -> Grid | Scan:
    from duckmine.readers.remote.warehouse import open_warehouse

    job.refuse("a table or query", *FILE_ONLY_KEYWORDS)
    return open_warehouse(source, job)


def _not_found(text: str, job: Job) -> InputError:
    if url := re.match(r"([\w+.-]+)://", text):
        # The rest of a URL may hold a password.
        return InputError(f"Cannot read {url[1]}:// addresses. Download the file and give its path.")
    if "*" in text:
        return InputError(f"No file matches {text!r}. Check the pattern.")
    path = Path(text)
    try:
        neighbours = [str(path.with_name(one.name)) for one in path.parent.iterdir()]
    except (OSError, ValueError):
        neighbours = []
    offer = nearest_names(text, [*neighbours[:2000], *tables.table_names(job)])
    return InputError(f"There is no such file or table: {text!r}.{offer if 'Did you' in offer else ' Check the path.'}")
