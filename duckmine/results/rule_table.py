"""Rules as a DuckDB table of ids and counts. The views work out the names and the measures."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa

from duckmine.context.patterns import Decoder, numbered_stream
from duckmine.results.keys import key_sql
from duckmine.results.lookup import lookup_of
from duckmine.results.row_table import RowTable
from duckmine.results.rules import COUNTS, RuleBatch
from duckmine.sides import Side
from duckmine.store.arrow import id_lists, numpy_table, to_numpy
from duckmine.store.sqltext import statement


class RuleTable(RowTable):
    noun, lists = "rule", 2

    @staticmethod
    def decode(context: Decoder, batches: Iterable[Any], objects: bool) -> pa.RecordBatchReader:
        return numbered_stream(context, RuleBatch.empty(), batches, objects)

    def write(self, batches: Iterable[RuleBatch]) -> int:
        """Create and fill the table; return the number of rules."""
        with self.session.until(None):
            rows = lookup_of(self.catalog, self.dataset).beside(f"{self.catalog.tables_in_views(self.result_id)}_rules")
            self.session.run(statement("rules/create", **self.fragments(), tables=self.tables, rows=rows))
        for batch in batches:
            counts = {name: getattr(batch, name) for name in COUNTS}
            self._append(numpy_table(body_ids=batch.body, head_ids=batch.head, **counts))
        return self._written

    def read(self, row_count: int) -> Iterator[RuleBatch]:
        for rows in self._stored_rows(row_count):
            counts = (to_numpy(rows[name]) for name in COUNTS)
            yield RuleBatch(id_lists(rows["body_ids"]), id_lists(rows["head_ids"]), *counts)

    def fragments(self) -> dict[str, object]:
        """What the files in `sql/public/rules/` may use."""
        result = self.catalog.tables_in_views(self.result_id)
        return {
            "temp": self.catalog.temp,
            "result": result,
            "dataset": self.dataset.catalog.tables_in_views(self.dataset.record.id),
            "objects": self.dataset.count(Side.OBJECTS),
            "rules": statement("rules/decoded", result=result),
            "key": key_sql("body", "head"),
        }

    def decoded_query(self) -> str:
        return statement("rules/decoded", result=self.tables)
