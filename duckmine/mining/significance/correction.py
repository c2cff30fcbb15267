"""One correction for many tests: over every target, and every segment of a dataset."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.columns import without_columns
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_between, requirements
from duckmine.context.patterns import Patterns
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.patterns import find_kind
from duckmine.mining.search import Searcher
from duckmine.mining.significance.request import Request
from duckmine.mining.significance.statistic import Statistic
from duckmine.sides import Floats, Side


def blind_to_labels(formula: Formula) -> Formula:
    """The formula less every test that tells objects apart, since such a test may see the labels."""
    if model.only_counts(formula := without_columns(formula), Side.OBJECTS):
        return formula
    return conjunction(model.map_atoms(formula, lambda a: a if model.only_counts(a, Side.OBJECTS) else model.TRUE))


class Family:
    """The hypotheses in one dataset: each of the `tests`, on each pattern that the query allows whatever the labels."""

    def __init__(self, searcher: Searcher, formula: Formula, tests: Sequence[Statistic]) -> None:
        self.searcher, self.context, self.tests = searcher, searcher.context, tests
        self.formula, self.kind = blind_to_labels(searched := without_columns(formula)), searcher.query.kind
        self.is_wider = self.formula is not searched
        if self.is_wider and self.kind == "maximal":
            self.kind = "closed"
        self._miners: dict[tuple[int, int, str], Miner[Patterns]] = {}

    @cached_property
    def supports(self) -> range:
        """Those that a pattern may have."""
        allowed = requirements(self.formula, Side.OBJECTS, self.context)
        return range(allowed.fewest, allowed.most + 1)

    def within(self, fewest: int, most: int | None = None, kind: str | None = None) -> Miner[Patterns]:
        """The patterns with those supports. The last few miners are kept, with their plans."""
        key = fewest, self.supports.stop - 1 if most is None else most, kind or self.kind
        if (miner := self._miners.get(key)) is None:
            miner = find_kind(self.searcher, self.formula, key[2], count_between(self.context, Side.OBJECTS, *key[:2]))
            self._miners = dict([*self._miners.items(), (key, miner)][-2:])
        return miner

    def forecast(self, miner: Miner[Patterns]) -> Forecast:
        self.searcher.limits.check()
        return miner.forecast() or Forecast(0, 0, 0)


@dataclass(frozen=True)
class Threshold:
    """This much `surprise` or more is significant. `adjusted` takes the p-values and surprises of such patterns."""

    surprise: float
    adjusted: Callable[[Floats, Floats], Floats]
    # Whether that holds only at a support which allows so much surprise.
    if_testable: bool = False
    # Whether it is stricter than it would be with more time.
    is_cautious: bool = False
    facts: dict[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()


NO_THRESHOLD = Threshold(-math.inf, lambda p, _: np.full(len(p), math.nan))


class Work(NamedTuple):
    """A forecast of the patterns to go through, and of the seconds that takes on the query's threads."""

    patterns: float = 0
    seconds: float = 0


class Correction(ABC):
    def __init__(self, families: Sequence[Family], request: Request) -> None:
        self.families, self.request, self.limits = families, request, families[0].searcher.limits
        sides = "two-sided" if request.direction == "both" else "one-sided"
        self._test_name = f"{families[0].tests[0].name}, {sides}"

    @cached_property
    def threshold(self) -> Threshold:
        return self._threshold()

    @property
    def is_settled(self) -> bool:
        return "threshold" in vars(self)

    @abstractmethod
    def _threshold(self) -> Threshold: ...

    def work(self) -> Work:
        """What finding the threshold will take; nothing, if it is quick by its nature."""
        return Work()

    def certain_threshold(self) -> Threshold | None:
        """A stricter threshold that is had at once and adjusts its rows just the same, if the real one is slow."""
        return None

    def walk(self, family: Family) -> Miner[Patterns] | None:
        """The search that the work is spent on, if there is any work."""
        return None

    @abstractmethod
    def step(self) -> str:
        """A sentence for `explain`."""
