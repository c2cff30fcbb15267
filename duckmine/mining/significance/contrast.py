"""The patterns that go with a target group or an outcome, most significant first."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from duckmine.constraints.model import Formula
from duckmine.constraints.requirements import requirements
from duckmine.context.patterns import Patterns
from duckmine.errors import OutOfMemory, OutOfTime
from duckmine.mining.miner import Advised, Miner, hold
from duckmine.mining.search import Searcher
from duckmine.mining.significance.advice import refuse_tall_in_sql
from duckmine.mining.significance.correction import NO_THRESHOLD, Correction, Family, Threshold
from duckmine.mining.significance.fdr import FalseDiscoveryRate
from duckmine.mining.significance.findings import Findings
from duckmine.mining.significance.permutation import WestfallYoung
from duckmine.mining.significance.request import Request
from duckmine.mining.significance.significant import Passing, best_first
from duckmine.mining.significance.tarone import Tarone
from duckmine.mining.significance.testing import NothingToCompare, refuse_circular, tests_of
from duckmine.mining.top.ordering import NameOrder
from duckmine.sides import Side
from duckmine.store.arrow import to_numpy

_CORRECTIONS: dict[str, type[Correction]] = {"tarone": Tarone, "permutation": WestfallYoung, "fdr": FalseDiscoveryRate}
# Under a limit, this many are still ranked, so that a short answer is cut at its least significant end.
_RANKED_UNDER_A_LIMIT = 100_000
_MOST_ITEMS_SPELT = 20_000_000
_SORTING_ROOM = 4
_ROWS_AT_ONCE, _ROWS_COMPARED = 1 << 16, 10


def contrasts(request: Request, parts: Sequence[tuple[Searcher, Formula]]) -> list[Contrast]:
    """A miner for each part of a dataset, all under one correction."""
    if request.alpha < 1:
        refuse_circular(parts[0][0].context, request)
    families, refusals = list[Family](), list[NothingToCompare]()
    for searcher, formula in parts:
        longest, has_kernels = requirements(formula, Side.ITEMS, searcher.context).most, searcher.query.engine != "sql"
        try:
            tests = tests_of(searcher.context, request, searcher.limits, searcher.trace, longest, has_kernels)
        except NothingToCompare as refusal:
            tests = []
            refusals.append(refusal)
            searcher.trace.notes.append(f"Not tested. {refusal}")
        families.append(Family(searcher, formula, tests))
    if not (tested := [family for family in families if family.tests]):
        raise refusals[0]
    for family in tested:
        refuse_tall_in_sql(family)
    correction = _CORRECTIONS[request.correction](tested, request) if request.alpha < 1 else None
    found = [
        Findings(family, formula, request, correction) for family, (_, formula) in zip(families, parts, strict=True)
    ]
    example = next(findings for findings in found if findings.tests)
    has_unknown = any(family.tests[0].sample.unknown for family in tested)
    return [Contrast(findings, request, example, has_unknown) for findings in found]


class Contrast(Advised[Patterns]):
    """The `findings` in order, with their public columns. `example` has a test, where these have none."""

    def __init__(self, findings: Findings, request: Request, example: Findings, has_unknown: bool) -> None:
        self._findings, self._example, searcher = findings, example, findings.searcher
        self._context, self._limits, self._query = searcher.context, searcher.limits, searcher.query
        self._columns = [*request.columns, *["tested_objects"] * has_unknown]
        self._drops_redundant = request.drop_redundant

    def sources(self) -> Sequence[Miner[Any]]:
        return [self._findings]

    def rows(self) -> Generator[Patterns]:
        # An empty answer has the columns too.
        yield self._public(self._example.tests[0], Patterns.empty())
        with closing(self._findings.batches() if self._query.top else self._in_order()) as batches:
            for batch in filter(len, batches):
                tests, numbers = self._findings.tests, batch.extras["test"]
                self._note_variants(batch)
                if len(tests) == 1:
                    yield self._public(tests[0], batch)
                    continue
                parts = [self._public(tests[n], batch.take(numbers == n)) for n in np.unique(numbers)]
                yield Patterns.concatenate(self._context, parts).take(np.argsort(np.argsort(numbers, kind="stable")))

    def _note_variants(self, best: Patterns) -> None:
        """A wider form of a strong pattern is not redundant, and may well be stronger than the next cause."""
        if not self._drops_redundant or not self._query.top or self._query.max_overlap is not None:
            return
        items = best.take(slice(_ROWS_COMPARED)).whole(self._context).item_ids(self._context)
        in_first = np.isin(np.arange(self._context.count(Side.ITEMS)), items[0])
        wider = int(items.reduce(np.logical_and, in_first, True).sum()) - 1
        if wider > 1 and 2 * wider >= len(items):
            self._findings.searcher.trace.notes.append(
                f"{wider} of the best {len(items)} rows are wider forms of the first. To see other causes, "
                "pass over such rows with --max-overlap 0.25."
            )

    def _public(self, passing: Passing, patterns: Patterns) -> Patterns:
        found = passing.ranking.with_score(passing.having(patterns, set(self._columns))).extras
        names = list(self._columns)
        if "score" in found:
            names.insert(names.index("p_value") + 1, "score")
        extras = {name: found[name] for name in names}
        if (target := passing.test.target) and target.value is not None:
            extras["target"] = np.full(len(patterns), target.value, object)
        if self._query.kind == "generators":
            extras["closure"] = self._closures(patterns)
        return replace(patterns, extras=extras)

    def _closures(self, patterns: Patterns) -> Any:
        """A tuple of names for each."""
        found: list[tuple[str, ...]] = []
        for piece in patterns.pieces(objects=True, most_ids=1 << 18):
            closures = self._context.intents(piece.object_ids(self._context))
            closures = self._context.implied.listed(closures) if self._context.implied else closures
            names = self._names[closures.ids].tolist()
            found += [tuple(names[start:end]) for start, end in pairwise(closures.offsets.tolist())]
        return np.fromiter(found, object, len(found))

    @cached_property
    def _names(self) -> Any:
        return to_numpy(self._context.names(Side.ITEMS))

    def advise(self) -> None:
        # A count that ran out of time may have left nothing to search for, and that is no complete answer.
        self._limits.check()
        threshold: Threshold = self._findings.threshold
        if threshold is not NO_THRESHOLD and (threshold.facts.get("testable_patterns") != 0 or threshold.is_cautious):
            notes = self._findings.searcher.trace.notes
            notes.append("Nothing is significant. --alpha 1 --top 10 shows the patterns that come nearest.")
            if threshold.is_cautious or self._context.count(Side.ITEMS) > self._context.count(Side.OBJECTS):
                self._findings.advise_shorter()

    def _in_order(self) -> Generator[Patterns]:
        limits, held = self._limits, list[Patterns]()
        enough = math.inf if limits.rows is None else max(limits.rows, _RANKED_UNDER_A_LIMIT)
        try:
            with closing(self._findings.batches()) as batches:
                if not hold(batches, held, limits.memory / _SORTING_ROOM, enough) and sum(map(len, held)) <= enough:
                    raise OutOfMemory("The patterns are too many to sort in the memory budget.")
        except (OutOfTime, OutOfMemory):
            yield from self._sorted(held)
            raise
        yield from self._sorted(held)

    def _sorted(self, held: list[Patterns]) -> Generator[Patterns]:
        if not len(patterns := Patterns.concatenate(self._context, filter(len, held))):
            return
        held.clear()
        by_name = patterns.size.sum(dtype=np.int64) <= min(_MOST_ITEMS_SPELT, self._limits.memory // 64)
        order = (
            best_first(patterns, NameOrder(self._context))
            if by_name
            else np.argsort(-patterns.extras["rank"], kind="stable")
        )
        for start in range(0, len(order), _ROWS_AT_ONCE):
            yield patterns.take(order[start : start + _ROWS_AT_ONCE])
