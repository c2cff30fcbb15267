"""Counting the pairs of attributes in a part, which tells what is rare inside each of its own parts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.context.rows import Rows
from duckmine.sides import Counts

# Gives the compiled kernel of a name. The SQL engine has none.
Kernels = Callable[[str], Callable[..., int]] | None


def kernel_named(name: str, waiting: Callable[[], None] = lambda: None) -> Callable[..., int]:
    from duckmine.engines.native.loading import kernel

    return kernel(name, waiting)


@dataclass
class PairCounts:
    """`pairs[a // width, b]`, for b < a, is at least the support of both together; with a width of 1, exactly that."""

    supports: Counts
    pairs: NDArray[Any]
    width: int
    objects: int = 0

    @classmethod
    def zeros(cls, attributes: int, most_cells: int) -> PairCounts:
        width = max(1, -(-attributes * attributes // max(most_cells, 1)))
        return cls(np.zeros(attributes, np.int64), np.zeros((-(-attributes // width), attributes), np.int32), width)

    @cached_property
    def lines(self) -> Counts:
        """Where each attribute's line starts, with the table laid flat."""
        return np.arange(len(self.supports)) // self.width * len(self.supports)

    def add(self, rows: Rows, kernels: Kernels, with_pairs: bool = True) -> None:
        ids, cells = rows.items.ids, self.pairs.reshape(-1)[: None if with_pairs else 0]
        self.objects += int(rows.copies.sum())
        if kernels:
            kernels("count_pairs")(rows.items.offsets, ids, rows.copies, self.lines, self.supports, cells)
            return
        # With no kernel no rows are merged. Each item meets the one that is 1, 2, … places before it in its row.
        self.supports += np.bincount(ids, minlength=len(self.supports))
        owners = rows.items.owners
        for distance in range(1, rows.items.lengths.max(initial=0) * with_pairs):
            first = np.flatnonzero(owners[distance:] == owners[:-distance])
            met, times = np.unique(self.lines[ids[first + distance]] + ids[first], return_counts=True)
            cells[met] = _sum(cells[met], times)

    def __add__(self, other: PairCounts) -> PairCounts:
        pairs, objects = _sum(self.pairs, other.pairs), self.objects + other.objects
        return replace(self, supports=self.supports + other.supports, pairs=pairs, objects=objects)


def _sum(counts: NDArray[Any], more: NDArray[Any]) -> NDArray[Any]:
    """A cell that several attributes share stops at the highest support that there can be."""
    return np.asarray(counts + np.minimum(more, np.iinfo(np.int32).max - counts))
