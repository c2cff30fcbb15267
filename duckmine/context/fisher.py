"""Fisher's exact test, one-sided: the tail of the hypergeometric distribution."""

from __future__ import annotations

import functools
import math

import numpy as np

from duckmine.sides import Counts, Floats
from duckmine.store.arrow import from_numpy, to_numpy

# Rounding to these digits makes equal p-values equal floats, however they were reached.
_DIGITS = 11
_SMALLEST_P = 1e-300
# In long floats, so that a quotient by one of them is the float nearest to its decimal.
_TENS = np.longdouble(10) ** np.arange(309)
_TERMS_AT_ONCE, _STEP = 6, np.array([[-1.0], [-1.0], [1.0], [1.0]])


def fisher(both: Counts, left: Counts | int, right: Counts | int, total: Counts | int) -> tuple[Floats, Floats]:
    """p and −ln p, for `both` or more in common between `left` and `right` objects among `total`."""
    columns = np.broadcast_arrays(both, np.minimum(left, right), np.maximum(left, right), total)
    places, span = np.zeros(len(both), np.int64), 1
    for column in columns:
        width = int(column.max(initial=0)) + 1
        if span * width >= 1 << 62:
            places, span = np.unique(places, return_inverse=True)[1], len(both)
        places, span = places * width + column, span * width
    # Hashing is several times quicker than the sort of np.unique.
    tables = from_numpy(places).dictionary_encode()
    places, examples = to_numpy(tables.indices).astype(np.intp), np.empty(len(tables.dictionary), np.int64)
    examples[places] = np.arange(len(places))
    both, left, right, total = (column[examples].astype(np.int64) for column in columns)
    # A tail is summed away from the mean, where its terms fall. The other tail is 1 less that of the opposite test.
    above = both * total > left * right
    below = ~above & (both > np.maximum(0, left + right - total))
    logs = np.zeros(len(both))
    logs[above] = _log_tail(both[above], left[above], right[above], total[above])
    logs[below] = np.log1p(-np.exp(_log_tail(*(v[below] for v in (left - both + 1, left, total - right, total)))))
    p, surprise = rounded(logs)
    return p[places], surprise[places]


def rounded(logs: Floats) -> tuple[Floats, Floats]:
    """From ln p: p, and −ln p, which still orders the p-values that are too small for a float."""
    p = np.exp(logs)
    powers = np.clip(_DIGITS - 1 - np.floor(logs / math.log(10)), 0, len(_TENS)).astype(np.intp)
    rows = np.flatnonzero(powers < len(_TENS))
    scales = _TENS[powers[rows]]
    p[rows] = np.rint(p[rows] * scales.astype(np.float64)) / scales
    return p, np.where(p > _SMALLEST_P, -np.log(np.maximum(p, _SMALLEST_P)), -logs)


def log_chance(both: Counts, left: Counts | int, right: Counts | int, total: Counts | int) -> Floats:
    """ln of the chance of exactly `both` in common."""
    logs, left_only = _log_factorials(int(np.max(total, initial=0)).bit_length()), left - both
    ways = logs[right] - logs[both] - logs[right - both]
    ways += logs[total - right] - logs[left_only] - logs[total - right - left_only]
    return np.asarray(ways - (logs[total] - logs[left] - logs[total - left]))


def _log_tail(both: Counts, left: Counts, right: Counts, total: Counts) -> Floats:
    first = log_chance(both, left, right, total)
    # Each term is the last times the two cells that shrink, over the two that grow.
    cells = np.array([left - both, right - both, both + 1, total - left - right + both + 1], np.float64)
    sums, terms, rows = np.ones(len(both)), np.ones(len(both)), np.arange(len(both))
    while len(rows):
        added = np.zeros(len(rows))
        for _ in range(_TERMS_AT_ONCE):
            terms *= cells[0] * cells[1] / (cells[2] * cells[3])
            added += terms
            cells += _STEP
        sums[rows] += added
        going = np.flatnonzero(terms > 1e-15)
        rows, terms, cells = rows[going], terms[going], cells.take(going, axis=1)
    return np.asarray(first + np.log(sums))


@functools.lru_cache(maxsize=4)
def _log_factorials(bits: int) -> Floats:
    return np.fromiter(map(math.lgamma, range(1, (1 << bits) + 1)), np.float64)
