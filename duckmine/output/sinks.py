"""Where an Answer goes: a number, a stream, memory, the store, a file or a terminal. None knows the question."""

from __future__ import annotations

import shutil
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from duckmine.mining.answer import Answer
from duckmine.mining.refusal import Destination, in_memory, on_disk
from duckmine.output.display import table_text
from duckmine.output.formats import PREVIEW, write_rows
from duckmine.output.summary import asked_text
from duckmine.results.rows import ResultRows, first_rows
from duckmine.results.store import Store
from duckmine.store.catalog import ResultRecord

_ROWS_ON_A_TERMINAL = 20


def stream(answer: Answer[Any], objects: bool, destination: Destination | None = None) -> pa.RecordBatchReader:
    answer.check(destination)
    return answer.decoded(answer.batches(), objects)


def collect(answer: Answer[Any], store: Store) -> ResultRows:
    answer.check(destination := in_memory(answer.limits.memory))
    held = list(answer.batches(destination.size))
    return ResultRows(store, answer.context, answer.summary(), held=held, decoder=answer.decoder())


def keep(
    answer: Answer[Any], store: Store, name: str, replace: bool, then: Callable[[Iterator[Any]], None] | None = None
) -> ResultRows:
    """Store the rows. `then` gets them before the name does, so that if it fails, the store is as it was."""
    catalog = store.catalog_for(name)
    answer.check(on_disk(store.path))
    if store.read_only:
        answer.trace.notes.append(f"The database is read-only, so {name!r} lasts until it is closed.")
    with catalog.writing(answer.context.record), closing(answer.batches()) as batches:
        dataset = answer.context.at_home_in(catalog)
        with catalog.adding(name, answer.noun, replace) as draft:
            table = answer.row_type(catalog, dataset, draft.id, {"kind": answer.query.kind})
            rows, summary = table.write(batches), answer.summary()
            details = {"asked": asked_text(summary), "kind": summary["kind"], "extras": table.extras}
            details |= {"signature": answer.reusable_as(), "summary": summary}
            record = ResultRecord(draft.id, name, dataset.record.id, answer.noun, rows, summary["complete"], details)
            draft.record, draft.fragments = record, table.fragments()
            if then is not None:
                then(table.read(rows))
    store.sources[dataset.record.id] = store.sources.get(answer.context.record.id, [])
    return ResultRows(store, dataset, summary, (catalog, record))


def write(answer: Answer[Any], file: BinaryIO, format: str, objects: bool, path: Path | None) -> list[str]:
    """Returns notes. A preview shows the first rows, and counts the rest."""
    answer.check(on_disk(path, text=format not in ("parquet", PREVIEW)))
    with closing(answer.batches()) as batches:
        if format != PREVIEW:
            write_rows(answer.decoded(batches, objects), format, file, answer.summary)
            return []
        first = first_rows(batches, _ROWS_ON_A_TERMINAL)
        deque(batches, maxlen=0)
    _preview(answer, first, file, objects)
    hint = f"The first {_ROWS_ON_A_TERMINAL} are shown. For all of them, add -o FILE.csv or --format jsonl."
    return [hint] * (answer.trace.rows > _ROWS_ON_A_TERMINAL)


def keep_and_write(
    answer: Answer[Any], store: Store, name: str, replace: bool, file: BinaryIO, format: str, objects: bool
) -> None:
    closed_pipes: list[BrokenPipeError] = []

    def copy(batches: Iterator[Any]) -> None:
        try:
            if format == PREVIEW:
                _preview(answer, first_rows(batches, _ROWS_ON_A_TERMINAL), file, objects)
            else:
                source = {"dataset": answer.context.record.details}
                write_rows(answer.decoded(batches, objects), format, file, lambda: answer.summary() | source)
            file.flush()
        except BrokenPipeError as error:
            # A reader such as `head` has seen enough, which is no reason to lose the result.
            closed_pipes.append(error)

    keep(answer, store, name, replace, copy)
    if closed_pipes:
        raise closed_pipes[0]


def _preview(answer: Answer[Any], batches: list[Any], file: BinaryIO, objects: bool) -> None:
    if len(table := answer.decoded(batches, objects).read_all()):
        file.write(f"{table_text(table, shutil.get_terminal_size().columns, answer.query.by)}\n".encode())
