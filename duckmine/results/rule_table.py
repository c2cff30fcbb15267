"""Rules as a DuckDB table of ids and counts. The views work out the names and the measures."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from duckmine.context.context import Context
from duckmine.results.keys import key_sql
from duckmine.results.lookup import lookup_of
from duckmine.results.rules import COUNTS, RuleBatch
from duckmine.sides import Side
from duckmine.store.arrow import from_numpy, id_lists, list_array, to_numpy
from duckmine.store.catalog import Catalog
from duckmine.store.sqltext import statement

_ROWS_AT_ONCE = 1 << 18


class RuleTable:
    """The rules of the result `result_id`, numbered from 1 in the order written."""

    def __init__(self, catalog: Catalog, dataset: Context, result_id: str) -> None:
        self.catalog = catalog
        self.dataset = dataset
        self.session = catalog.session
        self.result_id = result_id
        self.tables = catalog.tables(result_id)
        self.extras: list[str] = []

    def write(self, batches: Iterable[RuleBatch]) -> int:
        """Create and fill the table; return the number of rules."""
        with self.session.until(None):
            rows = lookup_of(self.catalog, self.dataset).beside(f"{self.catalog.tables_in_views(self.result_id)}_rules")
            self.session.run(statement("rules/create", **self.fragments(), tables=self.tables, rows=rows))
        written = 0
        for batch in batches:
            columns = {
                "rule_id": from_numpy(np.arange(written + 1, written + len(batch) + 1, dtype=np.int64)),
                "body_ids": list_array(batch.body),
                "head_ids": list_array(batch.head),
                **{name: from_numpy(getattr(batch, name)) for name in COUNTS},
            }
            with self.session.until(None), self.session.registered(pa.table(columns)) as view:
                self.session.run(f"INSERT INTO {self.tables}_rules FROM {view}")
            written += len(batch)
        return written

    def read(self, row_count: int) -> Iterator[RuleBatch]:
        """Every rule, in id order. Unlike a stream, pages let other statements run in between."""
        for first in range(1, row_count + 1, _ROWS_AT_ONCE):
            page = f"rule_id BETWEEN {first} AND {first + _ROWS_AT_ONCE - 1}"
            rows = self.session.table(f"FROM {self.tables}_rules WHERE {page} ORDER BY rule_id ASC")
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
