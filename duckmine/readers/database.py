"""The user's SQL: queries and predicates, which must change nothing."""

from __future__ import annotations

import duckdb
import numpy as np
import pyarrow as pa

from duckmine.errors import InputError
from duckmine.readers.arrays import Mask
from duckmine.readers.job import Job
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.sqltext import statement


def one_select(sql: str, complaint: str, job: Job) -> str:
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
    mask[to_numpy(job.session.tested(one_select(query, "It must be one condition.", job)).column(0))] = True
    return mask
