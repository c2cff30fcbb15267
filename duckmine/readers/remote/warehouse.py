"""Tables and queries of PostgreSQL and SQLite, and Spark DataFrames."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError, ResourceError, nearest_names, some_names
from duckmine.memory import default_budget, in_words
from duckmine.readers.arrays import TEXT, among, take, text_scalar
from duckmine.readers.column_types import exact_numbers, plain
from duckmine.readers.job import Job
from duckmine.readers.options import LoadOptions
from duckmine.readers.scans.scan import Scan, arrow_scan, spooled
from duckmine.readers.tables.grid import Grid, as_text, grid_of_table
from duckmine.store.arrow import to_numpy
from duckmine.store.warehouses import connected
from duckmine.store.warehouses.base import NUMERIC, Table, Warehouse, name_parts

_QUERY_START = re.compile(
    r"(?:\s|\(|--[^\n]*\n|/\*.*?\*/)*(?:select|with|values|table)[\s(*]", re.IGNORECASE | re.DOTALL
)


def open_warehouse(source: object, job: Job) -> Grid | Scan:
    job.report("Fetching rows", None)
    if not isinstance(source, str):
        return grid_of_table(_spark_rows(source), "the Spark DataFrame")
    with connected(source, False, job.session.check_deadline) as database:
        return fetched(database, *query_of(database, job.options), job)


def fetched(database: Warehouse, query: str, origin: str, job: Job) -> Grid | Scan:
    with closing(database.batches(query)) as batches:
        if database.has_fixed_types:
            return _scan(batches, origin, job)
        held, size, budget = [], 0, default_budget()
        for batch in batches:
            job.session.check_deadline()
            held.append(batch)
            if (size := size + batch.nbytes) > budget:
                raise ResourceError(
                    f"The rows of {origin} take more than {in_words(budget)}. Select fewer with --query."
                )
    return whole_grid(held, origin)


def whole_grid(batches: list[pa.RecordBatch], origin: str) -> Grid:
    schema = batches[0].schema
    columns = [_joined([batch.column(at) for batch in batches]) for at in range(len(schema))]
    columns = [exact_numbers(plain(c)) if f.metadata == NUMERIC else c for f, c in zip(schema, columns, strict=True)]
    return grid_of_table(pa.Table.from_arrays(columns, schema.names), origin)


def _scan(batches: Iterator[pa.RecordBatch], origin: str, job: Job) -> Grid | Scan:
    """The type of a column of decimals is settled by its widest values, which may come last."""
    widest: dict[int, list[pa.Array]] = {}

    def watched() -> Iterator[pa.RecordBatch]:
        for batch in batches:
            job.session.check_deadline()
            for at in (at for at, field in enumerate(batch.schema) if field.metadata == NUMERIC):
                widest.setdefault(at, []).append(_widest(plain(batch.column(at))))
            yield batch

    stored = spooled(watched(), job)

    def read(names: list[str] | None) -> Iterator[pa.Table | pa.RecordBatch]:
        for rows in stored(names):
            for at, parts in widest.items():
                digits = pa.concat_arrays([plain(rows.column(at)), *parts])
                rows = rows.set_column(at, rows.schema.names[at], exact_numbers(digits)[: len(rows)])
            yield rows

    return arrow_scan(origin, read, job)


def _widest(digits: pa.Array) -> pa.Array:
    """The number with the most digits before the point, that with the most after it, and any infinity."""
    digits = digits.filter(pc.not_equal(digits, text_scalar("NaN")))
    if not len(digits):
        return digits
    parts = (pc.replace_substring_regex(digits, other, "") for other in (r"^-|\..*", r"^[^.]*\.?"))
    lengths = [*(to_numpy(pc.binary_length(part)) for part in parts), among(digits, ["Infinity", "-Infinity"])]
    return take(digits, np.array([np.argmax(length) for length in lengths]))


def query_of(database: Warehouse, options: LoadOptions) -> tuple[str, str]:
    """The SELECT to read, and the words for where its rows come from."""
    query, what = _query(database, database.fragment or options.query)
    return query, f"{what} of {database.shown}"


def _query(database: Warehouse, text: str | None) -> tuple[str, str]:
    tables = database.tables()
    names = [table.name for table in tables]
    if text is None and len(tables) != 1:
        known = f"It has {some_names(names)}." if names else "It has no table."
        raise InputError(f"Say what to read from {database.shown} with --query, a table's name or a SELECT. {known}")
    if table := tables[0] if text is None else _table_named(text, tables):
        return f"SELECT * FROM {table}", f"table {table.name}"
    assert text is not None
    if _QUERY_START.match(text):
        # A query may hold a password or a key, so it is not repeated.
        return text.rstrip("; \t\r\n"), "the query"
    if len(text.split()) > 2:
        raise InputError(
            f"--query must be one SELECT, or name a table of {database.shown}. Known: {some_names(names)}."
        )
    raise InputError(f"There is no table {text!r} in {database.shown}.{nearest_names(text, names)}")


def _table_named(text: str, tables: list[Table]) -> Table | None:
    """The exact spelling wins; after it, letter case does not count."""
    for spelling in (str, str.lower):
        for parts in ([text], name_parts(text)):
            wanted = list(map(spelling, parts))
            for table in tables:
                if wanted in ([spelling(table.name)], [spelling(table.schema), spelling(table.name)]):
                    return table
    return None


def _joined(chunks: list[pa.Array]) -> pa.ChunkedArray:
    """One column from chunks whose types may differ, with no value rounded."""
    kinds = {chunk.type for chunk in chunks} - {pa.null()}
    if len(kinds) < 2 or kinds == {pa.int64(), pa.float64()}:
        kind = pa.float64() if len(kinds) == 2 else next(iter(kinds), TEXT)
        with suppress(pa.ArrowInvalid):
            return pa.chunked_array([chunk.cast(kind) for chunk in chunks])
    return pa.chunked_array([as_text(chunk, "A column") for chunk in chunks])


def _spark_rows(frame: Any) -> pa.Table:
    if hasattr(type(frame), "to_spark"):
        frame = frame.to_spark()
    if not hasattr(type(frame), "toArrow"):
        raise InputError(f"Cannot read this {type(frame).__name__}. Pass a DataFrame of Spark 4.0 or later.")
    try:
        return frame.toArrow()
    except Exception as error:
        # Spark fails with the classes of pyspark, of py4j and of the user's own functions.
        cause = " ".join(str(error).rpartition("\nCaused by:")[2].partition("\n\tat ")[0].split())[:500].rstrip(".")
        advice = 'To leave a large one on Spark, give it to duckmine.mine or Database.ask with engine="spark".'
        raise InputError(f"Spark could not deliver the DataFrame: {cause}. {advice}") from error
