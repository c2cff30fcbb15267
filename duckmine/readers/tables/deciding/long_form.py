"""Whether each row is an object and an item, and which columns hold them and the value."""

from __future__ import annotations

from collections.abc import Iterable

from duckmine.errors import InputError, some_names
from duckmine.readers.column_names import Called, called, is_id_name
from duckmine.readers.discretize.rules import Rule
from duckmine.readers.options import flags
from duckmine.readers.tables.deciding.doubts import note_lists
from duckmine.readers.tables.deciding.survey import Survey
from duckmine.readers.tables.deciding.wide import names_rows
from duckmine.readers.tables.evidence import Holds, first_rows, repeats, varies
from duckmine.readers.tables.roles import Role
from duckmine.readers.tables.selection import find_columns
from duckmine.readers.values import valued_columns

# A table with more columns than this is wide, unless the user says otherwise.
_MOST_LONG_COLUMNS = 50
# So many pairs that never come twice are hardly two variables of a wide table.
_FEWEST_TELLING_PAIRS = 20


def find_long_form(table: Survey) -> bool:
    """Whether the table is plainly long, and its id and item have their roles. It may also be refused."""
    grid, ids, free = table.grid, table.roles[Role.ID], table.free()
    if grid.wide or len(free) > _MOST_LONG_COLUMNS + grid.row_names:
        return False
    if grid.row_names and not ids:
        index, free = list(range(grid.row_names)), [column for column in free if column >= grid.row_names]
        if repeats(grid, index):
            ids = index
        elif not (table.called(free, Called.ID) and table.called(free, Called.ITEM)):
            return False
    measured = bool(table.options.discretize) or table.job.has_cuts()
    if len(free) < (1 if ids else 2) or not (found := _id_and_item(table, ids, free)):
        return False
    key, item, sure = found
    rest = [column for column in free if column not in (*key, item)]
    advice = flags(id=table.names(key), item=grid.names[item])
    if measured and not _rule_fits_long_form(table, key, item, rest):
        return False
    # Under a rule it stays wide, unless it would then be refused for its repeated id.
    if not sure and not ids and measured and (table.options.repeats or not names_rows(table, key[0])):
        table.job.notes.append(f"Each row is an object. If a row is an object, an item and a value, give {advice}.")
    elif not sure and not ids:
        raise InputError(
            f"{grid.origin} can be read in more than one way, since {grid.names[key[0]]!r} repeats. For a row "
            f"for each object and item, give {advice}, with --id again for each further column that tells objects "
            f"apart (it has {some_names(grid.names)}). For a row for each object, give --layout wide."
        )
    if not sure:
        return False
    if not measured and len(rest) == 1 and _says_no(table, rest[0]) and table.evidence(rest[0]).holds is Holds.TRUTHS:
        # A melted 0/1 table lists the pairs that do not hold as well.
        name = grid.names[rest[0]]
        raise InputError(
            f"In {grid.origin}, {name!r} may say whether a row's object has its item. To count every row, give "
            f"{advice}. To count those where it is true, give {flags(discretize=name + '=nonzero')}."
        )
    if not table.roles[Role.ID]:
        table.give(Role.ID, key, "its values repeat")
    table.give(Role.ITEM, [item], "the one column beside the id")
    return True


def _says_no(table: Survey, column: int) -> bool:
    return any(cell.lower() in ("0", "0.0", "false", "no", "n") for cell in table.evidence(column).cells)


def _id_and_item(table: Survey, ids: list[int], free: list[int]) -> tuple[list[int], int, bool] | None:
    """The columns that would be the id and the item, and whether no other reading is plausible."""
    grid = table.grid
    item_named, id_named = table.called(free, Called.ITEM), table.called(free, Called.ID, but=Called.ITEM)
    if not item_named and len(genes := table.called(free, Called.ONLY_GENE)) == 1:
        samples = [column for column in id_named if column not in genes]
        if (ids or samples) and repeats(grid, ids or samples[:1]):
            item_named, id_named = genes, samples
    key = ids or (id_named[:1] if item_named else []) or free[:1]
    sure_id, key_holds = bool(ids) or key[0] in id_named, table.evidence(key[0])
    others = [column for column in free if column not in key]
    if not sure_id and not item_named and len(others) > 1:
        return None
    candidates = [column for column in others if table.evidence(column).names_things]
    if not candidates:
        # Two items may well be coded 0 and 1.
        coded = others == item_named[:1] and sure_id and key_holds.names_things and repeats(grid, key)
        return (key, others[0], True) if coded else None
    if len(others) == 1 and others == item_named and (sure_id or repeats(grid, key)):
        return key, others[0], True
    if not (sure_id or key_holds.names_things) or not repeats(grid, key):
        return None
    if len(others) == 1:
        return key, others[0], sure_id or _are_pairs(table, key[0], others[0])
    if not sure_id and key_holds.holds is not Holds.CODES:
        return None
    items = [column for column in candidates if column in item_named]
    if sure_id and len(items) == 1 and (ids or not _has_rival(table, key, set(others) - set(items))):
        return key, items[0], True
    return key, (items or [column for column in candidates if varies(grid, key, column)] or others)[0], False


def _are_pairs(table: Survey, key: int, item: int) -> bool:
    """Whether two columns with no telling names behave like an object and its item."""
    if not table.grid.headed or (table.evidence(key).holds, table.evidence(item).holds) == (Holds.CODES, Holds.WORDS):
        return True
    rows = first_rows(table.grid, [key, item])
    return len(rows) >= _FEWEST_TELLING_PAIRS and len(set(rows)) > 0.9 * len(rows)


