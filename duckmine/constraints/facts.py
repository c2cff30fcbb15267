"""What the constraint rewrites need to know about a dataset."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Protocol

from duckmine.constraints.implied_items import ImpliedItems
from duckmine.constraints.model import Utility
from duckmine.sides import Flags, Ids, Side


class Shape(Protocol):
    def count(self, side: Side) -> int:
        """The number of attributes, or of objects."""


class Tables(Shape, Protocol):
    """The names and user columns of both sides. Ids are positions in source order."""

    @property
    def implied(self) -> ImpliedItems | None: ...

    @property
    def utility(self) -> Utility | None: ...

    def positions(self, side: Side) -> Mapping[str, int]:
        """In a segment, an object of another segment is at -1."""

    def columns(self, side: Side) -> Sequence[str]: ...

    def matching(self, side: Side, predicate: str) -> Flags: ...

    def numbers(self, side: Side, column: str) -> Sequence[Fraction | None]: ...

    def selected(self, query: str) -> Sequence[str | None]: ...


class Galois(Shape, Protocol):
    """The Galois operators."""

    def extent(self, items: Ids) -> Ids: ...

    def intent(self, objects: Ids) -> Ids: ...

    def closure(self, items: Ids) -> Ids: ...

    def extent_tables(self, itemsets: Iterable[Ids]) -> list[Ids]:
        """g of many itemsets at the cost of one. `extent` then remembers them."""

    def spelt(self, attribute_ids: Ids) -> str:
        """An itemset in a few words."""

    def maximal(self, items: Ids) -> Ids:
        """A subset whose extents cover those of all the given attributes."""
