"""What `validate` and `enrich` gave for the result, joined to the listed rows."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.output.formats import ROW_FORMATS
from duckmine.output.private_paths import in_note
from duckmine.readers.job import Job
from duckmine.readers.options import LoadOptions
from duckmine.readers.sources import open_source
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.user_columns import user_column
from duckmine.report.listing import page_columns
from duckmine.results.rows import ResultRows
from duckmine.sets import IdLists
from duckmine.sides import Counts
from duckmine.store.arrow import from_numpy, positions_in, to_numpy

_COMMANDS = {"validation": "validate", "enrichment": "enrich"}
_OF_A_GENE_SET = ("gene_set", "overlap", "set_size", "p_value", "adjusted_p")
_TEXTS = ("items", "gene_set", "lacking")
_ROWS_COMPARED = 200
_MOST_SETS, _ENRICHED = 10, 0.05


def validation_of(result: ResultRows, source: object, positions: Counts) -> dict[str, Any]:
    table = _read(result, source, "validation", ("items", "support"))
    if len(result) and not len(table):
        raise _of_another_result("validation")
    _check_items(result, table.slice(0, _ROWS_COMPARED))
    rows = table.take(pc.index_in(from_numpy(positions + 1), value_set=table["pattern_id"].cast(pa.int64())))
    own = [name for name in rows.column_names if name not in ("pattern_id", "items", "target", "segment")]
    return {"columns": page_columns(rows.select(own)), "notes": _notes(table)}


def enrichment_of(result: ResultRows, source: object, positions: Counts) -> dict[str, Any]:
    """Of each row, the best set, and the next best while they are significant."""
    table = _read(result, source, "enrichment", _OF_A_GENE_SET)
    owners = positions_in(from_numpy(positions + 1), table["pattern_id"])
    p, adjusted = (to_numpy(table[name].cast(pa.float64()), 1) for name in ("p_value", "adjusted_p"))
    order = np.lexsort((p, owners))
    ranks = np.arange(len(order)) - np.searchsorted(owners[order], owners[order])
    kept = order[(owners[order] >= 0) & (ranks < np.where(adjusted[order] <= _ENRICHED, _MOST_SETS, 1))]
    sets = table.select(_OF_A_GENE_SET).take(from_numpy(kept))
    return {
        "columns": page_columns(sets.set_column(0, "gene_set", sets["gene_set"].cast(pa.string()))),
        "alpha": _ENRICHED,
        "ofRow": IdLists.from_pairs(owners[kept], np.arange(len(kept)), len(positions)),
        "notes": _notes(table),
    }


def _read(result: ResultRows, source: object, option: str, columns: Sequence[str]) -> pa.Table:
    command = f"duckmine {_COMMANDS[option]}"
    if not result.has_patterns:
        raise InputError(f"This result holds rules, and {command} takes patterns. Leave out --{option}.")
    needed = f"--{option} needs the table that {command} gives."
    if _is_empty_json_lines(source):
        source = pa.table({name: pa.nulls(0) for name in ("pattern_id", *columns)})
    try:
        table = source if isinstance(source, pa.Table) else _table_in(source, result)
    except InputError as error:
        raise InputError(f"{needed} {error}") from error
    if lacking := [name for name in ("pattern_id", *columns) if name not in table.column_names]:
        raise InputError(f"{needed} This one lacks {some_names(lacking)}.")
    if not len(table):
        return pa.schema(dict.fromkeys(table.column_names, pa.int64()), table.schema.metadata).empty_table()
    if not pa.types.is_integer(table["pattern_id"].type) or not (
        1 <= (ids := to_numpy(table["pattern_id"])).min() <= ids.max() <= len(result)
    ):
        raise _of_another_result(option)
    return table


def _is_empty_json_lines(source: object) -> bool:
    """With no rows, that format has no header either."""
    path = Path(source) if isinstance(source, str | os.PathLike) else Path()
    return path.suffix.lower() in ROW_FORMATS["jsonl"].split() and path.is_file() and not path.stat().st_size


def _table_in(source: object, result: ResultRows) -> pa.Table:
    job = Job(LoadOptions(), result.dataset.session)
    if not isinstance(grid := open_source(source, job, table=True), Grid):
        return pa.table({})
    columns = dict(user_column(grid, at, job) for at in range(len(grid.names)))
    for name in [name for name, cells in columns.items() if cells.type == pa.string()]:
        if grid.untyped:
            # CSV puts an apostrophe before what a spreadsheet would run.
            columns[name] = pc.replace_substring_regex(columns[name], "^'", "")
        if name not in _TEXTS:
            # JSON spells an infinity as text.
            with suppress(pa.ArrowInvalid):
                columns[name] = columns[name].cast(pa.float64())
    return pa.table(columns, metadata=_parquet_metadata(source))


def _parquet_metadata(source: object) -> dict[bytes, bytes] | None:
    from pyarrow.parquet import read_metadata

    with suppress(OSError, pa.ArrowInvalid):
        if isinstance(source, str | os.PathLike) and Path(source).is_file():
            return dict(read_metadata(source).metadata or {})
    return None


def _check_items(result: ResultRows, table: pa.Table) -> None:
    """Mining again may number the same patterns otherwise."""
    positions, first = np.unique(to_numpy(table["pattern_id"]) - 1, return_index=True)
    mined = result.decoded(False, result.batches_at(positions)).read_all()["items"].to_pylist()
    for own, given in zip(mined, table["items"].take(from_numpy(first)).to_pylist(), strict=True):
        try:
            is_same = own == (json.loads(given) if isinstance(given, str) else given)
        except ValueError:
            is_same = False
        if not is_same:
            raise _of_another_result("validation")


def _of_another_result(option: str) -> InputError:
    return InputError(
        f"The patterns of --{option} are not those of this result. Run duckmine {_COMMANDS[option]} on it again."
    )


def _notes(table: pa.Table) -> list[str]:
    notes = json.loads((table.schema.metadata or {}).get(b"duckmine", "{}")).get("notes", [])
    return [in_note(note, "") for note in notes]
