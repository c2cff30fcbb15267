"""Cut a dataset down to some objects and attributes, or put groups in place of its items."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import Mask, Positions, encode, take
from duckmine.readers.implications import handed_down
from duckmine.readers.job import Job, counted
from duckmine.readers.options import flags
from duckmine.readers.relation import attribute_column, distinct_pairs
from duckmine.readers.tables.identity import name_codes
from duckmine.readers.tables.kept_rows import matching
from duckmine.readers.tables.repeats import chosen_rows
from duckmine.readers.tables.selection import mentioned_columns
from duckmine.readers.user_sql import names_taken_for_functions
from duckmine.readers.values import summed
from duckmine.store.arrow import from_numpy, to_numpy, whole
from duckmine.store.source_data import SourceData


def with_kept_objects(data: SourceData, keep: Mask) -> SourceData:
    object_ids, attribute_ids = _kept_pairs(keep, data.object_ids, data.attribute_ids)
    data = _with_kept_values(data, keep, data.object_ids)
    objects = data.objects.filter(from_numpy(keep))
    unknown = data.unknown
    if len(unknown):
        ids, rows = _kept_pairs(keep, to_numpy(unknown["object_id"]), np.arange(len(unknown)))
        unknown = take(unknown, rows).set_column(1, "object_id", from_numpy(ids))
    return replace(data, objects=objects, attribute_ids=attribute_ids, object_ids=object_ids, unknown=unknown)


def with_kept_attributes(data: SourceData, job: Job) -> SourceData:
    if job.options.keep_attributes is None or has_stored_attributes(data, job):
        return data
    keep = to_keep(data.attributes, job.options.keep_attributes, job)
    data = handed_down(data, keep)
    attribute_ids, object_ids = _kept_pairs(keep, data.attribute_ids, data.object_ids)
    weaker, stronger = _kept_pairs(keep, *_kept_pairs(keep, *data.implications)[::-1])
    data = replace(_with_kept_values(data, keep, data.attribute_ids), implications=(stronger, weaker))
    attributes, cuts = (
        table.filter(from_numpy(keep)) if len(table) else table for table in (data.attributes, data.cuts)
    )
    return _with_attributes(data, attributes, attribute_ids, object_ids, cuts)


def _with_kept_values(data: SourceData, keep: Mask, ids: Positions) -> SourceData:
    return data if data.values is None else replace(data, values=data.values[keep[ids]])


def _with_attributes(
    data: SourceData, attributes: pa.Table, attribute_ids: np.ndarray, object_ids: np.ndarray, cuts: pa.Table
) -> SourceData:
    """A column that gives no attribute any more has no unknown cells either."""
    if len(unknown := data.unknown):
        columns = cuts["source_column"] if len(data.cuts) else attributes["attribute"]
        unknown = unknown.filter(pc.is_in(unknown["source_column"], value_set=whole(columns)))
    return replace(
        data, attributes=attributes, attribute_ids=attribute_ids, object_ids=object_ids, cuts=cuts, unknown=unknown
    )


def _kept_pairs(keep: Mask, ids: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs whose member in `ids` is kept, with those members numbered anew."""
    pairs = keep[ids]
    return (np.cumsum(keep, dtype=np.int32) - np.int32(1))[ids[pairs]], others[pairs]


def has_stored_attributes(data: SourceData, job: Job) -> bool:
    """Stored cuts give the attributes of the earlier load as they were kept and grouped."""
    return job.has_cuts() and len(data.cuts) > 0


def to_keep(names: pa.Table, predicate: str, job: Job) -> Mask:
    """Which attributes or objects to keep."""
    with advising_on_lost_columns(names, predicate, job):
        return matching(names, predicate, names.column_names[0], job, names.column_names)


@contextmanager
def advising_on_lost_columns(names: pa.Table, predicate: str, job: Job) -> Iterator[None]:
    """Say what to do if the predicate fails for a column that the source has, and that `names` has not."""
    side, source = names.column_names[0], job.seen.names
    kept = {name.casefold() for name in names.column_names}
    lost = [source[at] for at in mentioned_columns(source, predicate) if source[at].casefold() not in kept]

    def refusal() -> InputError:
        fix = "Write the condition as --keep-rows instead, which reads the source's columns."
        if (side == "object") != (job.seen.layout == "columns"):
            fix = f"To keep it for that, give {flags(labels=lost)}. Or write the condition as --keep-rows."
        return InputError(
            f"--keep-{side}s {predicate!r} names {some_names(lost)}, which the source has, but not as a description "
            f"of its {side}s. {fix}"
        )

    if names_taken_for_functions(predicate, names.column_names) & {name.casefold() for name in lost}:
        raise refusal()
    try:
        yield
    except InputError as error:
        if not lost or "not found" not in str(error):
            raise
        raise refusal() from error


def grouped(data: SourceData, job: Job) -> SourceData:
    """An object has a group if it has any of the group's items."""
    wanted, attributes = job.options.group_items, data.attributes
    if wanted is None or has_stored_attributes(data, job):
        return data
    if len(data.implications[0]):
        raise InputError(
            "--group-items would merge the items of --negate or ranges:N with their opposites. Leave one of them out."
        )
    columns, column = attributes.column_names[1:], attribute_column(attributes, wanted, "--group-items")
    groups, codes = name_codes(whole(attributes[column]), f"The column {column!r}")
    members = np.flatnonzero(codes >= 0)
    job.notes.append(f"Grouped {counted(len(members), 'item')} into {counted(len(groups), 'attribute')} by {column!r}.")
    if len(members) < len(codes):
        left_out = attributes["attribute"].filter(from_numpy(codes < 0)).to_pylist()
        job.notes.append(f"Left out {counted(len(left_out), 'item')} with no {column!r}: {some_names(left_out, 5)}.")
    firsts = members[chosen_rows(codes[members])]
    table = pa.table({"attribute": groups.cast(pa.string())})
    for name in columns:
        if _constant_in_groups(whole(attributes[name]), members, firsts[codes[members]]):
            table = table.append_column(name, take(attributes[name], firsts))
    cuts = data.cuts
    if len(cuts):
        cuts = take(cuts, members).set_column(0, "attribute", take(table["attribute"], codes[members]))
    if data.values is None:
        attribute_ids, object_ids = distinct_pairs(codes[data.attribute_ids], data.object_ids)
    else:
        attribute_ids, object_ids, values = summed(codes[data.attribute_ids], data.object_ids, data.values)
        data = replace(data, values=values)
    return _with_attributes(data, table, attribute_ids, object_ids, cuts)


def _constant_in_groups(values: pa.Array, members: Positions, their_firsts: Positions) -> bool:
    if pa.types.is_nested(values.type):
        return False
    codes = encode(values)[1]
    return bool((codes[members] == codes[their_firsts]).all())
