"""Recognise a file's format, by its content where that is telling and else by its name, and read it."""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from duckmine.errors import InputError, some_names
from duckmine.readers.formats import (
    arff,
    columnar,
    cxt,
    delimited,
    fimi,
    folders,
    gct,
    geo,
    hdf5,
    json_lines,
    lakehouse,
    mtx,
    xlsx,
)
from duckmine.readers.formats.partitions import Partitions
from duckmine.readers.job import Job, counted
from duckmine.readers.options import SOURCE_KEYWORDS
from duckmine.readers.scans.delimited import delimited_grids
from duckmine.readers.scans.delta import delta_scan
from duckmine.readers.scans.files import scan_files
from duckmine.readers.scans.parquet import ParquetFiles
from duckmine.readers.scans.scan import Opened
from duckmine.readers.tables.grid import Grid, is_list
from duckmine.readers.tables.stack import stacked
from duckmine.readers.text.files import File, decoded, read_file
from duckmine.readers.text.parts import start_of
from duckmine.store.source_data import SourceData

_TEXT_KEYWORDS = ("separator", "header", "skip_lines")
# These are refused for a source that is no file.
FILE_ONLY_KEYWORDS = (*_TEXT_KEYWORDS, "encoding", "sheet", "input_format")
_COLUMN_KEYWORDS = ("id", "item", "labels", "objects_in", "discretize", "columns", "exclude")
_BINARY_STARTS = {
    b"PAR1\x15": "parquet",
    b"ARROW1\0": "arrow",
    b"\xff\xff\xff\xff": "arrow",
    b"\x89HDF": "h5",
    b"\xd0\xcf\x11\xe0": "xlsx",
}
_BINARY_SUFFIXES = {".parquet": "parquet", ".xlsx": "xlsx", ".h5ad": "h5ad", ".h5": "h5"}
_TEXT_STARTS = {
    "gct": rb"#1\.[23]\s",
    "geo": rb"!Series_|!Sample_|!series_matrix|\^(?:DATABASE|DATASET|SERIES|PLATFORM|SAMPLE) ?=|\^Annotation\s|"
    + geo.LEGEND,
    "mtx": rb"(?i)%%MatrixMarket",
    "arff": rb"(?i)(?:\s|%[^\n]*\n)*@relation\s",
    "cxt": rb"B[ \t]*\n(?:[^\n]*\n)?\d+[ \t]*\n\d+[ \t]*\n[ \t]*\n",
    "fimi": rb"@CONVERTED_FROM|@ITEM=",
    "jsonl": rb'\s*(?:\{\s*"|\[\s*["\[{]|\[[\d, ]*\]\s*\n)',
}
_TEXT_SUFFIXES = {
    ".cxt": "cxt",
    ".arff": "arff",
    ".gct": "gct",
    ".soft": "geo",
    ".mtx": "mtx",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "jsonl",
    ".fimi": "fimi",
}


def open_paths(paths: list[Path], pattern: str, job: Job, table: bool) -> Opened:
    """One file or folder, or the files of a glob as one table."""
    if paths[0].is_dir() and lakehouse.table_format(paths[0]) == "Delta":
        job.refuse("a Delta table", *FILE_ONLY_KEYWORDS)
        return delta_scan(paths[0], job)
    return open_files(plain_files(paths, pattern), pattern, job, table)


def plain_files(paths: list[Path], pattern: str) -> list[Path]:
    """The files behind a file, folder or glob. Those of a table with a log are refused."""
    if paths[0].is_dir():
        lakehouse.refuse_parts_of_tables({paths[0]}, pattern)
        return folders.folder_contents(paths[0])
    # A file that is named in full is meant as it is.
    if paths != [Path(pattern).expanduser()]:
        lakehouse.refuse_parts_of_tables({path.parent for path in paths if path.suffix == ".parquet"}, pattern)
    return paths


def partitions_of(paths: list[Path], pattern: str, job: Job, table: bool = False) -> Partitions:
    def first_rows(path: Path, names: Collection[str]) -> Grid | None:
        muted = job.muted()
        # A file that cannot be read is refused later, if it is needed.
        with suppress(InputError):
            name = _format_of(start, muted) if (start := start_of(path)) else None
            if name == "parquet":
                (schema,) = (file := ParquetFiles([path], muted)).schemas
                own = [column for column in schema.names if column.casefold() in names]
                return next(file.grids(path, own, muted)) if own else None
            if name == "csv":
                return next(delimited_grids(path, None, muted, table))
            return rows if isinstance(rows := open_file(read_file(path, muted), muted, table, path), Grid) else None
        return None

    return Partitions(paths, pattern, job, first_rows)


def open_files(paths: list[Path], pattern: str, job: Job, table: bool) -> Opened:
    """Files as one source. For a remote one, a PurePath that has `open` and `stat` will do."""
    files = partitions_of(paths, pattern, job, table)

    def whole() -> Grid | SourceData:
        opened, sizes = _open_all(files.paths, pattern, job, table)
        if not isinstance(opened, Grid) or not files.keys:
            return opened
        files.note(job)
        return files.with_keys(opened, np.repeat(np.arange(len(sizes)), sizes))

    return (job.workspace is not None and scan_files(files, job, table, whole, _format_of)) or whole()


def _format_of(start: File, job: Job) -> str | None:
    """The format of a file that starts so; None if the options do not suit it, which reading it will refuse."""
    name = job.options.input_format or binary_format(start) or _text_format(start, job)
    return None if any(map(job.options.is_set, ["sheet", *(*_TEXT_KEYWORDS, "encoding") * (name != "csv")])) else name


