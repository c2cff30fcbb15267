"""Matrix Market files, alone or with the lists of genes and barcodes that 10x Genomics puts beside them."""

from __future__ import annotations

import io
import re
import warnings
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from duckmine.errors import InputError
from duckmine.readers import limits
from duckmine.readers.arrays import Floats, Positions
from duckmine.readers.discretize.matrix import SparseColumns
from duckmine.readers.formats.matrices import read_matrix
from duckmine.readers.formats.name_lists import (
    GENE_COLUMNS,
    Axis,
    completed,
    fits,
    given_axes,
    inherited_axis,
    listed_axis,
)
from duckmine.readers.job import Job, counted
from duckmine.readers.text.files import File, read_file
from duckmine.store.source_data import SourceData

_HEAD = re.compile(
    rb"%%MatrixMarket\s+matrix\s+(?:coordinate|(?P<array>array))\s+"
    rb"(?P<field>real|double|(?:unsigned-)?integer|complex|(?(array)(?!)|pattern))\s+"
    rb"(?P<form>general|(?:skew-)?symmetric|hermitian)[ \t]*\n(?:[ \t]*+(?:%.*)?\n)*+"
    rb"[ \t]*(?P<rows>\d{1,18})[ \t]+(?P<columns>\d{1,18})(?(array)|[ \t]+(?P<entries>\d{1,18}))[ \t]*\n",
    re.IGNORECASE,
)
_NUMBERS_IN_A_VALUE = {b"pattern": 0, b"complex": 2}
_LIST_ENDINGS = ("tsv", "tsv.gz", "txt", "txt.gz")


def read_mtx(file: File, path: Path | None, job: Job) -> SourceData:
    shape, rows, columns, values = _entries(file, job)
    given, inherited = given_axes(shape, job), inherited_axis(job)
    one_given = any([*given, inherited])
    genes, cells = (None, None) if all(given) or path is None else _lists_beside(path, shape, one_given, job)
    given = given[0], given[1] or (None if genes else inherited)
    # 10x Genomics puts genes in rows; kallisto and others put cells there.
    cells_in_rows = not fits((genes, cells), shape) and fits((cells, genes), shape)
    usual = "columns" if (genes or cells) and not cells_in_rows else "rows"
    fitting = [way for way, counts in (("rows", shape), ("columns", shape[::-1])) if fits(given, counts)]
    objects_in = job.options.objects_in or (fitting[0] if len(fitting) == 1 else usual)
    if not (job.options.objects_in or genes or cells) and len(fitting) > 1:
        naming = "" if all(given) else " Give its lists of names as --object-names and --attribute-names."
        job.notes.append(
            f"The rows of the matrix are the objects. If its columns are, give --objects-in columns.{naming}"
        )
    beside = (cells, genes) if cells_in_rows else (genes, cells)
    if objects_in == "columns":
        shape, rows, columns, beside = shape[::-1], columns, rows, beside[::-1]
    limits.check_shape(file.origin, *shape)
    objects, variables = completed((given[0] or beside[0], given[1] or beside[1]), shape, objects_in, job)
    matrix = SparseColumns.of_entries(shape, rows, columns, values)
    return read_matrix(matrix, objects, variables, file.origin, "10x" if genes else "matrix", job)


