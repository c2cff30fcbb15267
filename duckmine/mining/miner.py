"""The shape of anything that answers a query: one search, or an analysis built on searches."""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Generic, Protocol, Self, TypeVar

from numpy.typing import NDArray

from duckmine.constraints.model import Formula
from duckmine.context.patterns import Patterns
from duckmine.plan.plan import Plan


class Batch(Protocol):
    """Some rows of an answer, in compact form."""

    def __len__(self) -> int: ...

    @property
    def nbytes(self) -> int: ...

    def take(self, rows: NDArray[Any] | slice) -> Self: ...

    def pieces(self) -> Iterator[Self]: ...


B = TypeVar("B", bound=Batch)
T = TypeVar("T")


@dataclass(frozen=True)
class Forecast:
    """The likely size of an answer. `seconds` is for listing it on one thread."""

    rows: float
    mean_size: float
    seconds: float
    # If known, the answer has at least 2 ** doublings rows.
    doublings: int | None = None


class Miner(ABC, Generic[B]):
    """Building one does no searching, so that it can be explained or refused first."""

    @abstractmethod
    def batches(self) -> Generator[B]:
        """Every row once. Closing the generator stops the work."""

    def counts(self) -> Generator[int]:
        """Numbers that add up to the number of rows."""
        yield from map(len, self.batches())

    def sources(self) -> Sequence[Miner[Any]]:
        """The miners that this one reads. By default their plans and steps are its own, and the first's forecast."""
        return []

    def forecast(self) -> Forecast | None:
        """None if unknown, or if the answer is small by its nature."""
        return next((source.forecast() for source in self.sources()), None)

    def steps(self) -> list[str]:
        """Sentences for `explain` on what happens around the searches."""
        return [step for source in self.sources() for step in source.steps()]

    def plans(self) -> Sequence[Plan]:
        """The searches that are planned ahead, for `explain`."""
        return [plan for source in self.sources() for plan in source.plans()]


class FindKind(Protocol):
    def __call__(self, formula: Formula, kind: str, selection: Formula = ...) -> Miner[Patterns]:
        """Every pattern of a kind that satisfies both formulas. Only `formula` has a say in what is maximal."""


class Mapped(Miner[B]):
    """Each batch of `source`, as `change` leaves it. `steps` say what that does."""

    def __init__(self, source: Miner[B], change: Callable[[B], B], *steps: str) -> None:
        self._source, self._change, self._steps = source, change, steps

    def batches(self) -> Generator[B]:
        with closing(self._source.batches()) as batches:
            yield from map(self._change, batches)

    def sources(self) -> Sequence[Miner[Any]]:
        return [self._source]

    def steps(self) -> list[str]:
        return [*super().steps(), *self._steps]


class Advised(Miner[B]):
    """A miner of one source's rows that has something to say when there turn out to be none."""

    @abstractmethod
    def advise(self) -> None: ...

    def rows(self) -> Generator[B]:
        return self.sources()[0].batches()

    def batches(self) -> Generator[B]:
        yield from self._watched(self.rows(), len)

    def counts(self) -> Generator[int]:
        yield from self._watched(self.sources()[0].counts(), int)

    def _watched(self, parts: Generator[T], size: Callable[[T], int]) -> Generator[T]:
        found = 0
        with closing(parts):
            for part in parts:
                found += size(part)
                yield part
        if not found:
            self.advise()


def hold(batches: Iterator[B], held: list[B], nbytes: float, rows: float = math.inf, seconds: float = math.inf) -> bool:
    """Add batches to `held` until they pass one of the amounts. True if there are no more."""
    deadline = math.inf
    for batch in batches:
        # The clock starts at the first batch, which may have waited for the compiler.
        deadline = min(deadline, time.monotonic() + seconds)
        held.append(batch)
        nbytes, rows = nbytes - batch.nbytes, rows - len(batch)
        if nbytes < 0 or rows < 0 or time.monotonic() > deadline:
            return False
    return True


def unused_engine(engine: str, reason: str) -> list[str]:
    """A note for the summary, if an engine was asked for."""
    return [] if engine == "auto" else [f"--engine {engine} does not apply: {reason}."]
