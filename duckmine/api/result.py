"""A result of patterns."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from duckmine.api.rows import Rows
from duckmine.context.context import Context
from duckmine.context.patterns import Decoder, Patterns, arrow_stream
from duckmine.errors import InputError
from duckmine.results.lattice_table import LatticeTable
from duckmine.results.pattern_table import CLOSED_KINDS, PatternTable
from duckmine.sides import Counts, Side
from duckmine.store.arrow import from_numpy
from duckmine.store.catalog import Catalog

if TYPE_CHECKING:
    from duckmine.mining.lattice.covering import Edges
    from duckmine.output.portrait import Portrait


class Result(Rows[Patterns]):
    """The patterns that `mine` or `contrast` found, numbered from 1 by `pattern_id`."""

    _TYPE = "patterns"
    _linked: Edges | None = None

    @staticmethod
    def _new_table(catalog: Catalog, dataset: Context, result_id: str, details: Mapping[str, Any]) -> PatternTable:
        return PatternTable(catalog, dataset, result_id, details)

    @staticmethod
    def _decode(dataset: Decoder, batches: Iterable[Patterns], objects: bool) -> pa.RecordBatchReader:
        return arrow_stream(dataset, batches, objects)

    @property
    def _is_closed(self) -> bool:
        return self._summary["kind"] in CLOSED_KINDS

    def _is_whole_context(self) -> bool:
        """Whether these are all the closed patterns that some object has, with or without the bottom concept."""
        summary = self._summary
        unconstrained = not {"where", "top", "target"} & summary["query"].keys()
        return bool(self.complete and summary["kind"] == "closed" and unconstrained and summary["min_count"] <= 1)

    def _lacks_only_the_bottom(self) -> bool:
        row_lengths = self._dataset.degrees(Side.OBJECTS)
        has_no_object = not (row_lengths == self._dataset.count(Side.ITEMS)).any()
        return bool(self._is_whole_context() and self._summary["min_count"] == 1 and has_no_object)

    def _patterns(self, positions: Counts | None = None) -> Patterns:
        """All patterns, or those at some ascending positions."""
        batches = self._batches() if positions is None else self._batches_at(positions)
        return Patterns.concatenate(self._dataset, batches)

    def _pattern(self, pattern_id: object) -> Patterns:
        if not isinstance(pattern_id, numbers.Integral) or not 1 <= int(pattern_id) <= len(self):
            known = f"Give a pattern_id from 1 to {len(self)}." if len(self) else "The result is empty."
            raise InputError(f"There is no pattern {pattern_id!r}. {known}")
        return self._patterns(np.array([int(pattern_id) - 1]))

    def _known_edges(self) -> Edges | None:
        """The covering relation, if it was computed before."""
        from duckmine.mining.lattice.covering import Edges

        if self._linked is None and self.name is not None:
            stored = LatticeTable(*self._in_database()).read()
            self._linked = stored and Edges(*stored)
        return self._linked

    def _edges(self) -> Edges:
        from duckmine.mining.lattice.covering import covering

        if (edges := self._known_edges()) is None:
            self._linked = edges = covering(self._dataset, self._patterns(), self._is_closed, self._store.progress)
        return edges

    def _edge_table(self) -> pa.Table:
        parents, children = self._edges()
        return pa.table({"parent_id": from_numpy(parents + 1), "child_id": from_numpy(children + 1)})

    def lattice(self) -> pa.Table:
        """The covering relation: `parent_id` and `child_id` for each pattern and each one directly below it.

        The child has the parent's items and more, and no pattern of this result lies between them. Mined with
        `min_support=0` and no constraint, this is the concept lattice. For a result with a name the relation is
        also stored, as `<name>_lattice`, unless the database is read-only.
        """
        edges = self._edge_table()
        if self.name is not None:
            catalog, record = self._in_database()
            if catalog is self._store.catalog_for(self.name):
                LatticeTable(catalog, record).write(edges)
        return edges

    def show(self, pattern: int, *, labels: str | None = None, full: bool = False) -> Portrait:
        """The pattern whose `pattern_id` is given: its items, its objects by class, generators and neighbours.

        `labels` is the object column that holds the class. Long lists are shortened unless `full`.
        """
        from duckmine.api.showing import portrait

        return portrait(self, pattern, labels, full)

    def transform(self, source: object = None, **load_options: Any) -> Any:
        """A SciPy sparse matrix of objects by patterns: 1 where the object has the pattern's items.

        `source` is new data, which is discretised with the stored cut points. Without it, the mined data.
        """
        from duckmine.output.features import feature_matrix

        return feature_matrix(self._dataset, self._batches(), getattr(source, "_stored", source), load_options)

    def scoring_sql(self, table: str, *, id: str, item: str | None = None, dialect: str = "duckdb") -> str:
        """A SELECT that gives a row for each object of `table` and each pattern that it matches.

        `id` is the column that names objects. Give `item` if the table is in long form.
        """
        from duckmine.output.scoring import scoring_sql

        return scoring_sql(self._dataset, self._batches(), len(self), table, id, item, dialect)
