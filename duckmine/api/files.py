"""Streaming the rows of a query to a file."""

from __future__ import annotations

import os
from pathlib import Path

from duckmine.api import refusal
from duckmine.api.mining import Mining
from duckmine.api.rows import Rows
from duckmine.engines.finder import B
from duckmine.output.formats import format_of, write_file


def mine_to_file(
    mining: Mining[B], rows: type[Rows[B]], path: str | os.PathLike[str], format: str | None, objects: bool
) -> None:
    format = format_of(path, format)
    if mining.run.query.engine == "spark" and format == "parquet":
        from duckmine.api.distributed import write_from_executors

        if write_from_executors(mining, os.fspath(path), objects):
            return
    mining.check(refusal.on_disk(Path(path), text=format != "parquet"))
    write_file(path, format, lambda: rows._decode(mining.run.dataset, mining.batches(), objects), mining.summary)