def _open_all(paths: list[Path], pattern: str, job: Job, table: bool) -> tuple[Grid | SourceData, list[int]]:
    """The files as one, and if they are tables the rows of each."""
    if len(paths) == 1:
        opened = open_file(read_file(paths[0], job), job, table, paths[0])
        return opened, [opened.size] if isinstance(opened, Grid) else []
    job.decisions.append(counted(len(paths), "file"))
    first, name = _recognised(read_file(paths[0], job), job)
    if name == "fimi":
        parts = [decoded(read_file(path, job), job.aside()) for path in paths]
        for part in parts:
            # Read singly first, so that a bad line is reported in its own file.
            fimi.read_fimi(part, job.aside())
        return _read(File(pattern, first.suffix, b"".join(part.data for part in parts)), name, job, table), []
    grids = [_read(first, name, job, table)]
    if isinstance(grid := grids[0], Grid):
        options, baskets = job.options, is_list(grid.type_of(len(grid.names) - 1))
        if name == "csv":
            # The first file settles the layout of all.
            options = replace(options, header=grid.headed, layout="baskets" if baskets else options.layout)
        for path in paths[1:]:
            grids.append(open_file(read_file(path, job), replace(job, options=options, decisions=[]), not baskets))
    tables = [grid for grid in grids if isinstance(grid, Grid)]
    if len(tables) < len(paths):
        raise InputError(
            f"{pattern} matches {some_names(map(str, paths), 3)}, but only tables, baskets and FIMI files "
            "can be read as one. Name one file."
        )
    return stacked(tables, pattern), [grid.size for grid in tables]


def open_file(file: File, job: Job, table: bool, path: Path | None = None) -> Grid | SourceData:
    return _read(*_recognised(file, job), job, table, path)


def _recognised(file: File, job: Job) -> tuple[File, str]:
    """The file, decoded if it is text, and the name of its format."""
    if file.data.startswith(b"SQLite format 3\0"):
        raise InputError(f"{file.origin} is a SQLite database. Read it as sqlite:{file.origin} with --query.")
    if file.data[8:13] in (b"DUCK@", b"DUCK\0") or file.suffix == ".duckdb":
        raise InputError(f"{file.origin} is a DuckDB database. Give it as --db, and name one of its tables.")
    name = job.options.input_format or binary_format(file)
    if name in (*_BINARY_STARTS.values(), "h5ad"):
        if not any(map(job.options.is_set, SOURCE_KEYWORDS)):
            job.refuse(f"{file.origin}, which is not text", "encoding")
        return file, str(name)
    file = decoded(file, job)
    return file, name or _text_format(file, job)


def binary_format(file: File) -> str | None:
    name = next((name for start, name in _BINARY_STARTS.items() if file.data.startswith(start)), None)
    # AnnData is HDF5 too, and needs another extra.
    return _BINARY_SUFFIXES.get(file.suffix) if name is None or (name, file.suffix) == ("h5", ".h5ad") else name


def _text_format(file: File, job: Job) -> str:
    if file.suffix == ".cls":
        raise InputError(f"{file.origin} holds only labels. Give it as --object-table, beside its data.")
    for name, start in _TEXT_STARTS.items():
        if re.match(start, file.data[: 1 << 20]) and (file.suffix not in (".csv", ".tsv") or name in ("gct", "geo")):
            return name
    if file.suffix in _TEXT_SUFFIXES:
        return _TEXT_SUFFIXES[file.suffix]
    # An expression needs names for its columns, so alone it does not make a table of lines of numbers.
    told = replace(job.options, value=None).describes_a_table() or any(map(job.options.is_set, _TEXT_KEYWORDS))
    return "fimi" if not told and file.suffix not in (".csv", ".tsv") and fimi.looks_like_fimi(file) else "csv"


def _read(file: File, name: str, job: Job, table: bool, path: Path | None = None) -> Grid | SourceData:
    what = f"{file.origin}, which is read as {name}"
    if name != "xlsx":
        job.refuse(what, "sheet")
    if name == "csv":
        return delimited.delimited_grid(file, job, table)
    if name == "xlsx":
        job.refuse(what, "separator")
        return xlsx.sheet_grid(file, job, table)
    job.refuse(what, *_TEXT_KEYWORDS)
    grids = {
        "parquet": columnar.parquet_grid,
        "arrow": columnar.ipc_grid,
        "jsonl": json_lines.json_grid,
        "arff": arff.arff_grid,
    }
    if name in grids:
        return grids[name](file, job)
    if name == "geo" and table:
        return geo.platform_grid(file, job)
    if job.options.layout != ("baskets" if name == "fimi" else "wide"):
        job.refuse(what, "layout")
    if name in ("fimi", "cxt"):
        job.refuse(what, *_COLUMN_KEYWORDS, "missing")
        job.refuse(what + " (a file of SPMF's utilities brings its own values)" * (name == "fimi"), "value")
        return fimi.read_fimi(file, job) if name == "fimi" else cxt.read_cxt(file, job)
    job.refuse(what, "item")
    if name in ("gct", "geo") and job.options.objects_in != "columns":
        job.refuse(what, "objects_in")
    if name == "mtx":
        return mtx.read_mtx(file, path, job)
    return {"gct": gct.read_gct, "geo": geo.read_geo, "h5ad": hdf5.read_h5ad, "h5": hdf5.read_h5}[name](file, job)
