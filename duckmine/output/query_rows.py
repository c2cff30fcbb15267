"""The rows of a user's SQL in each output format. They are worded where they are, so no type is lost in Arrow."""

from __future__ import annotations

import json
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import duckdb
import pyarrow as pa

from duckmine.errors import InputError
from duckmine.output.display import inert
from duckmine.output.files.lines import Kind, Wording, write_texts
from duckmine.store.session import Session
from duckmine.store.sqltext import quote_name, quote_text

_ROWS_AT_ONCE = 4096
_NESTED = ("list", "array", "struct", "map", "union", "tuple")
# Arrow and Python hold these, so a terminal can shorten them. Anything else is shown as DuckDB writes it.
_SHOWN_AS_THEY_ARE = ("DOUBLE", "FLOAT", "BIGINT", "INTEGER", "SMALLINT", "TINYINT", "UBIGINT", "UINTEGER")


def _kind(type_id: str) -> Kind:
    if type_id.endswith(("int", "integer")) or type_id == "bignum":
        return "integer"
    if type_id in ("float", "double"):
        return "float"
    return "decimal" if type_id == "decimal" else "nested" if type_id in _NESTED else "text"


def _text_of(parsed: duckdb.Statement) -> str:
    """DuckDB 1.4 has no text for the statements that it makes from a PIVOT, and may fail when asked for it."""
    with suppress(IndexError):
        return parsed.query.strip()
    return ""


class QueryRows:
    """The rows of one statement, which runs when they are asked for."""

    def __init__(self, session: Session, parsed: duckdb.Statement, relation: duckdb.DuckDBPyRelation) -> None:
        self._session, self._parsed, self._relation = session, parsed, relation
        self._names = _distinct(relation.columns)
        self._columns = [f"c{position}" for position in range(len(self._names))]

    @classmethod
    def of(cls, session: Session, parsed: duckdb.Statement) -> QueryRows | None:
        """A statement that gives no rows runs at once."""
        connection = session.hand_over()
        relation = session.call(lambda: connection.sql(parsed))
        if relation is None or (parsed.type.name != "SELECT" and relation.columns in (["Count"], ["Success"])):
            return None
        return cls(session, parsed, relation)

    @property
    def is_plan(self) -> bool:
        return self._parsed.type.name == "EXPLAIN"

    def plan(self) -> str:
        rows = self._session.call(self._relation.fetchall)
        return "\n".join(inert(line) for row in rows for line in row[-1].splitlines())

    def discard(self) -> None:
        self._session.call(lambda: len(self._relation))

    def _select(self, view: str, expressions: list[str]) -> str:
        return f"SELECT {', '.join(expressions)} FROM {view} AS answer({', '.join(self._columns)})"

    def _select_as(self, view: str, types: list[str | None]) -> str:
        named = zip(self._columns, types, self._names, strict=True)
        return self._select(view, [f"{c}{f'::{kind}' * bool(kind)} AS {quote_name(name)}" for c, kind, name in named])

    def first(self, most: int) -> pa.Table:
        def shown_as(kind: duckdb.sqltypes.DuckDBPyType) -> str | None:
            return None if str(kind) in _SHOWN_AS_THEY_ARE else "VARCHAR[]" if kind.id == "list" else "VARCHAR"

        with self._session.registered(self._relation) as view:
            query = self._select_as(view, list(map(shown_as, self._relation.types)))
            return self._session.table(f"{query} LIMIT {most}")

    def write(self, format: str, file: BinaryIO) -> None:
        type_ids = [kind.id for kind in self._relation.types]
        with self._session.registered(self._relation) as view:
            if format == "parquet":
                self._write_parquet(view, ["hugeint" in kind for kind in type_ids], file)
                return
            wording = Wording(self._session, format, self._names, list(map(_kind, type_ids)))
            header = wording.header()
            lines = self._session.stream(self._select(view, [wording.line]), rows=_ROWS_AT_ONCE)
            file.write(header)
            for batch in lines:
                write_texts(batch.column(0), file)
        file.flush()

    def _write_parquet(self, view: str, is_huge: list[bool], file: BinaryIO) -> None:
        """DuckDB would round a 128-bit integer to a double. It becomes a decimal, or text if even that is too short."""
        asked = quote_text(json.dumps({"sql": _text_of(self._parsed)}))
        with tempfile.TemporaryDirectory(prefix="duckmine-") as folder:
            draft = Path(folder, "rows.parquet")
            options = f"FORMAT parquet, KV_METADATA {{duckmine: {asked}}}"

            def copy(huge_type: str) -> None:
                query = self._select_as(view, [huge_type if huge else None for huge in is_huge])
                self._session.run(f"COPY ({query}) TO {quote_text(str(draft))} ({options})")

            try:
                copy("DECIMAL(38, 0)")
            except InputError as error:
                if not any(is_huge) or not isinstance(error.__cause__, duckdb.ConversionException):
                    raise
                copy("VARCHAR")
            with draft.open("rb") as written:
                shutil.copyfileobj(written, file)


def _distinct(names: list[str]) -> list[str]:
    """A repeated name gets a number, as in DuckDB's own files, or a JSON reader would lose a column."""
    taken: dict[str, str] = {}
    for name in names:
        candidate, number = name, 0
        while candidate.lower() in taken:
            number += 1
            candidate = f"{name}_{number}"
        taken[candidate.lower()] = candidate
    return list(taken.values())
