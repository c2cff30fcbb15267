"""A question that is ready to be put to a dataset. Imports nothing heavy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from duckmine.query import Query

if TYPE_CHECKING:
    from duckmine.mining.answer import Answer
    from duckmine.mining.search import Searcher


@dataclass(frozen=True)
class Asked:
    """A question with its options checked. `noun` is the type of its rows, and `answer` puts it to a dataset.

    With `ignores_rare`, an item below the minimum support makes no difference to the rows, and need not be read.
    """

    query: Query
    noun: str
    answer: Callable[[Searcher], Answer[Any]]
    ignores_rare: bool = False
