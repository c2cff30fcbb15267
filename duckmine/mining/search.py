"""A search for the closed sets, or all itemsets, that satisfy a formula."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from duckmine.constraints.arithmetic import holds
from duckmine.constraints.model import Formula
from duckmine.context.patterns import Patterns, has_few_objects
from duckmine.context.reduction import reduce
from duckmine.engines.interface import Found, Job
from duckmine.engines.run import Run
from duckmine.mining.miner import Forecast, Miner
from duckmine.plan.branches import branches
from duckmine.plan.choice import Leg, plan_leg
from duckmine.plan.predicate import ALWAYS
from duckmine.sets import IdLists
from duckmine.sides import Side
from duckmine.store.dataset import StoredDataset

# Exact answers, and a number of further ones that were only counted.
Part = tuple[Patterns, int]


class Search(Miner[Patterns]):
    """`formula` is normalised. With `closed` off, the attributes are searched for every itemset."""

    def __init__(self, run: Run, formula: Formula, closed: bool = True, sieve: str | None = None) -> None:
        self.run = run
        self.formula = formula
        self.closed = closed
        self.sieve = sieve

    @cached_property
    def _legs(self) -> list[Leg]:
        dataset = self.run.dataset
        self.run.progress("Planning", None)
        parts = branches(self.formula, dataset.counts)
        reductions = (reduce(dataset.relation, part, self.closed) for part in parts)
        return [plan_leg(self.run, reduction, sieve=self.sieve) for reduction in reductions]

    def legs(self) -> Sequence[Leg]:
        return self._legs

    def forecast(self) -> Forecast:
        estimates = [estimate for leg in self._legs if (estimate := leg.affordable_estimate)]
        rows = sum(estimate.patterns for estimate in estimates)
        members = sum(estimate.patterns * estimate.mean_size for estimate in estimates)
        return Forecast(rows, members / max(rows, 1), sum(estimate.seconds for estimate in estimates))

    def batches(self) -> Generator[Patterns]:
        with closing(self._parts(counting=False)) as parts:
            yield from (patterns for patterns, _ in parts if len(patterns))

    def counts(self) -> Generator[int]:
        with closing(self._parts(counting=True)) as parts:
            yield from (len(patterns) + counted for patterns, counted in parts)

    def _parts(self, counting: bool) -> Generator[Part]:
        for number, leg in enumerate(self._legs):
            task = "Searching" + f" {number + 1} of {len(self._legs)}" * (len(self._legs) > 1)
            parts = self._parts_of(leg, counting, task)
            if leg.patience < math.inf:
                held = self.run.attempt(partial(list[Part], parts), leg.patience)
                if held is not None:
                    yield from held
                    continue
                self.run.ways.pop(str(leg), None)
                parts = self._parts_of(plan_leg(self.run, leg.reduction, compiled=True), counting, task)
            yield from parts

    def _parts_of(self, leg: Leg, counting: bool, task: str) -> Generator[Part]:
        if self.closed:
            yield unsearched_concept(self.run.dataset, leg), 0
        yield from walk(self.run, leg, replace(leg.job, counting=counting), task)


def walk(run: Run, leg: Leg, job: Job, task: str | None) -> Generator[Part]:
    """Run a job of the leg. Progress is reported if there is a `task` to name."""
    run.ways[str(leg)] = None
    estimate, done = leg.affordable_estimate if task and run.query.limit is None else leg.rough, 0.0
    # An estimate's work is that of counting, which for itemsets can be far less than that of listing.
    by_rows = not (leg.layout.closed or job.counting) and leg.layout.program.check == ALWAYS
    expected = estimate and (estimate.patterns if by_rows else estimate.work)
    with closing(leg.engine.run(job)) as batches:
        for found in batches:
            run.visited += found.visited
            run.cut += found.cut
            done += len(found.others) if by_rows else found.work
            if task:
                run.progress(task, max(_share(done, expected), run.share_of_limits()) if expected else None)
            yield exact_patterns(run, leg.reduction.formula, found), found.counted
            run.heartbeat()


def _share(done: float, expected: float) -> float:
    """Past nine tenths of the estimate the share only nears 1, since the estimate may be low."""
    share = done / expected
    return share if share < 0.9 else 1 - 0.01 / (share - 0.8)


def exact_patterns(run: Run, formula: Formula, found: Found) -> Patterns:
    """An engine's batch, less those of its unsure patterns that fail the formula."""
    dataset, members = run.dataset, found.members or IdLists.of([])
    if found.side is Side.ITEMS:
        patterns = Patterns.of(members, found.others)
    else:
        support = members.lengths.astype(np.int32)
        if has_few_objects(dataset):
            patterns = Patterns(support, found.others, extents=members.to_masks(dataset.count(Side.OBJECTS)))
        else:
            patterns = Patterns.of(dataset.relation.derive_each(Side.OBJECTS, members), support)
    if not found.unsure.any():
        return patterns
    kept, rows = ~found.unsure, np.flatnonzero(found.unsure)
    verdicts = []
    for piece in patterns.take(rows).pieces(objects=True):
        items, objects = piece.item_ids(dataset), piece.object_ids(dataset)
        for row in range(len(piece)):
            run.heartbeat()
            verdicts.append(holds(formula, {Side.ITEMS: items[row], Side.OBJECTS: objects[row]}))
    kept[rows] = verdicts
    return patterns.take(kept)


def unsearched_concept(dataset: StoredDataset, leg: Leg) -> Patterns:
    """The concept that has the whole searched side and nothing of the other, which engines leave out."""
    side = leg.layout.side
    exists = not (dataset.relation.degrees(side.other) == dataset.count(side)).any()
    concept = {side: np.arange(dataset.count(side), dtype=np.int32), side.other: np.empty(0, np.int32)}
    if exists and holds(leg.reduction.formula, concept):
        return Patterns.of(IdLists.of([concept[Side.ITEMS]]), [len(concept[Side.OBJECTS])])
    return Patterns.of(IdLists.of([]), [])
