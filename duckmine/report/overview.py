"""Two measures of every row of a result, counted on a grid."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from duckmine.sides import Floats

_BINS = (36, 18)
_SKEWED = 12
_ROUND_STEPS = np.outer(10.0 ** np.arange(-3, 13), (1, 2, 5)).ravel()
# Each is about half as much again as the one before.
_WIDENING_EDGES = np.r_[0, np.unique(np.outer(10.0 ** np.arange(13), (1, 1.5, 2, 3, 5, 7)).round())]


def _edges(values: Floats, bins: int) -> Floats:
    """Bin i holds the values from edge i up to edge i + 1. Bins widen where a few values lie far out."""
    low, high = values.min(), values.max()
    is_whole = (values == values.round()).all()
    if is_whole and high - low > bins and high > _SKEWED * max(np.median(values), 1):
        first, last = np.searchsorted(_WIDENING_EDGES, (low, high), "right")
        return np.asarray(_WIDENING_EDGES[first - 1 : last + 1])
    step = _ROUND_STEPS[np.argmax(max((high - low) / bins, is_whole) <= _ROUND_STEPS)]
    # A share that lies on an edge may divide to just under it.
    first, last = np.floor(np.round(np.array([low, high]) / step, 9))
    edges = (np.arange(first, last + 2) * step).round(6)
    return np.asarray(np.r_[min(edges[0], low), edges[1:]])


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
