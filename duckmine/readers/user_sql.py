"""The user's SQL: queries, predicates and expressions. They must change nothing, and a refusal names the fix."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import TEXT, Mask, matches
from duckmine.readers.job import Job
from duckmine.readers.options import flags
from duckmine.readers.tables.dates import check_comparisons
from duckmine.readers.tables.selection import mentioned_columns
from duckmine.readers.text.cells import Kind, Spelling, read_cells
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.sqltext import quote_name, statement

# SQL keeps these words for itself, and they are likely names of columns.
_RESERVED = {"order", "group", "table", "column", "end", "to", "from", "desc", "case", "when", "all", "default", "in"}
# Where no column has one of these names, DuckDB calls the function of that name without a word.
_FUNCTIONS = ("user", "current_user", "session_user", "current_role", "current_schema", "current_catalog", "localtime")


def names_taken_for_functions(sql: str, columns: Sequence[str]) -> set[str]:
    """The names in some SQL that are not among the `columns`, and yet would not make it fail."""
    return {_FUNCTIONS[at] for at in mentioned_columns(_FUNCTIONS, sql)} - {name.casefold() for name in columns}


def sql_name(name: str) -> str:
    """A column as the user would write it."""
    return name if re.fullmatch(r"[A-Za-z_]\w*", name) and name.lower() not in _RESERVED else quote_name(name)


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


@contextmanager
def refusing_bad_sql(first_rows: pa.Table, flag: str, text: str, wanted: str, known: Sequence[str]) -> Iterator[None]:
    """Refuse the user's SQL if it misreads the rows, or fails in the block. It may name the columns `known`."""
    check_comparisons(first_rows, text, what := f"{flag} {text!r}")
    try:
        yield
    except InputError as error:
        reason = " ".join(str(error).partition("\n")[0].split()).rstrip(".!")
        if "GROUP BY" in reason and "_duckmine_source_row" in reason:
            reason = "It is worked out for each row, so it takes no sum or other aggregate"
        fix = f"Write a SQL {wanted} {some_names(known, 30)}."
        named = [sql_name(known[at]) for at in mentioned_columns(known, text) if not known[at].isdigit()]
        for name in [name for name in named if name.casefold() not in text.casefold()][:1]:
            fix += f" Put the name {name} in double quotes."
        if "VARCHAR" in reason:
            fix += _why_text(first_rows, text)
        raise InputError(f"{what} cannot be used. {reason}. {fix}") from error


def _why_text(first_rows: pa.Table, text: str) -> str:
    """One stray word makes text of a column of numbers."""
    for column in mentioned_columns(first_rows.column_names, text):
        if first_rows.column(column).type == pa.string():
            cells = pc.unique(first_rows.column(column).drop_null()).cast(TEXT)
            kinds = read_cells(cells, Spelling())[1]
            if matches(cells, r".*\d.*").any() and (kinds == Kind.TEXT).any():
                cell = cells[int(np.argmax(kinds == Kind.TEXT))].as_py()[:200]
                return (
                    f" The column {first_rows.column_names[column]!r} is text, because {cell!r} is not a number. "
                    f"Correct it; or, if it means a missing value, give {flags(missing=cell)}."
                )
    return ""
