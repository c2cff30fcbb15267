"""A batch of rules in compact form, the measures that follow from its counts, and its decoding."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.context.patterns import Decoder, name_lists
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Floats, Ids, Side
from duckmine.store.arrow import from_numpy

COUNTS = ("support", "body_support", "head_support")
_IDS_AT_ONCE = 1 << 22
# What the numbers of a decoded rule weigh, counted in ids.
_IDS_FOR_NUMBERS = 32

# Of s, b and h, the objects with both sides, the body and the head, and n, all objects. Each measure is one
# division of whole numbers, so equal fractions give equal floats. sql/rules/decoded.sql says the same in SQL.
MEASURES: dict[str, Callable[[Floats, Floats, Floats, float], Floats]] = {
    "confidence": lambda s, b, h, n: np.where(b == 0, 1.0, s / b),
    "lift": lambda s, b, h, n: s * n / (b * h),
    "frequency": lambda s, b, h, n: s / n,
    "leverage": lambda s, b, h, n: (s * n - b * h) / (n * n),
    "conviction": lambda s, b, h, n: np.where(s == b, np.inf, b * (n - h) / (n * (b - s))),
    "zhangs_metric": lambda s, b, h, n: or_zero(s * n - b * h, np.maximum(s * (n - b), b * (h - s))),
    "jaccard": lambda s, b, h, n: s / (b + h - s),
    "certainty": lambda s, b, h, n: or_zero(s * n - b * h, b * (n - h)),
    "kulczynski": lambda s, b, h, n: s * (b + h) / (2 * b * h),
}


def or_zero(numerator: Floats, denominator: Floats) -> Floats:
    return np.where(denominator == 0, 0.0, numerator / denominator)


@dataclass(frozen=True)
class RuleBatch:
    """Each side is a list of ascending item ids. `support` counts the objects that have both sides."""

    body: IdLists
    head: IdLists
    support: Ids
    body_support: Ids
    head_support: Ids

    @classmethod
    def empty(cls) -> RuleBatch:
        none = np.empty(0, np.int32)
        return cls(IdLists.of([]), IdLists.of([]), none, none, none)

    @classmethod
    def concatenate(cls, parts: Sequence[RuleBatch]) -> RuleBatch:
        if len(parts) <= 1:
            return parts[0] if parts else cls.empty()
        return cls(
            IdLists.concatenate([part.body for part in parts]),
            IdLists.concatenate([part.head for part in parts]),
            *(np.concatenate([getattr(part, name) for part in parts]) for name in COUNTS),
        )

    def __len__(self) -> int:
        return len(self.support)

    @property
    def nbytes(self) -> int:
        return 28 * len(self) + self.body.ids.nbytes + self.head.ids.nbytes

    def take(self, rows: NDArray[Any] | slice) -> RuleBatch:
        counts = (getattr(self, name)[rows] for name in COUNTS)
        return RuleBatch(self.body.take(rows), self.head.take(rows), *counts)

    def pieces(self, objects: bool = False) -> Iterator[RuleBatch]:
        """Runs small enough to decode at once."""
        costs = self.body.lengths + self.head.lengths + _IDS_FOR_NUMBERS
        if objects:
            costs += self.support
        return (self.take(run) for run in slices_by_cost(costs, _IDS_AT_ONCE))

    def measure(self, name: str, objects: int) -> Floats:
        """One of `COUNTS` or `MEASURES`; NaN where it is undefined."""
        support, body, head = counts = [getattr(self, count).astype(np.float64) for count in COUNTS]
        if name in COUNTS:
            return np.asarray(counts[COUNTS.index(name)])
        with np.errstate(divide="ignore", invalid="ignore"):
            return MEASURES[name](support, body, head, float(objects))

    def to_arrow(self, dataset: Decoder, first_id: int, objects: bool) -> pa.RecordBatch:
        """The public columns, for one of `pieces`."""
        total = dataset.count(Side.OBJECTS)
        both, body, head = counts = [getattr(self, name).astype(np.int64) for name in COUNTS]
        measures = {name: self.measure(name, total) for name in MEASURES}
        columns = {
            "rule_id": from_numpy(np.arange(first_id, first_id + len(self), dtype=np.int64)),
            "body": name_lists(dataset, Side.ITEMS, self.body),
            "head": name_lists(dataset, Side.ITEMS, self.head),
            **dict(zip(COUNTS, map(from_numpy, counts), strict=True)),
            **{name: from_numpy(values, valid=~np.isnan(values)) for name, values in measures.items()},
            "body_only": from_numpy(body - both),
            "head_only": from_numpy(head - both),
            "neither": from_numpy(total - body - head + both),
        }
        if objects:
            extents = dataset.extents(united(self.body, self.head))
            columns["objects"] = name_lists(dataset, Side.OBJECTS, extents)
        return pa.RecordBatch.from_arrays(list(columns.values()), list(columns))


def united(left: IdLists, right: IdLists) -> IdLists:
    """The union of each pair of disjoint lists."""
    return IdLists.from_pairs(np.r_[left.owners, right.owners], np.r_[left.ids, right.ids], len(left))
