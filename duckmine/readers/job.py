"""What one load is asked to do, and what it has to tell the user."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pyarrow as pa

from duckmine.errors import InputError
from duckmine.progress import Progress, silent
from duckmine.readers.arrays import Floats, Mask
from duckmine.readers.options import LoadOptions, flag
from duckmine.store.session import Session
from duckmine.store.workspace import Workspace

ROWS_SHOWN = 5


@dataclass
class Seen:
    """What a load has made out of its source so far, which outlasts a refusal.

    `roles` has the role of each column that has one, and the reason. `rows` are kept only `with_rows`.
    `ruled` are the columns for which `--repeats` was asked, and None for whole rows.
    """

    with_rows: bool = False
    layout: str = ""
    names: Sequence[str] = ()
    roles: Mapping[int, tuple[str, str]] = field(default_factory=dict)
    rows: list[list[str]] = field(default_factory=list)
    ruled: set[str | None] = field(default_factory=set)


@dataclass(frozen=True)
class Job:
    """`decisions` are the phrases of the summary's first line; `notes` are its other lines.

    `cuts` are those of an earlier load, to be used again. `fitted_on` marks the objects whose values set new ones, and
    `objects` is the object table, once a first reading has made it. A `cohort` is new data for an earlier load's
    patterns: it may lack some of the cut columns, and rules that it does not inherit cut it anew.
    """

    options: LoadOptions
    session: Session
    progress: Progress = silent
    cuts: pa.Table | None = None
    fitted_on: Mask | None = None
    decisions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    seen: Seen = field(default_factory=Seen)
    objects: pa.Table | None = None
    cohort: bool = False
    # With stored cuts, whether a value or an item that they do not know gives new attributes.
    growing: bool = False
    # The columns that a stored dataset holds as text. More rows keep their spelling there, whatever they look like.
    text_columns: frozenset[str] = frozenset()
    # Given one, a large long table is read in SQL, and its relation is left there.
    workspace: Workspace | None = None
    # The columns whose numbers are wanted, each filled in as it is cut: a value for each object of the source.
    numbers: dict[str, Floats | None] = field(default_factory=dict)

    @property
    def work(self) -> Workspace:
        assert self.workspace is not None
        return self.workspace

    def refuse(self, what: str, *keywords: str) -> None:
        """Stop if the user set an option that would have no effect on `what`."""
        for keyword in keywords:
            if self.options.is_set(keyword) and keyword not in self.options.inherited:
                raise InputError(f"{flag(keyword)} does not apply to {what}. Leave it out.")

    def has_cuts(self) -> bool:
        return self.cuts is not None and self.cuts.num_rows > 0

    def finds_cuts(self) -> bool:
        """Whether the rules of `--discretize` apply, in place of any stored cuts."""
        return not self.has_cuts() or (self.cohort and "discretize" not in self.options.inherited)

    def cut_columns(self) -> list[str]:
        """The columns that the stored cuts come from, in order."""
        return [] if self.cuts is None else list(dict.fromkeys(self.cuts["source_column"].to_pylist()))

    def repeat_rule(self, column: str | None = None) -> str | None:
        """What `--repeats` says for a column, or else for all."""
        self.seen.ruled.add(column)
        rules = dict(self.options.repeats)
        return rules.get(column, rules.get(None))

    def note_missing(self, count: int) -> None:
        if count:
            self.notes.append(f"{counted(count, 'missing value')} gave no item.")

    def with_options(self, **changes: Any) -> Job:
        return replace(self, options=replace(self.options, **changes))

    def aside(self) -> Job:
        """The same job, for a further file whose reading need not be told again."""
        return replace(self, decisions=[], seen=Seen())

    def muted(self) -> Job:
        """The same job, for a trial or a second reading of which the user is told nothing."""
        return replace(self.aside(), notes=[])

    def report(self, task: str, share: float | None) -> None:
        self.session.check_deadline()
        self.progress(task, share)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
