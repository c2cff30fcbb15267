"""The deliver method in SQL: a node holds both sides as lists, and children come from joins with the relation."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from duckmine.engines.sql.expressions import arrow_table, double, further, over_parts, over_rows
from duckmine.engines.sql.form import Form, Fragments
from duckmine.sets import IdLists


class DeliverForm(Form):
    unit_seconds = 3e-8

    def constants(self) -> dict[str, pa.Table]:
        rows = self.layout.rows
        return {
            "incidence": arrow_table({"transaction": rows.owners, "element": rows.ids}),
            "transactions": arrow_table(
                {"transaction": np.arange(len(rows), dtype=np.int32), "row_length": rows.lengths.astype(np.int32)}
                | {f"value_{k}": tally.values for k, tally in self.on_transactions.items()}
            ),
            "elements": arrow_table(
                {"element": np.arange(len(self.layout.elements), dtype=np.int32)}
                | {f"value_{k}": tally.values for k, tally in self.on_elements.items()}
            ),
        }

    def first_nodes(self) -> pa.Table:
        return arrow_table(
            {"members": IdLists.of([[]]), "transactions": IdLists.of([np.arange(len(self.layout.rows))])}
            | {f"before_{k}": np.full(1, tally.empty) for k, tally in self.on_elements.items()}
        )

    def fragments(self, tables: Mapping[str, str], root: bool) -> Fragments:
        closed = self.layout.closed
        every_transaction = f"(SELECT transaction, -1 AS element FROM {tables['transactions']})"
        return {
            "occurrences": every_transaction if root else tables["incidence"],
            "transaction_tallies": further(self._transaction_tallies()),
            "minimum": self.layout.minimum,
            "is_new": "count(*) < inherited" if closed and not root else "true",
            "covers": "count(*) = carried" if closed else "incidence.element = child.element",
            "is_other": "true" if closed else "incidence.element >= child.element",
            "aggregates": further(self._aggregates()),
            "members": "coalesce(gained, [])" if closed else "list_concat(nodes.members, gained)",
            "element_tallies": further(self._element_tallies()),
            "state": further(f"tally_{k} AS before_{k}" for k in self.on_elements),
        }

    def _transaction_tallies(self) -> list[str]:
        """In sparse data hardly a transaction stays in every descendant, so none is assumed to."""
        return [
            f"{over_rows(tally, f'value_{k}')} AS tally_{k}, {double(tally.empty)} AS far_{k}"
            for k, tally in self.on_transactions.items()
        ]

    def _aggregates(self) -> list[str]:
        reachable = f"covers OR (other > counts.element AND other >= {self.layout.barred})"
        return [
            f"{over_rows(tally, f'value_{k}', condition)} AS {column}_{k}"
            for k, tally in self.on_elements.items()
            for column, condition in (("gained", "covers"), ("reachable", reachable))
        ]

    def _element_tallies(self) -> list[str]:
        """A closure is counted afresh; an itemset that is not closed adds to its parent's tally."""
        columns = []
        for k, tally in self.on_elements.items():
            before = [] if self.layout.closed else [f"before_{k}"]
            columns.append(f"{over_parts(tally, *before, f'gained_{k}')} AS tally_{k}")
            columns.append(f"{over_parts(tally, *before, f'reachable_{k}')} AS far_{k}")
        return columns