def _has_rival(table: Survey, key: list[int], columns: Iterable[int]) -> bool:
    """Whether one of the columns, such as a date, could split the objects that `key` names."""
    return any(
        (table.evidence(one).holds is Holds.WORDS or is_id_name(table.grid.names[one])) and varies(table.grid, key, one)
        for one in columns
        if one not in key
    )


def _rule_fits_long_form(table: Survey, key: list[int], item: int, rest: list[int]) -> bool:
    """Whether the rules, or the stored cuts, can be meant for the items' values and not for the columns."""
    rules, names = _value_rules(table) or table.options.discretize, table.names([*key, item, *rest])
    if table.job.has_cuts():
        return set(names).isdisjoint(table.job.cut_columns())
    if len(rules) > 1 or rules[0].reads_text or rules[0].columns in names[: len(key) + 1]:
        return False
    return bool(_numeric(table, rest)) or table.evidence(item).holds is Holds.WORDS


def _value_rules(table: Survey) -> list[Rule]:
    """In long form, a bare rule adds nothing to the same rule for a column."""
    rules = table.options.value_rules
    named = {rule.text for rule in rules if rule.columns is not None}
    return [rule for rule in rules if rule.columns is not None or rule.text not in named]


def _numeric(table: Survey, columns: list[int]) -> list[int]:
    return [column for column in columns if table.evidence(column).value_share > 0]


def as_long(table: Survey) -> None:
    roles, grid = table.roles, table.grid
    roles.layout = "long"
    valued = [column for column in valued_columns(grid, table.job) if column not in table.excluded]
    # The numbers that values are made of are neither the id nor the item.
    table.excluded |= (amounts := set(_numeric(table, valued)) - set(table.called(valued, Called.ID)))
    if not roles[Role.ID]:
        _require_id(table)
    if not roles[Role.ITEM]:
        free = table.free()
        worded = table.worded(free)
        item = table.only(table.called(free, Called.ITEM) or worded or free, "item", "the items")
        table.give(Role.ITEM, [item], "the one column left that can name items")
    table.excluded -= amounts
    _find_value(table)
    roles.give(Role.IGNORED, (column for column in valued if column not in roles.reasons), "read by --value")
    if unused := table.free():
        names = some_names(table.names(unused))
        table.job.notes.append(f"Columns not used: {names}. --labels keeps a column that describes objects.")
    if len(unused) == 1 and not roles[Role.VALUE] and _says_no(table, unused[0]) and _numeric(table, unused):
        name = grid.names[unused[0]]
        table.job.notes.append(
            f"Rows count even where {name!r} is 0. To leave those out, give {flags(discretize=name + '=nonzero')}."
        )
    table.ignore_the_rest("long form reads only the id, the item and the labels")
    note_lists(table, roles[Role.ITEM])


def _require_id(table: Survey) -> None:
    free, items = table.free(), table.roles[Role.ITEM]
    if not free and len(items) > 1:
        return
    plain = [column for column in free if Called.ITEM not in called(table.grid.names[column])]
    if any(table.names(plain)):
        # pandas and R save row numbers under no name. They are the id only if nothing else can be.
        free, plain = ([column for column in some if table.grid.names[column]] for some in (free, plain))
    named = table.called(plain, Called.ID)
    if not items and len(free) == 2:
        column = (named or plain or free)[0]
    elif named and not _has_rival(table, named[:1], plain):
        column = named[0]
    else:
        column = table.only(list(dict.fromkeys([*named, *free])), "id", "the objects")
    table.give(Role.ID, [column], "the first column that is not the item")


def _find_value(table: Survey) -> None:
    """The column that the one rule names, or else the one column of numbers that is left."""
    rules, cuts, free = _value_rules(table), table.job.cuts, table.free()
    if stray := [column for column in table.roles.lists if column not in table.roles[Role.ITEM]]:
        name = table.grid.names[stray[0]]
        items = [*table.names(table.roles[Role.ITEM]), name]
        raise InputError(f"In long form only items are split. To mine {name!r} too, give {flags(item=items)}.")
    # Where an earlier load cut numbers and these rows have none, their items are taken as named.
    was_cut = cuts is not None and bool({"range", "nonzero"} & set(cuts["test"].to_pylist()))
    if not rules and not (was_cut and _numeric(table, free)):
        return
    if table.options.value is not None and any(rule.may_overlap for rule in rules):
        raise InputError(
            f"Under {rules[0].text} a row gives several items, and its --value would count for each. "
            "Use one rule whose bins do not overlap, such as frequency:4."
        )
    if len(rules) > 1:
        raise InputError("In long form one column holds the values, but --discretize names several. Keep one.")
    if rules and rules[0].columns is not None:
        where = f"the part of {table.grid.origin} that is not the id, item or labels"
        found = [free[at] for at in find_columns(table.names(free), [rules[0].columns], "--discretize", where)]
        why = "named by --discretize"
    else:
        found, why = _numeric(table, free), "the one column of numbers left for the rule"
    if not found:
        raise InputError(f"--discretize needs a column of values, but {table.grid.origin} has none. Leave it out.")
    ending = f"={rules[0].text if rules and not rules[0].parts else 'nonzero'}"
    table.roles.give(Role.VALUE, [table.only(found, "discretize", "the values", ending)], why)
