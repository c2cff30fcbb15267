"""A folder of Parquet files that Spark's executors write themselves."""

from __future__ import annotations

import ctypes
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from duckmine.api.rows import Rows
from duckmine.constraints.model import Formula
from duckmine.context.patterns import arrow_stream
from duckmine.engines.interface import Found
from duckmine.engines.run import Run
from duckmine.engines.spark import SparkEngine
from duckmine.errors import InputError, StoreError
from duckmine.mining.answer import Mining
from duckmine.mining.kinds.itemsets import AllItemsets
from duckmine.mining.miner import B
from duckmine.mining.search import Search, exact_patterns
from duckmine.output.atomic import unwritable
from duckmine.output.formats import write_file
from duckmine.query import Query
from duckmine.sides import Side
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.dataset import StoredDataset

# Readers of Parquet folders pass over names that start with an underscore.
_SUMMARY = "_duckmine.json"
_IDS_A_PART = 1 << 32
_CURRENT_FOLDER, _RENAME_EXCHANGE = -100, 2


def write_from_executors(mining: Mining[B], rows: type[Rows[B]], path: str | os.PathLike[str], objects: bool) -> None:
    """Rows that need a step on the driver, such as ranking or a limit, stream through it into the first file."""
    run, finder, parts = mining.run, mining.finder, []
    with _replaced_folder(Path(path).expanduser().resolve()) as folder:
        is_direct = isinstance(finder, AllItemsets) and finder.legs() == finder.direct.legs()
        if finder and (is_direct or isinstance(finder, Search)) and run.query.limit is None:
            dataset = _Detached(run.dataset)
            for leg in finder.legs():
                assert isinstance(leg.engine, SparkEngine)
                parts.append(_Parts(dataset, leg.reduction.formula, folder, objects))
                leg.engine.sink = parts[-1]
        write_file(folder / _part_name(0), "parquet", lambda: rows._decode(run.dataset, mining.batches(), objects))
        mining.run.rows += sum(part.rows for part in parts)
        (folder / _SUMMARY).write_text(json.dumps(mining.summary()))


def _part_name(number: int) -> str:
    return f"part-{number:06}.parquet"


class _Detached(StoredDataset):
    """As much of a dataset as decoding patterns needs, with no connection, so that it can be pickled."""

    def __init__(self, dataset: StoredDataset) -> None:
        self.record = replace(dataset.record, held={})
        self.relation = dataset.relation
        self._names = {side: dataset.names(side) for side in Side}


@dataclass
class _Parts:
    """Each attempt writes a file of its own beside `folder`, and the driver moves in the one that Spark took."""

    dataset: StoredDataset
    formula: Formula
    folder: Path
    objects: bool
    rows: int = 0

    def write(self, number: int, batches: Iterator[Found]) -> tuple[int, Path, int]:
        if not self.folder.is_dir():
            raise StoreError("An executor cannot see the output folder. Name one that every machine mounts, or a file.")
        run, count = Run(self.dataset, Query()), 0
        stream = arrow_stream(
            self.dataset, (exact_patterns(run, self.formula, found) for found in batches), self.objects
        )

        def numbered() -> Iterator[pa.RecordBatch]:
            nonlocal count
            for batch in stream:
                count += len(batch)
                yield batch.set_column(0, "pattern_id", from_numpy(to_numpy(batch.column(0)) + number * _IDS_A_PART))

        attempt = self.folder.with_name(f"{uuid.uuid4().hex}.attempt")
        write_file(attempt, "parquet", lambda: pa.RecordBatchReader.from_batches(stream.schema, numbered()))
        return number, attempt, count

    def accept(self, receipt: Any) -> None:
        number, attempt, count = receipt
        if count:
            attempt.rename(self.folder / _part_name(number))
            self.rows += count


@contextmanager
def _replaced_folder(target: Path) -> Iterator[Path]:
    """An empty folder that takes the place of `target` when the block ends well."""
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
