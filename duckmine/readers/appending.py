"""More objects for a stored dataset: they are read as it was, and given as one relation with it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import Positions, take
from duckmine.readers.hierarchy import with_hierarchy
from duckmine.readers.implications import with_implications_of_cuts
from duckmine.readers.job import Job, counted
from duckmine.readers.options import FILE_KEYWORDS, LoadOptions, flag
from duckmine.readers.pipeline import run
from duckmine.readers.tables.grid import is_number
from duckmine.readers.tables.roles import Role
from duckmine.readers.tables.selection import find_columns, mentioned_columns
from duckmine.readers.text.files import suffix_of
from duckmine.readers.values import in_one_scale
from duckmine.sides import Side
from duckmine.store.arrow import from_numpy, numpy_table, to_numpy, whole
from duckmine.store.dataset import StoredDataset, with_ids
from duckmine.store.source_data import InDatabase, SourceData
from duckmine.store.sqltext import quote_name, statement

# Stored options that settle what an item means, and those that the source must heed.
_FIXED = ("discretize", "normalize", "most_variable", "group_items", "keep_attributes", "hierarchy", "negate")
_BINDING = ("id", "item", "labels", "keep_rows", "value")
_WIDENING = (is_number, pa.types.is_temporal)


def appended(stored: StoredDataset, source: object, given: Mapping[str, Any], job: Job) -> SourceData:
    """`given` are the load options of this call. The objects and pairs are left in the job's workspace."""
    options, cuts, work = stored_options(stored, source, given), stored.cuts(), job.work
    # What a predicate or a grouping would make of a new value cannot be told from the stored cuts.
    choosing = [flag(key) for key in ("keep_attributes", "group_items", "most_variable") if options.is_set(key)]
    job = replace(job, cuts=cuts, growing=not choosing, text_columns=_text_columns(stored, options, job))
    # The ancestors are made anew for the old and the new items together.
    data = run(source, job := replace(job, options=replace(options, hierarchy=())))
    if bool(len(cuts)) != bool(len(data.cuts)) and stored.record.attributes and len(data.attributes):
        was = stored.record.details["layout"]
        raise InputError(f"{data.origin} is read as {data.layout}, but the dataset was {was}. Give rows like its own.")
    if (data.value_scale is None) != (stored.value_scale is None):
        has, lacks = ("the dataset", data.origin)[:: 1 if data.value_scale is None else -1]
        raise InputError(
            f"Nothing was added: {has} has values, and {lacks} has none. Give rows like the dataset's own."
        )
    if choosing and len(cuts):
        job.notes.append(
            f"The dataset was loaded with {' and '.join(choosing)}, so it gains no attributes. To mine a new item, "
            "category or column, load all the data again with --replace."
        )
    job.report("Adding to the dataset", None)
    new = data.in_database or InDatabase(
        work.lend(with_ids(data.objects, "object")),
        work.lend(data.pairs()),
        len(data.objects),
    )
    names = stored.names(Side.ITEMS)[: stored.record.attributes - stored.ancestors]
    old_items, old_pairs = (
        f"(FROM {stored.tables}_attributes WHERE attribute_id < {len(names)})",
        stored.pairs_as_read(),
    )
    ids = to_numpy(pc.index_in(data.attributes["attribute"].cast(names.type), value_set=names), -1).copy()
    is_new = ids < 0
    ids[is_new] = len(names) + np.arange(is_new.sum())
    added = data.attributes.filter(from_numpy(is_new))
    _note_other_descriptions(stored, data.attributes.filter(from_numpy(~is_new)), ids[~is_new], job)
    described = _stacked(old_items, work.lend(with_ids(added, "attribute")), "attribute", job)
    objects = _stacked(f"{stored.tables}_objects", _new_objects(stored, new, data, job), "object", job)
    scale, values = None, ["", ""]
    if stored.value_scale is not None and data.value_scale is not None:
        parts = [(old_pairs, stored.value_scale), (new.incidence, data.value_scale)]
        scale, values = in_one_scale(parts, job.with_options(hierarchy=options.hierarchy))
    incidence = statement(
        "readers/appended_pairs",
        stored=old_pairs,
        stored_value=values[0],
        new_value=values[1],
        new=new.incidence,
        ids=work.lend(numpy_table(attribute_id=np.arange(len(ids)), new_id=ids.astype(np.int32))),
        objects_before=stored.record.objects,
    )
    unknown_ids = from_numpy(to_numpy(data.unknown["object_id"]) + np.int32(stored.record.objects))
    unknown = [stored.unknown() or data.unknown[:0], data.unknown.set_column(1, "object_id", unknown_ids)]
    told = f"Appended {counted(new.object_count, 'object')} and {counted(len(added), 'new attribute')}"
    both = replace(
        data,
        attributes=job.session.table(f"SELECT * EXCLUDE (attribute_id) FROM {described}"),
        cuts=pa.concat_tables([cuts, data.cuts.filter(pc.is_in(data.cuts["attribute"], whole(added["attribute"])))]),
        unknown=pa.concat_tables(unknown),
        origin=stored.record.details["origin"],
        layout=stored.record.details["layout"],
        value_scale=scale,
        in_database=InDatabase(objects, f"({incidence})", stored.record.objects + new.object_count),
    )
    both = with_hierarchy(with_implications_of_cuts(both), job.with_options(hierarchy=options.hierarchy))
    notes = [*stored.record.details["notes"], f"{told} from {data.origin}.", *job.notes]
    return replace(both, notes=tuple(dict.fromkeys(notes)))


