"""Columns that describe objects which are numbered in DuckDB: the labels of long form, and an object table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import pyarrow as pa

from duckmine.errors import some_names
from duckmine.readers import joins
from duckmine.readers.arrays import TEXT, numbered
from duckmine.readers.column_types import plain
from duckmine.readers.job import Job, counted
from duckmine.readers.relation import described
from duckmine.readers.scans.rows import ScannedRows, cells, in_zone_of, listed
from duckmine.readers.scans.scan import Scan, batch_rows, grid_scan
from duckmine.readers.sources import open_scan
from duckmine.readers.tables.grid import Grid, as_text
from duckmine.readers.tables.identity import label_rule
from duckmine.readers.tables.repeats import check_rule
from duckmine.store.sqltext import quote_name, statement

# What each rule of --repeats makes of the groups of rows that describe one object. Missing values are passed over.
_MERGED = {
    "first": "arg_min({0}, first_row)",
    "last": "arg_max({0}, last_row)",
    "min": "min({0})",
    "max": "max({0})",
    "sum": "sum({0}::DOUBLE * row_count)",
    "mean": "sum({0}::DOUBLE * row_count) / sum(row_count) FILTER ({0} IS NOT NULL)",
}
_NAMES_SHOWN = 5


class _Variation(NamedTuple):
    objects: int
    row: int
    object_id: int


def with_labels(
    objects: str, groups: str, rows: ScannedRows, ids: Sequence[int], labels: Sequence[int], job: Job
) -> str:
    """The name of `objects` with the labels. `groups` are the distinct ids and labels, each with its `object_id`."""
    grid, rules = rows.sample, {}
    values = {column: rows.value(column, groups) for column in labels}
    repeats = job.work.count(groups) > job.work.count(objects)
    for column in labels:
        grid.head_text(column)
        found = _variation(groups, rows, column, job) if repeats else _Variation(0, 0, 0)

        def first_case(found: _Variation = found, column: int = column) -> tuple[str, str]:
            name = job.session.value(f"SELECT object FROM {objects} WHERE object_id = {found.object_id}")
            return rows.locate(found.row, column), name

        if rule := label_rule(grid, ids, column, found.objects, first_case, job):
            rules[column] = rule
    return _joined(objects, groups, rows, values, rules, repeats, job)


def with_object_table(objects: str, job: Job) -> str:
    """The name of `objects` with the columns of `--object-table`."""
    own, work = joins.own_job(job), job.work
    job.refuse("an --object-table that is not a CLS file", "class_order")
    opened = open_scan(job.options.object_table, own, table=True)
    grid = joins.checked_table(opened.sample if isinstance(opened, Scan) else opened, "object", job)
    first_objects = job.session.table(f"SELECT * EXCLUDE (object_id) FROM {objects} LIMIT {batch_rows()}")
    key, others = joins.key_and_others(first_objects, grid, job)
    rows = ScannedRows(opened if isinstance(opened, Scan) else grid_scan(grid), grid, sorted([key, *others]), own)
    rows.store()
    job.report("Joining the object table", None)
    keyed = f"(SELECT *, encode({rows.name(key)}) AS key FROM {rows.groups()})"
    names = _keys_of_objects(objects, keyed, grid, key, first_objects.column_names[1:], job)
    if grid.untyped and work.count(f"{names} ANTI JOIN {keyed} USING (key) WHERE object = {listed([grid.names[key]])}"):
        raise joins.no_header(grid, "object", grid.names[key])
    if absent := _some(f"{names} ANTI JOIN {keyed} USING (key)", "object", "object_id", job):
        job.notes.append(f"No key of {grid.origin} matches {counted(absent[0], 'object')}: {absent[1]}.")
    if spare := _some(f"{keyed} ANTI JOIN {names} USING (key)", "decode(key)", "source_row", job):
        job.notes.append(f"No object matches {counted(spare[0], 'key')} of {grid.origin}: {spare[1]}.")
    groups = work.create("matched", f"SELECT * EXCLUDE (object) FROM {names} JOIN {keyed} USING (key)")
    repeats = work.count(groups) > job.session.value(f"SELECT count(DISTINCT object_id) FROM {groups}")
    values, rules = {}, {}
    for column in others:
        values[column] = rows.value(column)
        job.repeat_rule(grid.names[column])
        if repeats and (found := _variation(groups, rows, column, job)).objects:
            name = job.session.value(f"SELECT decode(key) FROM {groups} WHERE first_row = {found.row}")
            rules[column] = joins.rule_for_varying(grid, column, name, partial(rows.locate, found.row, column), job)
        elif repeats and (rule := joins.rule_for_constant(grid.names[column], job)):
            rules[column] = rule
    return _joined(objects, groups, rows, values, rules, repeats, job)


def _keys_of_objects(objects: str, keyed: str, grid: Grid, column: int, labels: list[str], job: Job) -> str:
    """SQL for the `key` of each object: its name, or a label that is called like the key and matches more often."""

    def by(text: str) -> str:
        return f"(SELECT object_id, object, encode({text}) AS key FROM {objects} AS objects)"

    def matched(text: str) -> int:
        return job.work.count(f"{by(text)} SEMI JOIN {keyed} USING (key)")

    key = grid.names[column]
    if key in labels and matched(label := _spelt(objects, key, grid.type_of(column), job)) > matched("object"):
        job.notes.append(f"Joined {grid.origin} on the object column {key!r}.")
        return by(label)
    return by("object")


def _spelt(objects: str, label: str, key_type: pa.DataType, job: Job) -> str:
    """SQL for a label of the `objects` as a name. DuckDB would spell 7.0 and a time at midnight in full."""
    cell, source = f"objects.{quote_name(label)}", f"{objects} AS objects"
    kind = job.session.table(f"SELECT {cell} FROM {source} LIMIT 0").column(0).type
    if kind in (pa.string(), TEXT) or pa.types.is_integer(kind):
        return f"{cell}::VARCHAR"
    distinct = job.session.table(f"SELECT DISTINCT {cell} FROM {source}").column(0)
    names = as_text(in_zone_of(key_type, plain(distinct)), f"The column {label!r}")
    known = job.work.lend(pa.table({"cell": distinct, "name": names}))
    return f"(SELECT known.name FROM {known} AS known WHERE known.cell = {cell})"


def _some(relation: str, name: str, order: str, job: Job) -> tuple[int, str] | None:
    """How many rows a relation has, if any, and the first names in words."""
    count, names = job.session.rows(
        f"SELECT count(*), arg_min(coalesce({name}, ''), {order}, {_NAMES_SHOWN}) FROM {relation}"
    )[0]
    return (count, some_names(names) + f" and {count - len(names):,} more" * (count > len(names))) if count else None


def _variation(groups: str, rows: ScannedRows, column: int, job: Job) -> _Variation:
    cell = cells([column])
    cell = f"nullif({cell}, 'NaN')" if pa.types.is_floating(rows.sample.type_of(column)) else cell
    return _Variation(*job.session.rows(statement("readers/variation", described=groups, cell=cell))[0])


def _joined(
    objects: str,
    groups: str,
    rows: ScannedRows,
    values: Mapping[int, str],
    rules: Mapping[int, str],
    repeats: bool,
    job: Job,
) -> str:
    """`repeats` says that some object has several groups. A column with no rule is the same in them all."""
    names = {at: rows.sample.names[at] for at in values}
    columns = ", ".join(f"{value} AS value_{at}" for at, value in values.items())
    typed = f"(SELECT object_id, first_row, last_row, row_count, {columns} FROM {groups})"
    empty = job.session.table(f"SELECT * EXCLUDE (object_id) FROM {objects} LIMIT 0")
    described(empty, [(name, numbered(0)) for name in names.values()])
    kinds: pa.Schema = job.session.table(f"FROM {typed} LIMIT 0").schema
    for at, rule in rules.items():
        check_rule(kinds.field(f"value_{at}").type, rule, names[at])
    if repeats or rules:
        merged = (f"{_MERGED[rules.get(at, 'first')].format(f'value_{at}')} AS value_{at}" for at in values)
        typed = f"(SELECT object_id, {', '.join(merged)} FROM {typed} GROUP BY object_id)"
    named = ", ".join(f"typed.value_{at} AS {quote_name(name)}" for at, name in names.items())
    return job.work.create("objects", statement("readers/described", objects=objects, typed=typed, columns=named))
