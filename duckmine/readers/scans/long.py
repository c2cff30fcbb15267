"""Long form in SQL, step by step. It gives what `tables/long.py` gives for the same rows in memory."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError
from duckmine.readers.arrays import TEXT
from duckmine.readers.job import ROWS_SHOWN, Job
from duckmine.readers.joins import is_cls_file
from duckmine.readers.oddities import ENDS_SEARCHED, NO_IDS
from duckmine.readers.relation import described, relation
from duckmine.readers.scans import descriptions
from duckmine.readers.scans.keeping import add_values, keep_rows, kept_objects
from duckmine.readers.scans.pairs import distinct_pairs, numbered_items, units_of_items
from duckmine.readers.scans.rows import ScannedRows, cells, listed
from duckmine.readers.scans.runs import NotInRuns, Runs, seem_to_lie_together
from duckmine.readers.scans.scan import Scan, alike
from duckmine.readers.tables.grid import Grid, is_list
from duckmine.readers.tables.identity import ID_JOINER, JOINER_ADVICE, empty_id
from duckmine.readers.tables.kept_rows import tested_columns
from duckmine.readers.tables.long import long_decisions, note_empty, note_repeated
from duckmine.readers.tables.preparing import with_roles
from duckmine.readers.tables.roles import Role, Roles
from duckmine.readers.values import valued_columns
from duckmine.store.arrow import numpy_table, to_numpy
from duckmine.store.source_data import InDatabase, SourceData
from duckmine.store.sqltext import quote_name, quote_text, statement


class _Coding(NamedTuple):
    """SQL for the object table, for the `groups` of rows with the same id and labels, and for the pairs."""

    rows: ScannedRows
    objects: str
    groups: str
    attributes: pa.Array
    pairs: str
    value_scale: int | None


def read_scan(scan: Scan, job: Job, of_attributes: Callable[[SourceData], SourceData]) -> SourceData | None:
    """None if the table is not in plain long form. `of_attributes` describes, chooses and groups the attributes."""
    deciding = replace(job, notes=[], decisions=[])
    if not (decided := _long_roles(scan, deciding)):
        return None
    grid, roles = decided
    ids = roles[Role.ID]
    labels = [column for column in roles[Role.LABEL] if len(ids) == 1 or column not in ids]
    told = [*deciding.decisions, *long_decisions(grid, roles)]
    coding = _by_runs(scan, grid, roles, labels, deciding.notes, told, job)
    rows, objects, groups, names, pairs, scale = coding or _by_joins(
        scan, grid, roles, labels, deciding.notes, told, job
    )
    if labels:
        job.report("Describing objects", None)
        objects = descriptions.with_labels(objects, groups, rows, ids, labels, job)
    if job.options.object_table is not None:
        objects = descriptions.with_object_table(objects, job)
    if job.options.keep_objects is not None:
        kept = kept_objects(objects, job)
        objects = f"(SELECT _duckmine_id AS object_id, * EXCLUDE (_duckmine_id, object_id) FROM {kept})"
        pairs = (
            f"(SELECT pairs.* REPLACE (_duckmine_id AS object_id) FROM {pairs} AS pairs JOIN {kept} USING (object_id))"
        )
    # With an object for each attribute, the pairs that come back say what became of it.
    own = np.arange(len(names))
    data = of_attributes(replace(relation("long", names, names, own, own), origin=grid.origin))
    if job.options.keep_attributes or job.options.group_items:
        new_ids = job.work.lend(numpy_table(attribute_id=data.object_ids, new_id=data.attribute_ids))
        joined = f"{pairs} AS pairs JOIN {new_ids} USING (attribute_id)"
        pairs = f"(SELECT pairs.* REPLACE (new_id AS attribute_id) FROM {joined})"
    if job.options.group_items:
        summed = ", sum(value)::BIGINT AS value" * (scale is not None)
        pairs = f"(SELECT attribute_id, object_id {summed} FROM {pairs} GROUP BY attribute_id, object_id)"
    job.notes.extend(job.work.notes)
    return _in_database(replace(data, value_scale=scale), objects, pairs, job)


def _by_runs(
    scan: Scan, grid: Grid, roles: Roles, labels: list[int], notes: list[str], told: list[str], job: Job
) -> _Coding | None:
    """None unless the rows of each object lie together, and need no SQL of the user's."""
    ids, (item, *others) = roles[Role.ID], roles[Role.ITEM]
    is_plain = grid.type_of(item) == TEXT or pa.types.is_integer(grid.type_of(item))
    has_sql = job.options.keep_rows is not None or job.options.value is not None
    if others or has_sql or scan.batches is None or not is_plain:
        return None
    if not seem_to_lie_together(grid, ids):
        return None
    trial, described = replace(job, notes=[], decisions=[]), list(dict.fromkeys([*ids, *labels]))
    try:
        with job.work.attempt():
            runs = Runs(grid, ids, labels, item, job)
            rows = ScannedRows(scan, grid, described, job, runs.heads(alike(scan, sorted({*described, item}), trial)))
            groups = f"(SELECT *, first_row + row_count - 1 AS last_row FROM {rows.relation})"
            pairs = runs.pairs(numbered := f"(FROM {groups} WHERE is_first)")
    except NotInRuns:
        return None
    job.notes.extend([*trial.notes, *notes])
    job.decisions.extend([*trial.decisions, *told])
    objects = _named(numbered, groups, rows, ids, job)
    note_empty(runs.unnamed, "row", job)
    note_repeated(runs.named - job.work.count(pairs), "row", job)
    return _Coding(rows, objects, groups, runs.names, pairs, None)


