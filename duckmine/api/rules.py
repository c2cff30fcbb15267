"""Results of rules. What applies them to new data is imported when it is used."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

from duckmine.api.result import BaseResult, Result
from duckmine.results.rows import ResultRows


class Rules(BaseResult):
    """The rules that `Dataset.rules` found, numbered from 1 by `rule_id`."""

    def recommend(self, source: Any, top: int = 5, **load_options: Any) -> pa.Table:
        """For each object of `source`, the best items that it lacks, among the heads of rules whose body it has.

        The columns are `object`, `item`, `rank`, `score` and `rule_id`. The score is the confidence of the best
        such rule, and ties go by the item's name. `source` is read as the mined data was.
        """
        from duckmine.output.new_data.recommending import recommendations

        return recommendations(self._rows, source, top, load_options)

    def evaluate(self, source: Any, top: int = 5, seed: int = 0, **load_options: Any) -> dict[str, Any]:
        """Hide one item of each object of `source` that has two or more, and recommend from the rest.

        `hit_rate` is the share of those `objects` that get their hidden item among the `top`, and `coverage` the
        share that get any. `baseline_hit_rate` is that of offering the most popular items of the mined data.
        Ancestors and opposites are not hidden, so neither list offers them here.
        """
        from duckmine.output.new_data.recommending import evaluation

        return evaluation(self._rows, source, top, seed, load_options)

    def scoring_sql(
        self, table: str, *, id: str, item: str | None = None, top: int = 5, dialect: str = "duckdb"
    ) -> str:
        """A SELECT that gives the rows of `recommend` for the objects of `table`.

        `id` is the column that names objects. Give `item` if the table is in long form.
        """
        from duckmine.output.scoring.recommending import recommending_sql

        return recommending_sql(self._rows, table, id, item, top, dialect)


def public_result(rows: ResultRows, objects: bool = False) -> Result | Rules:
    return (Result if rows.has_patterns else Rules)(rows, objects)
