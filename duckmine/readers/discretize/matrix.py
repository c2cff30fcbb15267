"""A matrix of numbers with a row for each object: a NumPy array, or only the cells that are not 0."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.readers.arrays import Floats, Positions, offsets_of
from duckmine.readers.tables.grid import BLOCK_CELLS
from duckmine.readers.text.cells import Spelling, read_cells
from duckmine.store.arrow import from_numpy


@dataclass(frozen=True)
class SparseColumns:
    """Column j has `values[starts[j]:starts[j + 1]]`, at the same places of `rows`. No cell comes twice.

    The cells that are not listed have the value `absent`, which may be one for each row.
    """

    height: int
    starts: Positions
    rows: Positions
    values: NDArray[Any]
    absent: float | Floats = 0

    @classmethod
    def of_entries(
        cls, shape: tuple[int, int], rows: Positions, columns: Positions, values: NDArray[Any]
    ) -> SparseColumns:
        """Entries in any order; those of the same cell add up."""
        keys = columns.astype(np.int64) * shape[0] + rows
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        sums = np.add.reduceat(values[order], firsts) if len(firsts) < len(order) else values[order]
        kept = order[firsts]
        return cls(shape[0], offsets_of(np.bincount(columns[kept], minlength=shape[1])), rows[kept], sums)

    def entries(self, columns: Sequence[int]) -> tuple[Positions, Positions, NDArray[Any]]:
        """For the entries of some columns: the position in `columns`, the row and the value."""
        chosen = np.asarray(columns, np.intp)
        counts = self.starts[chosen + 1] - self.starts[chosen]
        offsets = offsets_of(counts)
        places = np.arange(offsets[-1]) + np.repeat(self.starts[chosen] - offsets[:-1], counts)
        return np.repeat(np.arange(len(chosen)), counts), self.rows[places], self.values[places]

    def written_out(self, count: int, which: Positions, rows: Positions, values: Floats) -> Floats:
        """The `entries` of `count` columns with the absent cells between them, a row for each column."""
        dense = np.full((count, self.height), self.absent, float)
        dense[which, rows] = values
        return dense


Matrix = SparseColumns | NDArray[Any]


def in_blocks(columns: list[int], height: int) -> Iterator[list[int]]:
    step = max(1, 2 * BLOCK_CELLS // max(1, height))
    return (columns[start : start + step] for start in range(0, len(columns), step))


def as_floats(matrix: Matrix, spelling: Spelling) -> Matrix:
    """A copy, with NaN for each missing value."""
    if isinstance(matrix, SparseColumns):
        return replace(matrix, values=read_cells(from_numpy(matrix.values), spelling)[0].copy())
    copy = np.empty(matrix.shape, order="F")
    for block in in_blocks(list(range(matrix.shape[1])), len(matrix)):
        copy[:, block] = read_cells(from_numpy(matrix[:, block].ravel("F")), spelling)[0].reshape(len(block), -1).T
    return copy
