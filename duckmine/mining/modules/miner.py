"""The best modules: seeds from closed sets, refined one after another, ranked, and thinned of near copies."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from fractions import Fraction
from itertools import islice

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least, requirements
from duckmine.context.measures import selected
from duckmine.context.patterns import Patterns
from duckmine.errors import InputError, OutOfTime
from duckmine.mining.miner import Miner
from duckmine.mining.modules.listing import block_of, few_closed_sets, rows_of, say_heuristic
from duckmine.mining.modules.refining import Refiner
from duckmine.mining.modules.relation import Block, Relation, cells
from duckmine.mining.modules.score import Code
from duckmine.mining.modules.seeds import Descents
from duckmine.mining.search import Searcher
from duckmine.mining.top.by_measure import MeasureRanking
from duckmine.sides import Side

# The work for all seeds, for tables with so many ones.
_ONES, _WORK = (0, 1e4, 5e5, 8e6), (4e7, 4e8, 8e8, 1.2e10)
# Each pass seeks its seeds among the ones that the modules so far leave.
_PASSES = 3
# Refining gets work in proportion to the modules asked for, and as much as the seeds get for this many.
_TOP_FOR_EQUAL_WORK = 25
_MOST_OPTIONS = 8
COLUMNS = ("density", "score")


class Modules(Miner[Patterns]):
    def __init__(self, searcher: Searcher, formula: Formula, noise: float, min_size: int, seed: int) -> None:
        if searcher.context.implied:
            raise InputError(
                "Items that imply each other make modules by themselves, which tell nothing. "
                "Load the data without --hierarchy, --negate or --discretize ranges:N."
            )
        self._context, self._query, self._top = searcher.context, searcher.query, int(searcher.query.top or 0)
        self._searcher, self._limits, self._trace = searcher, searcher.limits, searcher.trace
        least = count_at_least(self._context, Side.ITEMS, min_size), count_at_least(self._context, Side.OBJECTS, 1)
        self._formula, self._noise, self._seed = conjunction(formula, *least), Fraction(str(noise)), seed
        self._ranking = MeasureRanking(self._context, self._query.by or "score", self._limits, COLUMNS)
        self._code = Code(self._context.counts)
        say_heuristic(searcher, "The search for modules is a heuristic: better ones may exist.")

    def steps(self) -> list[str]:
        return [
            "Find closed sets for seeds, by greedy descents on both sides from random starts.",
            f"Refine the best seeds: take objects that lack at most {float(self._noise):g} of the items, then items "
            "that lack at most that share of the objects, and so on. The score and the constraint say which.",
            f"Do both {_PASSES} times, seeking seeds among the ones that the modules so far leave.",
            "If that gives too few, add the closed sets that satisfy the constraint, where those can be listed.",
            f"Keep the best {self._top:,} by {self._ranking.name}, passing over near copies of better ones.",
        ]

    def batches(self) -> Generator[Patterns]:
        found = [rows_of([], density=np.empty(0), score=np.empty(0))]
        # An empty answer has the columns too.
        yield self._ranking.with_score(found[0], "by_value")
        if self._formula == model.FALSE:
            return
        fewest = requirements(self._formula, Side.OBJECTS, self._context).fewest
        # No other cut holds, since a module's objects may lack any of its items.
        frequent = count_at_least(self._context, Side.OBJECTS, math.ceil((1 - self._noise) * fewest))
        table = Relation(self._searcher.reduce(frequent, closed=True), self._limits)
        try:
            found.extend(self._modules(table))
            if len(best := self._best(found, table)) < self._top:
                best = self._best([*found, self._exact_modules()], table)
        except OutOfTime:
            table.limits = self._limits.untimed()
            yield self._best(found, table)
            raise
        if weak := int((best.extras["score"] <= 0).sum()):
            self._trace.notes.append(
                f'A module that saves no bits may be chance. --where "score > 0" leaves out the {weak:,} here.'
            )
        yield best

    def _exact_modules(self) -> Patterns:
        """Closed sets are modules too. Under a tight constraint they may be all that there is to find."""
        blocks, supports = few_closed_sets(self._searcher, self._formula) or [], self._context.degrees(Side.ITEMS)
        scores = [self._code.score(supports[b[Side.ITEMS]], len(b[Side.OBJECTS]), len(b[Side.OBJECTS])) for b in blocks]
        modules = rows_of(blocks, density=np.ones(len(blocks)), score=np.array(scores))
        return selected(self._context, self._formula, modules, self._limits)

    def _modules(self, table: Relation) -> Iterator[Patterns]:
        context, random = self._context, np.random.default_rng(self._seed)
        if not (options := list(islice(_options(self._formula), _MOST_OPTIONS))):
            return
        work = float(np.interp(context.degrees(Side.ITEMS).sum(), _ONES, _WORK)) / math.sqrt(len(options)) / _PASSES
        for option in options:
            rest = table.copy()
            refiner = Refiner(context, table, rest, self._code, option, self._noise, self._limits)
            for number in range(_PASSES):
                self._trace.progress("Growing modules", number / _PASSES)
                seeds = self._seeds(rest, refiner, work, random)
                end = table.work + rest.work + work * max(10, self._top) / _TOP_FOR_EQUAL_WORK
                for seed in seeds:
                    if table.work + rest.work > end:
                        break
                    if 2 * rest.ones_in(seed) > cells(seed) and (module := refiner.refined(seed)):
                        yield module
                        if module.extras["score"][0] > 0 or number == _PASSES - 1:
                            rest.remove(block_of(module))

    def _seeds(self, rest: Relation, refiner: Refiner, work: float, random: np.random.Generator) -> list[Block]:
        """Best first."""
        sources = [Descents(rest, self._code, side, among) for among in refiner.starts() for side in Side]
        found: dict[bytes, tuple[float, Block]] = {}
        for source in sources:
            end = rest.work + work / len(sources)
            for score, seed in source.seeds(random):
                if seed:
                    found[seed[Side.ITEMS].tobytes()] = score, seed
                if rest.work > end:
                    break
        return [seed for _, seed in sorted(found.values(), key=lambda scored: -scored[0])]

    def _best(self, found: list[Patterns], table: Relation) -> Patterns:
        """A near copy has the items of a better module, or half of its ones in better modules."""
        modules, chosen, rest = Patterns.concatenate(self._context, found), dict[bytes, int](), table.copy()
        ones = modules.extras["density"] * modules.size * modules.support
        overlap = Fraction(str(1 if self._query.max_overlap is None else self._query.max_overlap))
        for row in self._ranking.best_first(modules, self._ranking.scores(modules)).tolist():
            if len(chosen) == self._top:
                break
            block = block_of(modules, row)
            if block[Side.ITEMS].tobytes() in chosen or 2 * rest.ones_in(block) <= round(ones[row]):
                continue
            if overlap == 1 or all(_overlap(block, block_of(modules, other)) <= overlap for other in chosen.values()):
                chosen[block[Side.ITEMS].tobytes()] = row
                rest.remove(block)
        return self._ranking.with_score(modules.take(np.array([*chosen.values()], np.int64)), "by_value")


def _overlap(one: Block, other: Block) -> Fraction:
    """The objects in both, as a share of those in either."""
    either = len(np.union1d(one[Side.OBJECTS], other[Side.OBJECTS]))
    return Fraction(len(one[Side.OBJECTS]) + len(other[Side.OBJECTS]) - either, either)


def _options(formula: Formula) -> Iterator[Formula]:
    """Conjunctions whose OR is the formula. Each can steer a search, as an OR cannot."""
    parts = model.conjuncts(formula)
    choice = next((part for part in parts if isinstance(part, model.Or) and len(part.parts) <= _MOST_OPTIONS), None)
    if choice is None:
        yield formula
        return
    for option in choice.parts:
        yield from _options(conjunction(option, *(part for part in parts if part is not choice)))
