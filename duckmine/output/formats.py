"""Writing a stream of rows in each output format."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from duckmine.errors import InputError
from duckmine.output.atomic import atomic_file

FORMATS = ("table", "csv", "jsonl", "parquet", "fimi")
_SUFFIXES = {".csv": "csv", ".parquet": "parquet", ".pq": "parquet", ".txt": "table"}
_SUFFIXES |= {".jsonl": "jsonl", ".ndjson": "jsonl", ".json": "jsonl", ".fimi": "fimi", ".dat": "fimi"}

# Called once the last row is written, since a stream's summary is only known then.
Summary = Callable[[], Mapping[str, Any]]


def format_of(path: str | os.PathLike[str], format: str | None) -> str:
    if format is None and (format := _SUFFIXES.get(Path(path).suffix.lower())) is None:
        raise InputError(
            f"The name {os.fspath(path)!r} does not tell the format. End it in .csv, .jsonl, .parquet, .fimi "
            "or .txt, or give --format."
        )
    if format not in FORMATS:
        raise InputError(f"The format must be one of {', '.join(FORMATS)}, not {format!r}.")
    return format


def write_file(
    path: str | os.PathLike[str],
    format: str | None,
    rows: Callable[[], pa.RecordBatchReader],
    summary: Summary | None = None,
) -> None:
    """`rows` is called once the file is open, so that a bad path fails before the work."""
    format = format_of(path, format)
    with atomic_file(path) as file:
        write_rows(rows(), format, file, summary)


def write_rows(rows: pa.RecordBatchReader, format: str, file: BinaryIO, summary: Summary | None = None) -> None:
    if format == "parquet":
        _write_parquet(rows, file, summary)
        return
    from duckmine.output.lines import write_lines

    write_lines(rows, format, file)


def _write_parquet(rows: pa.RecordBatchReader, file: BinaryIO, summary: Summary | None) -> None:
    import pyarrow.parquet as pq

    lists = [f"{field.name}.list.element" for field in rows.schema if pa.types.is_list(field.type)]
    scalars = [field.name for field in rows.schema if not pa.types.is_nested(field.type)]
    # Without the Arrow schema, readers see names as plain strings and not as dictionaries.
    with pq.ParquetWriter(
        file,
        rows.schema,
        store_schema=False,
        write_statistics=scalars,
        use_dictionary=[*lists, *(name for name in scalars if not name.endswith("_id"))],
        dictionary_pagesize_limit=1 << 26,
    ) as writer:
        for batch in rows:
            writer.write_batch(batch)
        if summary is not None:
            writer.add_key_value_metadata({"duckmine": json.dumps(summary())})
