"""Rules as the splits of itemsets into a body and a head.

Moving an item to the head never raises the confidence, so heads grow only while the rule stays confident
(Agrawal and Srikant 1994). Where the body must be short and the itemset is long, bodies grow instead.
"""

from __future__ import annotations

import itertools
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from duckmine.constraints.model import Formula
from duckmine.context.patterns import Patterns
from duckmine.mining.miner import FindKind, Forecast, Mapped, Miner, hold
from duckmine.mining.rules.criteria import Criteria
from duckmine.mining.rules.fixed_head import with_fixed_head
from duckmine.mining.rules.sides import asked_of_itemsets
from duckmine.mining.subsets import SubsetWalk, by_size, flagged
from duckmine.results.rules import RuleBatch
from duckmine.sides import Flags, Floats, Ids, Side

_BYTES_READ_AHEAD = 24 << 20
_SECONDS_READ_AHEAD = 3.0
_SAMPLED_ITEMSETS, _SAMPLED_SPLITS = 128, 8
_SECONDS_PER_RULE = 3e-7
# Estimates are cut off here, below what a float holds.
_LOG_OF_MOST_RULES = 500


@dataclass(frozen=True)
class _Group:
    """Itemsets of one size, a row each. Flags say which items must be in the head, and which may be on either side."""

    items: Ids
    support: Ids
    in_head: Flags
    either: Flags
    shortest_head: int
    longest_head: int


