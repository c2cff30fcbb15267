"""The layout of a table and the role of each column, as they were decided."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import filterfalse

from duckmine.readers.discretize.rules import Rule


class Role(StrEnum):
    """An id names rows. A label describes objects and an annotation attributes. Items and values are mined."""

    ID = "id"
    ITEM = "item"
    VALUE = "value"
    LABEL = "label"
    ANNOTATION = "annotation"
    IGNORED = "ignored"


@dataclass
class Roles:
    """`layout` is wide, long, baskets, or columns for a wide table whose objects are in columns.

    `reasons` has each column's first role and why. `as_text` are columns whose cells are no measurements, whatever
    they look like, and `lists` those whose cells spell lists. `yes` is how the table marks truth, if unusually.
    `merged` says that the values were worked out from repeated rows, so that none is a code for a missing one.
    """

    layout: str = ""
    reasons: dict[int, tuple[Role, str]] = field(default_factory=dict)
    as_text: set[int] = field(default_factory=set)
    lists: dict[int, Rule | None] = field(default_factory=dict)
    yes: str | None = None
    merged: bool = False
    _columns: dict[Role, list[int]] = field(default_factory=lambda: {role: [] for role in Role})

    def __getitem__(self, role: Role) -> list[int]:
        return self._columns[role]

    def give(self, role: Role, columns: Iterable[int], why: str) -> None:
        listed = list(columns)
        self._columns[role] += listed
        self.reasons.update(dict.fromkeys(filterfalse(self.reasons.__contains__, listed), (role, why)))
