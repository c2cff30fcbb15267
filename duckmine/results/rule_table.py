"""Rules as a DuckDB table of ids and counts. The views work out the names and the measures."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from duckmine.context.extras import extra_columns
from duckmine.context.patterns import Decoder, numbered_stream
from duckmine.results.keys import key_sql
from duckmine.results.lookup import lookup_of
from duckmine.results.row_table import RowTable
from duckmine.results.rules import COUNTS, RuleBatch
from duckmine.results.segment_table import segment_columns
from duckmine.sides import Side
from duckmine.store.arrow import from_numpy, id_lists, list_array, to_numpy
from duckmine.store.sqltext import statement


class RuleTable(RowTable):
    noun, lists, batch = "rule", 2, RuleBatch

    @staticmethod
    def decode(context: Decoder, batches: Iterable[Any], objects: bool) -> pa.RecordBatchReader:
        """The first batch is taken now, for its columns."""
        remaining = iter(batches)
        first = next(remaining, RuleBatch.empty())
        return numbered_stream(context, first.take(slice(0)), chain([first], remaining), objects)

    def write(self, batches: Iterable[RuleBatch]) -> int:
        """Create and fill the table; return the number of rules."""
        remaining = iter(batches)
        first = next(remaining, RuleBatch.empty())
        none = first.take(slice(0))
        self.extras, sample = list(none.last_columns(0)), self._numbered(self._coded(none))
        self._create_segments(first.segments)
        with self.session.until(None), self.session.registered(sample) as view:
            rows = lookup_of(self.catalog, self.dataset).beside(f"{self.catalog.tables_in_views(self.result_id)}_rules")
            objects = "segment_size" if first.segments else self.dataset.count(Side.OBJECTS)
            names = {"temp": self.catalog.temp, "tables": self.tables, "further": self._further_columns}
            self.session.run(statement("rules/create", **names, sample=view, rows=rows, objects=objects))
        for batch in chain([first], remaining):
            self._append(self._coded(batch))
        return self._written

    def read(self, row_count: int) -> Iterator[RuleBatch]:
        for rows in self._stored_rows(row_count):
            body, head = id_lists(rows["body_ids"]), id_lists(rows["head_ids"])
            support, body_support, head_support = (to_numpy(rows[name]) for name in COUNTS)
            extras = {name: to_numpy(rows[name], np.nan) for name in self.extras}
            segments = self._segments_of(rows)
            yield RuleBatch(body, head, support, body_support, head_support, extras, segments, "p_value" in extras)

    def _coded(self, rules: RuleBatch) -> pa.Table:
        sides = {"body_ids": list_array(rules.body), "head_ids": list_array(rules.head)}
        counts = {name: from_numpy(getattr(rules, name).astype(np.int32)) for name in COUNTS}
        extras = extra_columns(rules.last_columns(self.dataset.count(Side.OBJECTS)))
        return pa.table(sides | counts | extras | segment_columns(rules.segments))

    def fragments(self) -> dict[str, object]:
        """What the files in `sql/public/rules/` may use."""
        result = self.catalog.tables_in_views(self.result_id)
        return {
            "temp": self.catalog.temp,
            "result": result,
            "dataset": self.dataset.catalog.tables_in_views(self.dataset.record.id),
            "rules": statement("rules/decoded", result=result, further=self._further_columns),
            "key": key_sql("body", "head"),
        }

    def decoded_query(self) -> str:
        return statement("rules/decoded", result=self.tables, further=self._further_columns)
