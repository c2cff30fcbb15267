"""The formats with one line a row: table, CSV, JSON lines and FIMI. DuckDB words a batch at a time."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import BinaryIO, Literal

import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError
from duckmine.output.frames import is_coded
from duckmine.readers.arrays import texts
from duckmine.sets import IdLists
from duckmine.store.arrow import from_numpy, id_lists, list_array, text_parts, whole
from duckmine.store.session import Session, scratch_session
from duckmine.store.sqltext import quote_text, statement

# A "joined" column holds lists whose names are worded and joined already.
Kind = Literal["integer", "decimal", "float", "text", "nested", "joined"]
_CONTROL = r"\x00-\x08\x0b-\x1f\x7f-\x9f\x{2028}-\x{202e}\x{2066}-\x{2069}"
# A spreadsheet takes a cell that starts with one of = + - @ for a formula, unless an apostrophe leads. A cell that
# starts with an apostrophe gets one too, so that removing one always gives the text back.
FORMULA = r"^(\s*[=+@-]|[\t'])"
_NUMBERS = {"integer": "{}::VARCHAR", "decimal": "__decimal({})", "float": "{}::VARCHAR"}
_JSON_LISTS = {"nested": "__json({})", "joined": "'[' || {} || ']'"}
_CSV_LISTS = {"nested": "__csv_quoted(__json({}))", "joined": """'"[' || {} || ']"'"""}
_CELLS = {
    "table": _NUMBERS | _JSON_LISTS | {"text": "__tsv({}::VARCHAR)"},
    "csv": _NUMBERS | _CSV_LISTS | {"text": "__csv({}::VARCHAR)"},
    "jsonl": _NUMBERS | _JSON_LISTS | {"text": "__json({})", "float": "__json_float({})"},
}
_LISTED_NAMES = {"csv": """replace(__json(name), '"', '""')""", "fimi": "__fimi_name(name)"}


class Wording:
    """How rows with these columns, which SQL calls c0, c1 and so on, become lines."""

    def __init__(self, session: Session, format: str, names: Sequence[str], kinds: Sequence[Kind]) -> None:
        self._session, self._format, self._names = session, format, names
        self.columns = [f"c{position}" for position in range(len(names))]
        session.run(statement("output/macros", control=_CONTROL, formula=quote_text(FORMULA)))
        if format == "fimi":
            line = _fimi(dict(zip(names, zip(self.columns, kinds, strict=True), strict=True)))
        else:
            line = self._line(self.columns, kinds)
        self.line = f"{line} || chr(10)"

    def _line(self, values: Sequence[str], kinds: Sequence[Kind]) -> str:
        cells = [_CELLS[self._format][kind].format(value) for value, kind in zip(values, kinds, strict=True)]
        if self._format != "jsonl":
            separator = "','" if self._format == "csv" else "chr(9)"
            return f"concat_ws({separator}, " + ", ".join(f"coalesce({cell}, '')" for cell in cells) + ")"
        keys = [quote_text(f"{',' * bool(at)}{json.dumps(name)}:") for at, name in enumerate(self._names)]
        pairs = ", ".join(f"{key}, coalesce({cell}, 'null')" for key, cell in zip(keys, cells, strict=True))
        return f"concat('{{', {pairs}, '}}')"

    def header(self) -> bytes:
        if self._format not in ("csv", "table"):
            return b""
        line = self._line(list(map(quote_text, self._names)), ["text"] * len(self._names))
        return f"{self._session.value(f'SELECT {line}')}\n".encode()


def _fimi(columns: dict[str, tuple[str, Kind]]) -> str:
    def listed(name: str) -> str:
        column, kind = columns[name]
        worded = f"list_transform({column}::VARCHAR[], lambda n: __fimi_name(n))"
        return column if kind == "joined" else f"array_to_string({worded}, '')"

    if "segment" in columns:
        raise InputError("The fimi format has no place for a row's segment. Use csv, or mine one segment at a time.")
    if {"body", "head", "support"} <= columns.keys():
        items = f"{listed('body')}, '==> ', {listed('head')}"
    elif {"items", "support"} <= columns.keys():
        items = listed("items")
    else:
        raise InputError("The fimi format needs the columns items and support. Select them, or use csv.")
    return f"concat({items}, '(', __inert({columns['support'][0]}::VARCHAR), ')')"


def write_texts(lines: pa.Array, file: BinaryIO) -> None:
    """Write a column of strings end to end, straight from its buffer."""
    _, rest = text_parts(lines.cast(pa.large_string()))
    # An unbuffered stream may take only a part.
    while rest:
        rest = rest[file.write(rest) :]


def joined(names: pa.Array, lists: IdLists, separator: str) -> pa.Array:
    """For each list, the names at its ids as one text."""
    between = texts([separator]).cast(names.type)[0]
    return pc.binary_join(list_array(lists, names.take(from_numpy(lists.ids))), between)


def _kind(arrow_type: pa.DataType) -> Kind:
    if is_coded(arrow_type):
        return "joined"
    if pa.types.is_nested(arrow_type):
        return "nested"
    if pa.types.is_integer(arrow_type):
        return "integer"
    return "float" if pa.types.is_floating(arrow_type) else "decimal" if pa.types.is_decimal(arrow_type) else "text"


def _worded(session: Session, format: str, dictionary: pa.Array) -> pa.Array:
    """The names of a dictionary-encoded column. Each is escaped once, however many lists hold it."""
    with session.registered(pa.table({"name": dictionary})) as view:
        return whole(session.table(f"SELECT {_LISTED_NAMES.get(format, '__json(name)')} FROM {view}").column(0))


def write_lines(rows: pa.RecordBatchReader, format: str, file: BinaryIO) -> None:
    kinds = list(map(_kind, rows.schema.types))
    with scratch_session() as session:
        wording = Wording(session, format, rows.schema.names, kinds)
        file.write(wording.header())
        worded: dict[int, pa.Array] = {}
        for batch in filter(len, rows):
            columns = batch.columns
            for at in (at for at, kind in enumerate(kinds) if kind == "joined"):
                if at not in worded:
                    worded[at] = _worded(session, format, columns[at].values.dictionary)
                columns[at] = joined(worded[at], id_lists(columns[at]), "" if format == "fimi" else ",")
            with session.registered(pa.Table.from_arrays(columns, wording.columns)) as view:
                for chunk in session.table(f"SELECT {wording.line} FROM {view}").column(0).chunks:
                    write_texts(chunk, file)
