"""The two sides of a dataset, and the array types that index them."""

from __future__ import annotations

from enum import Enum

import numpy as np
from numpy.typing import NDArray

Ids = NDArray[np.int32]
Counts = NDArray[np.int64]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
# One bit set a row: bit b is bit b % 64 of word b // 64, and the padding bits are 0.
Masks = NDArray[np.uint64]


class Side(Enum):
    """The value is what a constraint calls a pattern's set on that side."""

    ITEMS = "items"
    OBJECTS = "objects"

    @property
    def other(self) -> Side:
        return Side.OBJECTS if self is Side.ITEMS else Side.ITEMS

    @property
    def noun(self) -> str:
        return "attribute" if self is Side.ITEMS else "object"

    @property
    def count_name(self) -> str:
        return "size" if self is Side.ITEMS else "support"
