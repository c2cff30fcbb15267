"""Tables, views, queries and relations of DuckDB. Only a small one is fetched."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError
from duckmine.readers.job import Job
from duckmine.readers.scans.scan import Scan, Selection, batch_rows, most_small_cells
from duckmine.readers.scans.streams import reader_scan
from duckmine.readers.tables.grid import SAMPLE_ROWS, Grid, grid_of_table
from duckmine.readers.user_sql import one_select
from duckmine.store.arrow import from_numpy
from duckmine.store.session import arrow_reader
from duckmine.store.sqltext import quote_name, statement
from duckmine.store.warehouses.base import name_parts

_STATEMENT_START = re.compile(
    r"(?:\s|\(|--[^\n]*\n|/\*.*?\*/)*(?:select|with|from|values|table|unpivot|pivot|insert|update|delete|create|"
    r"drop|alter|copy|attach|pragma|call|set)[\s(*]",
    re.IGNORECASE | re.DOTALL,
)
# Arrow gets the raw bytes of the one, and the other without its zone.
_LOST_IN_ARROW = {"BIT", "TIME WITH TIME ZONE"}
# A stream or a pipe, as a plan shows it.
_READ_ONCE = re.compile(r"(?i)arrow.scan|/dev/")


def find_table(text: str, job: Job, queries: bool = True) -> Grid | Scan | None:
    """The rows of the table, view or query that `text` stands for; None if it is none of these."""
    if name := _table_name(text, job):
        query, origin = f"SELECT * FROM {name}", f"table {text}"
    elif queries and _STATEMENT_START.match(text):
        # A query may hold a password or a key, so it is not repeated.
        query, origin = one_select(text, "A source must be one SELECT statement.", job), "the query"
        job.session.rehearse(query, most_small_cells())
    else:
        return None
    return _opened(lambda fetch: job.session.with_relation(query, fetch), origin, job)


def of_relation(relation: Any, job: Job) -> Grid | Scan:
    return _opened(lambda fetch: job.session.call(lambda: fetch(relation)), "the DuckDB relation", job)


def _opened(on_relation: Callable[[Callable[[Any], Any]], Any], origin: str, job: Job) -> Grid | Scan:
    """`on_relation` calls a function with the source's relation."""
    job.report("Fetching rows", None)

    def fetched(rows: int | None = None) -> pa.Table:
        return on_relation(lambda source: _for_arrow(source if rows is None else source.limit(rows)).to_arrow_table())

    if job.workspace is None:
        return grid_of_table(fetched(), origin)
    relation = on_relation(_for_arrow)
    small = max(SAMPLE_ROWS, most_small_cells() // len(relation.columns))
    if _READ_ONCE.search(job.session.call(relation.explain) + relation.sql_query()):
        return grid_of_table(fetched(), origin)
    if len(first := fetched(small + 1)) <= small:
        return grid_of_table(first, origin)
    sample = grid_of_table(first.take(from_numpy(np.arange(min(small, 10 * SAMPLE_ROWS)))), origin)
    try:
        view = job.work.enter_context(job.session.registered(relation))
    except InputError:
        # The relation belongs to another connection, whose rows can only be handed over.
        return reader_scan(job.session.call(lambda: arrow_reader(batch_rows())(relation)), job, origin)

    def select(columns: Sequence[int], job: Job) -> Selection:
        cells = ", ".join(f"#{column + 1} AS cell_{column}" for column in columns)
        return Selection(f"SELECT {cells} FROM {view}", numbered=False)

    return Scan(sample, lambda: grid_of_table(fetched(), origin), select=select)


def _for_arrow(relation: Any) -> Any:
    casts = ["::VARCHAR" * (str(kind) in _LOST_IN_ARROW) for kind in relation.types]
    if not any(casts):
        return relation
    named = enumerate(zip(casts, relation.columns, strict=True), 1)
    return relation.project(", ".join(f"#{at}{cast} AS {quote_name(name)}" for at, (cast, name) in named))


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
