"""What the driver and an engine say to each other."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from duckmine.engines.native.layout import Layout
from duckmine.sets import IdLists
from duckmine.sides import Flags, Ids, Side

# Thirty years, in seconds. No probe needs to tell apart searches that take longer.
FOREVER = 1e9


@dataclass(frozen=True)
class Estimate:
    """A search's size, from random probes. `work` is in the engine's own units; `seconds` is for one thread."""

    patterns: float
    nodes: float
    mean_size: float
    work: float
    seconds: float


@dataclass(frozen=True)
class Classes:
    """Closed sets, as lists of a layout's elements, whose subsets of the same support are wanted."""

    elements: IdLists
    support: Ids


@dataclass(frozen=True)
class Job:
    layout: Layout
    # How many objects the dataset has, if few enough for a closed set to come by its extent; else None.
    extent_bits: int | None
    # True if only the number of patterns is wanted. Unsure ones are listed all the same.
    counting: bool = False
    estimate: Estimate | None = None
    classes: Classes | None = None
    # "maximal" or "generators": the native engine then passes over sets that cannot be of that kind.
    sieve: str | None = None
    # A probe may stop, with a low estimate, once it is sure that the search takes far longer than this.
    rival_seconds: float = FOREVER
    workers: int = 1
    budget: int = 1 << 30
    # Called often, and raises to stop the search.
    heartbeat: Callable[[], None] = lambda: None


@dataclass(frozen=True)
class Found:
    """Patterns by their ascending original ids on `side`, and the effort since the last batch."""

    side: Side = Side.ITEMS
    members: IdLists | None = None
    # How many members each has on the other side.
    others: Ids = field(default_factory=lambda: np.empty(0, np.int32))
    unsure: Flags = field(default_factory=lambda: np.empty(0, np.bool_))
    # Patterns that were counted and not listed.
    counted: int = 0
    visited: int = 0
    cut: int = 0
    work: float = 0.0


class Engine(Protocol):
    name: str

    def accepts(self, layout: Layout) -> bool:
        """Every engine accepts the deliver method."""

    def probe(self, job: Job, effort: int) -> Estimate:
        """Estimate a job from about `effort` random nodes at each depth. The same input gives the same estimate."""

    def run(self, job: Job) -> Generator[Found]:
        """Every set of elements that has a transaction and passes the floor and the program, once each."""
