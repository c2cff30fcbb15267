"""The intersect method in SQL: a node holds its transactions as words and its elements as a list.

With a job's `classes` it regenerates: each first node is a closed set, whose subsets count only where they have
its `target` support.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from duckmine.engines.native.walker import Job
from duckmine.engines.sql.expressions import (
    added,
    arrow_table,
    chained,
    double,
    further,
    over_parts,
    over_rows,
    word_columns,
)
from duckmine.engines.sql.form import Form, Fragments, with_masks
from duckmine.engines.sql.masks import MaskTable
from duckmine.engines.sql.old_predicates import thresholds_may_pass
from duckmine.sets import IdLists

# Each word is a column, and planning a statement with more takes longer than delivering would.
_MOST_WORDS = 160
# The transactions that every descendant keeps: those of the child and of all its candidates.
_FEWEST_TRANSACTIONS = "(children.mask_# & coalesce(common_#, -1))"


class IntersectForm(Form):
    unit_seconds = 1e-8

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._masks = MaskTable(self.on_transactions, self.layout.words)
        self.accepted = self._masks.usable and self.layout.words <= _MOST_WORDS
        # The time goes into words, and the memory into pairs.
        self.bytes_per_second //= 1 + min(self.layout.words // 8, 7)
        self._regenerating = job.classes is not None
        self._needs_fewest = self._regenerating or bool(self.on_transactions)

    def constants(self) -> dict[str, pa.Table]:
        elements = arrow_table(
            {"element": np.arange(-1, len(self.layout.elements), dtype=np.int32)}
            | word_columns("mask", np.vstack([self.layout.live, self.layout.masks]))
            | {f"value_{k}": np.r_[tally.empty, tally.values] for k, tally in self.on_elements.items()}
        )
        return {"elements": elements} | ({"masks": self._masks.table()} if self.on_transactions else {})

    def first_nodes(self) -> pa.Table:
        classes = self.job.classes
        lists = classes.elements if classes else IdLists.of([np.arange(len(self.layout.elements))])
        count = len(lists)
        return arrow_table(
            {"members": IdLists.from_lengths(np.zeros(count, np.int64), lists.ids[:0])}
            | {"others": IdLists.from_lengths(lists.lengths + 1, np.insert(lists.ids, lists.offsets[:-1], -1))}
            | word_columns("extent", np.tile(self.layout.live, (count, 1)))
            | {f"before_{k}": np.full(count, tally.empty) for k, tally in self.on_elements.items()}
            | ({"target": classes.support + self.layout.phantom} if classes else {})
        )

    def fragments(self, tables: Mapping[str, str], root: bool) -> Fragments:
        closed = self.layout.closed
        target = ["target"] if self._regenerating else []
        other_masks = self.words("other.mask_#") if self._needs_fewest else []
        covers = f"({chained('|', self.words('(child.mask_# & ~other.mask_#)'))}) = 0"
        own_tallies = [f"{self._masks.weighed(k, self.words('mask_#'))} AS tally_{k}" for k in self.on_transactions]
        handed_down = [f"tally_{k} AS before_{k}" for k in self.on_elements]
        return {
            "narrowed_masks": ", ".join(self.words("extent_# & mask_# AS mask_#")),
            "element_values": further(f"value_{k}" for k in self.on_elements),
            "inherited": further([*(f"before_{k}" for k in self.on_elements), *target]),
            "transaction_tallies": further(own_tallies),
            "with_masks": with_masks(tables),
            "root_floor": self._reaches_floor("mask_#") if root else "true",
            "expandable": "true" if closed else thresholds_may_pass(self.program.check, self._superset_bounds),
            "covers": f"({covers})" if closed else "false",
            "other_values": further([*(f"other.value_{k}" for k in self.on_elements), *other_masks]),
            "is_other": f"other.element {'<>' if closed else '>'} child.element",
            "reaches_floor": self._reaches_floor("child.mask_# & other.mask_#"),
            "aggregates": further(self._aggregates()),
            "carried": self.bit_count("children.mask_#"),
            "tallies": further(self._tallies()),
            "in_class": "carried = target" if self._regenerating else "true",
            "reaches_class": "fewest_carried <= target" if self._regenerating else "true",
            "state": ", ".join([*self.words("mask_# AS extent_#"), *handed_down, *target]),
            "listed": "false" if self.job.counting and self.program.decisive else "true",
            # A word costs more once a batch of rows has outgrown the cache.
            "pair_cost": 1 + self.layout.words * self.layout.words.bit_length() // 4,
        }

    def _reaches_floor(self, pattern: str) -> str:
        weighted = zip(self.layout.word_weights.tolist(), self.words(f"bit_count({pattern})"), strict=True)
        terms = [f"{bits}::INTEGER" if w == 1 else f"{w} * {bits}::BIGINT" for w, bits in weighted if w]
        return f"{added(terms)} >= {self.layout.minimum}"

    def _superset_bounds(self, k: int) -> tuple[str, str]:
        """A tally's range over a child's proper supersets, known before the child's list is built."""
        tally = self.program.tallies[k]
        if k in self.on_transactions:
            return double(tally.empty), f"tally_{k}"
        least = double(float(tally.values.min(initial=np.inf)))
        most = tally.values.max(initial=-np.inf) if tally.is_maximum else tally.values.sum()
        return over_parts(tally, f"before_{k}", f"value_{k}", least), double(float(most))

    def _aggregates(self) -> list[str]:
        """Over the other elements in a child's list."""
        later = f"other > element AND other >= {self.layout.barred}"
        columns = self.words(f"bit_and(CASE WHEN {later} THEN mask_# END) AS common_#") if self._needs_fewest else []
        for k, tally in self.on_elements.items():
            columns.append(f"{over_rows(tally, f'value_{k}', 'covers')} AS gained_{k}")
            columns.append(f"{over_rows(tally, f'value_{k}', later)} AS reachable_{k}")
        return columns

    def _tallies(self) -> list[str]:
        columns = [
            f"{self._masks.weighed(k, self.words(_FEWEST_TRANSACTIONS))} AS far_{k}" for k in self.on_transactions
        ]
        for k, tally in self.on_elements.items():
            columns.append(f"{over_parts(tally, f'before_{k}', f'value_{k}', f'gained_{k}')} AS tally_{k}")
            columns.append(f"{over_parts(tally, f'before_{k}', f'value_{k}', f'reachable_{k}')} AS far_{k}")
        if self._regenerating:
            columns.append(f"{self.bit_count(_FEWEST_TRANSACTIONS)} AS fewest_carried")
        return columns
