"""Which rows are which object, and the columns that describe the objects."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import TEXT, Positions, among, encode, filled, numbered, take, text_scalar, texts
from duckmine.readers.job import Job, counted
from duckmine.readers.options import flags
from duckmine.readers.relation import check_names, described, told_apart
from duckmine.readers.tables.grid import Grid, as_text
from duckmine.readers.tables.repeats import (
    REPEATS_ADVICE,
    chosen_rows,
    differing_rows,
    merged_column,
    merged_rows,
    note_repeats,
)
from duckmine.readers.tables.roles import Role, Roles
from duckmine.readers.tables.user_columns import user_column
from duckmine.readers.user_sql import sql_name
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.source_data import SourceData

ID_JOINER = "|"
JOINER_ADVICE = f"Id columns are joined by {ID_JOINER!r}: take it out of them."


def id_decision(grid: Grid, ids: Sequence[int]) -> str:
    if not ids:
        return "objects numbered from 1"
    return "id " + " and ".join(repr(grid.names[one]) if grid.names[one] else "in the first column" for one in ids)


def objects_of_rows(grid: Grid, ids: Sequence[int], missing: Sequence[str]) -> tuple[pa.Array, Positions]:
    """The names of the objects in order of first appearance, and each row's object."""
    if not ids:
        return numbered(grid.size), np.arange(grid.size)
    parts = [_id_codes(grid, column, missing) for column in ids]
    names, codes = parts[0]
    for words, more in parts[1:]:
        pairs, codes = encode(from_numpy(codes.astype(np.int64) * len(words) + more))
        keys = to_numpy(pairs)
        names = pc.binary_join_element_wise(
            take(names, keys // len(words)), take(words, keys % len(words)), text_scalar(ID_JOINER)
        )
    if len(ids) > 1:
        check_names(names, "object", grid.origin, JOINER_ADVICE)
    return names, codes


def _id_codes(grid: Grid, column: int, missing: Sequence[str]) -> tuple[pa.Array, Positions]:
    words, codes = name_codes(grid.column(column), grid.about(column), missing)
    if len(codes) and codes.min() < 0:
        row = int(np.argmin(codes))
        raise empty_id(grid, column, grid.locate(row, column), grid.text(column)[row].as_py(), int((codes < 0).sum()))
    return words, codes


def empty_id(grid: Grid, column: int, place: str, cell: str | None, count: int) -> InputError:
    name = sql_name(grid.names[column] or str(column + 1))
    return InputError(
        f"{place}: the id is {'named as missing' if cell else 'empty'}. Fill it in; or, to leave out "
        f"{counted(count, 'such row')}, give {flags(keep_rows=name + ' IS NOT NULL')}."
    )


def name_codes(values: pa.Array, what: str, missing: Sequence[str] = ()) -> tuple[pa.Array, Positions]:
    """The distinct names in order of first appearance, and each cell's position among them (-1: no name)."""
    words, codes = encode(values if values.type == TEXT or pa.types.is_integer(values.type) else as_text(values, what))
    words = as_text(words, what)
    named = filled(words) & ~among(words, missing)
    if named.all():
        return words, codes
    renumbered = np.append(np.where(named, np.cumsum(named) - 1, -1), -1).astype(np.int32)
    return words.filter(from_numpy(named)), renumbered[codes]


def named_rows(grid: Grid, roles: Roles, job: Job) -> tuple[Grid, pa.Array]:
    """The grid with one row for each name, and the names."""
    options, ids, rule = job.options, roles[Role.ID], job.repeat_rule()
    # A number that marks missing measurements may well be some row's id too.
    missing = [word for word in options.missing if not word.isdecimal()]
    names, codes = objects_of_rows(grid, ids, missing)
    if len(names) == grid.size:
        return grid, names
    if rule is None:
        row = int(np.argmax(codes != np.arange(grid.size)))
        or_long = ", or name the items of long form with --item" if roles.layout == "wide" else ""
        raise InputError(
            f"{grid.locate(row, ids[0])}: the id {names[codes[row]].as_py()!r} comes twice. {REPEATS_ADVICE} "
            f"Or add a column to --id{or_long}."
        )
    note_repeats(names, codes, rule, "rows", job)
    if rule == "apart":
        return grid, texts(told_apart(take(names, codes).to_pylist()))
    if roles.layout == "baskets" and rule not in ("first", "last"):
        raise InputError(f"--repeats {rule} does not apply to baskets. Use max to merge them.")
    spelling = replace(grid.spelling(roles[Role.VALUE], options.decimal, options.missing), yes=roles.yes)
    roles.merged = rule not in ("first", "last")
    firsts, labels = chosen_rows(codes), roles[Role.LABEL] if roles.merged else []
    if varying := [grid.names[one] for one in labels if len(differing_rows(grid.text(one), codes, firsts))]:
        job.notes.append(f"Merged rows differ in {some_names(varying)}: the first value was kept.")
    return merged_rows(grid, codes, rule, roles[Role.VALUE], spelling), names


def with_labels(data: SourceData, grid: Grid, roles: Roles, job: Job, codes: Positions | None = None) -> SourceData:
    """Describe the objects by the labels, and by the parts of an id. `codes` gives each row's object."""
    ids = roles[Role.ID]
    wanted = list(dict.fromkeys([*(ids if len(ids) > 1 else []), *roles[Role.LABEL]]))
    columns = [user_column(grid, column, job) for column in wanted]
    if codes is not None and columns:
        firsts, objects = chosen_rows(codes), data.objects["object"]

        def first_case(rows: Positions, column: int) -> tuple[str, str]:
            return grid.locate(int(rows[0]), column), objects[int(codes[rows[0]])].as_py()

        for at, (column, (name, values)) in enumerate(zip(wanted, columns, strict=True)):
            differing = differing_rows(grid.text(column), codes, firsts)
            case = partial(first_case, differing, column)
            rule = label_rule(grid, ids, column, len(np.unique(codes[differing])), case, job)
            columns[at] = name, merged_column(values, codes, rule, name) if rule else take(values, firsts)
    return replace(data, objects=described(data.objects, columns))


def label_rule(
    grid: Grid, ids: Sequence[int], column: int, varying: int, first_case: Callable[[], tuple[str, str]], job: Job
) -> str | None:
    """The rule that merges a label, which varies within that many objects. `first_case` gives a place and an object."""
    rule = job.repeat_rule(name := grid.names[column])
    if varying and rule in (None, "apart"):
        place, object_name = first_case()
        raise InputError(
            f"{place}: the object {object_name!r} has another label on an earlier row. "
            f"To keep the first, give {flags(repeats=name + '=first')}. "
            f"If it tells objects apart, give {flags(id=[*(grid.names[one] for one in ids), name])}."
        )
    if varying:
        job.notes.append(f"{name!r} varies within {counted(varying, 'object')}: the {rule} was taken.")
    # A label that never varies is not added up, unless the rule is for it alone.
    return rule if varying or name in dict(job.options.repeats) else None
