"""What `mine`, `contrast` and `rules` share: load, run the query, and send its rows where the flags say."""

from __future__ import annotations

import json
import shutil
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import pyarrow as pa

from duckmine.api.database import Database
from duckmine.api.dataset import Dataset
from duckmine.api.files import mine_to_file
from duckmine.api.rows import Rows
from duckmine.cli import OUT_OF_RESOURCES
from duckmine.cli.console import say
from duckmine.cli.load_options import take_load_options
from duckmine.cli.sources import check_output, dataset_named, end_progress, opened
from duckmine.errors import InputError
from duckmine.mining import refusal
from duckmine.mining.answer import Answer, loading_for
from duckmine.mining.miner import B
from duckmine.output.display import table_text
from duckmine.output.formats import format_of, write_rows
from duckmine.output.summary import dataset_lines, query_lines, stop_notice
from duckmine.query import Query
from duckmine.store.warehouses import is_warehouse_url

ROWS_ON_A_TERMINAL = 20


@dataclass(frozen=True)
class _Output:
    count: bool
    objects: bool
    format: str | None
    output: str | None
    db: str | None
    name: str | None
    replace: bool
    summary: str

    def __post_init__(self) -> None:
        if self.is_stored and self.db is None:
            raise InputError("--name stores the result in a database. Add --db FILE, or -o URL.")
        if self.count and self.output:
            raise InputError("--count prints one number, so -o has nothing to write. Drop one of them.")
        if self.is_url:
            if self.format:
                raise InputError("-o URL writes tables, so --format does not apply. Leave it out.")
        elif self.output:
            format_of(self.output, self.format)
        elif self.format == "parquet" and sys.stdout.isatty():
            raise InputError("Parquet is not text. Write it to a file with -o FILE.")

    @property
    def is_url(self) -> bool:
        return is_warehouse_url(self.output)

    @property
    def is_stored(self) -> bool:
        """With a URL, the name is the table's, and the database is only read."""
        return self.name is not None and not self.is_url

    @property
    def is_preview(self) -> bool:
        return self.format is None and self.output is None and sys.stdout.isatty()


def answer(
    source: str,
    flags: dict[str, Any],
    start: Callable[[Dataset, str | None, dict[str, Any], float | None], Answer[B]],
    rows: type[Rows[B]],
) -> int:
    """`start` makes the query from the dataset, the constraint and the query options."""
    started = time.monotonic()
    loading = take_load_options(flags)
    output = _Output(**{field.name: flags.pop(field.name) for field in fields(_Output)})
    check_output(output.output, source, output.db, *loading.values())
    query = Query.from_keywords(**flags)
    with opened(output.db, writing=output.is_stored) as database:
        if output.name is not None and output.is_stored:
            database._store.stored.check_free(output.name, rows._TYPE, output.replace)
        with loading_for(query, database._store.session, query.limits(started)):
            dataset = dataset_named(database, source, loading)
        mining = start(dataset, flags.pop("where"), flags, None if query.timeout is None else started)
        with mining:
            closing_lines = _deliver(database, mining, rows, output)
            summary = mining.summary()
        end_progress(database)
        if output.summary == "json":
            say(json.dumps({"dataset": dataset.summary, **summary}))
        elif output.summary == "text":
            say(*dataset_lines(dataset.summary), *query_lines(summary), *closing_lines)
        elif not summary["complete"]:
            say(stop_notice(summary))
    return OUT_OF_RESOURCES if summary["stopped_by"] in ("timeout", "memory") else 0


def _deliver(database: Database, mining: Answer[B], rows: type[Rows[B]], output: _Output) -> list[str]:
    dataset = mining.context
    if output.output and output.is_url:
        from duckmine.api.warehouse import write_stream

        mining.check(refusal.on_disk(None, text=True))
        decoded = partial(rows._decode, dataset, mining.batches(), output.objects)
        return [write_stream(decoded, output.output, output.name, output.replace)]
    said = [f"Wrote {output.output}."] * bool(output.output)
    if output.name is not None:
        result = rows._collect(database._store, mining, output.name, output.replace, output.objects)
        end_progress(database)
        if output.count:
            print(len(result))
        elif output.output:
            result.export(output.output, output.format)
        elif output.format:
            write_rows(result._stream(), output.format, sys.stdout.buffer, mining.summary)
        elif output.is_preview:
            _print_first(rows._decode(dataset, _first(result._batches()), output.objects))
        query = f'duckmine sql "FROM {output.name}" --db {output.db}'
        return [*said, f"Stored as {output.name!r}. Read it with {query}"]
    if output.output:
        mine_to_file(mining, rows, output.output, output.format, output.objects)
    elif output.count:
        mining.check(None)
        count = mining.count()
        end_progress(database)
        sys.set_int_max_str_digits(0)
        print(count)
    elif output.is_preview:
        return _preview(database, mining, rows, output.objects)
    else:
        mining.check(refusal.on_disk(None, text=True))
        if sys.stdout.isatty():
            end_progress(database)
        stream = rows._decode(dataset, mining.batches(), output.objects)
        write_rows(stream, output.format or "table", sys.stdout.buffer, mining.summary)
    return said


def _preview(database: Database, mining: Answer[B], rows: type[Rows[B]], objects: bool) -> list[str]:
    """Show the first rows, and count the rest."""
    mining.check(refusal.on_disk(None))
    with closing(mining.batches()) as batches:
        first = _first(batches)
        for _ in batches:
            pass
    end_progress(database)
    _print_first(rows._decode(mining.context, first, objects))
    if mining.trace.rows <= ROWS_ON_A_TERMINAL:
        return []
    return [f"The first {ROWS_ON_A_TERMINAL} are shown. For all of them, add -o FILE.csv or --format jsonl."]


def _first(batches: Iterable[B]) -> list[B]:
    first: list[B] = []
    for batch in batches:
        first.append(batch.take(slice(ROWS_ON_A_TERMINAL - sum(map(len, first)))))
        if sum(map(len, first)) == ROWS_ON_A_TERMINAL:
            break
    return first


def _print_first(rows: pa.RecordBatchReader) -> None:
    if len(table := rows.read_all()):
        print(table_text(table, shutil.get_terminal_size().columns))