def _by_joins(
    scan: Scan, grid: Grid, roles: Roles, labels: list[int], notes: list[str], told: list[str], job: Job
) -> _Coding:
    ids, tested, valued = roles[Role.ID], tested_columns(grid, job), valued_columns(grid, job)
    needed = sorted({*ids, *roles[Role.ITEM], *labels})
    rows = ScannedRows(scan, grid, sorted({*needed, *tested, *valued}), job)
    job.notes.extend(notes)
    job.decisions.extend(told)
    if job.options.keep_rows is not None:
        keep_rows(rows, tested, ids, job)
    if job.options.value is not None:
        add_values(rows, valued, needed, job)
    rows.store()
    job.report("Numbering objects", None)
    groups = rows.distinct(list(dict.fromkeys([*ids, *labels])))
    numbered = job.work.numbered(rows.distinct(ids, groups) if labels else groups, "object_id")
    objects = _named(numbered, numbered, rows, ids, job)
    job.report("Numbering items", None)
    names, items, mentions = numbered_items(rows, roles[Role.ITEM], job)
    units = None if job.options.value is None else units_of_items(rows, items, [*valued, 0][0], job)
    pairs = distinct_pairs(rows, ids, numbered, items, units, job)
    note_repeated(mentions - job.work.count(pairs), "row" if len(items) == 1 else "cell", job)
    rows.drop()
    if labels:
        of_objects = f"SELECT object_id, groups.* FROM {groups} AS groups JOIN {numbered} USING ({cells(ids)})"
        groups = job.work.create("labels", of_objects)
    return _Coding(rows, objects, groups, names, pairs, units.scale if units else None)


def _long_roles(scan: Scan, job: Job) -> tuple[Grid, Roles] | None:
    try:
        grid, roles = with_roles(scan.sample, job)
    except InputError:
        # Unless the items are named, an id that repeats only further down may yet settle the layout.
        if job.options.item:
            raise
        return None
    is_plain = roles.layout == "long" and roles[Role.ID] and not roles[Role.VALUE] and not roles.lists
    kinds = [grid.type_of(column) for column in (*roles[Role.ID], *roles[Role.ITEM])]
    # DuckDB would drop the nanoseconds of a duration.
    has_odd_names = any(is_list(kind) or pa.types.is_duration(kind) for kind in kinds)
    return (grid, roles) if is_plain and not (has_odd_names or job.has_cuts() or is_cls_file(job)) else None


def _named(numbered: str, groups: str, rows: ScannedRows, ids: Sequence[int], job: Job) -> str:
    """SQL for the object table: each id as a name, and its parts if it has several."""
    grid, names = rows.sample, [rows.name(column, numbered) for column in ids]
    for column, name in zip(ids, names, strict=True):
        unnamed = f"encode(coalesce({name}, '')) IN ({', '.join(_as_bytes(['', *job.options.missing]))})"
        unnamed = f"cell_{column} IS NULL" if rows.holds_integers(column) and not job.options.missing else unnamed
        query = f"SELECT sum(row_count), min(first_row), arg_min_null({name}, first_row) FROM {groups} WHERE {unnamed}"
        count, row, cell = job.session.rows(query)[0]
        if count:
            raise empty_id(grid, column, rows.locate(row, column), cell, count)
    columns = [f"concat_ws({quote_text(ID_JOINER)}, {', '.join(names)}) AS object"]
    if len(ids) == 1:
        return f"(SELECT object_id, {names[0]} AS object FROM {numbered})"
    described(pa.table({"object": pa.nulls(0)}), [(grid.names[column], pa.nulls(0)) for column in ids])
    for column in ids:
        job.repeat_rule(grid.names[column])
        columns.append(f"{rows.value(column, numbered)} AS {quote_name(grid.names[column])}")
    objects = job.work.create("objects", f"SELECT object_id, {', '.join(columns)} FROM {numbered} ORDER BY 1 ASC")
    has_joiner = f"len(string_split(object, {quote_text(ID_JOINER)})) > {len(ids)}"
    twice = f"SELECT min(object) FROM {objects} WHERE {has_joiner} GROUP BY encode(object) HAVING count(*) > 1 LIMIT 1"
    for (name,) in job.session.rows(twice):
        raise InputError(f"{grid.origin} repeats the object name {name!r}. {JOINER_ADVICE}")
    return objects


def _as_bytes(texts: Sequence[str]) -> list[str]:
    return [f"encode({listed([text])})" for text in texts]


def _in_database(data: SourceData, objects: str, pairs: str, job: Job) -> SourceData:
    count, names = job.work.count(objects), listed(NO_IDS)
    query = statement("readers/telling_objects", objects=objects, count=count, ends=ENDS_SEARCHED, names=names)
    shown = job.session.table(f"FROM {pairs} WHERE {f'object_id < {ROWS_SHOWN}' if job.seen.with_rows else 'false'}")
    return replace(
        data,
        objects=job.session.table(query),
        attribute_ids=to_numpy(shown["attribute_id"]),
        object_ids=to_numpy(shown["object_id"]),
        in_database=InDatabase(objects, pairs, count),
    )
