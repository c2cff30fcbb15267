"""Writing a stream of rows in each output format."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from duckmine.errors import InputError
from duckmine.output.atomic import Target, atomic_file

FORMATS = ("table", "csv", "jsonl", "parquet", "fimi")
_SUFFIXES = {".csv": "csv", ".parquet": "parquet", ".pq": "parquet", ".txt": "table", ".tsv": "table"}
_SUFFIXES |= {".jsonl": "jsonl", ".ndjson": "jsonl", ".json": "jsonl", ".fimi": "fimi", ".dat": "fimi"}
_GROUP_ROWS, _GROUP_NAMES = 1 << 18, 1 << 22

# Called once the last row is written, since a stream's summary is only known then.
Summary = Callable[[], Mapping[str, Any]]


def suffix_of(path: Target) -> str:
    return Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else ""


def format_of(path: Target, format: str | None) -> str:
    if format is None and (format := _SUFFIXES.get(suffix_of(path))) is None:
        raise InputError(
            f"The name {str(path)!r} does not tell the format. End it in .csv, .jsonl, .parquet, .fimi "
            "or .tsv, or give --format."
        )
    if format not in FORMATS:
        raise InputError(f"The format must be one of {', '.join(FORMATS)}, not {format!r}.")
    return format


def write_file(
    path: Target,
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
        for group in _row_groups(rows):
            writer.write_table(group, row_group_size=len(group))
        if summary is not None:
            writer.add_key_value_metadata({"duckmine": json.dumps(summary())})


def _row_groups(rows: pa.RecordBatchReader) -> Iterator[pa.Table]:
    """A search hands over batches of any size; readers want row groups that are large, and fit in memory."""
    held: list[pa.RecordBatch] = []
    count = names = 0
    for batch in filter(len, rows):
        held.append(batch)
        count += len(batch)
        names += sum(len(column.values) for column in batch.columns if pa.types.is_list(column.type))
        if count >= _GROUP_ROWS or names >= _GROUP_NAMES:
            yield pa.Table.from_batches(held)
            held, count, names = [], 0, 0
    if held:
        yield pa.Table.from_batches(held)
