"""The three methods, each as the steps of `sql/search/` that lead from `nodes` to their measured children."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
import pyarrow as pa

from duckmine.engines.sql.masks import mask_macros
from duckmine.engines.sql.predicates import Conditions, render
from duckmine.engines.sql.setup import WorkingTables, is_sparse, made_up, mask_words
from duckmine.engines.sql.text import double, further, over_parts, over_rows, step
from duckmine.plan.plan import Plan
from duckmine.sets import IdLists
from duckmine.store.arrow import id_lists, to_numpy, whole


class Method(ABC):
    # Seconds for each unit of a node's `work`, and what a round may hold for each second that it runs.
    unit_seconds: float
    bytes_per_second = 1 << 30
    # The steps that are read twice, and cost too much to compute twice.
    kept: tuple[str, ...] = ()
    lookups: tuple[str, ...]

    def __init__(self, plan: Plan, conditions: Conditions, working: WorkingTables) -> None:
        self.plan = plan
        self.conditions = conditions
        self.working = working
        self.words = mask_words(plan)
        self.on_elements = {name: t for name, t in conditions.tallies.items() if t.side is plan.side}
        self.on_transactions = {name: t for name, t in conditions.tallies.items() if t.side is not plan.side}

    @abstractmethod
    def steps(self, chosen: str, members_needed: bool, regenerating: bool) -> dict[str, str]:
        """Up to the step `measured`. `chosen` is a condition on (node, element) that picks the children to make."""

    @abstractmethod
    def members(self, column: pa.ChunkedArray) -> IdLists:
        """Some rows' `members`, by their ids in the whole context."""

    def definitions(self) -> list[str]:
        """The statements that make the lookups and the macros which the steps use."""
        macros = [mask_macros(self.words, self._weighed(self.conditions.floor, "a", "b"))] if self.words else []
        return [*(step("setup/lookup", member=member) for member in self.lookups), *macros]

    def _weighed(self, name: str, *masks: str) -> str:
        """A tally of the members that one or two masks share."""
        tally = self.conditions.tallies[name]
        if tally.is_count:
            # One mask gives a column, which may be multiplied. Two are in the innermost loop, where a cast is dear.
            count = f"shared({masks[0]}, {masks[-1]}){'::BIGINT' * (len(masks) == 1)}"
            return f"({count}{' - 1' * made_up(self.plan, tally.side)})"
        return self.working.masks.weighed(name, " & ".join(f"({mask}).w{{0}}" for mask in masks))

    def _needed(self, columns: dict[str, str]) -> str:
        """The columns, less the bounds that no condition reads."""
        return further({name: sql for name, sql in columns.items() if self.conditions.needs(name)})


class Filter(Method):
    """A node holds its elements as a mask and its transactions as a list."""

    unit_seconds = 3e-8
    lookups = ("element", "transaction")

    def steps(self, chosen: str, members_needed: bool, regenerating: bool) -> dict[str, str]:
        aggregates, tallies = {}, {}
        for name, tally in self.on_transactions.items():
            aggregates[name] = over_rows(tally, name)
            # A transaction that has every element within reach stays in every descendant.
            staying = over_rows(tally, name, "is_subset(reach, mask)")
            aggregates[f"least_{name}"] = f"coalesce({staying}, {double(tally.empty)})"
        for name in self.on_elements:
            tallies[name] = self._weighed(name, "members")
            tallies[f"most_{name}"] = self._weighed(name, "allowed")
        extend = "filter/extend_sparse" if is_sparse(self.plan) else "filter/extend"
        return {
            "extended": step(extend, chosen=chosen, minimum=self.conditions.minimum),
            "measured": step("filter/close", aggregates=self._needed(aggregates), tallies=self._needed(tallies)),
        }

    def members(self, column: pa.ChunkedArray) -> IdLists:
        bits = IdLists.from_masks(np.stack([to_numpy(w) for w in whole(column).flatten()], axis=1).view(np.uint64))
        return bits.expand(self.working.element_ids)


