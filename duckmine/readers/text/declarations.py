"""Rows under a header that declare its columns: their types, as Orange and QIIME 2 write them, or their units."""

from __future__ import annotations

from dataclasses import dataclass

from duckmine.readers.text.cells import looks_like_value, looks_numeric
from duckmine.readers.text.rows import TextRows
from duckmine.readers.text.sample import SAMPLE_COLUMNS

_CATEGORIES = {"d", "discrete", "categorical", "nominal", "factor", "group", "s", "string", "text", "character"}
_NUMBERS = {"c", "continuous", "numeric", "number", "real", "float", "double", "int", "integer", "int64", "float64"}
_TYPES = {*_CATEGORIES, *_NUMBERS, "t", "time", "date", "datetime", "bool", "boolean", "logical", "str", "object"}
_MARKERS = ("#q2:types", "type", "types", "#type", "#types")
_ROLES = {"class": "label", "meta": "label", "ignore": "ignored", "weight": "ignored"}
_ROWS_COMPARED = 50


@dataclass(frozen=True)
class Declarations:
    """How many rows they take, the names of the columns that hold no measurements, and the roles given by name.

    `wide` says that the format has a row for each object.
    """

    rows: int
    categories: frozenset[str]
    roles: dict[str, str]
    wide: bool


def declarations(rows: TextRows) -> Declarations | None:
    """What the rows under the first one declare; None if they are data."""
    if len(rows) < 2 or rows.used[0] < 2 or rows.used[1] > rows.used[0]:
        return None
    if _are_units(rows):
        return Declarations(1, frozenset(), {}, wide=False)
    start = [cell.lower() for cell in rows.row(1, 3)]
    orange = rows.origin.lower().removesuffix(".gz").endswith(".tab")
    flags = [cell.lower() for cell in rows.row(2, SAMPLE_COLUMNS)] if len(rows) > 2 else []
    if start[0] != "#q2:types" and not _TYPES.intersection(start) and not _ROLES.keys() & flags:
        return None
    flags = [cell.lower() for cell in rows.row(2)] if len(rows) > 2 else []
    names, types = rows.row(0), [cell.lower() for cell in rows.row(1)]
    spelt_out = {role[0]: role for role in _ROLES} if orange else {}
    flags = [spelt_out.get(cell, cell) for cell in flags]
    # Orange gives roles in a row of their own, which is mostly empty.
    has_roles = set(flags) <= {"", *_ROLES} and 0 < sum(map(bool, flags)) < len(names) + orange
    has_roles = has_roles and len(types) == len(names) and all(cell in _TYPES or " " in cell for cell in types)
    if types[0] != "#q2:types" and not has_roles and not _are_types(rows, types, orange):
        return None
    categories = frozenset(name for name, kind in zip(names, types, strict=False) if kind in _CATEGORIES or " " in kind)
    roles = {name: _ROLES[flag] for name, flag in zip(names, flags if has_roles else (), strict=False) if flag}
    return Declarations(1 + has_roles, categories, roles, orange or has_roles)


def _are_units(rows: TextRows) -> bool:
    """Whether the second row has words above columns of numbers, and nothing above the others."""
    names, units = rows.row(0, SAMPLE_COLUMNS), rows.row(1, SAMPLE_COLUMNS)
    units[0] = "" if units[0].lower() in ("unit", "units") else units[0]
    if len(rows) < 4 or "" not in units or not any(units) or any(map(looks_like_value, [*names, *units])):
        return False
    later = rows.first(_ROWS_COMPARED, SAMPLE_COLUMNS)[2:]
    below = [[row[at] for row in later if at < len(row) and row[at]] for at, unit in enumerate(units) if unit]
    return all(sum(map(looks_numeric, cells)) > 1 and all(map(looks_like_value, cells)) for cells in below)


def _are_types(rows: TextRows, types: list[str], orange: bool) -> bool:
    """Whether a row is names of types, none of which is also a value of its column."""
    cells = list(enumerate(types))[types[0] in _MARKERS :]
    if len(types) < rows.used[0] or len(rows) < 3 or not all(kind in _TYPES for _, kind in cells):
        return False
    later = rows.first(_ROWS_COMPARED, SAMPLE_COLUMNS)[2:]
    below = [(kind, row[at].lower()) for row in later for at, kind in cells if at < len(row)]
    if any(kind == cell for kind, cell in below) and not orange:
        return False
    # Single letters may well be items or values.
    over_numbers = any(kind in _NUMBERS and looks_numeric(cell) for kind, cell in below)
    return orange or over_numbers or all(len(kind) > 3 for _, kind in cells)
