"""A constraint as a filter on a stored table of patterns."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.transpose import transpose
from duckmine.engines.sql.masks import TallyMasks, can_weigh
from duckmine.engines.sql.predicates import render
from duckmine.engines.sql.text import added, step
from duckmine.plan.predicate import Members, Predicate, Tally, compile_predicate
from duckmine.results.pattern_table import PatternTable
from duckmine.sides import Side

# A tally over this many items or fewer looks each one up in a pattern's list.
_FEW_ITEMS = 16
_COLUMN_SECONDS, _MASK_SECONDS, _LOOKUP_SECONDS = 1e-9, 3e-9, 3e-8


class StoredFilter:
    """SQL decides the conjuncts that the stored columns can. `rest` is left to test on the rows that pass."""

    def __init__(self, table: PatternTable, conjuncts: list[Formula]) -> None:
        self._table = table
        # Where objects are few, a closed set may be stored by its extent alone.
        self._by_extent = bool(table.closed and table.words)
        self._members = {side: _one_by_one(count) for side, count in table.dataset.counts.items()}
        decided, rest = [], []
        for part in conjuncts:
            on_columns = transpose(part, table.dataset).formula if self._by_extent else part
            predicate = self._compiled(on_columns)
            if predicate.decisive and not predicate.has_utility and all(map(self._is_in_columns, predicate.tallies)):
                decided.append(on_columns)
            else:
                rest.append(part)
        self._predicate = self._compiled(model.all_of(decided))
        if not can_weigh(self._over(Side.OBJECTS).values(), table.words):
            self._predicate, rest = self._compiled(model.TRUE), conjuncts
        self._masks = TallyMasks(table.session, self._over(Side.OBJECTS), table.words, signed=False)
        self.rest = model.all_of(rest)

    def _compiled(self, formula: Formula) -> Predicate:
        return compile_predicate(formula, self._table.dataset, self._members)

    @property
    def _tallies(self) -> dict[str, Tally]:
        return {f"tally_{index}": tally for index, tally in enumerate(self._predicate.tallies)}

    def _is_in_columns(self, tally: Tally) -> bool:
        if tally.side is Side.OBJECTS:
            return tally.is_count or bool(self._table.words)
        return tally.is_count or (not self._by_extent and int(np.count_nonzero(tally.values)) <= _FEW_ITEMS)

    def _over(self, side: Side) -> dict[str, Tally]:
        """The tallies of one side that are more than its count."""
        return {name: t for name, t in self._tallies.items() if t.side is side and not t.is_count}

    @property
    def row_seconds(self) -> float:
        lookups = sum(int(np.count_nonzero(tally.values)) for tally in self._over(Side.ITEMS).values())
        return _COLUMN_SECONDS + _MASK_SECONDS * sum(map(len, self._masks.terms.values())) + _LOOKUP_SECONDS * lookups

    def predicate(self) -> str:
        """The filter in one piece, for `explain`."""
        tallies = list(map(self._tally, self._tallies))
        return render(self._predicate.check, lambda index: (tallies[index], tallies[index]))

    def select(self, columns: str, page: str = "true") -> pa.Table:
        """Columns or aggregates of the rows that pass."""
        query = step("reuse", result=self._table.tables, columns=columns, page=page, predicate=self.predicate())
        return self._table.session.table(query)

    def _tally(self, name: str) -> str:
        tally = self._tallies[name]
        if tally.is_count:
            return f"{tally.side.count_name}::BIGINT"
        if tally.side is Side.OBJECTS:
            return self._masks.weighed(name, "extent_{0}")
        weights = {item: int(tally.values[item]) for item in np.flatnonzero(tally.values).tolist()}
        return added(f"{weight} * list_contains(item_ids, {item})::BIGINT" for item, weight in weights.items())


def _one_by_one(count: int) -> Members:
    nobody = np.zeros(count, np.bool_)
    return Members(np.arange(count, dtype=np.int32), nobody, nobody)
