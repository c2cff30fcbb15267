"""Guess which columns of a table in long form hold its objects and its items."""

from __future__ import annotations

import shlex

import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.readers.tables.grid import Grid
from duckmine.readers.text.cells import looks_like_value
from duckmine.readers.words import is_id_name, is_item_name

# A table with more columns than this is wide, unless the user says otherwise.
_MOST_LONG_COLUMNS = 50
# So many pairs that never come twice are hardly two variables of a wide table.
_FEWEST_TELLING_PAIRS = 20


def only_column(grid: Grid, candidates: list[int], flag: str, role: str) -> int:
    if len(candidates) == 1:
        return candidates[0]
    names = some_names([grid.names[column] for column in candidates] or grid.names)
    raise InputError(f"It is not clear which column of {grid.origin} holds {role}: {names}. Name one with {flag}.")


def required_roles(grid: Grid, ids: list[int], item: int | None, free: list[int]) -> tuple[list[int], int]:
    """The id and item columns of a table that is known to be long. `free` are the columns with no part yet."""
    if not ids:
        free = _without_index(grid, free)
        named = [one for one in free if is_id_name(grid.names[one]) and not is_item_name(grid.names[one])]
        if item is None and len(free) == 2:
            ids = named[:1] or [one for one in free if not is_item_name(grid.names[one])][:1] or free[:1]
        elif named and not _rival_ids(grid, named[:1], [one for one in free if not is_item_name(grid.names[one])]):
            ids = named[:1]
        else:
            ids = [only_column(grid, free, "--id", "the objects")]
    if item is None:
        others = [column for column in free if column not in ids]
        named = [column for column in others if is_item_name(grid.names[column])]
        worded = [column for column in others if _holds(grid, column) == "words"]
        item = only_column(grid, named or worded or others, "--item", "the items")
    return ids, item


def evident_roles(grid: Grid, ids: list[int], free: list[int]) -> tuple[list[int], int] | None:
    """The id and item columns if the table is plainly long, None if it is plainly wide; else an error."""
    if grid.row_names and not ids:
        return _roles_beside_index(grid, free)
    return _roles(grid, ids, free)


def _without_index(grid: Grid, free: list[int]) -> list[int]:
    """pandas and R save row numbers under no name. They are the id only if nothing else can be."""
    named = [column for column in free if grid.names[column]]
    return named if any(not is_item_name(grid.names[column]) for column in named) else free


def _roles_beside_index(grid: Grid, free: list[int]) -> tuple[list[int], int] | None:
    index, rest = list(range(grid.row_names)), [column for column in free if column >= grid.row_names]
    if _repeats(grid, index):
        return _roles(grid, index, rest)
    names = [grid.names[column] for column in rest]
    return _roles(grid, [], rest) if any(map(is_id_name, names)) and any(map(is_item_name, names)) else None


def _roles(grid: Grid, ids: list[int], free: list[int]) -> tuple[list[int], int] | None:
    if not (1 if ids else 2) <= len(free) <= _MOST_LONG_COLUMNS:
        return None
    item_named = [column for column in free if is_item_name(grid.names[column])]
    id_named = [column for column in free if is_id_name(grid.names[column]) and column not in item_named]
    key = ids or (id_named[:1] if item_named else []) or free[:1]
    sure_id = bool(ids) or key[0] in id_named
    others = [column for column in free if column not in key]
    candidates = [column for column in others if _holds(grid, column) != "values"]
    if not candidates:
        # Two items may well be coded 0 and 1.
        return (key, others[0]) if others == item_named[:1] and _is_repeating_id(grid, key, sure_id) else None
    if len(others) == 1 and others == item_named and (sure_id or _repeats(grid, key)):
        return key, others[0]
    if not _repeats(grid, key) or (not sure_id and _holds(grid, key[0]) == "values"):
        return None
    if len(others) == 1:
        if sure_id or _are_pairs(grid, key[0], others[0]):
            return key, others[0]
        raise _two_readings(grid, key[0], others[0])
    if not sure_id and not (item_named and _holds(grid, key[0]) == "codes"):
        return None
    items = [column for column in candidates if column in item_named]
    rest = [column for column in others if column not in items]
    if sure_id and len(items) == 1 and (ids or not _rival_ids(grid, key, rest)):
        _check_no_presence_column(grid, key, items[0], rest)
        return key, items[0]
    if ids:
        return None
    raise _two_readings(grid, key[0], (items or [one for one in candidates if _varies(grid, key, one)] or others)[0])


