"""A dataset in the store: writing it, and answering questions about it in SQL."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from duckmine.errors import ConstraintError, InputError
from duckmine.sets import IdLists
from duckmine.sides import Flags, Ids, Side
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.catalog import Catalog, DatasetRecord
from duckmine.store.relation import Relation
from duckmine.store.source_data import SourceData
from duckmine.store.sqltext import quote_name, statement

_NUMERIC_TYPE = re.compile(r"\w*INT(EGER)?|DECIMAL\(\d+, ?\d+\)|DOUBLE|FLOAT|BOOLEAN|BIGNUM")
# Finding the maximal extents compares them in pairs; past this many it costs more than it saves.
_MOST_OVERLAPS = 5_000_000


def write_dataset(
    catalog: Catalog, data: SourceData, name: str | None, replace: bool, options: Mapping[str, Any]
) -> StoredDataset:
    def numbered(table: pa.Table, noun: str) -> pa.Table:
        return table.add_column(0, f"{noun}_id", from_numpy(np.arange(len(table), dtype=np.int32)))

    tables = {
        "attributes": numbered(data.attributes, "attribute"),
        "objects": numbered(data.objects, "object"),
        "incidence": pa.Table.from_arrays(
            [from_numpy(data.attribute_ids), from_numpy(data.object_ids)], ["attribute_id", "object_id"]
        ),
        "cuts": data.cuts,
    }
    details = {
        "origin": data.origin,
        "layout": data.layout,
        "notes": list(data.notes),
        "options": dict(options),
    }
    with catalog.adding(name, "dataset", replace) as draft, ExitStack() as stack:
        views = {key: stack.enter_context(catalog.session.registered(table)) for key, table in tables.items()}
        catalog.session.run(statement("schema/dataset", temp=catalog.temp, dataset=draft.tables, **views))
        shape = len(data.objects), len(data.attributes), len(data.attribute_ids)
        draft.record = record = DatasetRecord(draft.id, name, *shape, details)
        draft.fragments["dataset"] = catalog.tables_in_views(draft.id)
    return StoredDataset(catalog, record, data)


class StoredDataset:
    """A dataset never changes, so what is fetched from it is kept."""

    def __init__(self, catalog: Catalog, record: DatasetRecord, data: SourceData | None = None) -> None:
        self.catalog = catalog
        self.session = catalog.session
        self.record = record
        self.tables = catalog.tables(record.id)
        self._names: dict[Side, pa.Array] = {}
        self._positions: dict[Side, dict[str, int]] = {}
        self._derived: dict[tuple[Side, bytes], Ids] = {}
        if data is not None:
            self.relation = Relation(self.counts, {Side.ITEMS: data.attribute_ids, Side.OBJECTS: data.object_ids})
            tables = {Side.ITEMS: data.attributes, Side.OBJECTS: data.objects}
            self._names = {side: table.column(0).combine_chunks() for side, table in tables.items()}

    @property
    def counts(self) -> dict[Side, int]:
        return {side: self.count(side) for side in Side}

    def count(self, side: Side) -> int:
        return self.record.attributes if side is Side.ITEMS else self.record.objects

    @cached_property
    def relation(self) -> Relation:
        pairs = self.session.table(f"SELECT attribute_id, object_id FROM {self.tables}_incidence")
        return Relation(
            self.counts,
            {side: to_numpy(pairs[f"{side.noun}_id"]) for side in Side},
        )

    def side_table(self, side: Side, columns: str | None = None) -> pa.Table:
        """Columns of the attribute or object table, by default the name and the user's, in id order."""
        wanted = columns or f"* EXCLUDE ({side.noun}_id)"
        return self.session.table(f"SELECT {wanted} FROM {self._table(side)} ORDER BY {side.value}.{side.noun}_id")

    def _table(self, side: Side) -> str:
        return f"{self.tables}_{side.noun}s AS {side.value}"

    def names(self, side: Side) -> pa.Array:
        if side not in self._names:
            self._names[side] = self.side_table(side, side.noun).column(0).combine_chunks()
        return self._names[side]

    def positions(self, side: Side) -> Mapping[str, int]:
        if side not in self._positions:
            self._positions[side] = {name: at for at, name in enumerate(self.names(side).to_pylist())}
        return self._positions[side]

    @cached_property
    def _column_types(self) -> dict[Side, dict[str, str]]:
        return {
            side: {row[0]: row[1] for row in self.session.rows(f"DESCRIBE {self.tables}_{side.noun}s")[1:]}
            for side in Side
        }

    def columns(self, side: Side) -> Sequence[str]:
        return list(self._column_types[side])

    def cuts(self) -> pa.Table:
        return self.session.table(f"FROM {self.tables}_cuts")

    def source_data(self) -> SourceData:
        details, pairs = self.record.details, self.relation.pairs
        return SourceData(
            self.side_table(Side.ITEMS),
            self.side_table(Side.OBJECTS),
            pairs[Side.ITEMS],
            pairs[Side.OBJECTS],
            self.cuts(),
            details["origin"],
            details["layout"],
            tuple(details["notes"]),
        )

    def matching(self, side: Side, predicate: str) -> Flags:
        """Which members satisfy a SQL predicate on their table. NULL is no match."""
        try:
            kind = self.session.rows(f"DESCRIBE SELECT ({predicate}) FROM {self._table(side)}")[0][1]
            if kind == "BOOLEAN":
                query = f"SELECT {side.value}.{side.noun}_id FROM {self._table(side)} WHERE ({predicate})"
                matches = np.zeros(self.count(side), np.bool_)
                matches[to_numpy(self.session.table(query).column(0))] = True
                return matches
        except InputError as error:
            raise ConstraintError(f"The predicate {predicate[:80]} fails. {_first_lines(error)}") from error
        raise ConstraintError(
            f"Expected a predicate that is true or false, such as class = 'ALL', but {predicate[:80]} is {kind}."
        )

    def check_numeric(self, side: Side, column: str) -> str:
        """The column as a SQL number."""
        kind = self._column_types[side][column]
        if not _NUMERIC_TYPE.fullmatch(kind):
            raise ConstraintError(
                f"Expected a numeric column, but {side.value}.{column} is {kind}. "
                f"To count matches, write {side.count_name}({column} = ...)."
            )
        return quote_name(column) + "::INTEGER" * (kind == "BOOLEAN")

    def numbers(self, side: Side, column: str) -> Sequence[Fraction | None]:
        """A column's exact values: a float stands for its shortest decimal, and NaN for NULL."""
        texts = self.side_table(side, f"{self.check_numeric(side, column)}::VARCHAR").column(0).to_pylist()
        decimals = {text: Decimal(text) for text in set(texts) if text is not None}
        if any(value.is_infinite() for value in decimals.values()):
            raise ConstraintError(f"{side.value}.{column} holds an infinity. Make it a number or NULL.")
        values = {text: Fraction(value) for text, value in decimals.items() if not value.is_nan()}
        return [values.get(text) for text in texts]

    def selected(self, query: str) -> Sequence[str | None]:
        """The values of a one-column subquery, as text."""
        try:
            described = self.session.rows(f"DESCRIBE SELECT * FROM {query}")
            if len(described) == 1:
                rows = self.session.rows(f"SELECT DISTINCT name::VARCHAR FROM {query} AS listed(name) ORDER BY 1")
                return [row[0] for row in rows]
        except InputError as error:
            raise ConstraintError(f"The subquery {query[:80]} fails. {_first_lines(error)}") from error
        raise ConstraintError(f"Expected a subquery with one column, but {query[:80]} has {len(described)}.")

    def derive(self, side: Side, ids: Ids) -> Ids:
        """g of a set of items, or f of a set of objects."""
        return self.derive_all(side, [ids])[0]

    def derive_all(self, side: Side, sets: Iterable[Ids]) -> list[Ids]:
        """`derive` for many sets of distinct ids, in one query."""
        keyed = [((side, ids.astype(np.int32).tobytes()), ids) for ids in sets]
        self._derived[side, b""] = np.arange(self.count(side.other), dtype=np.int32)
        if new := {key: ids for key, ids in keyed if key not in self._derived}:
            lists = IdLists.of(list(new.values()))
            columns = {"set_id": lists.owners, "member_id": lists.ids, "members": lists.lengths[lists.owners]}
            with self.session.registered(pa.table({k: from_numpy(v) for k, v in columns.items()})) as view:
                sides = {"source": side.noun, "target": side.other.noun}
                found = self.session.table(statement("galois/derive", dataset=self.tables, sets=view, **sides))
            derived = IdLists.from_pairs(to_numpy(found["set_id"]), to_numpy(found["derived_id"]), len(new))
            self._derived.update((key, derived[row]) for row, key in enumerate(new))
        return [self._derived[key] for key, _ in keyed]

    def maximal(self, attribute_ids: Ids) -> Ids:
        """A subset of the attributes whose extents cover those of the others."""
        pairs = self.relation.pairs
        holders = np.bincount(pairs[Side.OBJECTS][np.isin(pairs[Side.ITEMS], attribute_ids)])
        if len(attribute_ids) < 2 or np.square(holders, dtype=np.float64).sum() > _MOST_OVERLAPS:
            return attribute_ids
        with self.session.registered(pa.table({"attribute_id": from_numpy(attribute_ids)})) as view:
            kept = self.session.table(statement("galois/maximal", dataset=self.tables, wanted=view))
        return to_numpy(kept.column(0))

    def weighted_frequency(self, object_ids: Ids, column: str) -> Any:
        number = self.check_numeric(Side.ITEMS, column)
        with self.session.registered(pa.table({"object_id": from_numpy(object_ids)})) as view:
            return self.session.value(
                statement("galois/weighted_frequency", dataset=self.tables, wanted=view, column=number)
            )


def _first_lines(error: Exception) -> str:
    """DuckDB's message without its excerpt of our statement."""
    return " ".join(str(error).partition("\n\n")[0].splitlines())
