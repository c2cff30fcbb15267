"""Walking the subsets of many itemsets of one size at once, as rows of flags."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Counts, Flags, Ids

_CELLS_AT_ONCE = 1 << 19


def by_size(sets: IdLists) -> Iterator[tuple[Counts, Ids]]:
    """Runs of sets of one size: their row numbers, and a matrix with the ids of one in each row."""
    lengths = sets.lengths
    for size in np.unique(lengths).tolist():
        rows, step = np.flatnonzero(lengths == size), max(1, _CELLS_AT_ONCE // max(size, 1))
        for start in range(0, len(rows), step):
            some = rows[start : start + step]
            yield some, sets.ids[sets.offsets[some, None] + np.arange(size)]


def rows_of(matrix: Ids) -> IdLists:
    return IdLists(np.arange(len(matrix) + 1) * matrix.shape[1], matrix.reshape(-1))


def flagged(matrix: Ids, flags: Flags) -> IdLists:
    """The flagged ids of each row."""
    cells = np.flatnonzero(flags)
    # A product with ones sums short rows several times faster than `sum` does.
    lengths = flags.astype(np.float32) @ np.ones(flags.shape[1], np.float32)
    return IdLists.from_lengths(lengths.astype(np.int64), matrix.reshape(-1)[cells])


@dataclass(frozen=True)
class Subsets:
    """Subset i has the `chosen[i]` positions of itemset `rows[i]`, and may grow by those past `last[i]`."""

    rows: Counts
    chosen: Flags
    last: Counts

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, some: NDArray[np.intp] | slice) -> Subsets:
        return Subsets(self.rows[some], self.chosen[some], self.last[some])


class SubsetWalk:
    """Gives the subsets that have the `required` positions and any of the `optional`, each at most once.

    It goes past a subset only if the caller passes it to `extend`. Depth first, so that little is held.
    """

    def __init__(self, required: Flags, optional: Flags) -> None:
        self._optional = optional
        self._stack = [iter([Subsets(np.arange(len(required)), required, np.full(len(required), -1))])]

    def __iter__(self) -> Iterator[Subsets]:
        while self._stack:
            if (subsets := next(self._stack[-1], None)) is None:
                self._stack.pop()
            elif len(subsets):
                yield subsets

    def extend(self, parents: Subsets) -> None:
        size = self._optional.shape[1]
        runs = slices_by_cost((size - parents.last) * size, _CELLS_AT_ONCE)
        self._stack.append(self._children(parents.take(span)) for span in runs)

    def _children(self, parents: Subsets) -> Subsets:
        size = self._optional.shape[1]
        open_cells = self._optional.take(parents.rows, axis=0) & (np.arange(size) > parents.last[:, None])
        owners, positions = np.divmod(np.flatnonzero(open_cells), max(size, 1))
        chosen = parents.chosen.take(owners, axis=0)
        chosen.reshape(-1)[np.arange(len(owners)) * size + positions] = True
        return Subsets(parents.rows[owners], chosen, positions)
