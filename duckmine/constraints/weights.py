"""Exact rational weights over the attributes or the objects."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.sets import once, sum_of, uniform
from duckmine.sides import Flags, Ids, Side

_ROOM = 1 << 62
_MANY = 1 << 20


def _narrowed(integers: NDArray[Any]) -> NDArray[Any]:
    """int64 where every partial sum fits, else Python integers."""
    return integers.astype(np.int64) if int(np.abs(integers).sum()) < _ROOM else integers


def _with_room(integers: NDArray[Any], magnitude: int) -> NDArray[Any]:
    """Python integers, where a result of that size would overflow int64."""
    return integers if magnitude < _ROOM else integers.astype(object)


@dataclass(frozen=True, eq=False)
class Weights:
    """Member i weighs `numerators[i] / denominator`."""

    side: Side
    numerators: NDArray[Any]
    denominator: int = 1

    @classmethod
    def ones(cls, side: Side, count: int) -> Weights:
        return cls(side, uniform(np.int64(1), count))

    @classmethod
    def of_flags(cls, side: Side, flags: Flags) -> Weights:
        return cls(side, flags.astype(np.int64))

    @classmethod
    def of_ids(cls, side: Side, ids: Ids, count: int) -> Weights:
        numerators = np.zeros(count, np.int64)
        numerators[ids] = 1
        return cls(side, numerators)

    @classmethod
    def of_values(cls, side: Side, values: Sequence[Fraction | None]) -> Weights:
        """None weighs 0."""
        denominator = math.lcm(*{value.denominator for value in values if value is not None})
        scaled = [0 if v is None else v.numerator * (denominator // v.denominator) for v in values]
        return cls(side, _narrowed(np.array(scaled, object)), denominator)

    @cached_property
    def gain(self) -> int:
        """The highest sum of numerators."""
        return sum_of(uniform(np.maximum(once(self.numerators), 0), len(self.numerators)))

    @cached_property
    def loss(self) -> int:
        """The lowest sum of numerators, negated."""
        return -sum_of(uniform(np.minimum(once(self.numerators), 0), len(self.numerators)))

    @cached_property
    def is_count(self) -> bool:
        return self.denominator == 1 and bool((once(self.numerators) == 1).all())

    @cached_property
    def digest(self) -> str:
        values = self.numerators
        if len(values) > _MANY and (once(values) == values[0]).all():
            body = f"{len(values)} of {values[0]}".encode()
        else:
            body = repr(values.tolist()).encode() if values.dtype == object else values.tobytes()
        return hashlib.sha256(f"{self.side.value}/{self.denominator}/".encode() + body).hexdigest()[:32]

    @cached_property
    def negated_digest(self) -> str:
        return self.times(-1).digest

    def times(self, factor: Fraction | int) -> Weights:
        if factor == 1:
            return self
        values = _with_room(once(self.numerators), max(self.gain + self.loss, 1) * abs(factor.numerator))
        numerators = np.broadcast_to(values * factor.numerator, self.numerators.shape)
        return Weights(self.side, numerators, self.denominator * factor.denominator)

    def plus(self, other: Weights) -> Weights:
        denominator = math.lcm(self.denominator, other.denominator)
        left, right = self.times(denominator // self.denominator), other.times(denominator // other.denominator)
        numerators = _with_room(left.numerators, left.gain + left.loss + right.gain + right.loss) + right.numerators
        return Weights(self.side, numerators, denominator)

    def positive_part(self) -> Weights:
        return Weights(self.side, np.maximum(self.numerators, 0), self.denominator)

    def in_lowest_terms(self) -> tuple[Weights, Fraction]:
        """Coprime integer weights, and what one unit of them is worth."""
        if self.is_count:
            return self, Fraction(1)
        divisor = abs(int(np.gcd.reduce(once(self.numerators)))) or 1
        # Values that are all alike become 1, 0 or -1, so their sum fits.
        numerators = np.broadcast_to(_narrowed(once(self.numerators) // divisor), self.numerators.shape)
        return Weights(self.side, numerators), Fraction(divisor, self.denominator)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle would write out each value of a uniform array."""
        return _spread, (self.side, once(self.numerators), len(self.numerators), self.denominator)


def _spread(side: Side, values: NDArray[Any], count: int, denominator: int) -> Weights:
    return Weights(side, np.broadcast_to(values, count), denominator)
