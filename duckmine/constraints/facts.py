"""What the constraint rewrites need to know about a dataset."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Protocol

from duckmine.sides import Flags, Ids, Side


class Tables(Protocol):
    """The names and user columns of both sides. Ids are positions in source order."""

    def count(self, side: Side) -> int: ...

    def positions(self, side: Side) -> Mapping[str, int]: ...

    def columns(self, side: Side) -> Sequence[str]: ...

    def matching(self, side: Side, predicate: str) -> Flags: ...

    def numbers(self, side: Side, column: str) -> Sequence[Fraction | None]: ...

    def selected(self, query: str) -> Sequence[str | None]: ...


class Galois(Protocol):
    """The Galois operators."""

    def count(self, side: Side) -> int: ...

    def derive(self, side: Side, ids: Ids) -> Ids:
        """g of a set of items, or f of a set of objects."""

    def derive_all(self, side: Side, sets: Iterable[Ids]) -> list[Ids]:
        """`derive` for many sets at the cost of one. The answers are remembered."""

    def spelt(self, attribute_ids: Ids) -> str:
        """An itemset in a few words."""

    def maximal(self, attribute_ids: Ids) -> Ids:
        """A subset whose extents cover those of all the given attributes."""
