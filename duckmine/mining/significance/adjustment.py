"""Adjusting a list of p-values for their number."""

from __future__ import annotations

import numpy as np

from duckmine.sides import Floats


def holm(p: Floats) -> Floats:
    """Holm's step-down adjustment, which bounds the family-wise error rate."""
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def benjamini_hochberg(p: Floats, tests: int | None = None) -> Floats:
    """The adjustment for the false discovery rate. If there were more `tests`, the others count as p = 1."""
    order, adjusted = np.argsort(p)[::-1], np.empty(len(p))
    adjusted[order] = np.minimum.accumulate(p[order] * float(tests or len(p)) / np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)
