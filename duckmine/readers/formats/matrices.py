"""Matrices of numbers: NumPy, SciPy and AnnData."""

from __future__ import annotations

import io
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.errors import InputError, import_extra
from duckmine.readers import limits
from duckmine.readers.arrays import numbered, take, texts
from duckmine.readers.discretize.sparse import SparseColumns, discretize_matrix
from duckmine.readers.formats.frames import pandas_column
from duckmine.readers.job import Job
from duckmine.readers.relation import Columns, check_names, described
from duckmine.readers.tables.grid import grid_of_table
from duckmine.readers.tables.user_columns import user_column
from duckmine.readers.text.files import File
from duckmine.store.source_data import SourceData

# The names of the rows or columns of a matrix, and what describes them.
Axis = tuple[pa.Array, Columns]


def read_matrix(
    matrix: SparseColumns | NDArray[Any], objects: Axis, variables: Axis, origin: str, layout: str, job: Job
) -> SourceData:
    """`matrix` has a row for each object."""
    job.refuse(f"{origin}, which is a matrix", "id", "item", "labels")
    job.refuse(f"{origin} (--keep-attributes chooses among its attributes)", "columns", "exclude")
    if job.options.layout != "wide":
        job.refuse(f"{origin}, which is a matrix", "layout")
    check_names(objects[0], "object", origin)
    check_names(variables[0], "attribute", origin)
    data, columns = discretize_matrix(matrix, variables[0].to_pylist(), objects[0], origin, layout, job)
    return replace(
        data,
        attributes=described(data.attributes, [(name, take(values, columns)) for name, values in variables[1]]),
        objects=described(data.objects, objects[1]),
        origin=origin,
    )


def read_array(array: Any, origin: str, job: Job) -> SourceData:
    array = array.T if job.options.objects_in == "columns" else array
    matrix = _columns_of(array, origin)
    job.decisions.append(f"objects in {job.options.objects_in or 'rows'}, objects and attributes numbered from 1")
    return read_matrix(matrix, (numbered(array.shape[0]), ()), (numbered(array.shape[1]), ()), origin, "matrix", job)


def _columns_of(array: Any, origin: str) -> SparseColumns | NDArray[Any]:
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
    annotated = annotated.to_memory() if annotated.isbacked else annotated
    matrix, axes = annotated.X, [_axis(frame, origin, job) for frame in (annotated.obs, annotated.var)]
    if job.options.objects_in == "columns" and matrix is not None:
        matrix, axes = matrix.T, axes[::-1]
    # Every column of `obs` is a label already.
    labels = tuple(label for label in job.options.labels if label not in dict(axes[0][1]))
    job = replace(job, options=replace(job.options, labels=labels))
    job.decisions.append("values from X")
    return read_matrix(_columns_of(matrix, origin), axes[0], axes[1], origin, "anndata", job)


def _axis(frame: Any, origin: str, job: Job) -> Axis:
    columns = [pandas_column(column) for _, column in frame.items()]
    grid = grid_of_table(pa.Table.from_arrays(columns, [str(name) for name in frame.columns]), origin)
    return texts(map(str, frame.index)), [user_column(grid, column, job) for column in range(len(columns))]


def read_h5ad(file: File, job: Job) -> SourceData:
    anndata = import_extra("anndata", "anndata")
    try:
        with warnings.catch_warnings():
            # It warns of repeated names, which get an error of their own here.
            warnings.simplefilter("ignore")
            annotated = anndata.read_h5ad(io.BytesIO(file.data))
    except MemoryError:
        raise
    except Exception as error:
        # The library has no error class of its own for a file that it cannot read.
        raise InputError(
            f"{file.origin} is not a whole AnnData file ({error}). Save it again with write_h5ad."
        ) from error
    return read_anndata(annotated, file.origin, job)
