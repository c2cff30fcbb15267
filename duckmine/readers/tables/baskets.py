"""Baskets as a table of one column."""

from __future__ import annotations

import pyarrow as pa

from duckmine.readers.tables.grid import ColumnGrid


def grid_of_baskets(lists: pa.Array, origin: str) -> ColumnGrid:
    return ColumnGrid(
        origin=origin,
        names=["items"],
        size=len(lists),
        locate=lambda row, column: f"{origin}, basket {row + 1:,}",
        columns=[lists],
    )