def _lists_beside(path: Path, shape: tuple[int, int], one_given: bool, job: Job) -> tuple[Axis | None, Axis | None]:
    """The genes and the barcodes. Files from GEO share a prefix, as in `GSM1_matrix.mtx.gz`."""
    prefix, own_lists = re.sub(r"(matrix)?\.mtx.*", "", path.name), []

    def find(stems: tuple[str, ...], titles: tuple[str, ...]) -> Axis | None:
        for start, stem, ending in product((prefix, f"{prefix}_", f"{prefix}.", ""), stems, _LIST_ENDINGS):
            if (found := path.with_name(f"{start}{stem}.{ending}")).is_file():
                axis = listed_axis(read_file(found, job), shape, titles, job)
                own_lists.extend([found] if start == prefix else [])
                # A list of another name may belong to another matrix.
                if len(axis.names) in shape or (start == prefix and not one_given):
                    return replace(axis, origin=found.name)
        return None

    genes, cells = find(("features", "genes"), GENE_COLUMNS), find(("barcodes",), ("",))
    if own_lists and not (genes and cells) and not one_given:
        stem, side = ("barcodes", "object") if genes else ("features", "attribute")
        raise InputError(
            f"{own_lists[0]} is beside {path}, but {prefix}{stem}.tsv is not. Put all three files of the 10x folder "
            f"together, or give the list as --{side}-names."
        )
    return genes, cells


def _entries(file: File, job: Job) -> tuple[tuple[int, int], Positions, Positions, Floats]:
    if not (head := _HEAD.match(file.data)):
        raise InputError(
            f"{file.origin} does not start as a Matrix Market file does: a line such as "
            "%%MatrixMarket matrix coordinate real general, then its numbers of rows, columns and entries. "
            "Correct it."
        )
    height, width, form = int(head["rows"]), int(head["columns"]), head["form"].decode().lower()
    limits.check_shape(file.origin, max(height, width), min(height, width))
    if form != "general" and height != width:
        raise InputError(f"{file.origin} is declared {form}, but is not square. Correct its first lines.")
    skew, first = form == "skew-symmetric", 0 if head["array"] else 2
    job.report("Reading entries", None)
    table = _numbers(file, head.end(), first + _NUMBERS_IN_A_VALUE.get(head["field"].lower(), 1))
    # Of a mirrored array, each column is listed from the diagonal down; a skew one leaves the diagonal out.
    cell_count = height * width if form == "general" else height * (height + 1) // 2 - skew * height
    if len(table) != (declared := cell_count if head["array"] else int(head["entries"])):
        raise InputError(
            f"{file.origin} declares {declared:,} entries, but has {len(table):,}. Check that it was saved in full."
        )
    if table[:, first + 1 :].any():
        raise InputError(f"{file.origin} holds complex numbers, which have no order. Save their absolute values.")
    values = table[:, first] if table.shape[1] > first else np.ones(len(table))
    if head["array"]:
        values = values[cells := np.flatnonzero(values)]
        if form == "general":
            columns, rows = np.divmod(cells, max(1, height))
        else:
            columns, rows = (places[cells] for places in np.triu_indices(height, int(skew)))
    else:
        rows, columns = _places(table[:, :2], height, width, file)
    if form != "general":
        off = rows != columns
        mirrored = -values[off] if skew else values[off]
        rows, columns, values = np.r_[rows, columns[off]], np.r_[columns, rows[off]], np.r_[values, mirrored]
    return (height, width), rows, columns, values


def _places(places: Floats, height: int, width: int, file: File) -> tuple[Positions, Positions]:
    if len(wrong := np.flatnonzero(~((places >= 1) & (places <= (height, width)) & (places % 1 == 0)).all(axis=1))):
        raise InputError(
            f"Entry {wrong[0] + 1:,} of {file.origin} is at row {places[wrong[0], 0]:g}, column "
            f"{places[wrong[0], 1]:g}, outside its {height:,} × {width:,} cells, which count from 1. "
            "Correct it."
        )
    return places[:, 0].astype(np.int32) - 1, places[:, 1].astype(np.int32) - 1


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
    number = rb"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d+)?|nan|inf(?:inity)?)"
    good_line = rb"[ \t]*(?:%%.*|(?:%s\b\.?[ \t]*){%d})?$" % (number, fields)
    wrong = re.compile(rb"^(?!%s)" % good_line, re.MULTILINE | re.IGNORECASE).search(file.data, start)
    raise InputError(
        f"{file.line_at(wrong.start() if wrong else start)} should be {counted(fields, 'number')}. Correct it."
    )
