"""The formats with one line a row: table, CSV, JSON lines and FIMI. DuckDB words a batch at a time."""

from __future__ import annotations

from contextlib import closing
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError
from duckmine.store.files import open_in_memory
from duckmine.store.session import Session
from duckmine.store.sqltext import quote_text, statement


def write_lines(rows: pa.RecordBatchReader, format: str, file: BinaryIO) -> None:
    names, kinds = rows.schema.names, rows.schema.types
    columns = [f"c{position}" for position in range(len(names))]
    with open_in_memory() as connection, closing(Session(connection)) as session:
        session.run(statement("output/macros"))
        if format in ("csv", "table"):
            heads = _delimited(format, list(map(quote_text, names)), [pa.string()] * len(names))
            file.write(session.value(f"SELECT {heads}").encode() + b"\n")
            line = _delimited(format, columns, kinds)
        else:
            line = _json(names, columns, kinds) if format == "jsonl" else _fimi(names, columns)
        for batch in rows:
            with session.registered(pa.Table.from_arrays(batch.columns, columns)) as view:
                for chunk in session.table(f"SELECT {line} || chr(10) FROM {view}").column(0).chunks:
                    offsets = np.frombuffer(chunk.buffers()[1], np.int32, len(chunk) + 1, 4 * chunk.offset)
                    file.write(memoryview(chunk.buffers()[2])[offsets[0] : offsets[-1]])


def _delimited(format: str, columns: list[str], kinds: list[pa.DataType]) -> str:
    cells = []
    for column, kind in zip(columns, kinds, strict=True):
        if pa.types.is_nested(kind):
            cell = f"{format}_cell(to_json({column})::VARCHAR)"
        elif pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
            cell = f"{column}::VARCHAR"
        else:
            cell = f"{format}_cell({column}::VARCHAR)"
        cells.append(f"coalesce({cell}, '')")
    separator = "','" if format == "csv" else "chr(9)"
    return f"concat_ws({separator}, {', '.join(cells)})"


def _json(names: list[str], columns: list[str], kinds: list[pa.DataType]) -> str:
    values = (f"json_number({c})" if pa.types.is_floating(k) else c for c, k in zip(columns, kinds, strict=True))
    pairs = ", ".join(f"{quote_text(name)}, {value}" for name, value in zip(names, values, strict=True))
    return f"inert(json_object({pairs})::VARCHAR)"


def _fimi(names: list[str], columns: list[str]) -> str:
    named = dict(zip(names, columns, strict=True))
    if {"body", "head", "support"} <= named.keys():
        items = f"fimi_items({named['body']}) || '==> ' || fimi_items({named['head']})"
    elif {"items", "support"} <= named.keys():
        items = f"fimi_items({named['items']})"
    else:
        raise InputError("The fimi format needs the columns items and support. Select them, or use csv.")
    return f"concat({items}, '(', {named['support']}, ')')"
