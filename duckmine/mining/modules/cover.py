"""A short list of closed patterns that covers the ones of the table, or the objects of a target."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.columns import on_columns, without_columns
from duckmine.constraints.model import Formula
from duckmine.constraints.monotonicity import TO_SUBSET, TO_SUPERSET, weakened
from duckmine.constraints.requirements import is_min_support, requirements
from duckmine.context.measures import satisfying
from duckmine.context.patterns import Patterns
from duckmine.errors import InputError, OutOfTime
from duckmine.mining.miner import Miner
from duckmine.mining.modules.finishing import finished
from duckmine.mining.modules.goals import Goal, Objects, Ones
from duckmine.mining.modules.greedy import Gained, Greedy, by_gain
from duckmine.mining.modules.listing import MOST_LISTED, few_closed_sets, rows_of, say_heuristic
from duckmine.mining.modules.relation import Block, Relation
from duckmine.mining.search import Searcher
from duckmine.readers.options import flags
from duckmine.sets import ids_of
from duckmine.sides import Flags, Side

# Greedy choices cover this share. A shorter way to cover all may take a twentieth more patterns to get that far.
_BULK, _SLACK = Fraction(9, 10), 1.05
COLUMNS = ("gain", "coverage")


class Cover(Miner[Patterns]):
    def __init__(self, searcher: Searcher, formula: Formula, share: Fraction, target: str | None) -> None:
        if "coverage" in model.columns(formula):
            raise InputError("coverage is that of the whole list so far. To stop at a share, give --coverage.")
        self._searcher, self._context, self._formula = searcher, searcher.context, formula
        self._limits, self._top = searcher.limits, searcher.query.top
        self._target = None if target is None else self._matching(target)
        self._total = int((self._context.degrees(Side.ITEMS) if self._target is None else self._target).sum())
        self._needed = math.ceil(share * self._total)
        self._what = f"{self._total:,} {'ones' if target is None else 'objects of the target'}"
        # The blocks are whole sets.
        self._on_blocks = without_columns(formula)
        if self._context.implied:
            self._on_blocks = self._context.implied.on_whole_sets(self._on_blocks)[0]
        self._asked = {side: requirements(self._on_blocks, side, self._context) for side in Side}
        # Then any concept may be taken, and every one of the table can be covered.
        self._is_unconstrained = target is None and is_min_support(formula) and self._asked[Side.OBJECTS].fewest <= 1
        say_heuristic(searcher, "The choice of a cover is a heuristic: a shorter one may exist.")
        if target is not None and is_min_support(formula):
            searcher.trace.notes.append(
                "Nothing keeps the other objects out, so one pattern covers the target. "
                f"To tell it from them, add {flags(where=f'support({target}) >= 0.9 * support')}."
            )

    def _matching(self, target: object) -> Flags:
        from duckmine.mining.significance.labels import matching

        if not isinstance(target, str) or not target.strip():
            raise InputError(f"target is {target!r}. Give a predicate on the objects, such as \"class = 'AML'\".")
        if not (matches := matching(self._context, target)).any():
            raise InputError(f"No object matches {target[:80]}, so there is nothing to cover.")
        return matches

    def steps(self) -> list[str]:
        listing = f"List the closed sets that satisfy the constraint, if there are at most {MOST_LISTED:,} to test."
        growing = "grow closed sets greedily from single members, towards what is not covered."
        taking = (
            f"Take the one that adds most, again and again, until {self._needed:,} of the {self._what} are covered."
        )
        if not self._is_unconstrained:
            return [f"{listing} Otherwise {growing}", taking]
        finishing = "Past nine tenths, seek a shorter list that finishes one member at a time."
        return [growing.capitalize(), taking, finishing]

    def batches(self) -> Generator[Patterns]:
        # An empty answer has the columns too.
        yield self._rows([])
        table = Relation(self._searcher.reduce(self._on_blocks, closed=True), self._limits)
        blocks, covered = list[Block](), 0
        enough = min(self._needed, math.ceil(_BULK * self._total)) if self._is_unconstrained else self._needed
        try:
            for gain, block in islice(self._choices(table), self._top if self._total else 0):
                blocks.append(block)
                self._searcher.trace.progress("Covering", min(1, (covered := covered + gain) / self._needed))
                if covered >= enough:
                    break
            if self._is_unconstrained and covered < self._needed and len(blocks) != self._top:
                chosen = self._shortest(table, blocks)
            else:
                chosen = self._in_order(table, blocks)
        except OutOfTime:
            table.limits = self._limits = self._limits.untimed()
            yield self._rows(self._in_order(table, blocks))
            raise
        chosen = chosen[: self._length(chosen, self._needed)][: self._top]
        yield self._rows(chosen)
        if (covered := sum(gain for gain, _ in chosen)) < self._needed and len(chosen) != self._top:
            self._searcher.trace.notes.append(
                f"The cover ends at {covered:,} of the {self._what}: no pattern was found that meets the constraint "
                "and adds more."
            )

    def _goal(self, table: Relation) -> Goal:
        return Ones(table) if self._target is None else Objects(table, self._target)

    def _satisfies(self, formula: Formula, block: Block, gain: int | None = None) -> bool:
        """With a `gain` the block is tested as a row of the answer, and else as a whole set."""
        if self._is_unconstrained or formula == model.TRUE:
            return True
        row = rows_of([block]) if gain is None else rows_of([block], gain=np.array([gain])).listed(self._context)
        return bool(satisfying(self._context, formula, row, self._limits)[0])

    def _accepts(self, gain: int, block: Block) -> bool:
        return self._satisfies(self._formula, block, gain)

    def _greedy(self, table: Relation, goal: Goal, side: Side) -> Iterator[Gained]:
        inherited = weakened(self._on_blocks, TO_SUBSET if side is Side.ITEMS else TO_SUPERSET)
        limits = ~self._asked[side].barred, max(1, self._asked[side.other].fewest)
        return Greedy(table, goal, side, *limits, self._accepts, partial(self._satisfies, inherited)).choices()

    def _choices(self, table: Relation) -> Iterator[Gained]:
        goal = self._goal(table)
        if not self._is_unconstrained and (listed := few_closed_sets(self._searcher, self._formula)) is not None:
            yield from self._among(goal, listed)
        elif self._target is None:
            for side in _short_side_first(table):
                yield from self._greedy(table, goal, side)
        else:
            yield from by_gain(goal, [table.concept(Side.OBJECTS, ids_of(self._target))], self._accepts)
            for side in Side:
                # One pattern may take most of a target, so that the order of the roots must be found anew.
                while chosen := next(self._greedy(table, goal, side), None):
                    yield chosen

    def _among(self, goal: Goal, blocks: Sequence[Block]) -> Iterator[Gained]:
        """The blocks are known to satisfy all but the conditions on their gain."""
        return by_gain(goal, blocks, lambda gain, block: self._satisfies(on_columns(self._formula), block, gain))

    def _in_order(self, table: Relation, blocks: Sequence[Block]) -> list[Gained]:
        return list(self._among(self._goal(table), blocks))

    def _shortest(self, table: Relation, bulk: list[Block]) -> list[Gained]:
        """The greedy `bulk` with what finishes it, or else a list that is made by finishing alone."""
        side, ordered = _short_side_first(table)[0], partial(self._in_order, table)
        usual, other = ordered(finished(table, side, bulk)), ordered(finished(table, side, []))
        starts_well = self._length(other, _BULK * self._total) <= _SLACK * len(bulk)
        is_shorter = self._length(other, self._needed) < self._length(usual, self._needed)
        return other if starts_well and is_shorter else usual

    def _length(self, chosen: Sequence[Gained], amount: int | Fraction) -> int:
        """How many it takes to cover so much."""
        return int(np.searchsorted(np.cumsum([gain for gain, _ in chosen]), math.ceil(amount))) + 1

    def _rows(self, chosen: Sequence[Gained]) -> Patterns:
        gains = np.array([gain for gain, _ in chosen], np.int64)
        rows = rows_of([block for _, block in chosen], gain=gains, coverage=gains.cumsum() / max(1, self._total))
        return replace(rows, objects=None).listed(self._context)


def _short_side_first(table: Relation) -> list[Side]:
    return sorted(Side, key=lambda side: np.count_nonzero(table.degrees[side]))
