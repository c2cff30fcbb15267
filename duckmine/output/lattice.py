"""The covering relation of a result, computed once, and stored beside a named result when it is asked for."""

from __future__ import annotations

import pyarrow as pa

from duckmine.errors import InputError
from duckmine.mining.lattice.covering import Edges, covering
from duckmine.results.rows import ResultRows
from duckmine.store.arrow import numpy_table, to_numpy
from duckmine.store.sqltext import statement


def known_edges(rows: ResultRows) -> Edges | None:
    if rows.edges is None and rows.name is not None:
        catalog, record = rows.in_database()
        if catalog.has_table(f"{record.id}_lattice"):
            edges = catalog.session.table(f"FROM {catalog.tables(record.id)}_lattice ORDER BY ALL ASC")
            rows.edges = to_numpy(edges["parent_id"]) - 1, to_numpy(edges["child_id"]) - 1
    return rows.edges and Edges(*rows.edges)


def edges_of(rows: ResultRows) -> Edges:
    if rows.why_no_lattice:
        raise InputError(rows.why_no_lattice)
    edges = known_edges(rows) or covering(rows.dataset, rows.patterns(), rows.is_closed, rows.store.progress)
    rows.edges = edges
    return edges


def stored_edges(rows: ResultRows) -> pa.Table:
    """The edges by `pattern_id`. They are stored beside a named result, unless its database is read-only."""
    parents, children = edges_of(rows)
    edges = numpy_table(parent_id=parents + 1, child_id=children + 1)
    if rows.name is None:
        return edges
    catalog, record = rows.in_database()
    if catalog is rows.store.catalog_for(rows.name) and not catalog.has_table(f"{record.id}_lattice"):
        with catalog.session.transaction(), catalog.session.registered(edges) as view:
            catalog.publisher.check_free(rows.name, "lattice", None)
            tables = catalog.tables(record.id)
            catalog.session.run(statement("results/lattice", temp=catalog.temp, tables=tables, edges=view))
            fragments = {"temp": catalog.temp, "result": catalog.tables_in_views(record.id)}
            catalog.publisher.publish(rows.name, "lattice", record.id, fragments)
    return edges
