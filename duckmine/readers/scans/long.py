"""Long form in SQL, step by step. It gives what `tables/long.py` gives for the same rows in memory."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError
from duckmine.readers.arrays import encode, take
from duckmine.readers.job import ROWS_SHOWN, Job
from duckmine.readers.joins import is_cls_file
from duckmine.readers.oddities import ENDS_SEARCHED, NO_IDS
from duckmine.readers.relation import described, relation
from duckmine.readers.scans import descriptions
from duckmine.readers.scans.keeping import keep_rows, kept_objects
from duckmine.readers.scans.rows import Rows, cells, listed
from duckmine.readers.scans.scan import Scan
from duckmine.readers.tables.grid import Grid, is_list
from duckmine.readers.tables.identity import ID_JOINER, JOINER_ADVICE, empty_id, name_codes
from duckmine.readers.tables.kept_rows import tested_columns
from duckmine.readers.tables.long import long_decisions, note_empty, note_repeated, prefixed
from duckmine.readers.tables.preparing import with_roles
from duckmine.readers.tables.roles import Role, Roles
from duckmine.store.arrow import from_numpy, numpy_table, to_numpy
from duckmine.store.source_data import InDatabase, SourceData
from duckmine.store.sqltext import quote_name, quote_text, statement

# Slices pay only while they read each row about this often at most. Past that the ids are scattered.
_MOST_READINGS = 4
_MOST_BLOCKS = 50_000
# Two of DuckDB's row groups: their hash tables stay in the processor's cache.
_SLICE_ROWS = 245_760


def read_scan(scan: Scan, job: Job, of_attributes: Callable[[SourceData], SourceData]) -> SourceData | None:
    """None if the table is not in plain long form. `of_attributes` describes, chooses and groups the attributes."""
    deciding = replace(job, notes=[], decisions=[])
    if not (decided := _long_roles(scan, deciding)):
        return None
    grid, roles = decided
    ids, labels, tested = roles[Role.ID], roles[Role.LABEL], tested_columns(grid, job)
    rows = Rows(scan, grid, sorted({*ids, *roles[Role.ITEM], *labels, *tested}), job)
    job.notes.extend(deciding.notes)
    job.decisions.extend([*deciding.decisions, *long_decisions(grid, roles)])
    if job.options.keep_rows is not None:
        keep_rows(rows, tested, ids, job)
    rows.store()

    job.report("Numbering objects", None)
    labels = [column for column in labels if len(ids) == 1 or column not in ids]
    groups = rows.distinct(list(dict.fromkeys([*ids, *labels])))
    numbered = job.work.numbered(rows.distinct(ids, groups) if labels else groups, "object_id")
    objects = _named(numbered, rows, ids, job)
    job.report("Numbering items", None)
    names, items, mentions = _items(rows, roles[Role.ITEM], job)
    pairs = _pairs(rows, ids, numbered, items, job)
    note_repeated(mentions - job.work.count(pairs), "row" if len(items) == 1 else "cell", job)
    rows.drop()

    if labels:
        job.report("Describing objects", None)
        of_objects = f"(SELECT object_id, groups.* FROM {groups} AS groups JOIN {numbered} USING ({cells(ids)}))"
        objects = descriptions.with_labels(
            objects, job.work.create("labels", f"FROM {of_objects}"), rows, ids, labels, job
        )
    if job.options.object_table is not None:
        objects = descriptions.with_object_table(objects, job)
    if job.options.keep_objects is not None:
        kept = kept_objects(objects, job)
        objects = f"(SELECT _new_id AS object_id, * EXCLUDE (_new_id, object_id) FROM {kept})"
        pairs = f"(SELECT attribute_id, _new_id AS object_id FROM {pairs} JOIN {kept} USING (object_id))"
    # With an object for each attribute, the pairs that come back say what became of it.
    own = np.arange(len(names))
    data = of_attributes(replace(relation("long", names, names, own, own), origin=grid.origin))
    if job.options.keep_attributes or job.options.group_items:
        new_ids = job.work.lend(numpy_table(attribute_id=data.object_ids, new_id=data.attribute_ids))
        renamed = f"new_id AS attribute_id, object_id FROM {pairs} JOIN {new_ids} USING (attribute_id)"
        pairs = f"(SELECT {'DISTINCT' * bool(job.options.group_items)} {renamed})"
    return _in_database(data, objects, pairs, job)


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
    if (
        not is_plain
        or job.has_cuts()
        or any(is_list(kind) or pa.types.is_duration(kind) for kind in kinds)
        or is_cls_file(job)
    ):
        return None
    return grid, roles


def _named(numbered: str, rows: Rows, ids: Sequence[int], job: Job) -> str:
    """SQL for the object table: each id as a name, and its parts if it has several."""
    grid, names = rows.sample, [rows.name(column, numbered) for column in ids]
    for column, name in zip(ids, names, strict=True):
        unnamed = f"encode(coalesce({name}, '')) IN ({', '.join(_as_bytes(['', *job.options.missing]))})"
        query = (
            f"SELECT sum(row_count), min(first_row), arg_min_null({name}, first_row) FROM {numbered} WHERE {unnamed}"
        )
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


def _items(rows: Rows, columns: Sequence[int], job: Job) -> tuple[pa.Array, dict[int, str], int]:
    """The attributes' names, for each column a table of the `attribute_id` of its cells, and how many have one."""
    grid, work = rows.sample, job.work
    tables = [rows.distinct([column]) for column in columns]
    coded = [
        name_codes(rows.fetched(c, t), grid.about(c), job.options.missing) for c, t in zip(columns, tables, strict=True)
    ]
    places = [job.session.table(f"SELECT first_row, row_count FROM {table}") for table in tables]
    named = [np.flatnonzero(codes >= 0) for _, codes in coded]
    words = prefixed([take(some, codes[codes >= 0]) for some, codes in coded], [grid.names[c] for c in columns])
    firsts, counts = (
        np.concatenate([to_numpy(one[key])[at] for one, at in zip(places, named, strict=True)])
        for key in ("first_row", "row_count")
    )
    order = np.argsort(firsts, kind="stable")
    names, codes = encode(take(pa.concat_arrays(words), order))
    attribute_ids = np.split(codes[np.argsort(order)], np.cumsum([len(some) for some in named[:-1]], dtype=int))
    items = {}
    for column, table, at, own in zip(columns, tables, named, attribute_ids, strict=True):
        lent = work.lend(pa.table({"word": from_numpy(at), "attribute_id": from_numpy(own)}))
        joined = f"SELECT cell_{column}, attribute_id FROM {work.numbered(table, 'word')} JOIN {lent} USING (word)"
        items[column] = work.create("items", joined)
    if len(columns) == 1:
        note_empty(int(to_numpy(places[0]["row_count"]).sum() - counts.sum()), "row", job)
    return names, items, int(counts.sum())


