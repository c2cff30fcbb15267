"""A stream of rows as a Parquet file that carries its summary."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

_GROUP_ROWS, _GROUP_NAMES = 1 << 18, 1 << 22


def write_parquet(rows: pa.RecordBatchReader, file: BinaryIO, summary: Callable[[], object] | None) -> None:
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
