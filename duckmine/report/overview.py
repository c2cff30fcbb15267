"""Two measures of every row of a result, counted on a grid."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from duckmine.sides import Floats

_BINS = (36, 18)
_SKEWED = 12
# For a share, such as a confidence.
_ROUND_STEPS = (0.005, 0.01, 0.02, 0.05, 0.1)


def _edges(values: Floats, bins: int) -> Floats:
    """Bin i holds the values from edge i up to edge i + 1. Bins widen where a few values lie far out."""
    low, high = values.min(), values.max()
    if (values != values.round()).any():
        step = min(size for size in _ROUND_STEPS if size * bins >= high - low)
        return (np.arange(low // step, high // step + 3) * step).round(6)
    if high - low > bins and high > _SKEWED * max(np.median(values), 1):
        return np.unique(np.geomspace(low + 1, high + 2, bins + 1).round() - 1)
    step = np.ceil((high - low + 1) / bins)
    return np.arange(low, high + step + 1, step)


def overview(columns: Mapping[str, Floats]) -> dict[str, Any] | None:
    values = np.array(list(columns.values()))
    values = values[:, np.isfinite(values).all(axis=0)]
    if not values.size:
        return None
    edges = [_edges(column, bins) for column, bins in zip(values, _BINS, strict=True)]
    counts = np.histogram2d(values[0], values[1], bins=edges)[0].astype(np.int64)
    return {
        "axes": [{"name": name, "edges": bounds.tolist()} for name, bounds in zip(columns, edges, strict=True)],
        "cells": np.column_stack([*np.nonzero(counts), counts[counts > 0]]).tolist(),
    }
