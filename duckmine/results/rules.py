"""A batch of rules in compact form, the measures that follow from its counts, and its decoding."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.context.extras import extra_columns
from duckmine.context.fisher import fisher
from duckmine.context.patterns import Decoder, name_lists
from duckmine.context.segmentation import RowSegments
from duckmine.sets import IdLists, slices_by_cost
from duckmine.sides import Floats, Ids, Side
from duckmine.store.arrow import from_numpy

COUNTS = ("support", "body_support", "head_support")
_IDS_AT_ONCE = 1 << 22
# What the numbers of a decoded rule weigh, counted in ids.
_IDS_FOR_NUMBERS = 32

# Of s, b and h, the objects with both sides, the body and the head, and n, all objects. Each measure is one
# division of whole numbers, so equal fractions give equal floats. sql/rules/decoded.sql says the same in SQL.
MEASURES: dict[str, Callable[[Floats, Floats, Floats, Any], Floats]] = {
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
# With the support, the four cells of a rule's table.
_CELLS: dict[str, Callable[[Any, Any, Any, Any], Any]] = {
    "body_only": lambda s, b, h, n: b - s,
    "head_only": lambda s, b, h, n: h - s,
    "neither": lambda s, b, h, n: n - b - h + s,
}
# The second is −ln p, which no row shows.
_FISHER = ("p_value", "surprise")
COLUMNS = (*COUNTS, *MEASURES, *_CELLS, "p_value")


def or_zero(numerator: Floats, denominator: Floats) -> Floats:
    return np.where(denominator == 0, 0.0, numerator / denominator)


@dataclass(frozen=True)
class RuleBatch:
    """Each side is a list of ascending item ids. `support` counts the objects that have both sides.

    `extras` are further columns, such as what the rules were ranked by. Rules that were stored without a p-value
    keep their columns, and have `has_p_value` false.
    """

    body: IdLists
    head: IdLists
    support: Ids
    body_support: Ids
    head_support: Ids
    extras: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    segments: RowSegments | None = None
    has_p_value: bool = True

    @classmethod
    def empty(cls) -> RuleBatch:
        none = np.empty(0, np.int32)
        return cls(IdLists.of([]), IdLists.of([]), none, none, none)

    @classmethod
    def concatenate(cls, parts: Sequence[RuleBatch]) -> RuleBatch:
        parts = [part for part in parts if len(part)] or parts[:1]
        if len(parts) <= 1:
            return parts[0] if parts else cls.empty()
        support, body_support, head_support = (np.concatenate([getattr(p, name) for p in parts]) for name in COUNTS)
        return cls(
            IdLists.concatenate([part.body for part in parts]),
            IdLists.concatenate([part.head for part in parts]),
            support,
            body_support,
            head_support,
            {name: np.concatenate([part.extras[name] for part in parts]) for name in parts[0].extras},
            RowSegments.concatenate(part.segments for part in parts),
            parts[0].has_p_value,
        )

    def __len__(self) -> int:
        return len(self.support)

    @property
    def nbytes(self) -> int:
        return (28 + 8 * len(self.extras)) * len(self) + self.body.ids.nbytes + self.head.ids.nbytes

    def take(self, rows: NDArray[Any] | slice) -> RuleBatch:
        counts = self.support[rows], self.body_support[rows], self.head_support[rows]
        extras = {name: values[rows] for name, values in self.extras.items()}
        segments = self.segments and self.segments.take(rows)
        return RuleBatch(self.body.take(rows), self.head.take(rows), *counts, extras, segments, self.has_p_value)

    def pieces(self, objects: bool = False) -> Iterator[RuleBatch]:
        """Runs small enough to decode at once."""
        costs = self.body.lengths + self.head.lengths + _IDS_FOR_NUMBERS
        if objects:
            costs += self.support
        return (self.take(run) for run in slices_by_cost(costs, _IDS_AT_ONCE))

    def measure(self, name: str, objects: int) -> Floats:
        """One of `COLUMNS`, or "surprise", for a dataset of so many objects; NaN where it is undefined."""
        counts, total = [getattr(self, count) for count in COUNTS], self.segments.totals if self.segments else objects
        if name in COUNTS:
            return np.asarray(counts[COUNTS.index(name)], np.float64)
        if name in _FISHER:
            return fisher(counts[0], counts[1], counts[2], total)[_FISHER.index(name)]
        with np.errstate(divide="ignore", invalid="ignore"):
            return (MEASURES | _CELLS)[name](*(np.asarray(count, np.float64) for count in (*counts, total)))

    def last_columns(self, objects: int) -> Mapping[str, NDArray[Any]]:
        """The p-value and the extras. The test takes as long as finding a rule does, so it waits until now."""
        if self.has_p_value and "p_value" not in self.extras:
            return {"p_value": self.measure("p_value", objects), **self.extras}
        return self.extras

    def to_arrow(self, dataset: Decoder, first_id: int, objects: bool) -> pa.RecordBatch:
        """The public columns, for one of `pieces`."""
        values = partial(self.measure, objects=(total := dataset.count(Side.OBJECTS)))
        measures = {name: values(name) for name in MEASURES}
        columns = {
            "rule_id": from_numpy(np.arange(first_id, first_id + len(self), dtype=np.int64)),
            "body": name_lists(dataset, Side.ITEMS, self.body),
            "head": name_lists(dataset, Side.ITEMS, self.head),
            **{name: from_numpy(getattr(self, name).astype(np.int64)) for name in COUNTS},
            **{name: from_numpy(measure, valid=~np.isnan(measure)) for name, measure in measures.items()},
            **{name: from_numpy(values(name).astype(np.int64)) for name in _CELLS},
        }
        if objects:
            itemsets = united(self.body, self.head)
            extents = self.segments.extents(dataset, itemsets) if self.segments else dataset.extents(itemsets)
            columns["objects"] = name_lists(dataset, Side.OBJECTS, extents)
        columns |= extra_columns(self.last_columns(total))
        if self.segments:
            columns["segment"] = self.segments.names
        return pa.RecordBatch.from_arrays(list(columns.values()), list(columns))


def united(left: IdLists, right: IdLists) -> IdLists:
    """The union of each pair of disjoint lists."""
    return IdLists.from_pairs(np.r_[left.owners, right.owners], np.r_[left.ids, right.ids], len(left))
