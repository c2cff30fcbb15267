"""The user's SQL on relations in DuckDB: `--keep-rows`, `--value` and `--keep-objects`."""

from __future__ import annotations

from collections.abc import Sequence

import pyarrow as pa

from duckmine.readers.arrays import TEXT, filled
from duckmine.readers.job import Job
from duckmine.readers.scans.rows import ScannedRows, cells, listed
from duckmine.readers.subset import advising_on_lost_columns
from duckmine.readers.tables.grid import SAMPLE_ROWS
from duckmine.readers.tables.kept_rows import BLANK_COLUMN, note_kept, note_lost_objects, predicate_names, testing
from duckmine.readers.user_sql import matching_rows
from duckmine.readers.values import evaluated, evaluating
from duckmine.store.sqltext import quote_name, statement


def keep_rows(rows: ScannedRows, tested: Sequence[int], ids: Sequence[int], job: Job) -> None:
    """`tested` are the columns that the predicate names."""
    predicate, names, work = str(job.options.keep_rows), predicate_names(rows.sample), job.work
    values, first_rows = _typed(rows, tested, job)
    job.report("Choosing rows", None)

    def objects() -> int:
        if len(ids) > 1:
            return 0
        distinct = f"(SELECT DISTINCT {cells(ids)} FROM {rows.relation})"
        return work.count(f"{distinct} WHERE {cells(ids)}::VARCHAR NOT IN ({listed(['', *job.options.missing])})")

    total, before = work.count(rows.relation), objects()
    kept, typed = _beside(values, rows, rows.columns)
    query = statement("readers/kept_rows", kept=kept, rows=typed, predicate=predicate)
    with testing(first_rows, predicate, "row", names):
        # On a few rows first, which checks that it is one condition, and aborts no transaction.
        matching_rows(first_rows, predicate, job)
        rows.store(query)
    note_kept(work.count(rows.relation), total, predicate, "row", job)
    note_lost_objects(before - objects(), job)


def add_values(rows: ScannedRows, valued: Sequence[int], needed: Sequence[int], job: Job) -> None:
    """Give the rows a `_value`, made of the columns `valued`, and keep only the `needed` cells."""
    values, first_rows = _typed(rows, valued, job)
    job.report("Working out values", None)
    kept, typed = _beside(values, rows, needed)
    with evaluating(first_rows, predicate_names(rows.sample), job):
        evaluated(first_rows, job)
        rows.store(statement("readers/values", kept=kept, rows=typed, expression=job.options.value))


def _beside(values: str, rows: ScannedRows, needed: Sequence[int]) -> tuple[str, str]:
    """SQL that selects the row numbers and some cells, from a relation that has them and the `values`.

    There they go by other names, since the source may have a column called `source_row` or `cell_1` too.
    """
    own = ["source_row", *(cells([column]) for column in needed)]
    hidden = ", ".join(f"{name} AS _duckmine_{name}" for name in own)
    return ", ".join(f"_duckmine_{name} AS {name}" for name in own), f"(SELECT {hidden}, {values} FROM {rows.relation})"


def _typed(rows: ScannedRows, columns: Sequence[int], job: Job) -> tuple[str, pa.Table]:
    """SQL for some columns with their types and the source's names, and their first rows."""
    names = predicate_names(rows.sample)

    def typed(column: int) -> str:
        """As in `typed_columns`, text with no cells has no type."""
        value = rows.value(column)
        if rows.sample.type_of(column) != TEXT or filled(rows.sample.head_text(column)).any():
            return value
        return value if job.session.rows(f"FROM {rows.relation} WHERE {value} IS NOT NULL LIMIT 1") else "NULL"

    values = ", ".join([f"NULL AS {BLANK_COLUMN}", *(f"{typed(at)} AS {quote_name(names[at])}" for at in columns)])
    return values, job.session.table(f"SELECT {values} FROM {rows.relation} LIMIT {SAMPLE_ROWS}")


def kept_objects(objects: str, job: Job) -> str:
    """SQL for the objects that are kept, each with its new id as `_duckmine_id`."""
    predicate, work = str(job.options.keep_objects), job.work
    first_rows = job.session.table(f"SELECT * EXCLUDE (object_id) FROM {objects} LIMIT {SAMPLE_ROWS}")
    job.report("Choosing objects", None)
    with (
        advising_on_lost_columns(first_rows, predicate, job),
        testing(first_rows, predicate, "object", first_rows.column_names),
    ):
        matching_rows(first_rows, predicate, job)
        kept = work.create("objects", statement("readers/kept_objects", objects=objects, predicate=predicate))
    note_kept(work.count(kept), work.count(objects), predicate, "object", job)
    return work.numbered(kept, "_duckmine_id")
