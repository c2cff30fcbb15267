"""The lists that name the rows or the columns of a matrix, in order."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import pyarrow as pa

from duckmine.errors import InputError
from duckmine.readers.arrays import numbered, texts
from duckmine.readers.formats.delimited import table_grid, without_blank_rows
from duckmine.readers.job import Job, counted
from duckmine.readers.relation import Columns
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.user_columns import user_column
from duckmine.readers.text.files import File, decoded
from duckmine.readers.text.rows import split_rows

# The columns of 10x Genomics' list of genes, which has no header.
GENE_COLUMNS = ("", "symbol", "feature_type", "chromosome", "start_position", "end_position")
_TITLE_WORD = r"(?:gene|feature|probe|cell|barcode|sample|object|attribute|item|row|column|symbol|name|id|index)s?"
_TITLE = re.compile(rf"(?:{_TITLE_WORD}[ _.-]?)*", re.IGNORECASE)


@dataclass(frozen=True)
class Axis:
    """The names along one side of a matrix, the columns that describe them, and the list that they come from."""

    names: pa.Array
    columns: Columns = ()
    origin: str = ""


def given_axes(shape: tuple[int, int], job: Job) -> tuple[Axis | None, Axis | None]:
    """What `--object-names` and `--attribute-names` say. The sources have been opened, as text files or grids."""

    def axis(source: object, titles: tuple[str, ...]) -> Axis | None:
        if isinstance(source, File):
            return listed_axis(source, shape, titles, job)
        return grid_axis(source, job) if isinstance(source, Grid) else None

    return axis(job.options.object_names, ("",)), axis(job.options.attribute_names, GENE_COLUMNS)


def inherited_axis(job: Job) -> Axis | None:
    """For new data, the attributes that a list named in the earlier load."""
    if "attribute_names" not in job.options.inherited:
        return None
    return Axis(texts(job.cut_columns()), origin="the mined data")


def listed_axis(file: File, shape: tuple[int, int], titles: tuple[str, ...], job: Job) -> Axis:
    """A name on each line, then anything that describes it. `titles` name the columns if no header does."""
    separator = "," if file.suffix == ".csv" else "\t"
    rows = without_blank_rows(split_rows(decoded(file, job.aside()), separator, job))
    first = rows.row(0)
    # R and pandas head a lone column x, V1 or 0, which could be names as well.
    titled = _TITLE.fullmatch(first[0]) or (first[0] in ("x", "V1", "0") and len(rows) not in shape)
    if titled and len(rows) - 1 in shape:
        job.decisions.append(f"header in {file.origin}")
        return grid_axis(table_grid(rows[1:], first), job)
    names = [titles[at] if at < len(titles) else f"column_{at + 1}" for at in range(rows.used.max())]
    return grid_axis(replace(table_grid(rows, names), headed=False), job)


def grid_axis(grid: Grid, job: Job) -> Axis:
    """The first column names the rows, unless it is only the row numbers that R and pandas save."""
    if not grid.names:
        raise InputError(f"{grid.origin} has no column of names. Check that it is the right source.")
    first = int(len(grid.names) > 1 and grid.headed and not grid.names[0] and _counts_rows(grid.text(0)))
    return Axis(grid.text(first), [user_column(grid, at, job) for at in range(first + 1, len(grid.names))], grid.origin)


def _counts_rows(cells: pa.Array) -> bool:
    return bool(cells.equals(from_one := numbered(len(cells))) or (len(cells) > 1 and cells[1:].equals(from_one[:-1])))


def fits(axes: tuple[Axis | None, Axis | None], shape: tuple[int, int]) -> bool:
    return all(axis is None or len(axis.names) == count for axis, count in zip(axes, shape, strict=True))


def completed(axes: tuple[Axis | None, Axis | None], shape: tuple[int, int], objects_in: str, job: Job) -> list[Axis]:
    """The objects and the attributes of a matrix with `shape` of them, numbered where no list names them."""
    job.decisions.append(f"objects in {objects_in}")
    for axis, count, side in zip(axes, shape, ("object", "attribute"), strict=True):
        if axis and len(axis.names) != count:
            fix = f"Give the list that was made with the matrix, with no header, as --{side}-names."
            if fits(axes, shape[::-1]):
                fix = f"It fits with --objects-in {'rows' if objects_in == 'columns' else 'columns'}."
            found = f"{axis.origin} has {counted(len(axis.names), 'name')}"
            raise InputError(f"{found}, but the matrix has {counted(count, side)}. {fix}")
        job.decisions.append(f"{side}s named by {axis.origin}" if axis else f"{side}s numbered from 1")
    return [axis or Axis(numbered(count)) for axis, count in zip(axes, shape, strict=True)]
