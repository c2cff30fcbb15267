"""A folder of Parquet files that Spark's executors write themselves."""

from __future__ import annotations

import ctypes
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from duckmine.constraints.model import Formula
from duckmine.context.context import Context
from duckmine.context.patterns import Decoder, arrow_stream
from duckmine.engines.interface import Found
from duckmine.engines.spark import SparkEngine
from duckmine.errors import InputError, StoreError
from duckmine.limits import Limits
from duckmine.mining.answer import Answer
from duckmine.mining.kinds.itemsets import AllItemsets
from duckmine.mining.refusal import on_disk
from duckmine.mining.search import Search, exact_patterns
from duckmine.output.atomic import atomic_file, unwritable
from duckmine.output.files.parquet import write_parquet
from duckmine.store.arrow import from_numpy, to_numpy

# Readers of Parquet folders pass over names that start with an underscore.
_SUMMARY = "_duckmine.json"
_IDS_A_PART = 1 << 32
_CURRENT_FOLDER, _RENAME_EXCHANGE = -100, 2


def write_from_executors(answer: Answer[Any], folder: Path, objects: bool) -> None:
    """Rows that need a step on the driver, such as ranking or a limit, stream through it into the first file."""
    if objects:
        answer.context.gather("the rows list their objects")
    answer.check(on_disk(folder))
    engine, miner, parts = answer.searcher.engine, answer.miner, None
    search = miner.sources()[0] if isinstance(miner, AllItemsets) else miner
    is_plain = not (answer.context.implied or answer.context.utility) and answer.query.limit is None
    if isinstance(search, Search) and is_plain:
        assert isinstance(engine, SparkEngine) and answer.bound is not None
        # Planning decides where the data is. An executor cannot read what stays in the driver's DuckDB.
        search.steps()
        if not isinstance(decoder := answer.decoder(), Context) or decoder.is_spread:
            engine.sink = parts = _Parts(decoder, answer.bound.formula, folder, objects)
    _write(folder / _part_name(0), answer.decoded(answer.batches(), objects))
    answer.trace.rows += parts.rows if parts else 0
    (folder / _SUMMARY).write_text(json.dumps(answer.summary()))


def _write(path: Path, rows: pa.RecordBatchReader) -> None:
    with atomic_file(path) as file:
        write_parquet(rows, file, None)


def _part_name(number: int) -> str:
    return f"part-{number:06}.parquet"


@dataclass
class _Parts:
    """Each attempt writes a file of its own beside `folder`, and the driver moves in the one that Spark took."""

    dataset: Decoder
    formula: Formula
    folder: Path
    objects: bool
    rows: int = 0

    def write(self, number: int, batches: Iterator[Found]) -> tuple[int, Path, int]:
        if not self.folder.is_dir():
            raise StoreError("An executor cannot see the output folder. Name one that every machine mounts, or a file.")
        count = 0
        stream = arrow_stream(
            self.dataset,
            (exact_patterns(self.dataset, self.formula, found, Limits()) for found in batches),
            self.objects,
        )

        def numbered() -> Iterator[pa.RecordBatch]:
            nonlocal count
            for batch in stream:
                count += len(batch)
                yield batch.set_column(0, "pattern_id", from_numpy(to_numpy(batch.column(0)) + number * _IDS_A_PART))

        attempt = self.folder.with_name(f"{uuid.uuid4().hex}.attempt")
        _write(attempt, pa.RecordBatchReader.from_batches(stream.schema, numbered()))
        return number, attempt, count

    def accept(self, receipt: Any) -> None:
        number, attempt, count = receipt
        if count:
            attempt.rename(self.folder / _part_name(number))
            self.rows += count


@contextmanager
def replaced_folder(target: Path) -> Iterator[Path]:
    """An empty folder that takes the place of `target` when the block ends well."""
    target = target.resolve()
    staging = target.parent / f".duckmine-{uuid.uuid4().hex}.tmp"
    try:
        if target.exists() and not _holds_only_parts(target):
            raise InputError(
                f"{target} holds data that duckmine did not write, so it will not be replaced. Name another."
            )
        staging.mkdir()
        (draft := staging / "result").mkdir()
        yield draft
        if not _exchanged(draft, target):
            with suppress(FileNotFoundError):
                target.rename(staging / "old")
            draft.rename(target)
    except OSError as error:
        raise unwritable(str(target), error) from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _holds_only_parts(folder: Path) -> bool:
    if not folder.is_dir():
        return False
    files = set(folder.iterdir())
    return not files or files - set(folder.glob("part-*.parquet")) == {folder / _SUMMARY}


def _exchanged(one: Path, other: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if os.name == "posix" else None
    return swap is not None and not swap(_CURRENT_FOLDER, bytes(one), _CURRENT_FOLDER, bytes(other), _RENAME_EXCHANGE)
