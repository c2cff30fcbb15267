"""The one place where a table's layout and the roles of its columns are decided.

The options come first, then what the source declares, then the evidence of names and first cells. Where the
evidence is split, this refuses or leaves a note, and names the option that settles it.
"""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import TEXT, filled
from duckmine.readers.discretize.rules import Rule
from duckmine.readers.job import Job
from duckmine.readers.options import flags
from duckmine.readers.tables.evidence import Evidence, Holds, first_rows, repeats, varies, weigh
from duckmine.readers.tables.grid import Grid, is_list, is_number
from duckmine.readers.tables.roles import Role, Roles
from duckmine.readers.tables.selection import find_columns
from duckmine.readers.text.cells import MARKS, is_missing_word, looks_numeric
from duckmine.readers.text.sample import DEFAULT_PREFIXES, are_sets, move_about, serial_prefix
from duckmine.readers.words import Called, called, is_id_name

# A table with more columns than this is wide, unless the user says otherwise.
_MOST_LONG_COLUMNS = 50
# So many pairs that never come twice are hardly two variables of a wide table.
_FEWEST_TELLING_PAIRS = 20
# What is not data stands at the edges of a wide table, so only its first and last columns are weighed.
_FIRST_WEIGHED, _LAST_WEIGHED = 40, 10
_ID_SEARCH_WIDTH = 20
_MAF_COLUMNS = ("Tumor_Sample_Barcode", "Hugo_Symbol")
_NEGATIVE = re.compile(r"[.\-–_·o]|--+|absent|neg(ative)?|off|nein|non|nee|unchecked|not selected", re.IGNORECASE)


def decide(grid: Grid, job: Job, describing: Sequence[int] | None = None) -> Roles:
    """`describing` are the columns that name or describe the rows, in a format that has its objects in columns."""
    decision = _Decision(grid, job)
    roles = decision.roles
    job.seen.names, job.seen.roles = grid.names, roles.reasons
    try:
        if describing is not None or job.options.objects_in == "columns":
            decision.objects_in_columns(describing)
        else:
            decision.objects_in_rows()
    except InputError:
        undecided = _edges([column for column in range(len(grid.names)) if column not in roles.reasons])
        job.seen.roles = {column: ("undecided", str(decision.evidence(column))) for column in undecided} | roles.reasons
        raise
    finally:
        job.seen.layout = roles.layout
    return roles


