"""A loaded dataset, and the questions that can be put to it."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any, Unpack, cast

import numpy as np
import pyarrow as pa

from duckmine.api.answer import COLLECT_KEYWORDS, Answer
from duckmine.api.result import Result
from duckmine.api.rules import Rules
from duckmine.context.context import Context
from duckmine.errors import InputError, nearest_names
from duckmine.mining.asking import checked
from duckmine.mining.rules.request import MinConfidence
from duckmine.output.display import dataset_html
from duckmine.output.outlet import Outlet
from duckmine.query import Query, QueryKeywords
from duckmine.results.store import Store, dataset_summary
from duckmine.sides import Ids, Side


class Dataset:
    """A relation between objects and attributes. Get one from `Database.load` or `Database.dataset`."""

    def __init__(self, store: Store, stored: Context) -> None:
        self._store = store
        self._stored = stored

    @property
    def name(self) -> str | None:
        """The name that it is stored under, or None."""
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
        return dataset_summary(self._stored)

    def ask(self, where: str | None = None, question: str | None = None, **options: Any) -> Answer:
        """The answer to a question, yet to be counted, explained, streamed, written or collected.

        The question is "patterns", with the keywords of `mine`; or "contrast", "rules", "modules" or "cover".
        Unless it is named it follows from them: `target` means a contrast, and `min_confidence` rules.
        """
        asked = checked(question, {"where": where, **options})
        return Answer(self._store, asked, lambda: self._stored, self._store.files_behind(self._stored))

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
        return cast(Result, self.ask(where, "patterns", **options).collect(name, replace=replace, objects=objects))

    def mine_to(
        self,
        path: str | os.PathLike[str],
        where: str | None = None,
        *,
        format: str | None = None,
        objects: bool = False,
        **options: Any,
    ) -> dict[str, Any]:
        """Stream the rows of any question to a file without holding them, and return the summary."""
        answer = self.ask(where, **options)
        answer.write(path, format, objects=objects)
        return answer.summary

    def stream(
        self, where: str | None = None, *, objects: bool = False, keys: bool = False, **options: Any
    ) -> pa.RecordBatchReader:
        """The rows of any question as Arrow batches, found as they are read."""
        return self.ask(where, **options).stream(objects=objects, keys=keys)

    def count(self, where: str | None = None, **options: Any) -> int:
        """The number of rows that any question would give. A count that runs out of time is an error.

        It holds no rows, and is often far quicker than listing them.
        """
        return self.ask(where, **_without_storage(options)).count()

    def explain(self, where: str | None = None, **options: Any) -> str:
        """How any question would be answered, and about how many rows it would give."""
        return self.ask(where, **_without_storage(options)).explain()

    def to_sql(self, where: str | None = None, **options: Any) -> str:
        """One SELECT over the dataset's views that gives its closed sets. It takes `min_support` and `search`."""
        from duckmine.api.compiling import dataset_sql

        return dataset_sql(self._stored, where, **options)

    def contrast(
        self,
        target: str | None = None,
        where: str | None = None,
        *,
        alpha: float | None = None,
        outcome: str | None = None,
        event: str | None = None,
        strata: str | None = None,
        direction: str | None = None,
        correction: str | None = None,
        permutations: int | None = None,
        seed: int | None = None,
        drop_redundant: bool = False,
        name: str | None = None,
        replace: bool = False,
        objects: bool = False,
        **options: Unpack[QueryKeywords],
    ) -> Result:
        """The patterns whose objects differ significantly from the rest, most significant first.

        `target` is a SQL predicate on the object table, or a column, each of whose values is set against the rest.
        In its place `outcome` names a numeric column, or with `event` a time to an event. `strata` compares
        objects within each value of a column only. `direction` is "more", "less" or "both".

        `alpha` is the error rate, 0.05 by default, under the `correction` "tarone", "permutation" or "fdr".
        `drop_redundant` drops a pattern that is no better than one of its subsets.
        """
        test = {"target": target, "outcome": outcome, "event": event, "strata": strata, "direction": direction}
        errors = {"alpha": alpha, "correction": correction, "permutations": permutations, "seed": seed}
        answer = self.ask(where, "contrast", drop_redundant=drop_redundant, **test, **errors, **options)
        return cast(Result, answer.collect(name, replace=replace, objects=objects))

    def rules(
        self,
        where: str | None = None,
        *,
        min_confidence: MinConfidence | None = None,
        body: str | None = None,
        head: str | None = None,
        drop_redundant: bool = False,
        basis: str | None = None,
        alpha: float | None = None,
        name: str | None = None,
        replace: bool = False,
        objects: bool = False,
        **options: Unpack[QueryKeywords],
    ) -> Rules:
        """The association rules body → head, by default from every split of every frequent itemset.

        `where` and `min_support` are about both sides together, and `where` may name a rule's measures, as in
        "lift > 2". `body` and `head` are constraints on one side alone, such as "items = ['milk']".
        `min_confidence` is a fraction (0.8) or a percentage ("80%"), and compares exactly; the default is 0.
        An itemset of k items has 2^k − 2 splits, so thin the rules out:

        - `drop_redundant` drops a rule when a shorter body is at least as confident;
        - `basis="nonredundant"` keeps the rules from a generator to the rest of a closed set;
        - `basis="canonical"` gives the Duquenne–Guigues implications, by default down to support 0;
        - `alpha` keeps the rules that are significant at that family-wise error rate;
        - `top` keeps the best by the measure or expression `by`, by default the lift.
        """
        own = {"min_confidence": min_confidence, "body": body, "head": head, "basis": basis, "alpha": alpha}
        answer = self.ask(where, "rules", drop_redundant=drop_redundant, **own, **options)
        return cast(Rules, answer.collect(name, replace=replace, objects=objects))

    def modules(
        self,
        where: str | None = None,
        *,
        noise: float | None = None,
        min_size: int | None = None,
        seed: int | None = None,
        name: str | None = None,
        replace: bool = False,
        objects: bool = False,
        **options: Unpack[QueryKeywords],
    ) -> Result:
        """The best noise-tolerant modules: sets of items and of objects that nearly all meet. It is a heuristic.

        Each object lacks at most the share `noise` of the items, 0.3 by default, and each item that share of the
        objects. By default `top` is 10, and `min_size` and `min_support` are 2.
        """
        answer = self.ask(where, "modules", noise=noise, min_size=min_size, seed=seed, **options)
        return cast(Result, answer.collect(name, replace=replace, objects=objects))

    def cover(
        self,
        where: str | None = None,
        *,
        coverage: float | None = None,
        target: str | None = None,
        name: str | None = None,
        replace: bool = False,
        objects: bool = False,
        **options: Unpack[QueryKeywords],
    ) -> Result:
        """Closed patterns, each chosen for what it adds to those before it. It is a heuristic.

        They cover the ones of the table, or the objects that match the predicate `target`, until there are `top`
        of them or they reach the share `coverage`, by default all.
        """
        answer = self.ask(where, "cover", coverage=coverage, target=target, **options)
        return cast(Result, answer.collect(name, replace=replace, objects=objects))

    def shortest_generators(self, items: Iterable[str], *, limit: int | None = None) -> list[list[str]]:
        """The smallest itemsets that pick out the same objects as `items`; all of them, or `limit` many.

        This is a minimum set cover, so its time grows exponentially with their size.
        """
        from duckmine.mining.kinds.shortest_generators import shortest_generators

        found = shortest_generators(self._stored, Query(limit=limit).limits(), self._ids(Side.ITEMS, items))
        return [self._stored.names_of(Side.ITEMS, ids) for ids in found]

    def extent(self, items: Iterable[str]) -> list[str]:
        """g: the objects that have every one of the items."""
        return self._stored.names_of(Side.OBJECTS, self._stored.extent(self._ids(Side.ITEMS, items)))

    def intent(self, objects: Iterable[str]) -> list[str]:
        """f: the attributes that every one of the objects has."""
        return self._stored.names_of(Side.ITEMS, self._stored.intent(self._ids(Side.OBJECTS, objects)))

    def closure(self, items: Iterable[str]) -> list[str]:
        """f of g: the attributes shared by the objects that have the items. An itemset that equals it is closed."""
        return self.intent(self.extent(items))

    def support(self, items: Iterable[str]) -> int:
        """The number of objects that have every one of the items."""
        return len(self._stored.extent(self._ids(Side.ITEMS, items)))

    def weighted_frequency(self, objects: Iterable[str], column: str) -> Any:
        """The sum of a column of the attribute table over the attributes that the objects share."""
        if column not in (columns := self._stored.columns(Side.ITEMS)):
            raise InputError(f"The attribute table has no column {column!r}.{nearest_names(column, columns)}")
        return self._stored.weighted_frequency(self._ids(Side.OBJECTS, objects), column)

    def export(self, path: str | os.PathLike[str], format: str | None = None) -> list[str]:
        """Write the dataset as a Burmeister context ("cxt") or in the FIMI format ("fimi"). Returns any notes."""
        from duckmine.output.files.contexts import write_context

        outlet = Outlet(self._store.files, self._store.files_behind(self._stored))
        return write_context(self._stored, outlet, path, format)

    def _ids(self, side: Side, names: Iterable[str]) -> Ids:
        if isinstance(names, str) or not isinstance(names, Iterable):
            raise InputError(f"Expected a list of names, such as [{names!r}].")
        positions, wanted = self._stored.positions(side), [str(name) for name in names]
        for name in wanted:
            if name not in positions:
                raise InputError(f"Unknown {side.noun} {name!r}.{nearest_names(name, positions)}")
        return np.array(sorted({positions[name] for name in wanted}), np.int32)

    def __duckmine_context__(self) -> Context:
        """How the rest of the package takes a Dataset as an argument, as Arrow's protocols do."""
        return self._stored

    def __repr__(self) -> str:
        return f"<Dataset {self.name or '(no name)'}: {self.shape[0]:,} objects × {self.shape[1]:,} attributes>"

    def _repr_html_(self) -> str:
        return dataset_html(self.summary, self.objects)


def _without_storage(options: Any) -> dict[str, Any]:
    """`count` and `explain` take the arguments of `mine`, and store nothing."""
    return {key: value for key, value in options.items() if key not in COLLECT_KEYWORDS}
