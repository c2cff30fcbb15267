"""A table while its columns get their roles: which are still free, and the evidence about each."""

from __future__ import annotations

import functools
from collections.abc import Iterable

import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import filled
from duckmine.readers.column_names import Called, called
from duckmine.readers.job import Job
from duckmine.readers.options import flags
from duckmine.readers.tables.evidence import Holds, weigh
from duckmine.readers.tables.grid import Grid
from duckmine.readers.tables.roles import Role, Roles
from duckmine.readers.tables.selection import find_columns

# What is not data stands at the edges of a wide table, so only its first and last columns are weighed.
FIRST_WEIGHED, _LAST_WEIGHED = 40, 10
NUMERIC = (Holds.CODES, Holds.NUMBERS)


class Survey:
    def __init__(self, grid: Grid, job: Job) -> None:
        self.grid, self.job, self.options, self.roles = grid, job, job.options, Roles()
        self.evidence = functools.cache(functools.partial(weigh, grid))
        self.excluded = set(self.named("exclude"))
        self.asked_for = set(self.named("columns"))

    def named(self, keyword: str) -> list[int]:
        """New data need not have every column that an inherited option names."""
        wanted, optional = getattr(self.options, keyword), keyword in self.options.inherited
        return find_columns(self.grid.names, wanted, f"--{keyword}", self.grid.origin, optional)

    def names(self, columns: Iterable[int]) -> list[str]:
        return [self.grid.names[column] for column in columns]

    def free(self) -> list[int]:
        """The columns that have no role yet, and that the options leave to be mined."""
        chosen = sorted(self.asked_for) or range(len(self.grid.names))
        return [column for column in chosen if column not in self.roles.reasons and column not in self.excluded]

    def called(self, columns: Iterable[int], meaning: Called, but: Called = Called.NOTHING) -> list[int]:
        return [column for column in columns if called(self.grid.names[column]) & (meaning | but) == meaning]

    def worded(self, columns: Iterable[int]) -> list[int]:
        return [column for column in columns if self.evidence(column).holds is Holds.WORDS]

    def give(self, role: Role, columns: list[int], otherwise: str) -> None:
        """Make columns the id or the item. The reason is the first one's name, if that suggests it."""
        named = self.called(columns[:1], Called[role.name])
        self.roles.give(role, columns, f"named like an {role}" if named else otherwise)

    def ignore_the_rest(self, why: str = "") -> None:
        self.roles.give(Role.IGNORED, self.free(), why)
        rest = [column for column in range(len(self.grid.names)) if column not in self.roles.reasons]
        self.roles.give(Role.IGNORED, (column for column in rest if column in self.excluded), "named by --exclude")
        self.roles.give(Role.IGNORED, (one for one in rest if one not in self.excluded), "not among --columns")

    def only(self, candidates: list[int], keyword: str, what: str, ending: str = "") -> int:
        if len(candidates) == 1:
            return candidates[0]
        names = self.names(candidates) or self.grid.names
        example = f" For {names[0]!r}, give {flags(**{keyword: names[0] + ending})}." if candidates else ""
        raise InputError(
            f"It is not clear which column of {self.grid.origin} holds {what}: {some_names(names)}. "
            f"Name it with --{keyword}{' COLUMN=RULE' if ending else ''}.{example}"
        )

    def distinct(self, column: int) -> int:
        return int(filled(pc.unique(self.grid.text(column))).sum())


def edges(columns: list[int]) -> list[int]:
    return list(dict.fromkeys([*columns[:FIRST_WEIGHED], *columns[-_LAST_WEIGHED:]]))