def _two_readings(grid: Grid, key: int, item: int) -> InputError:
    return InputError(
        f"{grid.origin} can be read in more than one way, since {grid.names[key]!r} repeats. For a row for each "
        f"object and item, give {_flags(grid, [key], item)}, with --id again for each further column that tells "
        f"objects apart (it has {some_names(grid.names)}). For a row for each object, give --layout wide."
    )


def _check_no_presence_column(grid: Grid, key: list[int], item: int, rest: list[int]) -> None:
    """A melted 0/1 table lists the pairs that do not hold as well."""
    cells = {cell.lower() for cell in grid.sample(rest[0])} if len(rest) == 1 else set()
    if cells & {"0", "false"} and cells <= {"0", "1", "false", "true"}:
        name = grid.names[rest[0]]
        raise InputError(
            f"In {grid.origin}, {name!r} may say whether a row's object has its item. To count every row, give "
            f"{_flags(grid, key, item)}. To count those where it is true, add "
            f"--discretize {shlex.quote(name + '=nonzero')}."
        )


def _flags(grid: Grid, key: list[int], item: int) -> str:
    ids = " ".join(f"--id {shlex.quote(grid.names[column])}" for column in key)
    return f"{ids} --item {shlex.quote(grid.names[item])}"


def _holds(grid: Grid, column: int) -> str:
    """What a column's first cells are: 'values' (truth values, decimals), 'codes' (other integers) or 'words'."""
    cells = set(grid.sample(column))
    if not all(map(looks_like_value, cells)):
        return "words"
    return "codes" if cells - {"0", "1"} and all(map(str.isdecimal, cells)) else "values"


def _first_rows(grid: Grid, columns: list[int]) -> list[tuple[object, ...]]:
    return list(zip(*(grid.head_text(column).to_pylist() for column in columns), strict=True))


def _repeats(grid: Grid, key: list[int]) -> bool:
    rows = _first_rows(grid, key)
    return len(set(rows)) < len(rows) or (len(key) == 1 and len(pc.unique(grid.text(key[0]))) < grid.size)


def _is_repeating_id(grid: Grid, key: list[int], named_as_id: bool) -> bool:
    return named_as_id and _holds(grid, key[0]) != "values" and _repeats(grid, key)


def _varies(grid: Grid, key: list[int], column: int) -> bool:
    """Whether a column may have several values for one key. Keys that never repeat in the sample show nothing."""
    keys = _first_rows(grid, key)
    return len(set(_first_rows(grid, [*key, column]))) > len(set(keys)) or len(set(keys)) == len(keys)


def _rival_ids(grid: Grid, key: list[int], columns: list[int]) -> bool:
    """Whether one of the columns, such as a date, could split the objects that `key` names."""
    return any(
        (_holds(grid, column) == "words" or is_id_name(grid.names[column])) and _varies(grid, key, column)
        for column in columns
        if column not in key
    )


def _are_pairs(grid: Grid, key: int, item: int) -> bool:
    """Whether two columns with no telling names behave like an object and its item."""
    if not grid.headed or (_holds(grid, key), _holds(grid, item)) == ("codes", "words"):
        return True
    rows = _first_rows(grid, [key, item])
    return len(rows) >= _FEWEST_TELLING_PAIRS and len(set(rows)) > 0.9 * len(rows)
