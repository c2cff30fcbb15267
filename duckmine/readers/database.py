"""Tables, views, queries and relations of the connected database, and the user's SQL predicates."""

from __future__ import annotations

import re
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from duckmine.errors import InputError
from duckmine.readers.arrays import Mask
from duckmine.readers.job import Job
from duckmine.readers.tables.grid import Grid, grid_of_table
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.sqltext import quote_name, statement
from duckmine.store.warehouses.base import name_parts

_STATEMENT_START = re.compile(
    r"(?:\s|\(|--[^\n]*\n|/\*.*?\*/)*(?:select|with|from|values|table|unpivot|pivot|insert|update|delete|create|"
    r"drop|alter|copy|attach|pragma|call|set)[\s(*]",
    re.IGNORECASE | re.DOTALL,
)
# Arrow gets the raw bytes of the one, and the other without its zone.
_LOST_IN_ARROW = {"BIT", "TIME WITH TIME ZONE"}


def find_grid(text: str, job: Job, queries: bool = True) -> Grid | None:
    """The rows of the table, view or query that `text` stands for; None if it is none of these."""
    if name := _table_name(text, job):
        query, origin = statement("readers/whole_table", table=name), f"table {text}"
    elif queries and _STATEMENT_START.match(text):
        # A query may hold a password or a key, so it is not repeated.
        query, origin = _one_select(text, "A source must be one SELECT statement.", job), "the query"
        job.session.rehearse(query)
    else:
        return None
    job.report("Fetching rows", None)
    rows = job.session.table(query)
    if any(pa.types.is_time(kind) or kind in (pa.binary(), pa.large_binary()) for kind in rows.schema.types):
        # Arrow's type may hide one of `_LOST_IN_ARROW`.
        relation = job.session.call(lambda: job.session.connection.sql(query))
        rows = _fetched(relation, job) if _LOST_IN_ARROW & set(map(str, relation.types)) else rows
    return grid_of_table(rows, origin)


def relation_grid(relation: Any, job: Job) -> Grid:
    job.report("Fetching rows", None)
    return grid_of_table(_fetched(relation, job), "the DuckDB relation")


def _fetched(relation: Any, job: Job) -> pa.Table:
    casts = ["::VARCHAR" * (str(kind) in _LOST_IN_ARROW) for kind in relation.types]
    if any(casts):
        named = enumerate(zip(casts, relation.columns, strict=True), 1)
        relation = relation.project(", ".join(f"#{at}{cast} AS {quote_name(name)}" for at, (cast, name) in named))
    return job.session.call(relation.to_arrow_table)


def table_names(job: Job) -> list[str]:
    return [name for _, _, name in job.session.rows(statement("readers/list_tables"))]


def _table_name(text: str, job: Job) -> str | None:
    """The quoted name of an existing table. Asking the catalogue keeps a typo from failing a statement."""
    tables = [[part.lower() for part in row] for row in job.session.rows(statement("readers/list_tables"))]
    for reading in ([text], name_parts(text)):
        wanted = [part.lower() for part in reading]
        if any(wanted in ([name], [schema, name], [base, name], [base, schema, name]) for base, schema, name in tables):
            return ".".join(map(quote_name, reading))
    return None


def _one_select(sql: str, complaint: str, job: Job) -> str:
    statements = job.session.call(lambda: job.session.connection.extract_statements(sql))
    if len(statements) != 1 or statements[0].type != duckdb.StatementType.SELECT:
        raise InputError(f"{complaint} Nothing that changes the database can be used here.")
    return sql


def matching_rows(names: pa.Table, predicate: str, job: Job) -> Mask:
    """Which rows of a table satisfy a predicate. NULL is no match. The first column's name says what a row is."""
    side = names.column_names[0]
    # It must parse alone as well as in place, or it could close the bracket that it is put in.
    job.session.call(lambda: duckdb.SQLExpression(predicate))
    # The session holds a lent table only while this name does.
    numbered = names.append_column(f"{side}_id", from_numpy(np.arange(len(names), dtype=np.int32)))
    query = statement("readers/matching_rows", side=side, rows=job.session.lend(numbered), predicate=predicate)
    mask = np.zeros(len(names), bool)
    mask[to_numpy(job.session.tested(_one_select(query, "It must be one condition.", job)).column(0))] = True
    return mask
