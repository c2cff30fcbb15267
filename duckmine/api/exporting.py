"""Writing rows that are no result: those of some SQL, or of an Arrow table."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pyarrow as pa

from duckmine.output.atomic import Target, path_of
from duckmine.output.formats import PREVIEW, format_of, write_rows
from duckmine.output.outlet import Outlet, files_in_sql, files_of
from duckmine.output.script import read_script, write_script
from duckmine.results.store import Store


def export_rows(
    store: Store, rows: str | Path | Callable[[], pa.Table], target: Target, format: str | None, sources: list[object]
) -> list[str]:
    format = format_of(target, format)
    if callable(rows):
        with Outlet(store.files, files_of(*sources)).open(target) as file:
            table = rows()
            about = (table.schema.metadata or {}).get(b"duckmine")
            write_rows(table.to_reader(), format.replace(PREVIEW, "table"), file, about and partial(json.loads, about))
        return []
    sql, script = read_script(rows), [rows] if isinstance(rows, Path) else []
    with Outlet(store.files, files_in_sql(sql) + files_of(*sources, *script)).open(target) as file:
        return write_script(store.session, sql, file, format, path_of(target) is not None)
