"""The upper tail of the standard normal distribution, however far out."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from duckmine.mining.significance.statistic import SLACK
from duckmine.sides import Floats

# From this z on, the tail is too small for a float, and a few terms of its series are as good as all.
_FAR_OUT = 36


def log_tail(z: Floats) -> Floats:
    """ln of the chance that a standard normal variable is above z."""
    far, near = np.maximum(z, _FAR_OUT), z < _FAR_OUT
    series = 1 - (1 - (3 - (15 - 105 / far**2) / far**2) / far**2) / far**2
    logs = np.log(series / (far * math.sqrt(2 * math.pi))) - far**2 / 2
    logs[near] = np.log(np.fromiter(map(math.erfc, (z[near] / math.sqrt(2)).tolist()), np.float64) / 2)
    return np.asarray(logs)


def least_z(surprise: float) -> float:
    """A little under the z whose tail has that surprise."""
    if (surprise := surprise * (1 - SLACK) - SLACK) <= SLACK:
        return -math.inf
    if surprise < _FAR_OUT**2 / 2:
        return -NormalDist().inv_cdf(math.exp(-surprise))
    return math.sqrt(2 * surprise - math.log(4 * math.pi * surprise)) - 1e-4
