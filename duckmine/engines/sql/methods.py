"""The three methods, each as the steps of `sql/search/` that lead from `nodes` to their measured children."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
import pyarrow as pa

from duckmine.engines.sql.masks import for_each_word
from duckmine.engines.sql.predicates import Conditions, render
from duckmine.engines.sql.setup import WorkingTables, made_up, mask_words
from duckmine.engines.sql.text import double, further, over_parts, over_rows, step
from duckmine.plan.plan import Plan
from duckmine.plan.predicate import UTILITY
from duckmine.sets import IdLists
from duckmine.store.arrow import id_lists, to_numpy, whole

# Trying a child with every element pays on masks of this many words, with at most so many elements for each word.
_LONG_MASK, _ELEMENTS_A_WORD = 3, 16
# The filter method merges transactions in the rounds where a child is tried with this many, on average.
_WORTH_MERGING = 48


class Method(ABC):
    # Seconds for a unit of a node's `work` and for a child, and what a round may hold for each second that it runs.
    unit_seconds: float
    child_seconds = 7e-7
    bytes_per_second = 1 << 30
    # The steps that are read twice, and cost too much to compute twice.
    kept: tuple[str, ...] = ()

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

    def inheritance(self, nodes: pa.Table) -> dict[str, str]:
        """The steps after `prune.sql`, up to `inherited`, which list the transactions of these nodes' children."""
        return {}

    def definitions(self) -> list[str]:
        """The statements that make the macros and the tables which the steps use."""
        return [for_each_word(step("masks", floor_weight=self._weighed(self.conditions.floor, "a", "b")), self.words)]

    def _merging(self) -> dict[str, str]:
        """The tallies of transactions that are merged, as aggregates and as the fields of a struct."""
        tallies = further({name: over_rows(tally, name) for name, tally in self.on_transactions.items()})
        return {"tallies": tallies, "fields": "".join(f", {name}: {name}" for name in self.on_transactions)}

    def _weighed(self, name: str, *masks: str) -> str:
        """A tally of the members that one or two masks share."""
        tally = self.conditions.tallies[name]
        if tally.is_count:
            weight = f"(shared({masks[0]}, {masks[-1]}){' - 1' * made_up(self.plan, tally.side)})"
        else:
            weight = self.working.masks.weighed(name, " & ".join(f"({mask}).w{{0}}" for mask in masks))
        # One mask gives a column, which may be multiplied. Two are in the innermost loop, where a cast is dear.
        return weight + "::BIGINT" * (len(masks) == 1)

    def _needed(self, columns: dict[str, str]) -> str:
        """The columns, less the bounds that no condition reads."""
        return further({name: sql for name, sql in columns.items() if self.conditions.needs(name)})


