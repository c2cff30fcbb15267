"""A constraint as a filter on a stored table of patterns."""

from __future__ import annotations

from contextlib import ExitStack

import numpy as np
import pyarrow as pa

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.transpose import transpose
from duckmine.engines.sql.expressions import added, further
from duckmine.engines.sql.form import with_masks
from duckmine.engines.sql.masks import MaskTable
from duckmine.engines.sql.old_predicates import Predicates
from duckmine.plan.predicate import Members, Predicate, Tally, compile_predicate
from duckmine.results.pattern_table import PatternTable
from duckmine.sides import Side
from duckmine.store.sqltext import statement

# A tally over this many items or fewer looks each one up in a pattern's list.
_FEW_ITEMS = 16
_COLUMN_SECONDS, _MASK_SECONDS, _LOOKUP_SECONDS = 1e-9, 3e-9, 3e-8


class StoredFilter:
    """SQL decides the conjuncts that the stored columns can. `rest` is left to test on the rows that pass."""

    def __init__(self, table: PatternTable, conjuncts: list[Formula]) -> None:
        self._table = table
        # A closed set of a narrow dataset may be stored by its extent alone.
        self._by_extent = bool(table.closed and table.words)
        self._members = {side: _one_by_one(count) for side, count in table.dataset.counts.items()}
        decided, rest = [], []
        for part in conjuncts:
            on_columns = transpose(part, table.dataset).formula if self._by_extent else part
            program = self._compiled(on_columns)
            if program.decisive and all(map(self._is_in_columns, program.tallies)):
                decided.append(on_columns)
            else:
                rest.append(part)
        self._program = self._compiled(model.all_of(decided))
        self._masks = MaskTable(self._over(Side.OBJECTS), table.words, np.uint64)
        if not self._masks.usable:
            self._program, self._masks, rest = self._compiled(model.TRUE), MaskTable({}, 0), conjuncts
        self.rest = model.all_of(rest)

    def _compiled(self, formula: Formula) -> Predicate:
        return compile_predicate(formula, self._table.dataset, self._members)

    def _is_in_columns(self, tally: Tally) -> bool:
        if tally.side is Side.OBJECTS:
            return tally.is_count or bool(self._table.words)
        return tally.is_count or (not self._by_extent and int(np.count_nonzero(tally.values)) <= _FEW_ITEMS)

    def _over(self, side: Side) -> dict[int, Tally]:
        """The tallies of one side that are more than its count."""
        return {k: t for k, t in enumerate(self._program.tallies) if t.side is side and not t.is_count}

    @property
    def row_seconds(self) -> float:
        lookups = sum(int(np.count_nonzero(tally.values)) for tally in self._over(Side.ITEMS).values())
        return _COLUMN_SECONDS + _MASK_SECONDS * len(self._masks) + _LOOKUP_SECONDS * lookups

    def predicate(self) -> str:
        """The filter in one piece, for `explain`."""
        return Predicates(self._program).may_pass(lambda k: (self._tally(k), self._tally(k)))

    def select(self, columns: str, page: str = "true") -> pa.Table:
        """Columns or aggregates of the rows that pass."""
        session = self._table.session
        with ExitStack() as stack:
            tables = {"masks": stack.enter_context(session.registered(self._masks.table()))} if self._masks else {}
            parts = {
                "result": self._table.tables,
                "tallies": further(f"{self._tally(k)} AS tally_{k}" for k in range(len(self._program.tallies))),
                "with_masks": with_masks(tables),
                "passes": Predicates(self._program).may_pass(),
            }
            return session.table(statement("search/reuse", columns=columns, page=page, **parts))

    def _tally(self, k: int) -> str:
        tally = self._program.tallies[k]
        if tally.is_count:
            return f"{tally.side.count_name}::BIGINT"
        if tally.side is Side.OBJECTS:
            return self._masks.weighed(k, [f"extent_{word}" for word in range(self._table.words)])
        weights = {item: int(tally.values[item]) for item in np.flatnonzero(tally.values).tolist()}
        return f"({added([f'{w} * list_contains(item_ids, {item})::BIGINT' for item, w in weights.items()])})"


def _one_by_one(count: int) -> Members:
    nobody = np.zeros(count, np.bool_)
    return Members(np.arange(count, dtype=np.int32), nobody, nobody)
