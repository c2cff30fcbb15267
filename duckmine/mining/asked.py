"""A question that is ready to be put to a dataset. Imports nothing heavy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from duckmine.query import Query
from duckmine.readers.remote.demand import Demand
from duckmine.store.warehouses import is_postgres_url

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

    def demand_on(self, source: object, options: Mapping[str, object]) -> Demand | None:
        """For a source that can leave rare items out. `options` are the question's, as they were given."""
        if not self.ignores_rare or not is_postgres_url(source):
            return None
        texts = " ".join(value for value in options.values() if isinstance(value, str))
        return Demand(source, self.query.min_support, self.query.per, texts)