def _pairs(rows: Rows, ids: Sequence[int], objects: str, items: dict[int, str], job: Job) -> str:
    """The name of the incidence relation. Where an object's rows lie together, slices keep each join small."""
    block = max(1, (count := job.work.count(objects)) // _MOST_BLOCKS)
    slices = job.session.rows(statement("readers/slices", objects=objects, block=block, size=_SLICE_ROWS))
    whole = (0, max(0, count - 1), 0, max((one[3] for one in slices), default=0))
    if not slices or sum(last - first for *_, first, last in slices) > _MOST_READINGS * (whole[3] - slices[0][2]):
        slices = [whole]
    pairs = None
    for number, (first_id, last_id, first_row, last_row) in enumerate(slices):
        job.report("Merging repeats", number / len(slices) if len(slices) > 1 else None)
        part = {"rows": rows.relation, "id_cells": cells(ids), "first_row": first_row, "last_row": last_row}
        mentions = " UNION ALL ".join(
            statement("readers/mentions", items=table, cell=cells([column]), **part) for column, table in items.items()
        )
        query = statement(
            "readers/pairs", mentions=mentions, objects=objects, first_id=first_id, last_id=last_id, **part
        )
        pairs = job.work.add(pairs, "pairs", query)
    assert pairs is not None
    return pairs


def _in_database(data: SourceData, objects: str, pairs: str, job: Job) -> SourceData:
    count, names = job.work.count(objects), ", ".join(_as_bytes(NO_IDS))
    query = statement("readers/telling_objects", objects=objects, count=count, ends=ENDS_SEARCHED, names=names)
    shown = job.session.table(f"FROM {pairs} WHERE object_id < {ROWS_SHOWN * job.seen.with_rows}")
    return replace(
        data,
        objects=job.session.table(query),
        attribute_ids=to_numpy(shown["attribute_id"]),
        object_ids=to_numpy(shown["object_id"]),
        in_database=InDatabase(objects, pairs, count),
    )
