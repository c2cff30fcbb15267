"""The rows of a result, wherever they are: in memory, or in a table of the database."""

from __future__ import annotations

import weakref
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from duckmine.context.context import Context
from duckmine.context.patterns import Decoder, Patterns
from duckmine.errors import InputError, StoreError, nearest_names
from duckmine.results.pattern_table import CLOSED_KINDS, PatternTable
from duckmine.results.rule_table import RuleTable
from duckmine.results.rules import COLUMNS
from duckmine.results.store import Store
from duckmine.sides import Counts, Floats, Side
from duckmine.store.catalog import Catalog, ResultRecord
from duckmine.store.sqltext import quote_text

RowType = type[PatternTable] | type[RuleTable]
# By the name of the folder of sql/public/ that holds their views.
ROW_TYPES: dict[str, RowType] = {"patterns": PatternTable, "rules": RuleTable}


def first_rows(batches: Iterable[Any], most: int) -> list[Any]:
    first: list[Any] = []
    for batch in batches:
        first.append(batch.take(slice(most - sum(map(len, first)))))
        if sum(map(len, first)) == most:
            break
    return first


@dataclass(eq=False)
class ResultRows:
    """A named result is `stored`. One with no name is `held` in memory, and gets a table when SQL needs one."""

    store: Store
    dataset: Context
    summary: Mapping[str, Any]
    stored: tuple[Catalog, ResultRecord] | None = None
    held: list[Any] | None = None
    # For held rows, which can then be decoded after the database is closed.
    decoder: Decoder | None = None
    # The positions of the parents and of the children in the covering relation, once known.
    edges: tuple[Counts, Counts] | None = None
    # A temporary table lasts as long as this empty one, which its relations hold too.
    _keeper: pa.Table | None = None

    def __len__(self) -> int:
        return int(self.summary["rows"])

    @property
    def type(self) -> RowType:
        return ROW_TYPES[self.summary["type"]]

    @property
    def name(self) -> str | None:
        return self.stored[1].name if self.stored else None

    @property
    def has_patterns(self) -> bool:
        return bool(self.summary["type"] == "patterns")

    @property
    def is_closed(self) -> bool:
        return self.summary["kind"] in CLOSED_KINDS and self.noise is None

    @property
    def noise(self) -> Fraction | None:
        """The tolerance, if the rows are modules."""
        noise = self.summary["query"].get("noise")
        return None if noise is None else Fraction(str(noise))

    @property
    def why_no_lattice(self) -> str | None:
        """None if the objects of each row are g of its items in the whole dataset."""
        if self.noise is not None:
            return "Modules have no lattice, since their objects do not follow from their items. Use duckmine mine."
        if "per" in self.summary["query"]:
            return "Each segment has a lattice of its own. Mine one segment, with --keep-objects in place of --per."
        return None

    def in_database(self) -> tuple[Catalog, ResultRecord]:
        """Where SQL finds the rows. Held ones are first written to a temporary table."""
        if self.stored is not None and self.stored[0].results(f"id = {quote_text(self.stored[1].id)}"):
            return self.stored
        if self.held is None:
            raise StoreError(f"The result {self.name!r} was dropped or replaced. Open it again by its name.")
        self.store.drop_abandoned()
        catalog, noun = self.store.temporary, self.summary["type"]
        with catalog.adding(None, noun) as draft:
            table = self.type(catalog, self.dataset, draft.id, self.summary)
            table.write(self.held)
            details = {"kind": self.summary["kind"], "extras": table.extras}
            draft.record = record = ResultRecord(
                draft.id, None, self.dataset.record.id, noun, len(self), False, details
            )
        self.stored, self._keeper = (catalog, record), pa.table({"nothing": pa.nulls(0, pa.int8())})
        weakref.finalize(self._keeper, self.store.abandoned.append, record.id)
        return self.stored

    def table(self) -> PatternTable | RuleTable:
        catalog, record = self.in_database()
        return self.type(catalog, self.dataset, record.id, record.details)

    def relation(self) -> duckdb.DuckDBPyRelation:
        session = self.store.session
        relation = session.relation(self.table().decoded_query())
        if self._keeper is None:
            return relation
        # DuckDB keeps an Arrow table alive for as long as any relation or view derives from it.
        nulls = ", ".join(["NULL"] * len(relation.columns))
        kept = session.call(
            lambda: relation.union(session.connection.from_arrow(self._keeper).filter("false").project(nulls))
        )
        # The finaliser does nothing but hold `relation` for as long as `kept` lives.
        weakref.finalize(kept, id, relation)
        return kept

    def batches(self) -> Iterator[Any]:
        """The rows in the order of their ids."""
        return iter(self.held) if self.held is not None else self.table().read(len(self))

    def batches_at(self, positions: Counts) -> Iterator[Any]:
        """The rows at some ascending positions, counted from 0."""
        start = 0
        for batch in self.batches():
            first, stop = np.searchsorted(positions, [start, start + len(batch)])
            if first < stop:
                yield batch.take(positions[first:stop] - start)
            start += len(batch)

    def decoded(self, objects: bool = False, batches: Iterable[Any] | None = None) -> pa.RecordBatchReader:
        return self.type.decode(self.decoder or self.dataset, self.batches() if batches is None else batches, objects)

    def column(self, name: str) -> Floats:
        """A numeric column. No name is decoded."""
        total, parts = self.dataset.count(Side.OBJECTS), [np.empty(0)]
        for batch in self.batches():
            columns: dict[str, Any] = dict(batch.extras)
            if isinstance(batch, Patterns):
                area, frequency = batch.support.astype(np.int64) * batch.size, batch.frequency(self.dataset)
                columns = {
                    "support": batch.support,
                    "size": batch.size,
                    "area": area,
                    **columns,
                    "frequency": frequency,
                }
            else:
                # A rule's measures are worked out only when they are asked for.
                columns = dict.fromkeys(COLUMNS) | columns
            if name not in columns:
                raise InputError(f"The result has no measure {name!r}.{nearest_names(str(name), columns)}")
            parts.append(batch.measure(name, total) if columns[name] is None else columns[name].astype(np.float64))
        return np.concatenate(parts)

    def patterns(self, positions: Counts | None = None) -> Patterns:
        """All patterns, or those at some ascending positions."""
        if not self.has_patterns:
            raise InputError("This needs a result of patterns, not of rules. Make one with duckmine mine.")
        return Patterns.concatenate(self.dataset, self.batches() if positions is None else self.batches_at(positions))

    def pattern(self, pattern_id: object) -> Patterns:
        if not isinstance(pattern_id, int | np.integer) or not 1 <= pattern_id <= len(self):
            known = f"Give a pattern_id from 1 to {len(self)}." if len(self) else "The result is empty."
            raise InputError(f"There is no pattern {pattern_id!r}. {known}")
        return self.patterns(np.array([int(pattern_id) - 1]))
