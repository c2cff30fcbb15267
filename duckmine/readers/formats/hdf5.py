"""HDF5 files: the count matrices of 10x Genomics' Cell Ranger, and AnnData."""

from __future__ import annotations

import io
import math
import warnings
from typing import Any

import numpy as np
import pyarrow as pa

from duckmine.errors import DuckmineError, InputError, import_extra, some_names
from duckmine.readers import limits
from duckmine.readers.arrays import texts
from duckmine.readers.column_types import name_of
from duckmine.readers.discretize.matrix import SparseColumns
from duckmine.readers.formats.matrices import read_anndata, read_matrix
from duckmine.readers.formats.name_lists import Axis, grid_axis
from duckmine.readers.job import Job
from duckmine.readers.relation import check_names
from duckmine.readers.tables.grid import grid_of_table
from duckmine.readers.text.files import File
from duckmine.store.source_data import SourceData

_MATRIX_PARTS = {"barcodes", "data", "indices", "indptr", "shape"}
# A list of genes, by the names that it has in a 10x folder.
_Genes = dict[str, list[str | None]]


def read_h5ad(file: File, job: Job) -> SourceData:
    anndata = import_extra("anndata", "anndata")
    try:
        with import_extra("h5py", "anndata").File(io.BytesIO(file.data), "r") as root:
            _check_sizes(root, file)
        with warnings.catch_warnings():
            # It warns of repeated names, which get an error of their own here.
            warnings.simplefilter("ignore")
            annotated = anndata.read_h5ad(io.BytesIO(file.data))
        for matrix in (annotated.X, *annotated.layers.values(), getattr(annotated.raw, "X", None)):
            if matrix is not None and hasattr(matrix, "indptr"):
                shape = matrix.shape[:: 1 if matrix.format == "csc" else -1]
                _check_entries(matrix.indptr, matrix.indices, matrix.data, *shape)
    except (MemoryError, DuckmineError):
        raise
    except Exception as error:
        # The library has no error class of its own for a file that it cannot read.
        raise InputError(
            f"{file.origin} is not a whole AnnData file ({error}). Save it again with write_h5ad."
        ) from error
    return read_anndata(annotated, file.origin, job)


def read_h5(file: File, job: Job) -> SourceData:
    h5py = import_extra("h5py", "h5")
    try:
        with h5py.File(io.BytesIO(file.data), "r") as root:
            if {"obs", "var"} <= set(root):
                return read_h5ad(file, job)
            # Version 3 has the one group `matrix`, and version 2 a group for each genome.
            groups = [group for group in root.values() if isinstance(group, h5py.Group) and set(group) >= _MATRIX_PARTS]
            if not groups:
                raise InputError(
                    f"{file.origin} holds {some_names(root) or 'nothing'}, so it is neither a 10x count matrix "
                    "(…_bc_matrix.h5) nor AnnData. Name one of those, or convert it to .h5ad."
                )
            job.refuse(f"{file.origin}, a 10x matrix with names of its own", "layer", "object_names", "attribute_names")
            job.report("Reading entries", None)
            _check_sizes(root, file)
            parts = [_counts(group, file.origin) for group in groups]
    except DuckmineError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, AttributeError) as error:
        raise InputError(f"{file.origin} is not a whole 10x HDF5 file ({error}). Fetch it again.") from error
    return _relation(parts, file.origin, job)


def _check_sizes(root: Any, file: File) -> None:
    """The library takes memory for whatever shape an array declares, and for each of its chunks."""
    arrays: list[Any] = []
    root.visititems(lambda _, one: arrays.append(one) if getattr(one, "shape", None) else None)
    for array in (array for array in arrays if array.chunks):
        if array.size // math.prod(array.chunks) > len(file.data):
            raise ValueError(f"{array.name} is larger than the file can hold")
    limits.check_memory(file.origin, sum(array.nbytes for array in arrays))


def _words(dataset: Any) -> list[str | None]:
    return list(map(name_of, dataset[()].tolist()))


def _counts(group: Any, origin: str) -> tuple[list[str | None], _Genes, SparseColumns]:
    """The barcodes, the genes, and the matrix with a column for each barcode."""
    height, width = map(int, group["shape"][()])
    limits.check_shape(origin, width, height)
    limits.check_pairs(origin, len(group["data"]))
    if "features" in group:
        lists = {name: one for name, one in group["features"].items() if not name.startswith("_")}
        genes = {"": _words(lists.pop("id")), "symbol": _words(lists.pop("name"))}
        genes |= {name: _words(one) for name, one in lists.items() if getattr(one, "shape", None) == (height,)}
    else:
        genes = {"": _words(group["genes"]), "symbol": _words(group["gene_names"])}
        genes["genome"] = [group.name.lstrip("/")] * height
    barcodes = _words(group["barcodes"])
    if {len(one) for one in genes.values()} != {height} or len(barcodes) != width:
        raise ValueError("its lists of names do not fit its shape")
    starts, rows, values = (group[name][()] for name in ("indptr", "indices", "data"))
    _check_entries(starts, rows, values, height, width)
    return barcodes, genes, SparseColumns(height, starts.astype(np.int64), rows.astype(np.int64), values.astype(float))


def _check_entries(starts: np.ndarray, rows: np.ndarray, values: np.ndarray, height: int, width: int) -> None:
    """Of a matrix that is compressed by column. SciPy trusts the positions, and would write outside its arrays."""
    sound = starts.shape == (width + 1,) and rows.shape == values.shape == (starts[-1],) and starts[0] == 0
    sound = sound and all(one.dtype.kind in "iu" or (one == np.floor(one)).all() for one in (starts, rows))
    if not sound or (starts[1:] < starts[:-1]).any() or (len(rows) and not 0 <= rows.min() <= rows.max() < height):
        raise ValueError("its entries do not fit its shape")


def _relation(parts: list[tuple[list[str | None], _Genes, SparseColumns]], origin: str, job: Job) -> SourceData:
    """The genomes side by side. Cell Ranger filters the barcodes of each on its own, so they are matched by name."""
    positions: dict[str | None, int] = {}
    genes: _Genes = {}
    entries, gene_count = [], 0
    for barcodes, own_genes, counts in parts:
        check_names(texts(barcodes), "barcode", origin, "Fetch it again.")
        cells = np.array([positions.setdefault(barcode, len(positions)) for barcode in barcodes], np.int32)
        entries.append((np.repeat(cells, np.diff(counts.starts)), counts.rows + gene_count, counts.values))
        gene_count += counts.height
        genes = {name: [*genes.get(name, ()), *values] for name, values in own_genes.items()}
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    table = pa.table({name: texts(column) for name, column in genes.items()})
    shape, axes = (len(positions), gene_count), [Axis(texts(positions)), grid_axis(grid_of_table(table, origin), job)]
    if job.options.objects_in == "rows":
        shape, rows, columns, axes = shape[::-1], columns, rows, axes[::-1]
    job.decisions.append(f"objects in {job.options.objects_in or 'columns'}")
    return read_matrix(SparseColumns.of_entries(shape, rows, columns, values), axes[0], axes[1], origin, "10x", job)
