"""A loaded dataset, and the questions that can be put to it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pyarrow as pa

from duckmine.api.files import mine_to_file
from duckmine.api.result import Result
from duckmine.api.store import Store
from duckmine.context.context import Context
from duckmine.context.patterns import Patterns
from duckmine.errors import InputError, ResourceError, nearest_names
from duckmine.limits import Trace
from duckmine.mining.answer import Answer
from duckmine.mining.patterns import find_patterns
from duckmine.mining.rules.request import MinConfidence, Request
from duckmine.mining.search import Searcher
from duckmine.output.summary import stop_notice
from duckmine.query import Query, QueryKeywords
from duckmine.sides import Ids, Side
from duckmine.store.arrow import from_numpy

if TYPE_CHECKING:
    from duckmine.api.rules import RuleMining, Rules


class Dataset:
    """A relation between objects and attributes. Get one from `Database.load` or `Database.dataset`."""

    def __init__(self, store: Store, stored: Context) -> None:
        self._store = store
        self._stored = stored

    @property
    def name(self) -> str | None:
        return self._stored.record.name

    @property
    def shape(self) -> tuple[int, int]:
        """The number of objects and of attributes."""
        return self._stored.count(Side.OBJECTS), self._stored.count(Side.ITEMS)

    @property
    def objects(self) -> pa.Table:
        """The column `object`, then the columns that describe objects."""
        return self._stored.side_table(Side.OBJECTS)

    @property
    def attributes(self) -> pa.Table:
        """The column `attribute`, then the columns that describe attributes."""
        return self._stored.side_table(Side.ITEMS)

    @property
    def summary(self) -> dict[str, Any]:
        """How the source was read, as JSON values."""
        record = self._stored.record
        return {
            "objects": record.objects,
            "attributes": record.attributes,
            "pairs": record.pairs,
            "object_columns": list(self._stored.columns(Side.OBJECTS))[1:],
            "attribute_columns": list(self._stored.columns(Side.ITEMS))[1:],
            **record.details,
        }

    def _searcher(self, where: str | None, options: Any, started: float | None = None) -> Searcher:
        query = Query.from_keywords(where=where, **options)
        return Searcher(self._stored, query, query.limits(started), Trace(self._store.progress))

    def _mining(self, where: str | None, options: Any, started: float | None = None) -> Answer[Patterns]:
        return Answer(self._searcher(where, options, started), find_patterns)

    def mine(
        self,
        where: str | None = None,
        *,
        name: str | None = None,
        replace: bool = False,
        objects: bool = False,
        **options: Unpack[QueryKeywords],
    ) -> Result:
        """The patterns that satisfy `where` and `min_support`; by default the closed ones.

        A pattern is closed when no item can be added without losing an object of the whole dataset. The
        constraint selects among closed sets and does not change what is closed. `min_support` is a count
        (8), a fraction (0.07) or a percentage ("7%"), and compares exactly. The answer can grow
        exponentially as it falls: `explain` gives an estimate, and what cannot fit is refused.

        With a `name` the result is stored, and SQL reads it under that name.
        """
        with self._mining(where, options) as mining:
            return Result._collect(self._store, mining, name, replace, objects)._warned()

    def mine_to(
        self,
        path: str | os.PathLike[str],
        where: str | None = None,
        *,
        format: str | None = None,
        objects: bool = False,
        **options: Unpack[QueryKeywords],
    ) -> dict[str, Any]:
        """Stream the patterns of `mine` to a file without holding them, and return the summary."""
        with self._mining(where, options) as mining:
            mine_to_file(mining, Result, path, format, objects)
            summary = mining.summary()
        if summary["stopped_by"] in ("timeout", "memory"):
            warnings.warn(stop_notice(summary), RuntimeWarning, stacklevel=2)
        return summary

    def count(self, where: str | None = None, **options: Unpack[QueryKeywords]) -> int:
        """The number of patterns that `mine` would give. A count that runs out of time is an error."""
        with self._mining(where, _without_storage(options)) as mining:
            mining.check(None)
            count = mining.count()
            if mining.stopped_by in ("timeout", "memory"):
                raise ResourceError(stop_notice(mining.summary()))
        return count

    def explain(self, where: str | None = None, **options: Unpack[QueryKeywords]) -> str:
        """How `mine` would answer, and about how many patterns it would find."""
        from duckmine.output.explain import explain

        searcher = self._searcher(where, _without_storage(options))
        searcher.careful = True
        with Answer(searcher, find_patterns) as answer:
            return explain(answer)

    def contrast(
        self,
        target: str,
        where: str | None = None,
        *,
        alpha: float | None = None,
        name: str | None = None,
        replace: bool = False,
        objects: bool = False,
        **options: Unpack[QueryKeywords],
    ) -> Result:
        """The patterns that are significantly more frequent in the objects that match `target` than in the rest.

        `target` is a SQL predicate on the object table. `alpha` is the family-wise error rate, 0.05 by default.
        """
        from duckmine.api.contrast import contrast_mining

        with contrast_mining(self._searcher(where, options), target, alpha) as mining:
            return Result._collect(self._store, mining, name, replace, objects)._warned()

    def _rule_mining(
        self, request: Request, where: str | None, options: Any, started: float | None = None
    ) -> RuleMining:
        from duckmine.api.rules import RuleMining, rule_defaults

        return RuleMining(self._searcher(where, rule_defaults(request, options), started), request)

    def rules(
        self,
        where: str | None = None,
        *,
        min_confidence: MinConfidence | None = None,
        body: str | None = None,
        head: str | None = None,
        drop_redundant: bool = False,
        basis: str | None = None,
        name: str | None = None,
        replace: bool = False,
        objects: bool = False,
        **options: Unpack[QueryKeywords],
    ) -> Rules:
        """The association rules body → head, by default from every split of every frequent itemset.

        `where` and `min_support` are about both sides together; `body` and `head` are constraints on one side
        alone, such as "items = ['milk']". `min_confidence` is a fraction (0.8) or a percentage ("80%"), and
        compares exactly; the default is 0. An itemset of k items has 2^k − 2 splits, so thin the rules out:

        - `drop_redundant` drops a rule when a shorter body is at least as confident;
        - `basis="nonredundant"` keeps the rules from a generator to the rest of a closed set;
        - `basis="canonical"` gives the Duquenne–Guigues implications, by default down to support 0;
        - `top` keeps the best by the measure `by`, by default the lift.
        """
        from duckmine.api.rules import Rules

        with self._rule_mining(Request(min_confidence, body, head, basis, drop_redundant), where, options) as mining:
            return Rules._collect(self._store, mining, name, replace, objects)._warned()

    def shortest_generators(self, items: Iterable[str], *, limit: int | None = None) -> list[list[str]]:
        """The smallest itemsets that pick out the same objects as `items`; all of them, or `limit` many."""
        from duckmine.mining.kinds.shortest_generators import shortest_generators

        found = shortest_generators(self._stored, Query(limit=limit).limits(), self._ids(Side.ITEMS, items))
        return [self._names(Side.ITEMS, ids) for ids in found]

    def extent(self, items: Iterable[str]) -> list[str]:
        """g: the objects that have every one of the items."""
        return self._names(Side.OBJECTS, self._stored.extent(self._ids(Side.ITEMS, items)))

    def intent(self, objects: Iterable[str]) -> list[str]:
        """f: the attributes that every one of the objects has."""
        return self._names(Side.ITEMS, self._stored.intent(self._ids(Side.OBJECTS, objects)))

    def closure(self, items: Iterable[str]) -> list[str]:
        """The attributes shared by the objects that have the items."""
        return self.intent(self.extent(items))

    def support(self, items: Iterable[str]) -> int:
        """The number of objects that have every one of the items."""
        return len(self._stored.extent(self._ids(Side.ITEMS, items)))

    def weighted_frequency(self, objects: Iterable[str], column: str) -> Any:
        """The sum of a column of the attribute table over the attributes that the objects share."""
        if column not in (columns := self._stored.columns(Side.ITEMS)):
            raise InputError(f"The attribute table has no column {column!r}.{nearest_names(column, columns)}")
        return self._stored.weighted_frequency(self._ids(Side.OBJECTS, objects), column)

    def export(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the dataset as a Burmeister context ("cxt") or in the FIMI format ("fimi")."""
        from duckmine.output.context_files import write_context

        write_context(self._stored.source_data(), path, format)

    def _ids(self, side: Side, names: Iterable[str]) -> Ids:
        if isinstance(names, str) or not isinstance(names, Iterable):
            raise InputError(f"Expected a list of names, such as [{names!r}].")
        positions, wanted = self._stored.positions(side), [str(name) for name in names]
        for name in wanted:
            if name not in positions:
                raise InputError(f"Unknown {side.noun} {name!r}.{nearest_names(name, positions)}")
        return np.array(sorted({positions[name] for name in wanted}), np.int32)

    def _names(self, side: Side, ids: Ids) -> list[str]:
        return list(self._stored.names(side).take(from_numpy(ids)).to_pylist())

    def __repr__(self) -> str:
        return f"<Dataset {self.name or '(no name)'}: {self.shape[0]:,} objects × {self.shape[1]:,} attributes>"

    def _repr_html_(self) -> str:
        from duckmine.output.display import dataset_html

        return dataset_html(self.summary, self.objects)


def _without_storage(options: Any) -> dict[str, Any]:
    """`count` and `explain` take the arguments of `mine`, and store nothing."""
    return {key: value for key, value in options.items() if key not in ("name", "replace", "objects")}
