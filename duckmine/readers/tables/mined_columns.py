"""Decide what each mined column of a wide table holds, and turn it into attributes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import TEXT, Floats, Positions, among
from duckmine.readers.discretize import scaling
from duckmine.readers.discretize.attributes import Attributes
from duckmine.readers.discretize.cuts import Cut
from duckmine.readers.discretize.numbers import NumberColumns
from duckmine.readers.discretize.rules import Rule, parse_rule
from duckmine.readers.discretize.words import WordColumns
from duckmine.readers.job import Job, counted
from duckmine.readers.options import flags
from duckmine.readers.tables.grid import Grid, is_list
from duckmine.readers.tables.roles import Role, Roles
from duckmine.readers.tables.selection import find_columns
from duckmine.readers.text.cells import MARKS, Kind, looks_numeric, read_cells
from duckmine.store.source_data import SourceData

_BY_VALUE = Rule("values", (), "values")


class MinedColumns:
    """`all_measured` says that every column is a measurement, so that text in one is an error."""

    def __init__(self, grid: Grid, columns: Sequence[int], roles: Roles, job: Job, all_measured: bool = False) -> None:
        self.grid, self.roles, self.job, self.all_measured = grid, roles, job, all_measured
        # With objects in columns, the columns of `grid` are the rows of the source.
        self.flipped = roles.layout == "columns"
        self.noun = "row" if self.flipped else "column"
        self.as_text = grid.categories | roles.as_text
        self.attributes = Attributes([grid.names[column] for column in columns], grid.origin, job)
        self.places = {column: place for place, column in enumerate(columns)}
        stored = self.attributes.stored
        self.columns = columns if stored is None else [columns[place] for place in stored]
        yes = roles.yes if stored is None else next(filter(None, map(_stored_mark, stored.values())), None)
        missing = () if roles.merged else job.options.missing
        self.spelling = replace(grid.spelling(self.columns, job.options.decimal, missing), yes=yes)
        self.numbers = NumberColumns(self.attributes, self.spelling.yes)
        self.words = WordColumns(grid, self.places, self.attributes, self.spelling)
        self.words.negated = self._negated()
        self.without_rule: list[int] = []
        self.binary: list[str] = []
        self.general_rule_used = False
        self.worded_truths: list[str] = []

    def _negated(self) -> set[int]:
        """The places of the columns to negate. One that is named outright is read by value, whatever it holds."""
        attributes, wanted = self.attributes, self.job.options.negate
        if attributes.stored is not None:
            return {place for place, cuts in attributes.stored.items() if any(cut.test == "differs" for cut in cuts)}
        places = find_columns(attributes.names, wanted, "--negate", f"the mined part of {self.grid.origin}")
        named = {part.strip() for text in wanted for part in (text, *text.split(","))}
        for place in (place for place in places if attributes.names[place] in named):
            rule = attributes.own_rules.setdefault(place, _BY_VALUE)
            if rule.method != "values" or is_list(self.grid.type_of(self.columns[place])):
                raise InputError(
                    f"--negate needs one value in each cell, but {attributes.names[place]!r} is cut or holds lists. "
                    "Leave it out of --negate. For both sides of each cut point, the rule is ranges:N."
                )
        return set(places)

    def read(self, layout: str, objects: pa.Array) -> tuple[SourceData, Positions]:
        """The relation, and for each attribute the position of its column among those mined."""
        done = 0
        for block in self.grid.blocks(self.columns):
            self.job.report("Reading columns", done / len(self.columns))
            self._read_block(block)
            done += len(block)
        if scaling.needs_uncut_columns(self.job):
            self._read_uncut()
        self._check_rules()
        self._report(self.numbers.finish() + self.words.missing)
        return self.attributes.finish(layout, objects)

    def _read_block(self, block: list[int]) -> None:
        if self.grid.type_of(block[0]) != TEXT and not self.grid.holds_numbers(block[0]):
            for column in block:
                self._check_rule_without_numbers(column)
                if is_list(self.grid.type_of(column)):
                    self.words.add_lists(column, None)
                else:
                    self.words.add_by_value(column)
            return
        values, kinds = self._cells(block)
        has_text = (kinds == Kind.TEXT).any(axis=1).tolist()
        has_truth = (kinds == Kind.TRUTH).any(axis=1).tolist()
        binary = ((values == 0) | (values == 1) | np.isnan(values)).all(axis=1).tolist()
        by_rule: dict[int, tuple[Rule | None, list[int]]] = {}
        for row, column in enumerate(block):
            mixed = has_text[row] or (has_truth[row] and not binary[row])
            rule = self._rule_for(column, kinds[row], mixed, binary[row], has_truth[row])
            if rule and rule.method == "split":
                self.words.add_lists(column, rule.separator)
            elif rule and rule.method == "values":
                self.words.add_by_value(column, None if mixed or has_truth[row] else values[row])
            else:
                by_rule.setdefault(id(rule), (rule, []))[1].append(row)
        for rule, rows in by_rule.values():
            self.numbers.add(rule, [self.places[block[row]] for row in rows], values[rows])

    def _check_rule_without_numbers(self, column: int) -> None:
        """For a column of dates or lists. A pattern may match one by chance, but a name does not."""
        name, rule = self.grid.names[column], self.attributes.own_rules.get(self.places[column])
        if rule and rule.columns == name and not rule.reads_text:
            cause = f"--discretize {name}={rule.text} needs numbers, but the column holds {self.grid.type_of(column)}"
            if any(part.method == "ranges" for part in rule.parts or [rule]):
                raise InputError(f"{cause}. Convert it, as to days or seconds, or leave the rule out.")
            # Programs that give such a column one of the older rules must keep running.
            self.job.notes.append(f"{cause}. Each of its values is an item instead.")

    def _read_uncut(self) -> None:
        """The other columns of numbers, which count in normalising."""
        grid, settled = self.grid, {*self.columns, *self.as_text}
        uncut = (column for column in self.places if column not in settled)
        for block in grid.blocks([one for one in uncut if grid.type_of(one) == TEXT or grid.holds_numbers(one)]):
            values, kinds = self._cells(block)
            numeric = np.flatnonzero((kinds <= Kind.NUMBER).all(axis=1))
            self.numbers.add(None, [self.places[block[row]] for row in numeric], values[numeric])

    def _cells(self, block: list[int]) -> tuple[Floats, NDArray[np.uint8]]:
        cells = self.grid.as_held(block[0]) if len(block) == 1 else self.grid.block(block)
        values, kinds = read_cells(cells, self.spelling)
        return values.reshape(len(block), -1), kinds.reshape(len(block), -1)

    def _rule_for(self, column: int, kinds: NDArray[np.uint8], mixed: bool, binary: bool, truth: bool) -> Rule | None:
        """The rule that a column takes; None for a 0/1 column, or for one that keeps its stored cuts."""
        place, general = self.places[column], self.attributes.general_rule
        if self.attributes.stored is not None:
            test, text = self.attributes.stored[place][0].test, self.attributes.stored[place][0].rule
            if test == "lists":
                return parse_rule(text or "split")
            if test in ("equals", "differs"):
                return _BY_VALUE
            anew = None if test == "true" and binary else self.attributes.rule_of(place)
            if mixed or (test == "true" and not binary and not anew):
                raise self._bad_cell(column, kinds, "0, 1, true or false" if test == "true" else "a number")
            return None if anew and anew.reads_text else anew
        if own := self.attributes.own_rules.get(place):
            if mixed and not own.reads_text:
                raise self._bad_cell(column, kinds)
            return own
        declared_text = not self.grid.untyped and self.grid.type_of(column) == TEXT
        if mixed:
            numbers, words = np.count_nonzero(kinds == Kind.NUMBER), np.count_nonzero(kinds > Kind.NUMBER)
            doubtful = numbers >= words if general else numbers > words and not declared_text
            if general is not None and general.method == "values":
                self.general_rule_used = True
            elif (doubtful and column not in self.as_text) or self.all_measured:
                raise self._bad_cell(column, kinds)
            return _BY_VALUE
        if (declared_text or column in self.as_text) and kinds.max(initial=0) == Kind.MISSING:
            # Where the source says that a column is text, a word such as NA is one of its values.
            return _BY_VALUE
        # Counts that are to be normalised may happen to be only 0 and 1.
        is_count = general is not None and self.job.options.normalize is not None and not truth
        binary = binary and column not in self.grid.many_valued and not is_count
        if binary and general and not truth and general.method != "nonzero":
            self.binary.append(self.grid.names[column])
        # A row of a table is a measurement like the others, even if it happens to hold only 0 and 1.
        if binary and not (general and (self.all_measured or (self.flipped and not truth))):
            if place in self.words.negated:
                return _BY_VALUE
            if truth and self.grid.type_of(column) == TEXT:
                self.worded_truths.append(self.grid.names[column])
            return None
        if column in self.as_text or (declared_text and not general):
            return _BY_VALUE
        if general is None:
            self.without_rule.append(column)
        self.general_rule_used = True
        return general

    def _bad_cell(self, column: int, kinds: NDArray[np.uint8], expected: str = "a number") -> InputError:
        cells = self.grid.text(column)
        wrong = kinds == Kind.TEXT if (kinds == Kind.TEXT).any() else kinds == Kind.TRUTH
        if expected != "a number":
            wrong = (kinds == Kind.TEXT) | ((kinds == Kind.NUMBER) & ~among(cells, ["0", "1"]))
        row, name = int(np.argmax(wrong)), self.grid.names[column]
        cell = cells[row].as_py()
        fix = f"Correct it; or, if it means a missing value, give {flags(missing=cell[:200])}."
        if looks_numeric(cell) and ("," in cell or (self.spelling.decimal == "," and "." in cell)):
            fix = "Correct it, or name the decimal mark with --decimal."
        if self.flipped and not self.all_measured:
            sample = self.job.seen.names[self.roles[Role.VALUE][row]]
            fix += f" If its column describes the rows, give {flags(labels=sample)}."
        elif self.attributes.stored is None and not self.flipped:
            fix += f" To mine the column's values as text, give {flags(discretize=name + '=values')}."
        return InputError(f"{self.grid.locate(row, column)}: {cell[:60]!r} is not {expected}. {fix}")

    def _stray_number(self, column: int) -> str:
        """Where a column that is mostly 0 and 1 holds something else, which may be a slip."""
        values = read_cells(self.grid.column(column), self.spelling)[0]
        strays = np.flatnonzero((values != 0) & (values != 1) & ~np.isnan(values))
        if 2 * len(strays) >= len(values):
            return ""
        return f" ({self.grid.locate(int(strays[0]), column)} is {values[strays[0]]:g}, not 0 or 1)"

    def _check_rules(self) -> None:
        if self.without_rule:
            names = [self.grid.names[column] for column in sorted(self.without_rule)]
            raise InputError(
                f"{self.grid.origin} has {counted(len(names), f'numeric {self.noun}')} with no rule: "
                f"{some_names(names, 3)}{self._stray_number(min(self.without_rule))}. For the top fifth of each, give "
                "--discretize quantile:0.8; other rules are nonzero, width:4 and values. Or set a column aside with "
                "--id, --labels or --exclude."
            )

    def _report(self, missing: int) -> None:
        notes, general, noun = self.job.notes, self.attributes.general_rule, self.noun
        if self.spelling.decimal == ",":
            self.job.decisions.append("decimal commas")
        if self.spelling.yes:
            self.job.decisions.append(f"{self.spelling.yes.upper()!r} for yes")
        self.job.note_missing(missing)
        if (names := self.worded_truths) and self.words.any_by_value:
            notes.append(
                f"In {counted(len(names), noun)} of yes and no ({some_names(names, 3)}), only yes gives an item. "
                f"For an item for each value, give {flags(discretize=names[0] + '=values')}."
            )
        binary = f"{counted(len(self.binary), noun)} of 0 and 1 ({some_names(self.binary, 3)})"
        if general and self.binary and self.flipped and not self.all_measured:
            keeping = flags(discretize=self.binary[0] + "=nonzero")
            notes.append(f"{general.text} was also applied to {binary}. To keep such a row as it is, give {keeping}.")
        elif general and self.binary and self.grid.size and not self.flipped:
            everywhere = flags(discretize=[f"*={part.text}" for part in general.parts or [general]])
            if self.words.any_by_value:
                everywhere = flags(discretize=[f"{self.binary[0]}={part.text}" for part in general.parts or [general]])
            notes.append(f"{general.text} was not applied to {binary}. To apply it there too, give {everywhere}.")
        elif general and not self.general_rule_used and self.attributes.stored is None and general.method != "nonzero":
            notes.append(f"{general.text} was not used: no numeric column needed it.")


def _stored_mark(cuts: list[Cut]) -> str | None:
    return mark if cuts[0].test == "true" and (mark := (cuts[0].value or "").lower()) in MARKS else None
