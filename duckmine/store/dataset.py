"""A dataset in the store: writing it, and answering questions about it in SQL."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from duckmine.context.packed import PackedContext
from duckmine.errors import ConstraintError, InputError
from duckmine.sets import IdLists
from duckmine.sides import Flags, Ids, Side
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.catalog import Catalog, DatasetRecord
from duckmine.store.source_data import SourceData
from duckmine.store.sqltext import quote_name, quote_text, statement

_NUMERIC_TYPE = re.compile(r"\w*INT(EGER)?|DECIMAL\(\d+, ?\d+\)|DOUBLE|FLOAT|BOOLEAN|BIGNUM")
# Finding the maximal extents compares them in pairs; past this many it costs more than it saves.
_MOST_OVERLAPS = 5_000_000
_MOST_DERIVED_IDS = 1 << 25
_NAMES_SHOWN, _LONGEST_NAME = 4, 30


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
    return StoredDataset(catalog, catalog.add_dataset(name, replace, tables, details), data)


class ReusableResult(NamedTuple):
    """A stored result that holds every pattern of its kind that satisfies the constraint with this signature."""

    catalog: Catalog
    id: str
    name: str
    row_count: int
    signature: list[Any]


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
        self._derived_ids = 0
        self._numbers: dict[tuple[Side, str], Sequence[Fraction | None]] = {}
        # The id under which each catalogue keeps this dataset's results.
        self._homes: dict[Catalog, str] = {} if record.held else {catalog: record.id}
        if data is not None:
            self.relation = PackedContext(self.counts, {Side.ITEMS: data.attribute_ids, Side.OBJECTS: data.object_ids})
            tables = {Side.ITEMS: data.attributes, Side.OBJECTS: data.objects}
            self._names = {side: table.column(0).combine_chunks() for side, table in tables.items()}

    @property
    def counts(self) -> dict[Side, int]:
        return {side: self.count(side) for side in Side}

    def count(self, side: Side) -> int:
        return self.record.attributes if side is Side.ITEMS else self.record.objects

    @cached_property
    def relation(self) -> PackedContext:
        pairs = self.session.table(f"SELECT attribute_id, object_id FROM {self.tables}_incidence")
        return PackedContext(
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

    def at_home_in(self, catalog: Catalog) -> StoredDataset:
        """The dataset, or a copy where a result stored in `catalog` would otherwise outlive it."""
        home = self
        if not catalog.is_temporary:
            record = catalog.dataset(self._homes.get(catalog, self.record.id))
            if record is None:
                home = write_dataset(catalog, self.source_data(), None, False, self.record.details["options"])
            elif record.id != self.record.id:
                home = StoredDataset(catalog, record, self.source_data())
        self._homes[catalog] = home.record.id
        return home

    def reusable_results(self, kind: str) -> list[ReusableResult]:
        """The smallest first. Loading a source again makes a new dataset, which has none."""
        found = []
        for catalog, dataset_id in self._homes.items():
            values = {"dataset": quote_text(dataset_id), "kind": quote_text(kind)}
            # A rollback may have taken the catalogue away.
            with suppress(InputError):
                rows = self.session.rows(statement("search/reusable", results=catalog.tables("results"), **values))
                found += [
                    ReusableResult(catalog, id_, name, count, json.loads(text)) for id_, name, count, text in rows
                ]
        return sorted(found, key=lambda result: result.row_count)

    def spelt(self, attribute_ids: Ids) -> str:
        """The first few names of an itemset, for plans."""
        names = self.names(Side.ITEMS).take(from_numpy(attribute_ids[:_NAMES_SHOWN])).to_pylist()
        shown = [name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…" for name in names]
        more = len(attribute_ids) - len(shown)
        return "[" + ", ".join(map(quote_text, shown)) + f", … +{more:,}" * (more > 0) + "]"

    def matching(self, side: Side, predicate: str) -> Flags:
        """Which members satisfy a SQL predicate on their table. NULL is no match."""
        try:
            query = f"SELECT ({predicate}) FROM {self._table(side)} ORDER BY {side.value}.{side.noun}_id"
            self.session.rehearse(query)
            verdicts = self.session.table(query)
            if verdicts.schema.types == [pa.bool_()] and len(verdicts) == self.count(side):
                return to_numpy(verdicts.column(0))
            kind = self.session.rows(f"DESCRIBE {query}")[0][1]
        except InputError as error:
            raise ConstraintError(f"The predicate {predicate[:80]} fails. {_first_lines(error)}") from error
        found = "gives several values" if kind == "BOOLEAN" else f"is {kind}"
        raise ConstraintError(
            f"Expected a predicate that is true or false, such as class = 'ALL', but {predicate[:80]} {found}."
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
        if (side, column) not in self._numbers:
            self._numbers[side, column] = self._exact_values(side, column)
        return self._numbers[side, column]

    def _exact_values(self, side: Side, column: str) -> Sequence[Fraction | None]:
        texts = self.side_table(side, f"{self.check_numeric(side, column)}::VARCHAR").column(0).to_pylist()
        decimals = {text: Decimal(text) for text in set(texts) if text is not None}
        if any(value.is_infinite() for value in decimals.values()):
            raise ConstraintError(f"{side.value}.{column} holds an infinity. Make it a number or NULL.")
        values = {text: Fraction(value) for text, value in decimals.items() if not value.is_nan()}
        return [values.get(text) for text in texts]

    def selected(self, query: str) -> Sequence[str | None]:
        """The values of a one-column subquery, as text."""
        try:
            names = f"SELECT DISTINCT COLUMNS(*)::VARCHAR FROM {query} AS listed ORDER BY 1"
            self.session.rehearse(names)
            listed = self.session.table(names)
        except InputError as error:
            raise ConstraintError(f"The subquery {query[:80]} fails. {_first_lines(error)}") from error
        if listed.num_columns != 1:
            raise ConstraintError(f"Expected a subquery with one column, but {query[:80]} has {listed.num_columns}.")
        return list(listed.column(0).to_pylist())

    def derive(self, side: Side, ids: Ids) -> Ids:
        """g of a set of items, or f of a set of objects."""
        return self.derive_all(side, [ids])[0]

    def derive_all(self, side: Side, sets: Iterable[Ids]) -> list[Ids]:
        """`derive` for many sets of distinct ids, in one query."""
        if self._derived_ids > _MOST_DERIVED_IDS:
            self._derived, self._derived_ids = {}, 0
        keyed = [((side, ids.astype(np.int32).tobytes()), ids) for ids in sets]
        new = {key: ids for key, ids in keyed if key not in self._derived}
        # No member of the other side meets more than this many, so the complement of a short list costs nothing.
        longest = self.relation.degrees(side.other).max(initial=0)
        asked = {key: ids for key, ids in new.items() if 0 < len(ids) <= longest}
        derived = dict(zip(asked, self._divided(side, IdLists.of(list(asked.values()))), strict=True))
        for key, ids in new.items():
            trivial = np.arange(0 if len(ids) else self.count(side.other), dtype=np.int32)
            self._derived[key] = derived.get(key, trivial)
            self._derived_ids += len(ids) + len(self._derived[key])
        return [self._derived[key] for key, _ in keyed]

    def _divided(self, side: Side, sets: IdLists) -> list[Ids]:
        if not len(sets):
            return []
        columns = {"set_id": sets.owners, "member_id": sets.ids, "members": sets.lengths.astype(np.int32)[sets.owners]}
        with self.session.registered(pa.table({name: from_numpy(ids) for name, ids in columns.items()})) as view:
            sides = {"source": side.noun, "target": side.other.noun}
            found = self.session.table(statement("galois/derive", dataset=self.tables, sets=view, **sides))
        derived = IdLists.from_pairs(to_numpy(found["set_id"]), to_numpy(found["derived_id"]), len(sets))
        return [derived[row] for row in range(len(sets))]

    def maximal(self, attribute_ids: Ids) -> Ids:
        """A subset of the attributes whose extents cover those of the others."""
        if len(attribute_ids) < 2:
            return attribute_ids
        pairs = self.relation.pairs
        holders = np.bincount(pairs[Side.OBJECTS][np.isin(pairs[Side.ITEMS], attribute_ids)])
        if np.square(holders, dtype=np.float64).sum() > _MOST_OVERLAPS:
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
