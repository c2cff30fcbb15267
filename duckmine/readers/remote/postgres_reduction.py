"""The query by which PostgreSQL reduces a long table."""

from __future__ import annotations

import re
from collections.abc import Mapping

import pyarrow as pa

from duckmine.constraints.support import count_or_share
from duckmine.readers.options import LoadOptions, flag
from duckmine.readers.remote.demand import Demand
from duckmine.readers.remote.postgres_conditions import ServerColumn, on_server, text_literal
from duckmine.readers.tables.selection import mentioned_columns
from duckmine.store.sqltext import quote_name, statement

# A value of these kinds has one spelling, whatever else is in its column.
_SPELT_ALONE = ("text", "integer", "date", "boolean")
_ITEM_NAME = ServerColumn('item::text COLLATE "C"', "text")
# The reader may take two texts for one date, unless all are written as ISO's. Every date has two runs of digits.
_MAY_BE_MERGED = (
    "EXISTS (SELECT FROM objects WHERE segment ~ '[0-9][^0-9]+[0-9]' AND segment !~ '^[0-9]{4}-[0-9]{2}-[0-9]{2}')"
)
# A subquery or an escape can give any name.
_HIDES_NAMES = re.compile(r"(?i)\b(select|from)\b|[\\\0]")


class ServerReduction:
    """`options` name the id, the one item and the labels exactly. A filter is None if only the reader can apply it."""

    def __init__(self, schema: pa.Schema, options: LoadOptions, demand: Demand) -> None:
        self._options, self._demand, (item,) = options, demand, options.item
        self._aliases = {name: f"c{at}" for at, name in enumerate(schema.names)}
        self._columns = {name: ServerColumn.of(alias, schema.field(name)) for name, alias in self._aliases.items()}
        described = [*options.id * (len(options.id) > 1), *options.labels]
        self._of_objects = {name: self._columns[name] for name in described}
        self._has_plain_items = self._columns[item].kind in ("text", "integer")
        of_attributes = {"attribute": _ITEM_NAME} if self._has_plain_items else {}
        self._filters = {
            "keep_rows": self._kept(options.keep_rows, self._columns),
            "keep_objects": self._kept(options.keep_objects, self._of_objects),
            "keep_attributes": self._kept(options.keep_attributes, of_attributes),
        }
        per = (demand.per or "").lower()
        segments = (c for name, c in self._of_objects.items() if name.lower() == per and c.kind in _SPELT_ALONE)
        self._segment = next(segments, None)

    def _kept(self, predicate: str | None, columns: Mapping[str, ServerColumn]) -> str | None:
        # Only the reader knows the words for a missing value.
        return "true" if predicate is None else None if self._options.missing else on_server(predicate, columns)

    @property
    def is_possible(self) -> bool:
        """Not if the reader must test columns that the reduced rows lack."""
        names = list(self._columns)
        tested = {names[at] for at in mentioned_columns(names, self._options.keep_objects or "")}
        has_columns = tested <= self._of_objects.keys() or self._options.object_table is not None
        return self._filters["keep_rows"] is not None and has_columns

    @property
    def _floor(self) -> str | None:
        """A count holds in any part of the objects. A share needs the very objects that it is of."""
        least = count_or_share(self._demand.min_support)
        if self._options.group_items is not None or least == 0:
            return None
        if isinstance(least, int):
            return f"support >= {least}" if least > 1 else None
        if self._filters["keep_objects"] is None or (self._demand.per is not None and self._segment is None):
            return None
        return f"support::numeric * {least.denominator} >= total::numeric * {least.numerator}"

    @property
    def _is_named(self) -> str:
        """Which rare items must be attributes."""
        options, texts = self._options, self._demand.texts
        if options.attribute_table is not None or options.keep_attributes or not self._floor:
            return "true"
        if texts is None or not self._has_plain_items or _HIDES_NAMES.search(texts):
            return "true"
        unquoted = texts.replace("''", "'")
        return f"strpos({text_literal(texts + unquoted)}, {_ITEM_NAME.sql}) > 0"

    def query(self, source: str) -> str:
        options, aliases = self._options, self._aliases
        described, (item,) = list(dict.fromkeys([*options.id, *options.labels])), options.item
        ids, listed = (", ".join(aliases[name] for name in names) for names in (options.id, described))
        wanted = {aliases[name]: name for name in described} | {"item": item}
        is_text = self._segment is not None and self._segment.kind == "text"
        reduced = statement(
            "warehouses/postgres_reduced",
            source=f"(\n{source}\n) AS source({', '.join(aliases.values())})",
            columns=", ".join(f"{self._columns[name].sql} AS {alias}" for alias, name in wanted.items()),
            described=listed,
            any_kept=f"bool_or(kept) OVER (PARTITION BY {ids})" if options.keep_objects and options.labels else "kept",
            segment=f"({self._segment.sql})::text" if self._segment else "NULL",
            is_frequent=f"({self._floor} OR {_MAY_BE_MERGED})" if self._floor and is_text else self._floor or "true",
            is_named=self._is_named,
            **{keyword: condition or "true" for keyword, condition in self._filters.items()},
        )
        return f"SELECT * FROM ({reduced}) AS reduced({', '.join(map(quote_name, wanted.values()))})"

    def notes(self) -> list[str]:
        applied = [flag(keyword) for keyword, condition in self._filters.items() if condition not in (None, "true")]
        notes = [f"The server applied {' and '.join(applied)}."] * bool(applied)
        if self._floor:
            notes.append("Items below the minimum support stayed on the server, and are not counted here.")
        return notes
