"""The rows of a user's SQL statements, sent to one output."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import BinaryIO

from duckmine.errors import InputError
from duckmine.output.display import table_text
from duckmine.output.formats import PREVIEW
from duckmine.output.query_rows import QueryRows
from duckmine.store.session import Session

_ROWS_ON_A_TERMINAL = 40


def read_script(sql: object) -> str:
    if not isinstance(sql, str | Path):
        raise InputError(f"Expected SQL, a Path to a file of it, or a function that gives a table, not {sql!r:.60}.")
    try:
        return sql.read_bytes().decode("utf-8-sig") if isinstance(sql, Path) else sql
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read the SQL in {sql}: {error}. Name a file of UTF-8 text.") from error


def write_script(session: Session, sql: str, file: BinaryIO, format: str, is_named: bool) -> list[str]:
    """A named file, and Parquet, get the last statement's rows; any other output those of each. Returns notes."""
    if not (statements := session.call(lambda: session.connection.extract_statements(sql))):
        raise InputError("There is no SQL to run. Give a statement or a file, or pipe one in.")
    notes = []
    for left, parsed in enumerate(statements, 1 - len(statements)):
        if (rows := QueryRows.of(session, parsed)) is None:
            if is_named and not left:
                raise InputError("The SQL ran, but its last statement gives no rows for the file. End with a query.")
        elif left and (is_named or format == "parquet"):
            rows.discard()
        elif rows.is_plan and not is_named:
            file.write(f"{rows.plan()}\n".encode())
        elif format != PREVIEW:
            rows.write(format, file)
        else:
            first, width = rows.first(_ROWS_ON_A_TERMINAL + 1), shutil.get_terminal_size().columns
            file.write(f"{table_text(first.slice(0, _ROWS_ON_A_TERMINAL), width)}\n".encode())
            hint = (
                f"The first {_ROWS_ON_A_TERMINAL} rows are shown. For all of them, add -o FILE.csv or --format jsonl."
            )
            notes += [hint] * (len(first) > _ROWS_ON_A_TERMINAL)
    return notes[:1]
