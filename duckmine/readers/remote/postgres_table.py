"""A long table of PostgreSQL, counted and filtered on the server so that only the rows that matter are fetched."""

from __future__ import annotations

import re
from dataclasses import fields, replace

import pyarrow as pa

from duckmine.errors import InputError
from duckmine.readers.column_names import Called, called
from duckmine.readers.job import Job
from duckmine.readers.options import LoadOptions
from duckmine.readers.pipeline import run
from duckmine.readers.relation import repeated
from duckmine.readers.remote.demand import Demand
from duckmine.readers.remote.postgres_reduction import ServerReduction
from duckmine.readers.remote.warehouse import fetched, query_of, whole_grid
from duckmine.readers.tables.deciding.layout import decide
from duckmine.readers.tables.grid import SAMPLE_ROWS, Grid, is_list
from duckmine.readers.tables.roles import Role
from duckmine.store.source_data import SourceData
from duckmine.store.warehouses import connected
from duckmine.store.warehouses.base import Warehouse

# Any other option, such as --repeats or --discretize, needs every row.
_UNDERSTOOD = {"layout", "id", "item", "labels", "columns", "exclude", "missing", "query", "date_order", "inherited"}
_UNDERSTOOD |= {"attribute_table", "object_table", "group_items", "keep_rows", "keep_objects", "keep_attributes"}
# The reader counted these on the reduced rows.
_OF_FETCHED_ROWS = re.compile(r"[\d,]+ rows? had no item\.|Kept [\d,]+ of [\d,]+ objects?\.")


def read_postgres_table(source: str | Demand, job: Job) -> SourceData:
    demand = source if isinstance(source, Demand) else Demand(source)
    is_understood = all(one.name in _UNDERSTOOD or not job.options.is_set(one.name) for one in fields(LoadOptions))
    if not is_understood or job.cuts is not None:
        return run(demand.url, job)
    with connected(demand.url, False, job.session.check_deadline) as database:
        (query, origin), notes = query_of(database, job.options), list[str]()
        schema, options = _long_form(database, query, origin, replace(job.aside(), notes=notes))
        reduction = options and ServerReduction(schema, options, demand)
        if is_reduced := bool(reduction and reduction.is_possible):
            job.report("Counting on the server", None)
            # The planner knows little of the steps' sizes, and a wrong guess would sort or loop over every pair.
            for join in ("nestloop", "mergejoin"):
                database.execute(f"SET LOCAL enable_{join} = off")
        rows = fetched(database, reduction.query(query) if reduction and is_reduced else query, origin, job)
    if not (options and reduction and is_reduced):
        return run(rows, job.with_options(query=None))
    if options.keep_rows and isinstance(rows, Grid) and not rows.size:
        raise InputError(f"--keep-rows {options.keep_rows!r} matches no row of {origin}. Loosen it.")
    job.notes.extend(notes)
    data = run(rows, replace(job, options=replace(options, query=None, keep_rows=None)))
    notes = [note for note in data.notes if not _OF_FETCHED_ROWS.fullmatch(note)]
    return replace(data, notes=(*notes, *reduction.notes()))


def _long_form(database: Warehouse, query: str, origin: str, job: Job) -> tuple[pa.Schema, LoadOptions | None]:
    """The columns; and if a row is plainly an object and one item, options that say so. The first rows may tell."""
    options = job.options
    is_told = options.id and options.item and not any(called(item) & Called.LIST for item in options.item)
    batches = list(database.batches(f"SELECT * FROM (\n{query}\n) AS sample LIMIT {0 if is_told else SAMPLE_ROWS}"))
    schema, sample = batches[0].schema, whole_grid(batches, origin)
    try:
        roles = decide(sample, job)
    except InputError:
        return schema, None
    used = [*roles[Role.ID], *roles[Role.ITEM], *roles[Role.LABEL]]
    is_plain = roles.layout == "long" and roles[Role.ID] and len(roles[Role.ITEM]) == 1 and not roles.lists
    if not is_plain or repeated(sample.names) or set(roles[Role.ITEM]) & set(roles[Role.LABEL]):
        return schema, None
    if any(is_list(sample.type_of(column)) for column in used):
        return schema, None
    ids, items, labels = (tuple(sample.names[at] for at in roles[role]) for role in (Role.ID, Role.ITEM, Role.LABEL))
    return schema, replace(options, layout="long", id=ids, item=items, labels=labels, columns=(), exclude=())
