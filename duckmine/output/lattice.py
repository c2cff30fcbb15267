"""The covering relation of a result, computed once."""

from __future__ import annotations

import pyarrow as pa

from duckmine.mining.lattice.covering import Edges, covering
from duckmine.results.lattice_table import LatticeTable
from duckmine.results.rows import ResultRows
from duckmine.store.arrow import numpy_table


def known_edges(rows: ResultRows) -> Edges | None:
    if rows.edges is None and rows.name is not None:
        rows.edges = LatticeTable(*rows.in_database()).read()
    return rows.edges and Edges(*rows.edges)


def edges_of(rows: ResultRows) -> Edges:
    edges = known_edges(rows) or covering(rows.dataset, rows.patterns(), rows.is_closed, rows.store.progress)
    rows.edges = edges
    return edges


def stored_edges(rows: ResultRows) -> pa.Table:
    """The edges by `pattern_id`. They are stored beside a named result, unless its database is read-only."""
    parents, children = edges_of(rows)
    edges = numpy_table(parent_id=parents + 1, child_id=children + 1)
    if rows.name is not None and rows.in_database()[0] is rows.store.catalog_for(rows.name):
        LatticeTable(*rows.in_database()).write(edges)
    return edges
