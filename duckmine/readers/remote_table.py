"""A long table of PostgreSQL, counted and filtered on the server so that only the rows that matter are fetched."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import pyarrow as pa

from duckmine.constraints.support import count_or_share
from duckmine.errors import InputError
from duckmine.readers.job import Job
from duckmine.readers.options import LoadOptions
from duckmine.readers.pipeline import run
from duckmine.readers.relation import repeated
from duckmine.readers.remote_conditions import ServerColumn, on_server, text_literal
from duckmine.readers.remote_demand import Demand
from duckmine.readers.tables.deciding.layout import decide
from duckmine.readers.tables.grid import SAMPLE_ROWS, is_list
from duckmine.readers.tables.roles import Role
from duckmine.readers.tables.selection import mentioned_columns
from duckmine.readers.warehouse import fetched, query_of, whole_grid
from duckmine.readers.words import Called, called
from duckmine.store.source_data import SourceData
from duckmine.store.sqltext import quote_name, statement
from duckmine.store.warehouses import connected
from duckmine.store.warehouses.base import Warehouse

# Any other option, such as --repeats or --discretize, needs every row.
_UNDERSTOOD = {"layout", "id", "item", "labels", "columns", "exclude", "missing", "query", "date_order", "inherited"}
_UNDERSTOOD |= {"attribute_table", "object_table", "group_items", "keep_rows", "keep_objects", "keep_attributes"}
# A value of these kinds has one spelling, whatever else is in its column.
_SPELT_ALONE = ("text", "integer", "date", "boolean")
# The reader counted these on the reduced rows.
_OF_FETCHED_ROWS = re.compile(r"[\d,]+ rows? had no item\.|Kept [\d,]+ of [\d,]+ objects?\.")


def read_remote_table(source: str | Demand, job: Job) -> SourceData:
    demand = source if isinstance(source, Demand) else Demand(source)
    is_understood = all(one.name in _UNDERSTOOD or not job.options.is_set(one.name) for one in fields(LoadOptions))
    if not is_understood or job.cuts is not None:
        return run(demand.url, job)
    with connected(demand.url, False, job.session.check_deadline) as database:
        query, origin = query_of(database, job.options)
        if (table := _long_table(database, query, origin, job)) is None or not (reduced := table.reduced(demand)):
            rows, reduced = fetched(database, query, origin, job), None
        else:
            job.report("Counting on the server", None)
            # The planner knows little of the steps' sizes, and a wrong guess would join them in quadratic time.
            database.execute("SET LOCAL enable_nestloop = off")
            rows = fetched(database, reduced.query, origin, job)
    if table is None or reduced is None:
        return run(rows, job.with_options(query=None))
    if (predicate := job.options.keep_rows) and not getattr(rows, "size", True):
        raise InputError(f"--keep-rows {predicate!r} matches no row of {origin}. Loosen it.")
    names = {"id": table.ids, "item": (table.item,), "labels": table.labels, "columns": (), "exclude": ()}
    job.notes.extend(table.notes)
    data = run(rows, job.with_options(query=None, layout="long", keep_rows=None, **names))
    return replace(data, notes=(*(note for note in data.notes if not _OF_FETCHED_ROWS.fullmatch(note)), *reduced.notes))


def _long_table(database: Warehouse, query: str, origin: str, job: Job) -> _LongTable | None:
    """None unless a row is plainly an object and one item. The first rows tell, if the options do not."""
    options = job.options
    is_told = options.id and options.item and not any(called(item) & Called.LIST for item in options.item)
    batches = list(database.batches(f"SELECT * FROM (\n{query}\n) AS sample LIMIT {0 if is_told else SAMPLE_ROWS}"))
    sample, trial = whole_grid(batches, origin), replace(job.aside(), notes=[])
    try:
        roles = decide(sample, trial)
    except InputError:
        return None
    used = [*roles[Role.ID], *roles[Role.ITEM], *roles[Role.LABEL]]
    is_plain = roles.layout == "long" and roles[Role.ID] and len(roles[Role.ITEM]) == 1 and not roles.lists
    if not is_plain or repeated(sample.names) or any(is_list(sample.type_of(column)) for column in used):
        return None
    ids, (item,), labels = (tuple(sample.names[at] for at in roles[role]) for role in (Role.ID, Role.ITEM, Role.LABEL))
    return _LongTable(query, batches[0].schema, ids, item, labels, options, trial.notes)


@dataclass(frozen=True)
class _Reduced:
    query: str
    notes: list[str]


@dataclass(frozen=True)
class _LongTable:
    query: str
    schema: pa.Schema
    ids: tuple[str, ...]
    item: str
    labels: tuple[str, ...]
    options: LoadOptions
    notes: list[str]

    def reduced(self, demand: Demand) -> _Reduced | None:
        """None if a filter needs the table as it is."""
        options, described = self.options, list(dict.fromkeys([*self.ids, *self.labels]))
        aliases = {name: f"c{at}" for at, name in enumerate(self.schema.names)}
        columns = {name: ServerColumn.of(alias, self.schema.field(name)) for name, alias in aliases.items()}
        of_objects = {name: columns[name] for name in described if len(self.ids) > 1 or name in self.labels}
        item = ServerColumn.of("item", self.schema.field(self.item))
        as_name = ServerColumn('item::text COLLATE "C"', "text") if item.kind in ("text", "integer") else None
        keep_rows, keep_objects = self._kept(options.keep_rows, columns), self._kept(options.keep_objects, of_objects)
        keep_attributes = self._kept(options.keep_attributes, {"attribute": as_name} if as_name else {})
        mentioned = {self.schema.names[at] for at in mentioned_columns(self.schema.names, options.keep_objects or "")}
        if keep_rows is None or (
            keep_objects is None and mentioned - of_objects.keys() and options.object_table is None
        ):
            return None
        per = next((column for name, column in of_objects.items() if name.lower() == (demand.per or "").lower()), None)
        per = per if per and per.kind in _SPELT_ALONE else None
        # A count holds in any part of the objects. A share needs the very objects that it is of.
        least = count_or_share(demand.min_support)
        knows_total = keep_objects is not None and (per is not None or demand.per is None)
        is_cut = options.group_items is None and (least > 1 if isinstance(least, int) else knows_total and least > 0)
        floor = f"support >= {least}"
        if not isinstance(least, int):
            floor = f"support::numeric * {least.denominator} >= total::numeric * {least.numerator}"
        named = "true"
        needs_all = options.attribute_table is not None or options.keep_attributes or not is_cut
        if (
            as_name
            and not needs_all
            and demand.texts is not None
            and not re.search(r"(?i)\b(select|from)\b|[\\\0]", demand.texts)
        ):
            texts = demand.texts + demand.texts.replace("''", "'")
            named = f"strpos({text_literal(texts)}, {as_name.sql}) > 0"
        ids, listed = (", ".join(aliases[name] for name in names) for names in (self.ids, described))
        reduced = statement(
            "warehouses/postgres_reduced",
            source=f"(\n{self.query}\n) AS source({', '.join(aliases.values())})",
            columns=", ".join(
                [*(f"{columns[n].sql} AS {aliases[n]}" for n in described), f"{columns[self.item].sql} AS item"]
            ),
            described=listed,
            keep_rows=keep_rows,
            keep_objects=keep_objects or "true",
            keep_attributes=keep_attributes or "true",
            any_kept=f"bool_or(kept) OVER (PARTITION BY {ids})" if options.keep_objects and self.labels else "kept",
            segment=f"({per.sql})::text" if per else "NULL",
            is_frequent=floor if is_cut else "true",
            is_named=named,
        )
        filters = {"rows": keep_rows, "objects": keep_objects, "attributes": keep_attributes}
        applied = [f"--keep-{noun}" for noun, sql in filters.items() if sql not in (None, "true")]
        notes = [f"The server applied {' and '.join(applied)}."] * bool(applied)
        notes += ["Items below the minimum support stayed on the server, and the pairs here are the others'."] * is_cut
        names = ", ".join(map(quote_name, [*described, self.item]))
        return _Reduced(f"SELECT * FROM ({reduced}) AS reduced({names})", notes)

    def _kept(self, predicate: str | None, columns: Mapping[str, ServerColumn]) -> str | None:
        """None for a predicate that only the reader can apply, which also knows the words for a missing value."""
        return "true" if predicate is None else None if self.options.missing else on_server(predicate, columns)