class _Decision:
    def __init__(self, grid: Grid, job: Job) -> None:
        self.grid, self.job, self.options, self.roles = grid, job, job.options, Roles()
        self.evidence = functools.cache(functools.partial(weigh, grid))
        self.excluded = set(self._named("exclude"))
        self.asked_for = set(self._named("columns"))

    def _named(self, keyword: str) -> list[int]:
        return find_columns(self.grid.names, getattr(self.options, keyword), f"--{keyword}", self.grid.origin)

    def _names(self, columns: Iterable[int]) -> list[str]:
        return [self.grid.names[column] for column in columns]

    def _free(self) -> list[int]:
        """The columns that have no role yet, and that the options leave to be mined."""
        chosen = sorted(self.asked_for) or range(len(self.grid.names))
        return [column for column in chosen if column not in self.roles.reasons and column not in self.excluded]

    def _called(self, columns: Iterable[int], meaning: Called, but: Called = Called.NOTHING) -> list[int]:
        return [column for column in columns if called(self.grid.names[column]) & (meaning | but) == meaning]

    def _ignore_the_rest(self, why: str = "") -> None:
        self.roles.give(Role.IGNORED, self._free(), why)
        rest = [column for column in range(len(self.grid.names)) if column not in self.roles.reasons]
        self.roles.give(Role.IGNORED, (column for column in rest if column in self.excluded), "named by --exclude")
        self.roles.give(Role.IGNORED, (one for one in rest if one not in self.excluded), "not among --columns")

    def _only(self, candidates: list[int], keyword: str, what: str, ending: str = "") -> int:
        if len(candidates) == 1:
            return candidates[0]
        names = self._names(candidates) or self.grid.names
        example = f" For {names[0]!r}, give {flags(**{keyword: names[0] + ending})}." if candidates else ""
        raise InputError(
            f"It is not clear which column of {self.grid.origin} holds {what}: {some_names(names)}. "
            f"Name it with --{keyword}{' COLUMN=RULE' if ending else ''}.{example}"
        )

    def objects_in_rows(self) -> None:
        roles, options, grid = self.roles, self.options, self.grid
        if options.layout == "wide":
            self.job.refuse("the wide layout", "item")
        for role, keyword in ((Role.ID, "id"), (Role.ITEM, "item"), (Role.LABEL, "labels")):
            roles.give(role, self._named(keyword), f"named by --{keyword}")
        if both := set(roles[Role.ID]) & set(roles[Role.ITEM]):
            raise InputError(f"--id and --item both name {grid.names[min(both)]!r}. Give each a column of its own.")
        self._follow_the_source()
        for rule in options.discretize:
            if rule.method == "split":
                columns = find_columns(grid.names, [rule.columns or ""], "--discretize", grid.origin)
                roles.lists |= dict.fromkeys(columns, rule)
        if options.layout == "wide":
            self._wide()
        elif options.layout != "long" and self._find_baskets():
            self._baskets()
        elif roles[Role.ITEM] or options.layout == "long" or self._find_long_form():
            self._long()
        else:
            self._wide()

    def _follow_the_source(self) -> None:
        names, taken = self.grid.names, {*self.roles.reasons, *self.excluded}
        if declared := [column for column in self.grid.declared if column not in taken | self.asked_for]:
            for column in declared:
                self.roles.give(Role(self.grid.declared[column]), [column], "declared so under the header")
            self.job.notes.append(
                f"As the file declares, {some_names(self._names(declared))} is not mined. To mine every column, "
                "give --columns '*'."
            )
        if self.options.layout in ("auto", "long") and all(name in names for name in _MAF_COLUMNS):
            for role, name in zip((Role.ID, Role.ITEM), _MAF_COLUMNS, strict=True):
                if not self.roles[role] and names.index(name) not in taken:
                    self.roles.give(role, [names.index(name)], "as in any MAF file")

    # Baskets

    def _find_baskets(self) -> bool:
        roles, told = self.roles, self.options.layout == "baskets"
        candidates = roles[Role.ITEM] or self._free()
        measured = any(rule.method != "split" for rule in self.options.discretize) or self.job.has_cuts()
        if not told and not roles[Role.ITEM] and len(candidates) > 1 and (measured or roles.lists):
            return False
        lists = [column for column in candidates if is_list(self.grid.type_of(column))]
        if roles[Role.ITEM]:
            lists += [column for column in candidates if column in roles.lists or self._spells_baskets(column)]
            written = [column for column in lists if not is_list(self.grid.type_of(column))]
            roles.lists = dict.fromkeys(candidates if told and len(candidates) == 1 else written) | roles.lists
            return told or (bool(lists) and not measured and not self._ids_repeat())
        # Beside further columns to mine, a column of text is one more variable.
        alone = 0 < len(candidates) <= (1 if roles[Role.ID] else 2) and not measured
        if lists:
            roles.give(Role.ITEM, [self._only(lists, "item", "the items")], "holds lists")
        elif alone and self._spells_baskets(candidates[-1]):
            roles.give(Role.ITEM, candidates[-1:], "named like a list, and its cells spell lists")
            roles.lists.setdefault(candidates[-1])
        elif side_by_side := self._items_side_by_side(candidates):
            roles.give(Role.ITEM, side_by_side, "one of the numbered columns that items move between")
        elif told:
            column = self._only(list(roles.lists) or candidates, "item", "the items")
            roles.give(Role.ITEM, [column], "the one column left for the baskets")
            roles.lists.setdefault(column)
        return bool(roles[Role.ITEM])

    def _ids_repeat(self) -> bool:
        key = self.roles[Role.ID] or (self._called(self._free()[:1], Called.ID) if self.roles.lists else [])
        return bool(key) and repeats(self.grid, key)

    def _spells_baskets(self, column: int) -> bool:
        """Whether a column named like `items` has cells such as `a, b`, in a table with a row for each object."""
        if self.grid.type_of(column) != TEXT or not self._called([column], Called.LIST):
            return False
        key = [one for one in self.roles[Role.ID] or self._free()[:1] if one != column]
        spelt = any(re.search(r"[,;| ]|^[\[{]", cell) for cell in self.evidence(column).cells)
        return spelt and not (key and repeats(self.grid, key))

    def _items_side_by_side(self, columns: list[int]) -> list[int]:
        """The columns whose every cell is an item, as in the frame that pandas makes of a file of baskets."""
        grid, options = self.grid, self.options
        if grid.untyped or options.discretize or options.columns or options.exclude or len(columns) < 2:
            return []
        prefix = serial_prefix(grid.names[columns[-1]])
        # Only an id may come before them.
        columns = columns[1:] if is_id_name(grid.names[columns[0]]) else columns
        if prefix is None or len(columns) < 2 or any(serial_prefix(name) != prefix for name in self._names(columns)):
            return []
        if options.layout == "baskets":
            return columns
        if grid.type_of(columns[0]) != TEXT:
            return []
        rows = list(zip(*(grid.head_text(column)[:200].to_pylist() for column in columns), strict=True))
        baskets = [[cell for cell in row if cell] for row in rows]
        if not are_sets(baskets) or any(list(row[: len(one)]) != one for row, one in zip(rows, baskets, strict=True)):
            return []
        moving = move_about(baskets) and self.evidence(columns[0]).holds is Holds.WORDS
        for_items = prefix in DEFAULT_PREFIXES or Called.ITEM in called(prefix)
        if not all(row[-1] for row in rows) or (moving and for_items):
            return columns
        if moving:
            self.job.notes.append("Words move between the columns. If each row is a basket, give --layout baskets.")
        return []

    def _baskets(self) -> None:
        self.roles.layout = "baskets"
        if any(rule.method != "split" for rule in self.options.discretize):
            self.job.refuse("baskets, which hold items and no numbers", "discretize")
        self._find_row_names()
        if not self.options.labels:
            self.roles.give(Role.LABEL, self._free(), "stands beside the baskets")
        self._ignore_the_rest("not among --labels")

    # Long form

    def _find_long_form(self) -> bool:
        """Whether the table is plainly long, and its id and item have their roles. It may also be refused."""
        grid, ids, free = self.grid, self.roles[Role.ID], self._free()
        if grid.wide or len(free) > _MOST_LONG_COLUMNS + grid.row_names:
            return False
        if grid.row_names and not ids:
            index, free = list(range(grid.row_names)), [column for column in free if column >= grid.row_names]
            if repeats(grid, index):
                ids = index
            elif not (self._called(free, Called.ID) and self._called(free, Called.ITEM)):
                return False
        measured = bool(self.options.discretize) or self.job.has_cuts()
        if len(free) < (1 if ids else 2) or not (found := self._id_and_item(ids, free)):
            return False
        key, item, sure = found
        rest = [column for column in free if column not in (*key, item)]
        advice = flags(id=self._names(key), item=grid.names[item])
        if measured and not self._rule_fits_long_form(key, item, rest):
            return False
        # Under a rule it stays wide, unless it would then be refused for its repeated id.
        if not sure and not ids and measured and (self.options.repeats or not self._names_rows(key[0])):
            self.job.notes.append(f"Each row is an object. If a row is an object, an item and a value, give {advice}.")
        elif not sure and not ids:
            raise InputError(
                f"{grid.origin} can be read in more than one way, since {grid.names[key[0]]!r} repeats. For a row "
                f"for each object and item, give {advice}, with --id again for each further column that tells objects "
                f"apart (it has {some_names(grid.names)}). For a row for each object, give --layout wide."
            )
        if not sure:
            return False
        if not measured and len(rest) == 1 and self._says_no(rest[0]) and self.evidence(rest[0]).holds is Holds.TRUTHS:
            # A melted 0/1 table lists the pairs that do not hold as well.
            name = grid.names[rest[0]]
            raise InputError(
                f"In {grid.origin}, {name!r} may say whether a row's object has its item. To count every row, give "
                f"{advice}. To count those where it is true, give {flags(discretize=name + '=nonzero')}."
            )
        if not self.roles[Role.ID]:
            self.roles.give(Role.ID, key, self._why(key[0], Called.ID, "its values repeat"))
        self.roles.give(Role.ITEM, [item], self._why(item, Called.ITEM, "the one column beside the id"))
        return True

    def _why(self, column: int, meaning: Called, otherwise: str) -> str:
        return f"named like an {str(meaning.name).lower()}" if self._called([column], meaning) else otherwise

    def _says_no(self, column: int) -> bool:
        return any(cell.lower() in ("0", "0.0", "false", "no", "n") for cell in self.evidence(column).cells)

    def _id_and_item(self, ids: list[int], free: list[int]) -> tuple[list[int], int, bool] | None:
        """The columns that would be the id and the item, and whether no other reading is plausible."""
        grid = self.grid
        item_named, id_named = self._called(free, Called.ITEM), self._called(free, Called.ID, but=Called.ITEM)
        if not item_named and len(genes := self._called(free, Called.ONLY_GENE)) == 1:
            samples = [column for column in id_named if column not in genes]
            if (ids or samples) and repeats(grid, ids or samples[:1]):
                item_named, id_named = genes, samples
        key = ids or (id_named[:1] if item_named else []) or free[:1]
        sure_id, key_holds = bool(ids) or key[0] in id_named, self.evidence(key[0])
        others = [column for column in free if column not in key]
        if not sure_id and not item_named and len(others) > 1:
            return None
        candidates = [column for column in others if self.evidence(column).names_things]
        if not candidates:
            # Two items may well be coded 0 and 1.
            coded = others == item_named[:1] and sure_id and key_holds.names_things and repeats(grid, key)
            return (key, others[0], True) if coded else None
        if len(others) == 1 and others == item_named and (sure_id or repeats(grid, key)):
            return key, others[0], True
        if not (sure_id or key_holds.names_things) or not repeats(grid, key):
            return None
        if len(others) == 1:
            return key, others[0], sure_id or self._are_pairs(key[0], others[0])
        if not sure_id and key_holds.holds is not Holds.CODES:
            return None
        items = [column for column in candidates if column in item_named]
        if sure_id and len(items) == 1 and (ids or not self._has_rival(key, set(others) - set(items))):
            return key, items[0], True
        return key, (items or [column for column in candidates if varies(grid, key, column)] or others)[0], False

    def _are_pairs(self, key: int, item: int) -> bool:
        """Whether two columns with no telling names behave like an object and its item."""
        if not self.grid.headed or (self.evidence(key).holds, self.evidence(item).holds) == (Holds.CODES, Holds.WORDS):
            return True
        rows = first_rows(self.grid, [key, item])
        return len(rows) >= _FEWEST_TELLING_PAIRS and len(set(rows)) > 0.9 * len(rows)

    def _has_rival(self, key: list[int], columns: Iterable[int]) -> bool:
        """Whether one of the columns, such as a date, could split the objects that `key` names."""
        return any(
            (self.evidence(one).holds is Holds.WORDS or is_id_name(self.grid.names[one]))
            and varies(self.grid, key, one)
            for one in columns
            if one not in key
        )

    def _rule_fits_long_form(self, key: list[int], item: int, rest: list[int]) -> bool:
        """Whether the rules, or the stored cuts, can be meant for the items' values and not for the columns."""
        rules, names = self._value_rules() or self.options.discretize, self._names([*key, item, *rest])
        if self.job.has_cuts() and self.job.cuts is not None:
            return not set(self.job.cuts["source_column"].to_pylist()) & set(names)
        if len(rules) > 1 or rules[0].reads_text or rules[0].columns in names[: len(key) + 1]:
            return False
        return bool(self._numeric(rest)) or self.evidence(item).holds is Holds.WORDS

    def _value_rules(self) -> list[Rule]:
        """In long form, a bare rule adds nothing to the same rule for a column."""
        rules = [rule for rule in self.options.discretize if rule.method != "split"]
        named = {rule.text for rule in rules if rule.columns is not None}
        return [rule for rule in rules if rule.columns is not None or rule.text not in named]

    def _numeric(self, columns: list[int]) -> list[int]:
        return [column for column in columns if self.evidence(column).value_share > 0]

    def _long(self) -> None:
        roles, grid = self.roles, self.grid
        roles.layout = "long"
        if not roles[Role.ID]:
            self._require_id()
        if not roles[Role.ITEM]:
            free = self._free()
            worded = [column for column in free if self.evidence(column).holds is Holds.WORDS]
            item = self._only(self._called(free, Called.ITEM) or worded or free, "item", "the items")
            roles.give(Role.ITEM, [item], self._why(item, Called.ITEM, "the one column left that can name items"))
        self._find_value()
        if unused := self._free():
            names = some_names(self._names(unused))
            self.job.notes.append(f"Columns not used: {names}. --labels keeps a column that describes objects.")
        if len(unused) == 1 and not roles[Role.VALUE] and self._says_no(unused[0]) and self._numeric(unused):
            name = grid.names[unused[0]]
            self.job.notes.append(
                f"Rows count even where {name!r} is 0. To leave those out, give {flags(discretize=name + '=nonzero')}."
            )
        self._ignore_the_rest("long form reads only the id, the item and the labels")
        self._note_lists(roles[Role.ITEM])

    def _require_id(self) -> None:
        free, items = self._free(), self.roles[Role.ITEM]
        if not free and len(items) > 1:
            return
        plain = [column for column in free if Called.ITEM not in called(self.grid.names[column])]
        if any(self._names(plain)):
            # pandas and R save row numbers under no name. They are the id only if nothing else can be.
            free, plain = ([column for column in some if self.grid.names[column]] for some in (free, plain))
        named = self._called(plain, Called.ID)
        if not items and len(free) == 2:
            column = (named or plain or free)[0]
        elif named and not self._has_rival(named[:1], plain):
            column = named[0]
        else:
            column = self._only(list(dict.fromkeys([*named, *free])), "id", "the objects")
        self.roles.give(Role.ID, [column], self._why(column, Called.ID, "the first column that is not the item"))

    def _find_value(self) -> None:
        """The column that the one rule names, or else the one column of numbers that is left."""
        rules, cuts, free = self._value_rules(), self.job.cuts, self._free()
        if stray := [column for column in self.roles.lists if column not in self.roles[Role.ITEM]]:
            name = self.grid.names[stray[0]]
            items = [*self._names(self.roles[Role.ITEM]), name]
            raise InputError(f"In long form only items are split. To mine {name!r} too, give {flags(item=items)}.")
        # Where an earlier load cut numbers and these rows have none, their items are taken as named.
        was_cut = cuts is not None and bool({"range", "nonzero"} & set(cuts["test"].to_pylist()))
        if not rules and not (was_cut and self._numeric(free)):
            return
        if len(rules) > 1:
            raise InputError("In long form one column holds the values, but --discretize names several. Keep one.")
        if rules and rules[0].columns is not None:
            where = f"the part of {self.grid.origin} that is not the id, item or labels"
            found = [free[at] for at in find_columns(self._names(free), [rules[0].columns], "--discretize", where)]
            why = "named by --discretize"
        else:
            found, why = self._numeric(free), "the one column of numbers left for the rule"
        if not found:
            raise InputError(f"--discretize needs a column of values, but {self.grid.origin} has none. Leave it out.")
        ending = f"={rules[0].text if rules and not rules[0].parts else 'nonzero'}"
        self.roles.give(Role.VALUE, [self._only(found, "discretize", "the values", ending)], why)

    # Wide tables

    def _find_row_names(self) -> None:
        """The first column if it names the rows, or else one that is called an id, unless it has another part."""
        grid, options, roles = self.grid, self.options, self.roles
        index = [column for column in range(grid.row_names) if column not in roles[Role.ITEM]]
        if roles[Role.ID]:
            unnamed = [column for column in index if not grid.names[column] and column not in roles.reasons]
            return roles.give(Role.IGNORED, unnamed, "row names, in place of which the id is used")
        if index:
            return roles.give(Role.ID, index, "the source's own row names")
        spoken_for = {*options.columns, *options.exclude, *(rule.columns for rule in options.discretize)}
        if self.job.cuts is not None:
            spoken_for |= set(self.job.cuts["source_column"].to_pylist())
        last = len(grid.names) - 1
        later = self._called({*range(1, min(last, _ID_SEARCH_WIDTH)), last}, Called.ID)
        for column in [0, *(later if len(later) == 1 else [])] if last else []:
            if column not in roles.reasons and grid.names[column] not in spoken_for and self._names_rows(column):
                return roles.give(Role.ID, [column], self._why(column, Called.ID, "first, and all distinct words"))
        return None

    def _names_rows(self, column: int) -> bool:
        grid, seen, name = self.grid, self.evidence(column), self.grid.names[column]
        if pa.types.is_nested(kind := grid.type_of(column)) or pa.types.is_boolean(kind) or (column and not name):
            return False
        worded, named = seen.holds is Holds.WORDS, Called.ID in seen.called
        # A column of 0 and 1 is an item, even one called `order`.
        serial = seen.holds is Holds.CODES or (all(map(str.isdecimal, seen.cells)) and name.lower() in ("id", ""))
        if not ((worded and grid.size > 1 and (named or not seen.listing)) or (named and (worded or serial))):
            return False
        # Mining a first column of nearly all distinct ids would hide a repeated or missing one.
        distinct = self._distinct(column)
        return distinct == grid.size or (
            column == 0 and named and (2 * distinct > grid.size or bool(self.options.repeats))
        )

    def _distinct(self, column: int) -> int:
        return int(filled(pc.unique(self.grid.text(column))).sum())

    def _wide(self) -> None:
        roles, grid, notes = self.roles, self.grid, self.job.notes
        roles.layout = "wide"
        self._find_row_names()
        weighed = self._give_values("mined: a variable of each row")
        if self.job.has_cuts():
            return
        general = next((rule for rule in self.options.discretize if rule.columns is None), None)
        if general and self.options.objects_in is None and self._called(roles[Role.ID][:1], Called.GENE):
            notes.append("Each row is an object. To make the rows attributes, give --objects-in columns.")
        self._note_lists(weighed)
        if general is None or general.reads_text:
            return
        own = [rule.columns for rule in self.options.discretize if rule.columns is not None]
        settled = {*find_columns(grid.names, own, "--discretize", grid.origin), *grid.categories}
        self._keep_as_text([column for column in roles[Role.VALUE] if column not in settled], general.text)
        for column in (one for one in weighed if one not in settled | roles.as_text):
            seen, name = self.evidence(column), grid.names[column]
            numbering = (seen.counts_up and column == 0) or (seen.holds is Holds.CODES and Called.ID in seen.called)
            if numbering and column not in self.asked_for:
                notes.append(
                    f"{name!r} is cut as a measurement. If it is a number for naming, give {flags(labels=name)}."
                )
            elif seen.code:
                notes.append(
                    f"{name!r} is cut as a measurement. If {seen.code!r} is a code, "
                    f"give {flags(discretize=name + '=values')}."
                )

    def _give_values(self, why: str) -> list[int]:
        """Mine the columns that are left. Returns those of them that are worth weighing."""
        grid, roles, free = self.grid, self.roles, self._free()
        # A table of ids alone is a dataset with no attributes; having none left by choice is a mistake.
        if not free and not (
            len(grid.names) == 1 and roles[Role.ID] and roles.layout == "wide" and not roles[Role.LABEL]
        ):
            raise InputError(
                f"{grid.origin} has no column left to mine: it has {some_names(grid.names)}. "
                "Check --id, --labels, --columns, --exclude and --separator."
            )
        roles.give(Role.VALUE, free, why)
        self._ignore_the_rest()
        self._find_marks(weighed := _edges(free))
        return weighed

    def _find_marks(self, columns: list[int]) -> None:
        """X and a dot, or T and F, are yes and no if no column has the X or the T among other values."""
        missing = {word.lower() for word in self.options.missing}
        cells = {
            column: {cell.lower() for cell in self.evidence(column).cells if not is_missing_word(cell)} - missing
            for column in columns
            if self.grid.type_of(column) == TEXT
            and self.evidence(column).value_share < 1
            and column not in self.grid.categories
        }
        for yes, noes in MARKS.items() if not self.job.has_cuts() else ():
            marked = [some for some in cells.values() if yes in some]
            clean = [some for some in cells.values() if some <= {yes, *noes}]
            if marked and all(some in clean for some in marked) and any(some - {yes} for some in clean):
                self.roles.yes = yes
                return
        # Where several columns have the same two words, one of them may well mean no.
        for pair, count in Counter(frozenset(some) for some in cells.values() if len(some) == 2).items():
            spelt = [cell for column in cells for cell in self.evidence(column).cells if cell.lower() in pair]
            if count > 1 and (no := next(filter(_NEGATIVE.fullmatch, spelt), None)):
                self.job.notes.append(f"{no!r} gives items, like any text. If it means no, give {flags(missing=no)}.")

    def _keep_as_text(self, columns: list[int], rule: str) -> None:
        """Where the source has types, digits that it stores as text are codes, unless nothing else is a number."""
        grid = self.grid
        texts = [] if grid.untyped else [column for column in columns if grid.type_of(column) == TEXT]
        typed = bool(texts) and any(is_number(grid.type_of(column)) for column in self.roles[Role.VALUE])
        digits = [one for one in (texts if typed else _edges(texts)) if self.evidence(one).holds in _NUMERIC]
        # A word such as NA is reason enough for a column of measurements to be text.
        codes = [
            c for c in digits if self.evidence(c).code or (typed and all(map(looks_numeric, self.evidence(c).cells)))
        ]
        self.roles.as_text.update(codes)
        if names := self._names(codes):
            self.job.notes.append(
                f"Digits that are stored as text give an item for each value: {some_names(names, 3)}. To cut them as "
                f"numbers, give {flags(discretize=[f'{names[0]}={part}' for part in rule.split(' and ')])}."
            )
        if names := self._names(column for column in digits if column not in self.roles.as_text):
            self.job.notes.append(
                f"Digits that are stored as text are cut as numbers: {some_names(names, 3)}. For an item for each "
                f"value, give {flags(discretize=names[0] + '=values')}."
            )

    def _note_lists(self, columns: list[int]) -> None:
        ruled = {rule.columns for rule in self.options.discretize}
        for column in columns:
            name, cell = self.grid.names[column], self.evidence(column).listing
            if cell and column not in self.roles.lists and name not in ruled:
                self.job.notes.append(
                    f"{name!r} seems to hold lists, but a cell such as {cell[:60]!r} is one value. "
                    f"To split its cells, give {flags(discretize=name + '=split')}."
                )

    # Objects in columns

    def objects_in_columns(self, describing: Sequence[int] | None) -> None:
        roles, options = self.roles, self.options
        roles.layout = "columns"
        self.job.refuse("the wide layout", "item")
        if options.layout not in ("auto", "wide"):
            raise InputError(f"--objects-in columns is for wide tables, not --layout {options.layout}. Drop one.")
        roles.give(Role.ID, self._named("id"), "named by --id")
        leading = self._leading_text() if describing is None else list(describing)
        if not roles[Role.ID] and not leading:
            worded = [column for column in _edges(self._free()) if self.evidence(column).holds is Holds.WORDS]
            named = self._called(worded, Called.GENE) or self._called(worded, Called.ID)
            roles.give(Role.ID, named[:1], "names the rows, which are the attributes")
        elif not roles[Role.ID]:
            column = leading[0] if describing else self._best_row_names(leading)
            roles.give(Role.ID, [column], "names the rows, which are the attributes")
        described = dict.fromkeys(leading, "text before the samples" if describing is None else "as the format says")
        for column, why in (described | dict.fromkeys(self._named("labels"), "named by --labels")).items():
            if column not in roles.reasons and column not in self.excluded:
                roles.give(Role.ANNOTATION if self.grid.names[column] else Role.IGNORED, [column], why)
        if describing is None:
            self._find_annotations()
        weighed = self._give_values("mined: the values of one object")
        if describing is None:
            self._note_odd_samples(weighed)

    def _leading_text(self) -> list[int]:
        """The columns before the first of measurements. In a table of text alone, only the first."""
        last_text = -1
        for column in range(min(len(self.grid.names), _FIRST_WEIGHED)):
            seen = self.evidence(column)
            names_rows = column < self.grid.row_names or (column == 0 and seen.called & (Called.ID | Called.GENE))
            if not names_rows and seen.value_share > 0.5:
                return list(range(last_text + 1))
            if names_rows or seen.cells or Called.ANNOTATION in seen.called:
                last_text = column
        return [0]

    def _best_row_names(self, leading: list[int]) -> int:
        if len(leading) > 1 and not self.grid.names[0] and all(map(str.isdecimal, self.evidence(0).cells)):
            # pandas and R save row numbers under no name.
            leading = self._called(leading[1:], Called.GENE) or leading
        distinct = (column for column in leading if self._distinct(column) == self.grid.size)
        best = leading[0] if self.options.repeats else next(distinct, leading[0])
        if best != leading[0] and (first := self.grid.names[leading[0]]) and "desc" not in first.lower():
            self.job.notes.append(
                f"{first!r} has repeats or gaps, so {self.grid.names[best]!r} names the attributes. "
                f"To have {first!r} name them, give {flags(id=first, repeats='apart')}."
            )
        return best

    def _find_annotations(self) -> None:
        """Among columns of measurements, those of text, and those of numbers that are named as describing a row."""
        free = [column for column in _edges(self._free()) if self.evidence(column).cells]
        worded = [column for column in free if self.evidence(column).value_share < 0.1]
        named = [column for column in self._called(free, Called.ANNOTATION) if column not in self.asked_for]
        samples = [column for column in free if column not in (*worded, *named)]
        if not samples or any(self.evidence(column).value_share <= 0.5 for column in samples):
            return
        if 2 * len(samples) <= len(worded) and not self._called(worded, Called.ANNOTATION):
            return
        named = [column for column in named if column not in worded]
        self.roles.give(Role.ANNOTATION, worded, "text among columns of numbers")
        self.roles.give(Role.ANNOTATION, named, "named like a description of a row")
        if worded:
            self.job.notes.append(f"Text that describes the rows: {some_names(dict.fromkeys(self._names(worded)))}.")
        if named:
            self.job.notes.append(
                f"Read as describing the rows, going by the name: {some_names(self._names(named))}. "
                "To read every column of numbers as an object, give --columns '*'."
            )

    def _note_odd_samples(self, samples: list[int]) -> None:
        """Point out columns at either end that differ from all the others, in their names or their numbers."""
        samples = [column for column in samples if self.evidence(column).holds in (*_NUMERIC, Holds.TRUTHS)]
        odd: set[int] = set()
        names, numbers = map(_name_form, self._names(samples)), map(_number_form, map(self.evidence, samples))
        for forms in (list(names), list(numbers)):
            for usual, count in Counter(forms).most_common(1):
                start = forms.index(usual)
                if usual and count >= max(2, 0.6 * len(forms)) and forms[start : start + count] == [usual] * count:
                    odd.update(
                        c for c, form in zip(samples, forms, strict=True) if form != usual and forms.count(form) < 3
                    )
        # Numbers between two columns of text are hardly an object either.
        described = [column for column in self.roles[Role.ANNOTATION] if self.evidence(column).holds is Holds.WORDS]
        inside = [column for column in samples if described and column < max(described)]
        odd.update(inside if 2 * len(inside) <= len(samples) else ())
        if doubtful := self._names(sorted(odd - self.asked_for)):
            self.job.notes.append(
                f"Unlike the other columns, but read as objects: {some_names(doubtful)}. "
                f"If they describe the rows, give {flags(labels=doubtful)}."
            )


_NUMERIC = (Holds.CODES, Holds.NUMBERS)


def _edges(columns: list[int]) -> list[int]:
    return list(dict.fromkeys([*columns[:_FIRST_WEIGHED], *columns[-_LAST_WEIGHED:]]))


def _name_form(name: str) -> str:
    """Samples are often files, or numbered."""
    return "file" if re.search(r"\.[a-z]{3}$", name) else "numbered" if re.search(r"\d", name) else ""


def _number_form(seen: Evidence) -> str:
    """Whether a column has fractions, or counts of which some are small. Positions and ids have neither."""
    small = any(cell.isdecimal() and len(cell) < 3 for cell in seen.cells)
    return "measured" if seen.holds is Holds.NUMBERS or small else ""
