"""Whether each row is a basket, and which columns hold its items."""

from __future__ import annotations

import re

from duckmine.readers.arrays import TEXT
from duckmine.readers.column_names import Called, called, is_id_name
from duckmine.readers.tables.deciding.survey import Survey
from duckmine.readers.tables.deciding.wide import find_row_names
from duckmine.readers.tables.evidence import Holds, repeats
from duckmine.readers.tables.grid import is_list
from duckmine.readers.tables.roles import Role
from duckmine.readers.text.sample import DEFAULT_PREFIXES, are_sets, move_about, serial_prefix


def find_baskets(table: Survey) -> bool:
    roles, told = table.roles, table.options.layout == "baskets"
    candidates = roles[Role.ITEM] or table.free()
    measured = bool(table.options.value_rules) or table.job.has_cuts()
    if not told and not roles[Role.ITEM] and len(candidates) > 1 and (measured or roles.lists):
        return False
    lists = [column for column in candidates if is_list(table.grid.type_of(column))]
    if roles[Role.ITEM]:
        lists += [column for column in candidates if column in roles.lists or _spells_baskets(table, column)]
        written = [column for column in lists if not is_list(table.grid.type_of(column))]
        roles.lists = dict.fromkeys(candidates if told and len(candidates) == 1 else written) | roles.lists
        return told or (bool(lists) and not measured and not _ids_repeat(table))
    # Beside further columns to mine, a column of text is one more variable.
    alone = 0 < len(candidates) <= (1 if roles[Role.ID] else 2) and not measured
    if lists:
        roles.give(Role.ITEM, [table.only(lists, "item", "the items")], "holds lists")
    elif alone and _spells_baskets(table, candidates[-1]):
        roles.give(Role.ITEM, candidates[-1:], "named like a list, and its cells spell lists")
        roles.lists.setdefault(candidates[-1])
    elif side_by_side := _items_side_by_side(table, candidates):
        roles.give(Role.ITEM, side_by_side, "one of the numbered columns that items move between")
    elif told:
        column = table.only(list(roles.lists) or candidates, "item", "the items")
        roles.give(Role.ITEM, [column], "the one column left for the baskets")
        roles.lists.setdefault(column)
    return bool(roles[Role.ITEM])


def _ids_repeat(table: Survey) -> bool:
    key = table.roles[Role.ID] or (table.called(table.free()[:1], Called.ID) if table.roles.lists else [])
    return bool(key) and repeats(table.grid, key)


def _spells_baskets(table: Survey, column: int) -> bool:
    """Whether a column named like `items` has cells such as `a, b`, in a table with a row for each object."""
    if table.grid.type_of(column) != TEXT or not table.called([column], Called.LIST):
        return False
    key = [one for one in table.roles[Role.ID] or table.free()[:1] if one != column]
    spelt = any(re.search(r"[,;| ]|^[\[{]", cell) for cell in table.evidence(column).cells)
    return spelt and not (key and repeats(table.grid, key))


def _items_side_by_side(table: Survey, columns: list[int]) -> list[int]:
    """The columns whose every cell is an item, as in the frame that pandas makes of a file of baskets."""
    grid, options = table.grid, table.options
    if grid.untyped or options.discretize or options.columns or options.exclude or len(columns) < 2:
        return []
    prefix = serial_prefix(grid.names[columns[-1]])
    # Only an id may come before them.
    columns = columns[1:] if is_id_name(grid.names[columns[0]]) else columns
    if prefix is None or len(columns) < 2 or any(serial_prefix(name) != prefix for name in table.names(columns)):
        return []
    if options.layout == "baskets":
        return columns
    if grid.type_of(columns[0]) != TEXT:
        return []
    rows = list(zip(*(grid.head_text(column)[:200].to_pylist() for column in columns), strict=True))
    baskets = [[cell for cell in row if cell] for row in rows]
    if not are_sets(baskets) or any(list(row[: len(one)]) != one for row, one in zip(rows, baskets, strict=True)):
        return []
    moving = move_about(baskets) and table.evidence(columns[0]).holds is Holds.WORDS
    for_items = prefix in DEFAULT_PREFIXES or Called.ITEM in called(prefix)
    if not all(row[-1] for row in rows) or (moving and for_items):
        return columns
    if moving:
        table.job.notes.append("Words move between the columns. If each row is a basket, give --layout baskets.")
    return []


def as_baskets(table: Survey) -> None:
    table.roles.layout = "baskets"
    if table.options.value_rules:
        table.job.refuse("baskets, which hold items and no numbers", "discretize")
    find_row_names(table)
    if not table.options.labels:
        table.roles.give(Role.LABEL, table.free(), "stands beside the baskets")
    table.ignore_the_rest("not among --labels")
