"""Matrices of numbers: NumPy, SciPy and AnnData."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError, nearest_names, some_names
from duckmine.readers import limits
from duckmine.readers.arrays import Positions, encode, filled, take, texts
from duckmine.readers.discretize.matrix import Matrix, SparseColumns
from duckmine.readers.discretize.matrix_attributes import discretize_matrix
from duckmine.readers.formats.frames import pandas_column
from duckmine.readers.formats.name_lists import Axis, completed, given_axes, inherited_axis
from duckmine.readers.job import Job
from duckmine.readers.options import flags
from duckmine.readers.relation import check_names, described, told_apart
from duckmine.readers.tables.grid import grid_of_table
from duckmine.readers.tables.repeats import REPEATS_ADVICE, chosen_rows, combined, note_repeats
from duckmine.readers.tables.user_columns import user_column
from duckmine.readers.text.cells import Spelling, read_cells
from duckmine.store.arrow import from_numpy
from duckmine.store.source_data import SourceData


def read_matrix(matrix: Matrix, objects: Axis, variables: Axis, origin: str, layout: str, job: Job) -> SourceData:
    """`matrix` has a row for each object."""
    job.refuse(f"{origin}, which is a matrix", "id", "item", "labels")
    job.refuse(f"{origin} (--keep-attributes chooses among its attributes)", "columns", "exclude")
    if job.options.layout != "wide":
        job.refuse(f"{origin}, which is a matrix", "layout")
    axes = [objects, variables]
    for along, axis in enumerate(axes):
        merged, axes[along] = _distinct(matrix, axis, along, origin, job)
        if merged is not matrix:
            # A sum that equals the code for a missing value is not missing.
            matrix, job = merged, job.with_options(missing=())
    objects, variables = axes
    data, columns = discretize_matrix(matrix, variables.names.to_pylist(), objects.names, origin, layout, job)
    return replace(
        data,
        attributes=described(data.attributes, [(name, take(values, columns)) for name, values in variables.columns]),
        objects=described(data.objects, objects.columns),
        origin=origin,
    )


def _distinct(matrix: Matrix, axis: Axis, along: int, origin: str, job: Job) -> tuple[Matrix, Axis]:
    """The matrix with one row (`along` 0) or column (1) for each name, by `--repeats`."""
    side, origin = ("object", "attribute")[along], axis.origin or origin
    names, codes = encode(axis.names)
    rule = job.repeat_rule()
    if rule is None or len(names) == len(codes) or not filled(axis.names).all():
        fix = f"Give --{side}-names a list of distinct ids." if axis.origin else "Give each a name of its own."
        check_names(axis.names, side, origin, f"{REPEATS_ADVICE} {fix}" if filled(axis.names).all() else fix)
        return matrix, axis
    note_repeats(names, codes, rule, f"{side}s", job)
    if rule == "apart":
        return matrix, replace(axis, names=texts(told_apart(axis.names.to_pylist())))
    kept = chosen_rows(codes, rule)
    axis = replace(axis, names=names, columns=[(name, take(values, kept)) for name, values in axis.columns])
    return _merged(matrix, codes, along, rule, Spelling(missing=job.options.missing)), axis


def _merged(matrix: Matrix, codes: Positions, along: int, rule: str, spelling: Spelling) -> Matrix:
    if not isinstance(matrix, SparseColumns):
        dense = read_cells(from_numpy(matrix.ravel()), spelling)[0].reshape(matrix.shape)
        return combined(dense.swapaxes(along, 1), codes, rule).swapaxes(along, 1)
    shape, sizes = [matrix.height, len(matrix.starts) - 1], np.bincount(codes)
    columns, rows, cells = matrix.entries(range(shape[1]))
    places, values = [rows, columns], read_cells(from_numpy(cells), spelling)[0]
    if rule in ("first", "last"):
        kept = np.isin(places[along], chosen_rows(codes, rule))
        places, values, sizes = [one[kept] for one in places], values[kept], np.ones_like(sizes)
    places[along], shape[along] = codes[places[along]], len(sizes)
    keys, groups = np.unique(places[1].astype(np.int64) * shape[0] + places[0], return_inverse=True)
    columns, rows = np.divmod(keys, shape[0])
    # The cells that are not listed are zeros, and count in a minimum or a mean.
    zeros = np.repeat(np.arange(len(keys)), sizes[(rows, columns)[along]] - np.bincount(groups, minlength=len(keys)))
    values = combined(np.r_[values, np.zeros(len(zeros))], np.r_[groups, zeros], rule)
    return SparseColumns.of_entries((shape[0], shape[1]), rows, columns, values)


def read_array(array: Any, origin: str, job: Job) -> SourceData:
    array = array.T if job.options.objects_in == "columns" else array
    matrix = _columns_of(array, origin)
    rows, columns = given_axes(array.shape, job)
    objects, variables = completed(
        (rows, columns or inherited_axis(job)), array.shape, job.options.objects_in or "rows", job
    )
    return read_matrix(matrix, objects, variables, origin, "matrix", job)


def _columns_of(array: Any, origin: str) -> Matrix:
    if getattr(array, "ndim", 0) != 2 or array.dtype.kind not in "biuf":
        raise InputError(f"{origin} has no matrix of real numbers in two dimensions. Convert it first.")
    limits.check_shape(origin, *array.shape)
    # Arrow reads only the machine's byte order, and floats of 32 or 64 bits.
    kind = np.dtype(float) if array.dtype.kind == "f" and array.dtype.itemsize != 4 else array.dtype.newbyteorder("=")
    if not hasattr(array, "tocsc"):
        return np.ma.filled(array.astype(float), np.nan) if np.ma.isMaskedArray(array) else np.asarray(array, kind)
    columns = array.tocsc()
    if not columns.has_canonical_format:
        columns = columns.copy()
        columns.sum_duplicates()
    return SparseColumns(array.shape[0], columns.indptr, columns.indices, columns.data.astype(kind, copy=False))


def read_anndata(annotated: Any, origin: str, job: Job) -> SourceData:
    """An AnnData object, or the `raw` of one."""
    if not hasattr(annotated, "obs") and hasattr(annotated, "to_adata"):
        job.refuse("the raw of an AnnData object, which is one matrix", "layer")
        annotated = annotated.to_adata()
    if not hasattr(annotated, "layers"):
        raise InputError(f"Cannot read a source of type {type(annotated).__name__}. Pass the AnnData object itself.")
    matrix, genes = _layer(annotated, origin, job)
    # A backed object leaves its matrices in the file.
    matrix = matrix.to_memory() if hasattr(matrix, "to_memory") else matrix
    matrix = matrix if hasattr(matrix, "tocsc") else np.asanyarray(matrix)
    axes = [_axis(frame, origin, job) for frame in (annotated.obs, genes)]
    if job.options.objects_in == "columns":
        matrix, axes = matrix.T, axes[::-1]
    # Every column of `obs` is a label already.
    labels = tuple(label for label in job.options.labels if label not in dict(axes[0].columns))
    job = job.with_options(labels=labels)
    return read_matrix(_columns_of(matrix, origin), axes[0], axes[1], origin, "anndata", job)


def _layer(annotated: Any, origin: str, job: Job) -> tuple[Any, Any]:
    """The matrix that `--layer` names, and the frame of its genes. Raw often has more genes than X."""
    layers, wanted = [name for name in annotated.layers if name is not None], job.options.layer or "X"
    others = [*layers, *(["raw.X" if "raw" in layers else "raw"] if annotated.raw is not None else [])]
    job.decisions.append(f"values from {wanted}")
    if wanted in layers and job.options.layer:
        return annotated.layers[wanted], annotated.var
    if wanted in ("raw", "raw.X") and annotated.raw is not None:
        return annotated.raw.X, annotated.raw.var
    if wanted != "X":
        offer = nearest_names(wanted, others) or " It has only X, so leave --layer out."
        raise InputError(f"--layer names {wanted!r}, but {origin} has no such layer.{offer}")
    offer = f"It holds {some_names(others)}: choose one with --layer, as in {flags(layer=others[0])}." if others else ""
    if (matrix := annotated.X) is None:
        raise InputError(f"{origin} has no matrix X. {offer or 'Save it again with its values.'}")
    if others and not job.options.layer:
        job.notes.append(f"{origin} has more than X. {offer}")
    return matrix, annotated.var


def _axis(frame: Any, origin: str, job: Job) -> Axis:
    columns = [pandas_column(column) for _, column in frame.items()]
    grid = grid_of_table(pa.Table.from_arrays(columns, [str(name) for name in frame.columns]), origin)
    return Axis(texts(map(str, frame.index)), [user_column(grid, column, job) for column in range(len(columns))])