class _ByPairs(Method):
    """A node holds its elements as a list. A child is paired with each other element, to see which it gains."""

    @abstractmethod
    def _of_transactions(self, name: str) -> str:
        """A tally of the transactions of `child`."""

    def members(self, column: pa.ChunkedArray) -> IdLists:
        numbers = id_lists(column)
        return IdLists(numbers.offsets, numbers.ids - 1).expand(self.working.element_ids)

    def _pairs(self) -> str:
        minimum, generators = self.conditions.minimum, self.plan.kind == "generators"
        if self.plan.closed:
            return step(f"{self.plan.method}/pair_closed", minimum=minimum)
        may_grow = render(self.conditions.check, self._on_supersets)
        return step(f"{self.plan.method}/pair_itemsets", minimum=minimum, may_grow=may_grow, generators=generators)

    def _on_supersets(self, index: int) -> tuple[str, str]:
        """A tally's bounds over a child's proper supersets, known before its candidates are."""
        name = self.conditions.names[index]
        tally = self.conditions.tallies[name]
        if name in self.on_transactions:
            return double(tally.empty), self._of_transactions(name)
        least_added = double(tally.values.min(initial=np.inf))
        return over_parts(tally, f"parent.{name}", f"own.{name}", least_added), double(tally.values.sum())

    def _collected(self, **aggregates: str) -> str:
        for name, tally in self.on_elements.items():
            aggregates[f"gained_{name}"] = over_rows(tally, f"other.{name}", "is_gained")
            aggregates[f"reachable_{name}"] = over_rows(tally, f"other.{name}", "other.element >= element")
        return step("collect", aggregates=further(aggregates))

    def _tallies(self, least: dict[str, str]) -> str:
        tallies = {}
        for name, tally in self.on_elements.items():
            tallies[name] = over_parts(tally, f"parent.{name}", f"gained_{name}")
            tallies[f"most_{name}"] = over_parts(tally, f"parent.{name}", f"reachable_{name}")
        for name in self.on_transactions:
            tallies[name], tallies[f"least_{name}"] = self._of_transactions(name), least[name]
        return self._needed(tallies)


class Intersect(_ByPairs):
    """A node holds its transactions as a mask."""

    lookups = ("element",)

    def __init__(self, plan: Plan, conditions: Conditions, working: WorkingTables) -> None:
        super().__init__(plan, conditions, working)
        # A word costs more once a batch of rows has outgrown the cache. The memory goes into pairs, not words.
        self.unit_seconds = 1e-8 * (1 + self.words * self.words.bit_length() // 4)
        self.bytes_per_second //= 1 + min(self.words // 8, 7)

    def steps(self, chosen: str, members_needed: bool, regenerating: bool) -> dict[str, str]:
        tallies = self._tallies({name: self._weighed(name, "staying") for name in self.on_transactions})
        if regenerating:
            tallies += further({"class_count": "parent.class_count", "least_count": "shared(staying, staying)"})
        return {
            "extended": step("intersect/extend", chosen=chosen),
            "pairs": self._pairs(),
            # The transactions that the child shares with all its candidates stay in every descendant.
            "collected": self._collected(
                staying="mask_and(and_of_rows(mask, true), and_of_rows(other.mask, other.element >= element))"
            ),
            "measured": step("intersect/measure", members_needed=members_needed, tallies=tallies),
        }

    def _of_transactions(self, name: str) -> str:
        return self._weighed(name, "child.mask")


class Deliver(_ByPairs):
    """A node holds its transactions as a list."""

    unit_seconds = 3e-8
    kept = ("extended",)
    lookups = ("transaction",)

    def steps(self, chosen: str, members_needed: bool, regenerating: bool) -> dict[str, str]:
        extended = step(
            "deliver/extend",
            chosen=chosen,
            minimum=self.conditions.minimum,
            must_shrink=self.plan.closed or self.plan.kind == "generators",
            aggregates=further({name: over_rows(tally, name) for name, tally in self.on_transactions.items()}),
        )
        # In sparse data hardly a transaction stays in every descendant, so none is assumed to.
        tallies = self._tallies({name: double(tally.empty) for name, tally in self.on_transactions.items()})
        measured = step("deliver/measure", tallies=tallies)
        return {"extended": extended, "pairs": self._pairs(), "collected": self._collected(), "measured": measured}

    def _of_transactions(self, name: str) -> str:
        return f"child.{name}"


METHODS: dict[str, type[Method]] = {"filter": Filter, "intersect": Intersect, "deliver": Deliver}
