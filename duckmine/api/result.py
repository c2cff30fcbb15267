"""A result of patterns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import pyarrow as pa

from duckmine.api.rows import Rows
from duckmine.store.catalog import Catalog
from duckmine.store.dataset import StoredDataset
from duckmine.store.pattern_table import PatternTable
from duckmine.store.patterns import Patterns, arrow_stream


class Result(Rows[Patterns]):
    """The patterns that `mine` or `contrast` found, numbered from 1 by `pattern_id`."""

    _TYPE = "patterns"

    @staticmethod
    def _new_table(
        catalog: Catalog, dataset: StoredDataset, result_id: str, details: Mapping[str, Any]
    ) -> PatternTable:
        return PatternTable(catalog, dataset, result_id, details)

    @staticmethod
    def _decode(dataset: StoredDataset, batches: Iterable[Patterns], objects: bool) -> pa.RecordBatchReader:
        return arrow_stream(dataset, batches, objects)

    def transform(self, source: object = None, **load_options: Any) -> Any:
        """A SciPy sparse matrix of objects by patterns: 1 where the object has the pattern's items.

        `source` is new data, which is discretised with the stored cut points. Without it, the mined data.
        """
        from duckmine.api.features import feature_matrix

        return feature_matrix(self, source, load_options)

    def scoring_sql(self, table: str, *, id: str, item: str | None = None, dialect: str = "duckdb") -> str:
        """A SELECT that gives a row for each object of `table` and each pattern that it matches.

        `id` is the column that names objects. Give `item` if the table is in long form.
        """
        from duckmine.api.scoring import scoring_sql

        return scoring_sql(self, table, id, item, dialect)
