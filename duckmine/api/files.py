"""Streaming the rows of a query to a file, or under Spark to a folder."""

from __future__ import annotations

import os
from pathlib import Path

from duckmine.api.rows import Rows
from duckmine.mining import refusal
from duckmine.mining.answer import Answer
from duckmine.mining.miner import B
from duckmine.output.formats import format_of, write_file


def mine_to_file(
    mining: Answer[B], rows: type[Rows[B]], path: str | os.PathLike[str], format: str | None, objects: bool
) -> None:
    format = format_of(path, format)
    mining.check(refusal.on_disk(Path(path), text=format != "parquet"))
    is_folder = os.fspath(path).endswith(("/", os.sep)) or Path(path).expanduser().is_dir()
    if mining.query.engine == "spark" and format == "parquet" and is_folder:
        from duckmine.api.distributed import write_from_executors

        write_from_executors(mining, rows, path, objects)
    else:
        write_file(path, format, lambda: rows._decode(mining.context, mining.batches(), objects), mining.summary)
