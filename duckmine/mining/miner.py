"""The shape of anything that answers a query: one search, or an analysis built on searches."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

from duckmine.plan.plan import Plan


class Batch(Protocol):
    """Some rows of an answer, in compact form."""

    def __len__(self) -> int: ...

    @property
    def nbytes(self) -> int: ...

    def take(self, rows: slice) -> Self: ...


B = TypeVar("B", bound=Batch)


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

    def forecast(self) -> Forecast | None:
        """None if unknown, or if the answer is small by its nature."""
        return None

    def steps(self) -> list[str]:
        """Sentences for `explain` on what happens around the searches."""
        return []

    def plans(self) -> Sequence[Plan]:
        """The searches that are planned ahead, for `explain`."""
        return []