def stored_options(stored: StoredDataset, source: object, given: Mapping[str, Any]) -> LoadOptions:
    details, given = stored.record.details, {key: value for key, value in given.items() if value is not None}
    recorded = {key: value for key, value in details["options"].items() if key in LoadOptions.KEYWORDS}
    before, now = LoadOptions.from_keywords(**recorded), LoadOptions.from_keywords(**given)
    for key in (key for key in _FIXED if key in given and getattr(before, key) != getattr(now, key)):
        raise InputError(
            f"{flag(key)} cannot change in an append, or the new items would mean something else. Leave it out."
        )
    if not isinstance(source, str | os.PathLike) or suffix_of(os.fsdecode(source)) != suffix_of(details["origin"]):
        recorded = {key: value for key, value in recorded.items() if key not in (*FILE_KEYWORDS, "sheet")}
    if details["layout"] == "long" and not before.item:
        # In a few new rows, no id need repeat.
        recorded["layout"] = "long"
    inherited = {*recorded, *["attribute_names"] * ("named_attributes" in details["options"])} - {*given, *_BINDING}
    return replace(LoadOptions.from_keywords(**recorded | given), inherited=frozenset(inherited))


def _text_columns(stored: StoredDataset, options: LoadOptions, job: Job) -> frozenset[str]:
    """The user's columns that hold text, unless the name may also be that of a column of another type."""
    is_text: dict[str, bool] = {}
    for table in (f"{stored.tables}_attributes", f"{stored.tables}_objects"):
        for field in list(job.session.table(f"FROM {table} LIMIT 0").schema)[2:]:
            holds_text = field.type == pa.string() and not _is_blank(table, field.name, job)
            is_text[field.name] = is_text.get(field.name, True) and holds_text
    names = [name for name, holds_text in is_text.items() if holds_text]
    # SQL on the rows reads the source's columns, and only a label is sure to be one of those.
    in_sql = {at for sql in (options.keep_rows, options.value) for at in mentioned_columns(names, sql or "")}
    in_sql -= set(find_columns(names, options.labels, "--labels", "the dataset", optional=True))
    return frozenset(name for at, name in enumerate(names) if at not in in_sql)


def _is_blank(table: str, column: str, job: Job) -> bool:
    return not job.session.value(f"SELECT count({quote_name(column)}) FROM {table}")


def _note_other_descriptions(stored: StoredDataset, known: pa.Table, ids: Positions, job: Job) -> None:
    """`known` are the attributes of the new rows that the dataset has, under `ids`."""
    if job.options.attribute_table is None:
        return
    before = take(stored.side_table(Side.ITEMS), ids)
    for column in (column for column in known.column_names[1:] if column in before.column_names):
        cells = zip(known["attribute"].to_pylist(), before[column].to_pylist(), known[column].to_pylist(), strict=True)
        if changed := [name for name, old, new in cells if new is not None and old != new]:
            job.notes.append(
                f"--attribute-table has another {column!r} for {some_names(changed, 5)}, but the stored one is kept. "
                "To change it, load all the data again with --replace."
            )


def _new_objects(stored: StoredDataset, new: InDatabase, data: SourceData, job: Job) -> str:
    """SQL for the new objects, with the names that they are to have."""
    old, options = f"{stored.tables}_objects", job.options
    has_ids = options.is_set("object_names") or any(role == Role.ID for role, _ in job.seen.roles.values())
    in_place = "TRY_CAST(object AS BIGINT) > 0" if options.keep_objects else "object = (object_id + 1)::VARCHAR"
    if not has_ids and job.work.count(f"{new.objects} WHERE {in_place}") == new.object_count:
        last = job.session.value(f"SELECT greatest(count(*), max(TRY_CAST(object AS BIGINT))) FROM {old}")
        return f"(SELECT * REPLACE ((object::HUGEINT + {last})::VARCHAR AS object) FROM {new.objects})"
    count, name = job.session.rows(statement("readers/stored_ids", stored=old, new=new.objects))[0]
    if count:
        raise InputError(
            f"{counted(count, 'id')} of {data.origin}, such as {name!r}, {'is' if count == 1 else 'are'} in the "
            "dataset already. Nothing was added. Append new objects only, or load all the data again with --replace."
        )
    return new.objects


def _stacked(old: str, new: str, noun: str, job: Job) -> str:
    """SQL for a stored attribute or object table and then a new one. Columns go by name, and numbers may widen."""
    before, now = (job.session.table(f"FROM {table} LIMIT 0").schema for table in (old, new))
    for field in (field for field in now if field.name in before.names):
        kind, column = before.field(field.name).type, quote_name(field.name)
        if kind in (field.type, pa.string()) or any(all(map(alike, (kind, field.type))) for alike in _WIDENING):
            continue
        if not _is_blank(new, field.name, job) and not _is_blank(old, field.name, job):
            raise InputError(
                f"The {noun} column {field.name!r} is stored as {kind}, but the new values are {field.type}. "
                "Correct them, or name a missing value with --missing."
                + " If they could have the day or the month first, say which with --date-order."
                * pa.types.is_temporal(kind)
            )
        if _is_blank(new, field.name, job):
            new = f"(SELECT * REPLACE (NULL AS {column}) FROM {new})"
        else:
            old = f"(SELECT * REPLACE (NULL AS {column}) FROM {old})"
    if (lacking := [name for name in before.names if name not in now.names]) and job.work.count(new):
        job.notes.append(f"The new {noun}s have no {some_names(lacking)}. Give --{noun}-table with each append.")
    shifted = f"SELECT * REPLACE (({noun}_id + {job.work.count(old)})::INTEGER AS {noun}_id) FROM {new}"
    return f"(FROM (FROM {old} UNION ALL BY NAME {shifted}) ORDER BY {noun}_id ASC)"
