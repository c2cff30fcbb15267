"""Generators: the itemsets whose every proper subset has a higher support in the whole dataset.

An engine searches the itemsets, and may skip a child whose support equals its parent's. One test then decides each
candidate: dropping any one item must raise the support. Each subset of a generator is a generator, so the search
runs under the part of the constraint that subsets inherit. That part drops no object, and so changes no support.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.monotonicity import TO_SUBSET, survives
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import least_area, requirements
from duckmine.constraints.utility import least_utility, utility_bound
from duckmine.context.context import Context
from duckmine.context.measures import selected
from duckmine.context.patterns import Patterns, has_few_objects
from duckmine.engines.native.loading import kernel
from duckmine.limits import Limits
from duckmine.mining.kinds.inherited import inherited_part, no_longer_than
from duckmine.mining.miner import Forecast, Miner, hold
from duckmine.mining.subsets import by_size, rows_of
from duckmine.sets import ids_of
from duckmine.sides import Flags, Side

_ROWS_AT_ONCE = 1 << 17
# Held candidates are there twice, beside their hash table.
_WORKING_ROOM = 4
_SECONDS_A_TEST = 3e-7
# Dense tall data has too many short itemsets to hold, and masks count a subset quickly.
_SHORT_SET, _SHORT_IF_TALL = 3, 6


class Generators(Miner[Patterns]):
    """`search` gives itemsets that satisfy a formula, among them all the generators that do."""

    def __init__(
        self,
        context: Context,
        formula: Formula,
        search: Callable[[Formula], Miner[Patterns]],
        limits: Limits,
        with_kernels: bool,
    ) -> None:
        self.context, self.limits = context, limits
        # Each further item costs an object, and no item is in every object.
        degrees, fewest = context.degrees(Side.ITEMS), requirements(formula, Side.OBJECTS, context).fewest
        highest = int(degrees[degrees < context.count(Side.OBJECTS)].max(initial=-1))
        self.formula = no_longer_than(context, formula, max(0, highest + 1 - fewest))
        # For the same reason support plus size never rises as a generator grows, so its items must start high enough.
        needed = max(fewest + requirements(formula, Side.ITEMS, context).fewest, math.isqrt(4 * least_area(formula)))
        rare = ids_of((degrees >= fewest) & (degrees + 1 < needed))
        common = model.set_test(Side.ITEMS, "none", rare, f"no item of a support under {needed - 1}")
        # Conditions on the objects drop no object either. They hide the subsets that a look-up needs, so they join
        # the search where counting is cheap.
        on_objects = [part for part in model.conjuncts(self.formula) if _is_on_objects(part)]
        longest = requirements(self.formula, Side.ITEMS, context).most
        is_short = longest <= (_SHORT_IF_TALL if context.prefers_masks else _SHORT_SET)
        is_selective = is_short and not all(survives(part, TO_SUBSET) for part in on_objects)
        if least_utility(self.formula):
            # Nothing that subsets inherit prunes as well as the utility does.
            on_objects, is_selective = [*on_objects, *filter(utility_bound, model.conjuncts(self.formula))], True
        self._may_look_up = with_kernels and not has_few_objects(context) and not is_selective
        searched = conjunction(
            inherited_part(context, self.formula), common, *([] if self._may_look_up else on_objects)
        )
        self._search, self._candidates = search, search(searched)

    def batches(self) -> Generator[Patterns]:
        limits, held = self.limits, list[Patterns]()
        rows = math.inf if limits.rows is None else limits.rows
        seconds = math.inf if limits.seconds is None else (limits.seconds - limits.elapsed) / 2
        with closing(self._candidates.batches()) as batches:
            if self._may_look_up and hold(batches, held, limits.memory / _WORKING_ROOM, rows, seconds):
                yield from filter(len, map(self._answers, self._by_looking_up(held)))
                return
            for batch in itertools.chain(held, batches):
                answers = self._answers(batch)
                if len(answers := answers.take(self._by_counting(answers))):
                    yield answers

    def _answers(self, patterns: Patterns) -> Patterns:
        return selected(self.context, self.formula, patterns, self.limits)

    def _by_counting(self, candidates: Patterns) -> Flags:
        """The test, with the supports of the subsets counted in the dataset. It needs no other candidate."""
        minimal = np.zeros(len(candidates), np.bool_)
        for rows, items in by_size(candidates.item_ids(self.context)):
            for position in range(items.shape[1]):
                self.limits.check()
                rises = self.context.supports(rows_of(np.delete(items, position, axis=1))) > candidates.support[rows]
                rows, items = rows[rises], items[rises]
            minimal[rows] = True
        return minimal

    def _by_looking_up(self, held: list[Patterns]) -> Iterator[Patterns]:
        """The same test where counting is dear and all candidates are at hand: a generator's subsets are among them."""
        found = Patterns.concatenate(self.context, held)
        lists, check = found.item_ids(self.context), self.limits.check
        item_keys = np.random.default_rng(0).integers(-(1 << 63), 1 << 63, 2 * self.context.count(Side.ITEMS))
        table = np.zeros(2 << (3 * len(found) // 2).bit_length(), np.int64)
        sets, minimal = (lists.offsets, lists.ids, item_keys, table, found.support), np.empty(len(found), np.bool_)
        runs = [(first, min(first + _ROWS_AT_ONCE, len(found))) for first in range(0, len(found), _ROWS_AT_ONCE)]
        for rows in runs:
            check()
            kernel("enter_sets", check)(*sets, *rows)
        for rows in runs:
            check()
            kernel("mark_generators", check)(*sets, minimal, *rows)
            some, kept = found.take(slice(*rows)), minimal[slice(*rows)]
            yield some if kept.all() else some.take(kept)

    def sources(self) -> Sequence[Miner[Any]]:
        return [self._candidates]

    def forecast(self) -> Forecast | None:
        """Every candidate is tested, and most of those that satisfy the constraint pass."""
        tested = self._candidates.forecast()
        passing = tested if survives(self.formula, TO_SUBSET) else self._search(self.formula).forecast()
        if tested is None or passing is None:
            return None
        testing = tested.rows * _SECONDS_A_TEST * self.limits.threads
        return Forecast(min(passing.rows, tested.rows), passing.mean_size, tested.seconds + testing)

    def steps(self) -> list[str]:
        return [
            "Search for itemsets under the part of the constraint that subsets inherit, skipping any that gains an "
            "item and loses no object.",
            "Keep those that satisfy the constraint, and that gain an object when any one item is dropped.",
        ]


def _is_on_objects(formula: Formula) -> bool:
    return all(model.sides(atom) == {Side.OBJECTS} for atom in model.atoms(formula))
