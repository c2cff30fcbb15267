"""A dataset in the store: writing it, and reading its names and the user's columns."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa

from duckmine.errors import ConstraintError, InputError
from duckmine.sides import Flags, Ids, Side
from duckmine.store.arrow import from_numpy, numpy_table, to_numpy
from duckmine.store.catalog import Catalog, DatasetRecord
from duckmine.store.source_data import NO_IMPLICATIONS, UNKNOWN_SCHEMA, SourceData
from duckmine.store.sqltext import quote_name, quote_text, statement

_NUMERIC_TYPE = re.compile(r"\w*INT(EGER)?|DECIMAL\(\d+, ?\d+\)|DOUBLE|FLOAT|BOOLEAN|BIGNUM")
_NAMES_SHOWN, _LONGEST_NAME = 4, 30


def with_ids(table: pa.Table, noun: str) -> pa.Table:
    return table.add_column(0, f"{noun}_id", from_numpy(np.arange(len(table), dtype=np.int32)))


def write_dataset(
    catalog: Catalog,
    data: SourceData,
    name: str | None,
    replace: bool,
    options: Mapping[str, Any],
    complete: bool = True,
) -> DatasetRecord:
    """`complete` says that `data.unknown` has every cell that was not measured."""
    # Arrow's allocator would sit on what reading took, while DuckDB takes its own.
    pa.default_memory_pool().release_unused()
    tables = {
        "attributes": with_ids(data.attributes, "attribute"),
        "objects": with_ids(data.objects, "object"),
        "incidence": data.pairs(),
        "cuts": data.cuts,
    }
    if data.in_database:
        tables |= {"objects": data.in_database.objects, "incidence": data.in_database.incidence}
    if complete and len(data.unknown):
        tables["unknown"] = data.unknown
    details: dict[str, Any] = {
        "origin": data.origin,
        "layout": data.layout,
        "notes": list(data.notes),
        "options": dict(options),
        "unknown_cells": len(data.unknown) if complete else None,
    }
    if data.value_scale is not None:
        details["value_scale"] = data.value_scale
    if len(data.implications[0]):
        details |= {"implications": len(data.implications[0]), "ancestors": data.ancestors}
        tables["implied"] = numpy_table(attribute_id=data.implications[0], implied_id=data.implications[1])
        pairs = tables.pop("incidence")
        if data.ancestors:
            query = statement(
                "schema/with_ancestors",
                pairs=pairs if isinstance(pairs, str) else catalog.session.lend(pairs),
                implied=catalog.session.lend(tables["implied"]),
                union="UNION" + " ALL" * bool(data.implications[1].min() >= len(data.attributes) - data.ancestors),
                value=", sum(pairs.value)::BIGINT" * (data.value_scale is not None),
            )
            tables["incidence"] = f"({query})"
        else:
            tables["unimplied"] = pairs
    return catalog.add_dataset(name, replace, tables, details)


class ReusableResult(NamedTuple):
    """A stored result that holds every pattern of its kind that satisfies the constraint with this signature."""

    catalog: Catalog
    id: str
    name: str
    row_count: int
    signature: list[Any]


class StoredDataset:
    """A dataset never changes, so what is fetched from it is kept."""

    def __init__(self, catalog: Catalog, record: DatasetRecord) -> None:
        self.catalog = catalog
        self.session = catalog.session
        self.record = record
        self.tables = catalog.tables(record.id)
        self._names: dict[Side, pa.Array] = {}
        self._positions: dict[Side, dict[str, int]] = {}
        self._numbers: dict[tuple[Side, str], Sequence[Fraction | None]] = {}
        self._implications = None if record.details.get("implications") else NO_IMPLICATIONS
        # The id under which each catalogue keeps this dataset's results.
        self._homes: dict[Catalog, str] = {} if record.held else {catalog: record.id}
        if record.held:
            self._names = {side: record.held[f"{side.noun}s"].column(1).combine_chunks() for side in Side}

    @property
    def counts(self) -> dict[Side, int]:
        return {side: self.count(side) for side in Side}

    def count(self, side: Side) -> int:
        return self.record.attributes if side is Side.ITEMS else self.record.objects

    def side_table(self, side: Side, columns: str | None = None) -> pa.Table:
        """Columns of the attribute or object table, by default the name and the user's, in id order."""
        wanted = columns or f"* EXCLUDE ({side.noun}_id)"
        return self.session.table(f"SELECT {wanted} FROM {self._table(side)} ORDER BY {side.value}.{side.noun}_id ASC")

    def _table(self, side: Side) -> str:
        return f"{self.tables}_{side.noun}s AS {side.value}"

    def names(self, side: Side) -> pa.Array:
        if side not in self._names:
            self._names[side] = self.side_table(side, side.noun).column(0).combine_chunks()
        return self._names[side]

    def names_of(self, side: Side, ids: Ids) -> list[str]:
        return list(self.names(side).take(from_numpy(ids)).to_pylist())

    def positions(self, side: Side) -> Mapping[str, int]:
        if side not in self._positions:
            self._positions[side] = {name: at for at, name in enumerate(self.names(side).to_pylist())}
        return self._positions[side]

    @cached_property
    def _column_types(self) -> dict[Side, dict[str, str]]:
        return {
            side: {row[0]: row[1] for row in self.session.rows(f"DESCRIBE FROM {self.tables}_{side.noun}s")[1:]}
            for side in Side
        }

    def columns(self, side: Side) -> Sequence[str]:
        return list(self._column_types[side])

    def column_named(self, side: Side, text: str) -> str | None:
        """The column that a user's text names: as in SQL, in any case and with or without quotes."""
        columns = self.columns(side)
        alike = (column for column in columns if text.lower() in (column.lower(), quote_name(column).lower()))
        return text if text in columns else next(alike, None)

    def texts(self, side: Side, column: str) -> list[str | None]:
        return list(self.side_table(side, f"{quote_name(column)}::VARCHAR").column(0).to_pylist())

    def cuts(self) -> pa.Table:
        return self.session.table(f"FROM {self.tables}_cuts")

    def unknown(self) -> pa.Table | None:
        """The cells that were not measured, or None if the dataset was stored before they were recorded."""
        if (cells := self.record.details.get("unknown_cells")) is None:
            return None
        return self.session.table(f"FROM {self.tables}_unknown") if cells else pa.Table.from_batches([], UNKNOWN_SCHEMA)

    @property
    def value_scale(self) -> int | None:
        """The column `value` of the incidence relation counts units of 10 ** -scale. None if there is none."""
        return self.record.details.get("value_scale")

    def implications(self) -> tuple[Ids, Ids]:
        """Each attribute with each that it entails by construction, in order. They are transitive, with no cycle."""
        if self._implications is None:
            links = self.session.table(f"FROM {self.tables}_implied ORDER BY attribute_id ASC, implied_id ASC")
            self._implications = to_numpy(links["attribute_id"]), to_numpy(links["implied_id"])
        return self._implications

    @property
    def unimplied_incidence(self) -> str | None:
        """The table of the pairs that no other pair implies, if only those are stored. No two imply the same pair."""
        return f"{self.tables}_unimplied" if self.record.is_compact else None

    @property
    def ancestors(self) -> int:
        """How many of the last attributes are those of a hierarchy."""
        return int(self.record.details.get("ancestors", 0))

    def pairs_as_read(self) -> str:
        """SQL for pairs from which the implications give all the others."""
        first_ancestor = self.record.attributes - self.ancestors
        return self.unimplied_incidence or f"(FROM {self.tables}_incidence WHERE attribute_id < {first_ancestor})"

    def source_data(self) -> SourceData:
        details, pairs = self.record.details, self.session.table(f"FROM {self.pairs_as_read()}")
        return SourceData(
            self.side_table(Side.ITEMS),
            self.side_table(Side.OBJECTS),
            to_numpy(pairs["attribute_id"]),
            to_numpy(pairs["object_id"]),
            self.cuts(),
            details["origin"],
            details["layout"],
            tuple(details["notes"]),
            self.unknown() or pa.Table.from_batches([], UNKNOWN_SCHEMA),
            values=None if self.value_scale is None else to_numpy(pairs["value"]),
            value_scale=self.value_scale,
            implications=self.implications(),
            ancestors=self.ancestors,
        )

    def at_home_in(self, catalog: Catalog) -> Self:
        """The dataset, or a copy where a result stored in `catalog` would otherwise outlive it."""
        home = self
        if not catalog.is_temporary:
            record = catalog.dataset(self._homes.get(catalog, self.record.id))
            if record is None:
                record = catalog.copy_dataset(self.record, self.tables)
            if record.id != self.record.id or self.record.held:
                home = type(self)(catalog, record)
        self._homes[catalog] = home.record.id
        return home

    def reusable_results(self, kind: str) -> list[ReusableResult]:
        """The smallest first. Loading a source again makes a new dataset, which has none."""
        found = []
        for catalog, dataset_id in self._homes.items():
            values = {"dataset": quote_text(dataset_id), "kind": quote_text(kind)}
            # A rollback may have taken the catalogue away.
            with suppress(InputError):
                rows = self.session.rows(statement("results/reusable", results=catalog.tables("results"), **values))
                found += [
                    ReusableResult(catalog, id_, name, count, json.loads(text)) for id_, name, count, text in rows
                ]
        return sorted(found, key=lambda result: result.row_count)

    def spelt(self, attribute_ids: Ids) -> str:
        """The first few names of an itemset, for plans."""
        names = self.names_of(Side.ITEMS, attribute_ids[:_NAMES_SHOWN])
        shown = [name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…" for name in names]
        more = len(attribute_ids) - len(shown)
        return "[" + ", ".join(map(quote_text, shown)) + f", … +{more:,}" * (more > 0) + "]"

    def matching(self, side: Side, predicate: str) -> Flags:
        """Which members satisfy a SQL predicate on their table. NULL is no match, and 0 and 1 are truth values."""
        try:
            query = f"SELECT ({predicate}) FROM {self._table(side)} ORDER BY {side.value}.{side.noun}_id ASC"
            verdicts = self.session.tested(query)
            if verdicts.schema.types == [pa.bool_()] and len(verdicts) == self.count(side):
                return to_numpy(verdicts.column(0))
            kind = self.session.rows(f"DESCRIBE {query}")[0][1]
            is_number = _NUMERIC_TYPE.fullmatch(kind) and verdicts.shape == (self.count(side), 1)
            if is_number and set(values := verdicts.column(0).to_pylist()) <= {0, 1, None}:
                return np.array([value == 1 for value in values], np.bool_)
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
            # As bytes, so that no collation takes two names for one.
            names = f"SELECT DISTINCT encode(COLUMNS(*)::VARCHAR) FROM {query} AS listed ORDER BY 1 ASC NULLS LAST"
            listed = self.session.tested(names)
        except InputError as error:
            raise ConstraintError(f"The subquery {query[:80]} fails. {_first_lines(error)}") from error
        if listed.num_columns != 1:
            raise ConstraintError(f"Expected a subquery with one column, but {query[:80]} has {listed.num_columns}.")
        return list(listed.column(0).cast(pa.string()).to_pylist())


def _first_lines(error: Exception) -> str:
    """DuckDB's message without its excerpt of our statement."""
    return " ".join(str(error).partition("\n\n")[0].splitlines())
