"""What one question needs of a table on a server. Imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass, field

from duckmine.constraints.support import MinSupport


@dataclass(frozen=True)
class Demand:
    """A source for a question to which no item below `min_support`, in its segment under `per`, makes a difference.

    Such an item is still an attribute if `texts`, the question's options, may name it; with no texts, every item is.
    """

    url: str = field(repr=False)
    min_support: MinSupport = 0
    per: str | None = None
    texts: str | None = None
