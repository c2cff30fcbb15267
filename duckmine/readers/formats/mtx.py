"""Matrix Market files, alone or with the lists of genes and barcodes that 10x Genomics puts beside them."""

from __future__ import annotations

import io
import re
import warnings
from pathlib import Path

import numpy as np

from duckmine.errors import InputError
from duckmine.readers import limits
from duckmine.readers.arrays import Floats, Positions, numbered
from duckmine.readers.discretize.sparse import SparseColumns
from duckmine.readers.formats.delimited import table_grid, without_blank_rows
from duckmine.readers.formats.matrices import Axis, read_matrix
from duckmine.readers.job import Job, counted
from duckmine.readers.tables.user_columns import user_column
from duckmine.readers.text.files import File, decoded, read_file
from duckmine.readers.text.rows import split_rows
from duckmine.store.source_data import SourceData

_HEAD = re.compile(
    rb"%%MatrixMarket\s+matrix\s+(?:coordinate\s+(?P<field>real|double|integer|pattern)\s+(?P<form>general|symmetric)"
    rb"|(?P<array>array)\s+(?:real|double|integer)\s+general)[ \t]*\n(?:[ \t]*+(?:%.*)?\n)*+"
    rb"[ \t]*(?P<rows>\d{1,18})[ \t]+(?P<columns>\d{1,18})(?(array)|[ \t]+(?P<entries>\d{1,18}))[ \t]*\n",
    re.IGNORECASE,
)
_GENE_COLUMNS = ("", "symbol", "feature_type", "chromosome", "start_position", "end_position")


def read_mtx(file: File, path: Path | None, job: Job) -> SourceData:
    shape, rows, columns, values = _entries(file, job)
    genes, barcodes = _beside(path, "features", "genes"), _beside(path, "barcodes")
    if (genes is None) != (barcodes is None):
        raise InputError(
            f"{genes or barcodes} is beside {file.origin}, but {'barcodes' if genes else 'features'}.tsv is "
            "not. Put all three files of the 10x folder together."
        )
    axes = [_axis(genes, shape[0], _GENE_COLUMNS, job), _axis(barcodes, shape[1], ("",), job)]
    objects_in = job.options.objects_in or ("columns" if genes else "rows")
    if objects_in == "columns":
        shape, rows, columns, axes = (shape[1], shape[0]), columns, rows, axes[::-1]
    limits.check_shape(file.origin, *shape)
    job.decisions.append(f"objects in {objects_in}")
    job.decisions.append(f"names from {genes.name} and {barcodes.name}" if genes and barcodes else "numbered from 1")
    matrix = SparseColumns.of_entries(shape, rows, columns, values)
    return read_matrix(matrix, axes[0], axes[1], file.origin, "10x" if genes else "matrix", job)


def _entries(file: File, job: Job) -> tuple[tuple[int, int], Positions, Positions, Floats]:
    if not (head := _HEAD.match(file.data)):
        raise InputError(
            f"{file.origin} does not start as a Matrix Market file of real numbers does: "
            "%%MatrixMarket matrix coordinate real general, then its numbers of rows, columns and entries. "
            "Correct it."
        )
    height, width = int(head["rows"]), int(head["columns"])
    limits.check_shape(file.origin, max(height, width), min(height, width))
    fields = 1 if head["array"] else 2 if head["field"].lower() == b"pattern" else 3
    job.report("Reading entries", None)
    table = _numbers(file, head.end(), fields)
    if len(table) != (declared := height * width if head["array"] else int(head["entries"])):
        raise InputError(
            f"{file.origin} declares {declared:,} entries, but has {len(table):,}. Check that it was saved in full."
        )
    if head["array"]:
        cells = np.flatnonzero(table[:, 0])
        return (height, width), cells % max(1, height), cells // max(1, height), table[cells, 0]
    places = table[:, :2]
    if len(wrong := np.flatnonzero(~((places >= 1) & (places <= (height, width)) & (places % 1 == 0)).all(axis=1))):
        raise InputError(
            f"Entry {wrong[0] + 1:,} of {file.origin} is at row {places[wrong[0], 0]:g}, column "
            f"{places[wrong[0], 1]:g}, outside its {height:,} × {width:,} cells, which count from 1. "
            "Correct it."
        )
    rows, columns = (places[:, axis].astype(np.int32) - 1 for axis in (0, 1))
    values = table[:, 2] if fields == 3 else np.ones(len(table))
    if head["form"].lower() == b"symmetric":
        if height != width:
            raise InputError(f"{file.origin} is declared symmetric, but is not square. Correct its first lines.")
        off = rows != columns
        rows, columns, values = (
            np.r_[rows, columns[off]],
            np.r_[columns, rows[off]],
            np.r_[values, values[off]],
        )
    return (height, width), rows, columns, values


def _numbers(file: File, start: int, fields: int) -> Floats:
    stream = io.BytesIO(file.data)
    stream.seek(start)
    try:
        with warnings.catch_warnings():
            # A matrix may well have no entries.
            warnings.simplefilter("ignore")
            table = np.loadtxt(stream, comments="%", ndmin=2)
        if table.shape[1] == fields or not len(table):
            return table.reshape(-1, fields)
    except ValueError:
        pass
    number = rb"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d+)?|nan|inf)"
    good_line = rb"[ \t]*(?:%%.*|(?:%s\b\.?[ \t]*){%d})?$" % (number, fields)
    wrong = re.compile(rb"^(?!%s)" % good_line, re.MULTILINE | re.IGNORECASE).search(file.data, start)
    raise InputError(
        f"{file.line_at(wrong.start() if wrong else start)} should be {counted(fields, 'number')}. Correct it."
    )


def _beside(path: Path | None, *stems: str) -> Path | None:
    """The list that goes with a matrix. Files from GEO share a prefix, as in `GSM1_matrix.mtx.gz`."""
    if path is None:
        return None
    prefix = re.sub(r"(matrix)?\.mtx.*", "", path.name)
    names = (f"{prefix}{stem}.{ending}" for stem in stems for ending in ("tsv", "tsv.gz", "txt", "txt.gz"))
    return next((found for name in names if (found := path.with_name(name)).is_file()), None)


def _axis(path: Path | None, count: int, titles: tuple[str, ...], job: Job) -> Axis:
    if path is None:
        return numbered(count), ()
    rows = without_blank_rows(split_rows(decoded(read_file(path, job), job.aside()), "\t", job))
    if len(rows) != count:
        raise InputError(
            f"{path} has {counted(len(rows), 'line')}, but the matrix needs {count:,}. "
            "Use the list that was made with the matrix, with no header."
        )
    width = int(rows.used.max())
    grid = table_grid(rows, [titles[at] if at < len(titles) else f"column_{at + 1}" for at in range(width)])
    return grid.column(0), [user_column(grid, column, job) for column in range(1, width)]
