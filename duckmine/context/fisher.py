"""Fisher's exact test, one-sided: the tail of the hypergeometric distribution."""

from __future__ import annotations

import functools
import math

import numpy as np

from duckmine.sides import Counts, Floats

# Rounding to these digits makes equal p-values equal floats, however they were reached.
_DIGITS = 11
_SMALLEST_P = 1e-300
# Up to here a power of ten is a float exactly.
_EXACT_POWERS = 22


def fisher(both: Counts, left: Counts | int, right: Counts | int, total: Counts | int) -> tuple[Floats, Floats]:
    """p and −ln p, for `both` or more in common between `left` and `right` objects among `total`."""
    columns = np.broadcast_arrays(both, np.minimum(left, right), np.maximum(left, right), total)
    places, span = np.zeros(len(both), np.int64), 1
    for column in columns:
        width = int(column.max(initial=0)) + 1
        if span * width >= 1 << 62:
            places, span = np.unique(places, return_inverse=True)[1], len(both)
        places, span = places * width + column, span * width
    tables, places = np.unique(places, return_inverse=True)
    examples = np.empty(len(tables), np.int64)
    examples[places] = np.arange(len(places))
    both, left, right, total = (column[examples].astype(np.int64) for column in columns)
    # A tail is summed away from the mean, where its terms fall. The other tail is 1 less that of the opposite test.
    above = both * total > left * right
    below = ~above & (both > np.maximum(0, left + right - total))
    logs = np.zeros(len(tables))
    logs[above] = _log_tail(both[above], left[above], right[above], total[above])
    logs[below] = np.log1p(-np.exp(_log_tail(*(v[below] for v in (left - both + 1, left, total - right, total)))))
    p, surprise = rounded(logs)
    return p[places], surprise[places]


def rounded(logs: Floats) -> tuple[Floats, Floats]:
    """From ln p: p, and −ln p, which still orders the p-values that are too small for a float."""
    p = np.exp(logs)
    powers = _DIGITS - 1 - np.floor(logs / math.log(10))
    scales = 10.0 ** np.minimum(powers, _EXACT_POWERS)
    tiny = (powers > _EXACT_POWERS) & (p > 0)
    p[tiny] = [float(f"{value:.{_DIGITS - 1}e}") for value in p[tiny].tolist()]
    p = np.where(tiny, p, np.round(p * scales) / scales)
    return p, np.where(p > _SMALLEST_P, -np.log(np.maximum(p, _SMALLEST_P)), -logs)


def log_chance(both: Counts, left: Counts | int, right: Counts | int, total: Counts | int) -> Floats:
    """ln of the chance of exactly `both` in common."""
    logs, left_only = _log_factorials(int(np.max(total, initial=0)).bit_length()), left - both
    ways = logs[right] - logs[both] - logs[right - both]
    ways += logs[total - right] - logs[left_only] - logs[total - right - left_only]
    return np.asarray(ways - (logs[total] - logs[left] - logs[total - left]))


def _log_tail(both: Counts, left: Counts, right: Counts, total: Counts) -> Floats:
    first = log_chance(both, left, right, total)
    left_only, right_only, neither = left - both, right - both, total - left - right + both
    sums, terms, rows, step = np.ones(len(both)), np.ones(len(both)), np.arange(len(both)), 0
    while len(rows):
        terms *= (left_only - step) * (right_only - step) / ((both + step + 1) * (neither + step + 1))
        sums[rows] += terms
        step += 1
        if not (going := terms > 1e-17).all():
            rows, terms, both, neither = rows[going], terms[going], both[going], neither[going]
            left_only, right_only = left_only[going], right_only[going]
    return np.asarray(first + np.log(sums))


@functools.lru_cache(maxsize=4)
def _log_factorials(bits: int) -> Floats:
    return np.fromiter(map(math.lgamma, range(1, (1 << bits) + 1)), np.float64)
