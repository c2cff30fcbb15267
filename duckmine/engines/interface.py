"""What an engine is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from duckmine.limits import Limits
from duckmine.plan.choice import Estimator
from duckmine.plan.plan import Plan
from duckmine.sets import IdLists
from duckmine.sides import Counts, Flags, Ids, Side


@dataclass(frozen=True)
class Classes:
    """Closed sets to regenerate from, by the ids of the reduced context. Their subsets of equal support are wanted."""

    elements: IdLists
    support: Ids


@dataclass(frozen=True)
class Found:
    """Patterns by their ascending ids on `side` in the whole context, and the effort since the last batch.

    Closed sets may come by their objects where the context has few of those.
    """

    side: Side = Side.ITEMS
    members: IdLists | None = None
    # How many members each has on the other side.
    others: Ids = field(default_factory=lambda: np.empty(0, np.int32))
    # Those that the plan's filter must still decide.
    unsure: Flags = field(default_factory=lambda: np.empty(0, np.bool_))
    # Patterns that were counted and not listed.
    counted: int = 0
    visited: int = 0
    cut: int = 0
    work: float = 0.0
    # Of each pattern, if the plan's predicate has it.
    utility: Counts | None = None


class Engine(Estimator, Protocol):
    def run(
        self, plan: Plan, limits: Limits, counting: bool = False, classes: Classes | None = None
    ) -> Generator[Found]:
        """Every set that the plan asks for, once. With `counting`, only the unsure ones are listed."""
