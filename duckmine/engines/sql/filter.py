"""The filter method in SQL: a node holds its elements as words and its transactions as a list."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.engines.native.walker import Job
from duckmine.engines.sql.expressions import added, arrow_table, further, over_parts, over_rows, word_columns
from duckmine.engines.sql.form import Form, Fragments, with_masks
from duckmine.engines.sql.masks import MaskTable
from duckmine.plan.predicate import UNSURE, YES
from duckmine.sets import IdLists, count_bits, pack_flags, pack_pairs
from duckmine.sides import Ids, Masks, Side
from duckmine.store.arrow import id_lists, to_numpy


class FilterForm(Form):
    unit_seconds = 5e-8

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._masks = MaskTable(self.on_elements, self.layout.words)
        self.accepted = self._masks.usable
        # Where an extent cannot stand for its itemset, a pattern is reported by its transactions.
        self._by_transactions = self.layout.side is Side.OBJECTS and not job.layout.has_few_objects

    def constants(self) -> dict[str, pa.Table]:
        layout, count = self.layout, len(self.layout.elements)
        rows = IdLists.from_masks(layout.masks)
        own_bit = pack_pairs(np.arange(count), np.arange(count), count, count)
        onward = np.bitwise_or.accumulate(own_bit[::-1], axis=0)[::-1]
        transactions = np.arange(len(layout.transactions), dtype=np.int32)
        everything = np.tile(layout.live, (len(transactions), 1))
        return {
            "occurrences": self._occurrences(rows.owners, rows.ids, own_bit[rows.ids], onward[rows.ids]),
            "roots": self._occurrences(transactions, np.full(len(transactions), -1, np.int32), everything, everything),
        } | ({"masks": self._masks.table()} if self.on_elements else {})

    def _occurrences(self, transactions: Ids, elements: Ids, own_bit: Masks, onward: Masks) -> pa.Table:
        """One row a pair. `onward` has the element's own bit and every later one."""
        return arrow_table(
            {"transaction": transactions, "element": elements}
            | {"multiplicity": self.layout.transactions.lengths.astype(np.int32)[transactions]}
            | word_columns("mask", self.layout.masks[transactions])
            | word_columns("bit", own_bit)
            | word_columns("onward", onward)
            | {f"value_{k}": tally.values[transactions] for k, tally in self.on_transactions.items()}
        )

    def first_nodes(self) -> pa.Table:
        allowed = pack_flags(np.arange(len(self.layout.elements)) >= self.layout.barred)[None]
        return arrow_table(
            {"transactions": IdLists.of([np.arange(len(self.layout.transactions))])}
            | word_columns("closed", np.zeros_like(allowed))
            | word_columns("allowed", allowed)
        )

    def fragments(self, tables: Mapping[str, str], root: bool) -> Fragments:
        is_candidate = f"({' | '.join(self.words('(bit_# & allowed_# & ~closed_#)'))}) <> 0"
        listed = f"verdict BETWEEN {UNSURE} AND {UNSURE if self.job.counting else YES}"
        return {
            "occurrences": tables["roots" if root else "occurrences"],
            "reach": ", ".join(self.words("allowed_# & (closed_# | onward_#) AS reach_#")),
            "is_candidate": "true" if root else is_candidate,
            "reaches_floor": self._reaches_floor("mask_# & reach_#"),
            "closure": ", ".join(self.words("bit_and(mask_#) AS closed_#, bit_or(mask_# & reach_#) AS allowed_#")),
            "transaction_tallies": further(self._transaction_tallies()),
            "is_canonical": " AND ".join(self.words("(closed_# & ~allowed_#) = 0")),
            "candidates": self.bit_count("allowed_# & ~closed_#"),
            "element_tallies": further(self._element_tallies()),
            "with_masks": with_masks(tables),
            "meets_floor": self._reaches_floor("closed_#"),
            "state": ", ".join(self.words("closed_#, allowed_#")),
            "listed": listed if self._by_transactions else "false",
            "row_length": max(1, self.layout.pairs // max(1, len(self.layout.transactions.ids))),
        }

    def _reaches_floor(self, pattern: str) -> str:
        if (self.layout.counted == self.layout.live).all():
            return f"{self.bit_count(pattern)} >= {self.layout.minimum}"
        counted = zip(self.words(pattern), self.layout.counted.view(np.int64).tolist(), strict=True)
        terms = [f"bit_count({bits} & '{mask}'::BIGINT)::INTEGER" for bits, mask in counted]
        return f"{added(terms)} >= {self.layout.minimum}"

    def _transaction_tallies(self) -> list[str]:
        """A transaction that has every element within reach stays in every descendant."""
        stays = " AND ".join(self.words("(reach_# & ~mask_#) = 0"))
        return [
            f"{over_parts(tally, over_rows(tally, f'value_{k}', condition))} AS {column}_{k}"
            for k, tally in self.on_transactions.items()
            for column, condition in (("tally", None), ("far", stays))
        ]

    def _element_tallies(self) -> list[str]:
        return [
            f"{self._masks.weighed(k, self.words(bits))} AS {column}_{k}"
            for k in self.on_elements
            for column, bits in (("tally", "closed_#"), ("far", "allowed_#"))
        ]

    def members(self, rows: pa.Table) -> tuple[Side, IdLists, NDArray[Any]]:
        closed = np.stack([to_numpy(rows[word]) for word in self.words("closed_#")], axis=1).view(np.uint64)
        if self._by_transactions:
            return Side.ITEMS, id_lists(rows["transactions"]).expand(self.layout.transactions), count_bits(closed)
        return self.layout.side, IdLists.from_masks(closed).expand(self.layout.elements), to_numpy(rows["carried"])