class Splits(Miner[RuleBatch]):
    """The itemsets are those of `kind` that satisfy `formula`. With `sampled`, the forecast reads the first ones."""

    def __init__(self, criteria: Criteria, find: FindKind, formula: Formula, kind: str, sampled: bool) -> None:
        self.criteria, self.context, self.limits, self._sampled = criteria, criteria.context, criteria.limits, sampled
        itemsets = with_fixed_head(criteria, find, formula) if kind == "all" else None
        itemsets = itemsets or find(formula, kind, asked_of_itemsets(criteria.body, criteria.head))
        step = "Split each itemset into a body and a head, in every way that is confident and meets their constraints."
        self._itemsets = Mapped(itemsets, criteria.learn, step)
        self._rest, self._exhausted = self._itemsets.batches(), False

    def sources(self) -> Sequence[Miner[Any]]:
        return [self._itemsets]

    @cached_property
    def _ahead(self) -> list[Patterns]:
        """The first itemsets, or all: a sample for the forecast, and supports that need no counting."""
        ahead, most_bytes = list[Patterns](), min(_BYTES_READ_AHEAD, self.limits.memory // 16)
        self._exhausted = self._sampled and hold(self._rest, ahead, most_bytes, seconds=_SECONDS_READ_AHEAD)
        return ahead

    def _groups(self, batch: Patterns) -> Iterator[_Group]:
        body, head = self.criteria.body, self.criteria.head
        for piece in batch.pieces():
            for rows, items in by_size(piece.item_ids(self.context)):
                size = items.shape[1]
                lengths = max(head.shortest, size - body.longest), min(head.longest, size - body.shortest)
                in_head, in_body = (head.required | body.barred)[items], (body.required | head.barred)[items]
                fit = np.flatnonzero(~(in_head & in_body).any(axis=1))
                if len(fit) and lengths[0] <= lengths[1]:
                    either = ~(in_head | in_body)
                    yield _Group(items[fit], piece.support[rows[fit]], in_head[fit], either[fit], *lengths)

    def _all_groups(self) -> Generator[_Group]:
        with closing(self._rest):
            for batch in itertools.chain(self._ahead, self._rest):
                yield from self._groups(batch)

    def batches(self) -> Generator[RuleBatch]:
        with closing(self._all_groups()) as groups:
            for group in groups:
                yield from filter(len, self._split(group))

    def counts(self) -> Generator[int]:
        degrees = self.context.degrees(Side.ITEMS)
        with closing(self._all_groups()) as groups:
            for group in groups:
                # If even the commonest item is a confident body, so is every part of the itemset.
                sure = self.criteria.is_confident(group.support, degrees[group.items].max(axis=1))
                sure &= self.criteria.asks_confidence_alone
                yield int(sure.sum()) * (2 ** group.items.shape[1] - 2)
                yield from map(len, self._split(group, ~sure))

    def _split(self, group: _Group, wanted: Flags | None = None) -> Iterator[RuleBatch]:
        criteria, size = self.criteria, group.items.shape[1]
        grows_head = group.longest_head <= size - group.shortest_head
        required = group.in_head if grows_head else ~(group.in_head | group.either)
        walk = SubsetWalk(required, group.either if wanted is None else group.either & wanted[:, None])
        for subsets in walk:
            in_head = subsets.chosen if grows_head else ~subsets.chosen
            items, support = group.items.take(subsets.rows, axis=0), group.support[subsets.rows]
            body = flagged(items, ~in_head)
            body_support, head_size = criteria.supports(body), size - body.lengths
            confident = criteria.is_confident(support, body_support)
            growing = confident & (head_size < group.longest_head) if grows_head else head_size > group.shortest_head
            walk.extend(subsets.take(np.flatnonzero(growing)))
            kept = np.flatnonzero(confident & (group.shortest_head <= head_size) & (head_size <= group.longest_head))
            if len(kept) < len(subsets):
                items, in_head = items.take(kept, axis=0), in_head.take(kept, axis=0)
                body = flagged(items, ~in_head)
            yield criteria.rules(body, flagged(items, in_head), support[kept], body_support[kept])

    def forecast(self) -> Forecast:
        """The rules of a sample of the first itemsets, scaled to the number of itemsets that is expected."""
        expected = self._itemsets.forecast() or Forecast(0, 0, 0)
        if not self._sampled:
            rows = expected.rows * 2 ** min(expected.mean_size, _LOG_OF_MOST_RULES)
            return Forecast(rows, expected.mean_size, expected.seconds + rows * _SECONDS_PER_RULE * self.limits.threads)
        if expected.seconds > 100 * _SECONDS_READ_AHEAD and expected.rows < expected.seconds * 1000:
            # The itemsets come too slowly for a sample, and the search is the cost that matters.
            return expected
        if not (seen := sum(map(len, self._ahead))):
            return Forecast(0, 0, 0)
        random, share = np.random.default_rng(0), min(1.0, _SAMPLED_ITEMSETS / seen)
        sample = [batch.take(random.random(len(batch)) < share) for batch in self._ahead]
        groups = self._groups(Patterns.concatenate(self.context, sample))
        rows = sum(self._estimate(group, random) for group in groups) / share
        mean_size = sum(int(batch.size.sum()) for batch in self._ahead) / seen
        if not self._exhausted and expected.rows > seen:
            rows *= min(expected.rows / seen, 1e30)
            if self.criteria.asks_confidence_alone:
                # The first itemsets may be longer or shorter than the rest, and an item doubles the splits.
                rows *= 2 ** min(expected.mean_size - mean_size, 4)
        seconds = expected.seconds + rows * _SECONDS_PER_RULE * self.limits.threads
        return Forecast(rows, mean_size, seconds)

    def _estimate(self, group: _Group, random: np.random.Generator) -> float:
        """The number of a group's rules, from a few splits of each itemset that are drawn evenly."""
        rows = np.repeat(np.arange(len(group.items)), _SAMPLED_SPLITS)
        splits, moved = np.zeros(len(rows)), np.zeros(len(rows), np.int64)
        fixed, free = group.in_head.sum(axis=1)[rows], group.either.sum(axis=1)[rows]
        for in_head, either in set(zip(fixed.tolist(), free.tolist(), strict=True)):
            options = range(max(0, group.shortest_head - in_head), min(either, group.longest_head - in_head) + 1)
            if options:
                ways, alike = _binomials(either, options), (fixed == in_head) & (free == either)
                splits[alike] = ways.sum()
                moved[alike] = random.choice(options, int(alike.sum()), p=ways / ways.sum())
        rows, splits, moved = rows[splits > 0], splits[splits > 0], moved[splits > 0]
        order = np.where(group.either[rows], random.random(group.either[rows].shape), 2).argsort().argsort()
        head_flags = group.in_head[rows] | (order < moved[:, None])
        body, head = flagged(group.items[rows], ~head_flags), flagged(group.items[rows], head_flags)
        support, body_support = group.support[rows], self.criteria.supports(body)
        passed = self.criteria.passes(body, head, support, body_support)
        return float(splits[passed & self.criteria.is_confident(support, body_support)].sum()) / _SAMPLED_SPLITS


def _binomials(count: int, chosen: range) -> Floats:
    logs: Floats = np.r_[0, np.cumsum(np.log(np.arange(count, 0, -1) / np.arange(1, count + 1)))]
    return np.exp(np.minimum(logs[chosen.start : chosen.stop], _LOG_OF_MOST_RULES))