class Filter(Method):
    """A node holds its elements as a mask and its transactions as a list."""

    unit_seconds = 5e-8
    kept = ("pruned",)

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
        minimum = self.conditions.minimum
        return {
            "extended": step("filter/extend", chosen=chosen, minimum=minimum),
            "measured": step(
                "filter/close", minimum=minimum, aggregates=self._needed(aggregates), tallies=self._needed(tallies)
            ),
        }

    def inheritance(self, nodes: pa.Table) -> dict[str, str]:
        if to_numpy(nodes["work"]).sum() < _WORTH_MERGING * to_numpy(nodes["children"]).sum():
            return {"inherited": step("filter/inherit")}
        merged = for_each_word(step("filter/merge", **self._merging()), self.words)
        return {"unmerged": step("filter/inherit"), "inherited": merged}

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

    def _pairs(self, paired: str) -> dict[str, str]:
        return {"paired": paired, "pairs": step("exclude")} if self.plan.reduction.exclusions else {"pairs": paired}

    def _may_grow(self) -> str:
        return "true" if self.plan.closed else render(self.conditions.check, self._on_supersets)

    def _on_supersets(self, index: int) -> tuple[str, str]:
        """A tally's bounds over a child's proper supersets, known before its candidates are."""
        if index == UTILITY:
            return "child.least_utility", "child.most_utility"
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

    def __init__(self, plan: Plan, conditions: Conditions, working: WorkingTables) -> None:
        super().__init__(plan, conditions, working)
        # A word costs more once a batch of rows has outgrown the cache. The memory goes into pairs, not words.
        self.unit_seconds = 1e-8 * (1 + self.words * self.words.bit_length() // 4)
        self.bytes_per_second //= 1 + min(self.words // 8, 7)

    def steps(self, chosen: str, members_needed: bool, regenerating: bool) -> dict[str, str]:
        tallies = self._measures()
        if regenerating:
            tallies += further({"class_count": "parent.class_count", "least_count": "shared(child.mask, staying)"})
        # The transactions that the child shares with all its candidates stay in every descendant.
        staying = {"staying": "and_of_rows_if(other.mask, other.element >= element)"} if "staying" in tallies else {}
        minimum, generators = self.conditions.minimum, self.plan.kind == "generators"
        if self.plan.closed:
            paired = step("intersect/pair_closed", minimum=minimum)
        else:
            paired = step("intersect/pair_itemsets", minimum=minimum, may_grow=self._may_grow(), generators=generators)
        return {
            "extended": step("intersect/extend", chosen=chosen),
            **self._pairs(paired),
            "collected": self._collected(**staying),
            "measured": step("intersect/measure", members_needed=members_needed, tallies=tallies),
        }

    def _measures(self) -> str:
        least = {name: f"{self._weighed(name, 'child.mask', 'staying')}::BIGINT" for name in self.on_transactions}
        return self._tallies(least)

    def definitions(self) -> list[str]:
        return [step("setup/lookup"), *super().definitions()]

    def _of_transactions(self, name: str) -> str:
        return self._weighed(name, "child.mask")


class IntersectLong(Intersect):
    """For closed sets of few elements with long masks. A node lists only its candidates."""

    kept = ("extended",)

    def __init__(self, plan: Plan, conditions: Conditions, working: WorkingTables) -> None:
        super().__init__(plan, conditions, working)
        self.unit_seconds = 4e-9 * self.words
        self.child_seconds = 1e-7 * (self.words + plan.reduction.count(plan.side))

    def steps(self, chosen: str, members_needed: bool, regenerating: bool) -> dict[str, str]:
        return super().steps(chosen, True, regenerating) | {
            "extended": step("intersect/extend_long", chosen=chosen),
            "pairs": for_each_word(step("intersect/pair_long", minimum=self.conditions.minimum), self.words),
        }


class Deliver(_ByPairs):
    """A node holds its transactions as a list."""

    unit_seconds = 1.5e-7
    kept: tuple[str, ...] = ("weighed", "pairs", "pruned")

    def steps(self, chosen: str, members_needed: bool, regenerating: bool) -> dict[str, str]:
        closed, minimum = self.plan.closed, self.conditions.minimum
        return {
            "extended": step("deliver/extend", chosen=chosen),
            "weighed": self._weighing("true"),
            "counted": step("deliver/count", minimum=minimum, closed=closed),
            **self._pairs(step("deliver/pair", closed=closed, generators=self.plan.kind == "generators")),
            "collected": self._collected(),
            "measured": self._measuring(members_needed),
        }

    def inheritance(self, nodes: pa.Table) -> dict[str, str]:
        return {"inherited": step("deliver/inherit", **self._merging())}

    def definitions(self) -> list[str]:
        count = len(self.working.tables["elements"]) + 1
        return [step("keys", count=count, type="BIGINT" if count < 1 << 18 else "HUGEINT")]

    def _weighing(self, promising: str, **aggregates: str) -> str:
        return step(
            "deliver/weigh",
            minimum=self.conditions.minimum,
            promising=promising,
            may_grow=self._may_grow(),
            aggregates=self._merging()["tallies"] + further(aggregates),
        )

    def _measuring(self, members_needed: bool, **columns: str) -> str:
        # In sparse data hardly a transaction stays in every descendant, so none is assumed to.
        tallies = self._tallies({name: double(tally.empty) for name, tally in self.on_transactions.items()})
        return step("deliver/measure", members_needed=members_needed, tallies=tallies + further(columns))

    def _of_transactions(self, name: str) -> str:
        return f"child.{name}"


class ValuedDeliver(Deliver):
    """Each element of a transaction has a value beside it, which gives the utility and its bounds."""

    kept = ("extended", *Deliver.kept)

    def steps(self, chosen: str, members_needed: bool, regenerating: bool) -> dict[str, str]:
        steps, least = super().steps(chosen, members_needed, regenerating), max(0, self.plan.predicate.least_utility)
        sums = {"held": "sum(held)", "most_utility": "sum(highest)", "least_utility": "sum(lowest)"}
        utility = {"utility": "child.held + gained_utility", **{bound: f"child.{bound}" for bound in list(sums)[1:]}}
        return {"delivered": steps["extended"], **steps} | {
            "extended": step("valued/bound"),
            "weighed": self._weighing(f"child.most_utility >= {least}", **sums),
            "counted": step("valued/count", minimum=self.conditions.minimum, closed=self.plan.closed, least=least),
            "collected": self._collected(gained_utility="coalesce(sum(amount) FILTER (is_gained), 0)"),
            "measured": self._measuring(members_needed, **{name: f"({sql})::BIGINT" for name, sql in utility.items()}),
        }

    def inheritance(self, nodes: pa.Table) -> dict[str, str]:
        return {"inherited": step("valued/inherit", **self._merging())}


def method_for(plan: Plan) -> type[Method]:
    words, elements = mask_words(plan), plan.reduction.count(plan.side)
    if plan.method == "intersect" and plan.closed and words >= _LONG_MASK and elements <= _ELEMENTS_A_WORD * words:
        return IntersectLong
    methods = {"filter": Filter, "intersect": Intersect, "deliver": Deliver}
    return ValuedDeliver if plan.predicate.has_utility else methods[plan.method]
