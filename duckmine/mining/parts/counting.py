"""Counting the pairs of attributes in a part, which tells what is rare inside each of its own parts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.context.rows import Rows
from duckmine.sides import Counts


@dataclass
class PairCounts:
    """`pairs[a // width, b]`, for b < a, is at least the support of both together; with a width of 1, exactly that."""

    supports: Counts
    pairs: NDArray[Any]
    width: int
    objects: int = 0

    @classmethod
    def zeros(cls, attributes: int, objects: int, most_cells: int) -> PairCounts:
        width = max(1, -(-attributes * attributes // max(most_cells, 1)))
        shape = -(-attributes // width), attributes
        kind = np.int32 if width * width * objects < 1 << 31 else np.int64
        return cls(np.zeros(attributes, np.int64), np.zeros(shape, kind), width)

    def add(self, rows: Rows, with_pairs: bool = True) -> None:
        """Each item meets the one that stands d places before it in its row, for d = 1, 2, …"""
        ids, lengths, cells = rows.items.ids, rows.items.lengths, self.pairs.reshape(-1)
        copies = np.repeat(rows.copies, lengths).astype(cells.dtype, copy=False)
        self.supports += np.bincount(ids, copies, len(self.supports)).astype(np.int64)
        self.objects += int(rows.copies.sum())
        if not with_pairs:
            return
        places = np.arange(len(ids)) - np.repeat(rows.items.offsets[:-1], lengths)
        # numpy sorts short integers by radix.
        order = np.argsort(places.astype(np.min_scalar_type(lengths.max(initial=0))), kind="stable")
        starts, copies = (ids[order] // self.width).astype(np.int64) * len(self.supports), copies[order]
        for distance, first in enumerate(np.cumsum(np.bincount(places))[:-1].tolist(), 1):
            np.add.at(cells, starts[first:] + ids[order[first:] - distance], copies[first:])

    def __add__(self, other: PairCounts) -> PairCounts:
        return PairCounts(
            self.supports + other.supports, self.pairs + other.pairs, self.width, self.objects + other.objects
        )
