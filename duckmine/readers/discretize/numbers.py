"""The numeric columns of a wide table. They are cut as they come, unless all must be seen first."""

from __future__ import annotations

from itertools import groupby

import numpy as np

from duckmine.errors import InputError
from duckmine.readers.arrays import Floats, Positions
from duckmine.readers.discretize import scaling
from duckmine.readers.discretize.attributes import Attributes
from duckmine.readers.discretize.matrix import in_blocks
from duckmine.readers.discretize.rules import Rule


class NumberColumns:
    """`yes` is the table's mark for 1, if it has one."""

    def __init__(self, attributes: Attributes, yes: str | None) -> None:
        self._attributes, self._yes, self._job = attributes, yes, attributes.job
        self._held: dict[int, tuple[Rule | None, Floats]] = {}
        self._blanks: list[tuple[Positions, Positions]] = []
        self._only_ticks = True

    def add(self, rule: Rule | None, columns: list[int], values: Floats) -> None:
        """Add columns whose cells are the rows of `values`."""
        stored, normalising = self._attributes.stored, self._job.options.normalize is not None
        if not scaling.is_asked_for(self._job):
            return self._cut(rule, columns, values)
        for column, cells in zip(columns, values, strict=True):
            is_yes_or_no = rule is None and (stored is None or (column in stored and stored[column][0].test == "true"))
            if normalising and is_yes_or_no:
                self._cut(rule, [column], cells[None])
            else:
                self._held[column] = rule, cells
        return None

    def finish(self) -> int:
        """Cut what was held back, and return the number of missing values."""
        if scaling.is_asked_for(self._job):
            self._cut_held()
        # In a table with nothing but ticks, a blank says no.
        for columns, objects in () if self._only_ticks else self._blanks:
            self._attributes.add_unknown(columns, objects)
        return sum(len(objects) for _, objects in self._blanks)

    def _cut_held(self) -> None:
        columns, stored = sorted(self._held), self._attributes.stored
        rules = [self._held[column][0] for column in columns]
        scaling.check_rules(rules, self._attributes.origin, self._job)
        if not columns and stored is None:
            raise InputError(
                f"--most-variable ranks columns of numbers, and {self._attributes.origin} has none. Leave it out."
            )
        if not columns:
            return
        values = np.stack([self._held.pop(column)[1] for column in columns])
        kept = scaling.scaled(values.T, list(range(len(columns))), self._job)[1]
        for rule, alike in groupby((at for at in kept if stored is None or columns[at] in stored), rules.__getitem__):
            for block in in_blocks(list(alike), values.shape[1]):
                self._cut(rule, [columns[at] for at in block], values[block])

    def _cut(self, rule: Rule | None, columns: list[int], values: Floats) -> None:
        blank = np.isnan(values)
        which, objects = np.nonzero(blank)
        self._blanks.append((np.array(columns, np.int32)[which], objects.astype(np.int32)))
        self._only_ticks = self._only_ticks and rule is None and bool((blank | (values == 1)).all())
        self._attributes.add_numbers(rule, columns, values, self._yes)
