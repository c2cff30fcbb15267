"""From a correction to the significant patterns: in a time that is foreseen, or else refused or cut short."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from functools import cached_property
from typing import Any

from duckmine.constraints.model import Formula
from duckmine.constraints.requirements import requirements
from duckmine.context.patterns import Patterns
from duckmine.errors import OutOfMemory, OutOfTime
from duckmine.mining.miner import Forecast, Miner
from duckmine.mining.significance.advice import LONGEST_SECONDS, easier_tests, in_words, shorter_patterns, too_long
from duckmine.mining.significance.correction import NO_THRESHOLD, Correction, Family, Threshold, Work
from duckmine.mining.significance.request import DEFAULT_PERMUTATIONS, Request
from duckmine.mining.significance.significant import Passing, Significant
from duckmine.mining.significance.testing import Z_WARNING
from duckmine.plan.plan import Plan
from duckmine.sides import Side

# A forecast may be this many times too high.
_DOUBT = 3


class Findings(Miner[Patterns]):
    """The significant patterns of one family, in no order but for a top k. With no `correction`, all of them."""

    def __init__(self, family: Family, formula: Formula, request: Request, correction: Correction | None) -> None:
        self.family, self.searcher, self._request = family, family.searcher, request
        self._correction = correction if family.tests else None
        self.tests = [Passing(self.searcher, formula, test, request) for test in family.tests]
        self.threshold = NO_THRESHOLD
        self.searcher.trace.facts.update(corrected_threshold=None, testable_patterns=None, testable_is_exact=None)
        self.searcher.trace.facts["correction"] = correction and request.correction
        self.searcher.trace.notes += self._cautions() if family.tests else []

    def _cautions(self) -> Iterator[str]:
        request, family = self._request, self.family
        if request.alpha == 1:
            yield "With alpha 1 nothing is tested: the p-values are not corrected for their number."
        elif not request.is_exact and request.correction != "permutation":
            yield Z_WARNING
        if self._correction and family.is_wider:
            yield "Conditions on particular objects select among the results, and do not ease the test."
        is_permuted = request.alpha < 1 and request.correction == "permutation"
        if (request.permutations, request.seed) != (DEFAULT_PERMUTATIONS, 0) and not is_permuted:
            yield "--permutations and --seed do not apply: they are for --correction permutation, with alpha under 1."
        longest = requirements(family.formula, Side.ITEMS, family.context).most
        if family.kind in ("closed", "maximal") and longest < family.context.count(Side.ITEMS):
            yield (
                "A limit on size drops the longer closed patterns, and does not shorten them. For short descriptions "
                "of all patterns, use --kind generators."
            )

    @cached_property
    def _source(self) -> Significant:
        if self._correction:
            self._adopt(self._correction.threshold)
        return Significant(self.searcher, self.tests, self.threshold)

    def _adopt(self, threshold: Threshold) -> None:
        self.threshold = threshold
        self.searcher.trace.facts.update(threshold.facts)
        self.searcher.trace.notes += threshold.notes

    @cached_property
    def _certain(self) -> tuple[Threshold, Significant] | None:
        """The most significant k may all pass a threshold that takes no work."""
        query, correction = self.searcher.query, self._correction
        if not correction or correction.is_settled or not query.top or self.tests[0].ranking.name != "p_value":
            return None
        threshold = correction.certain_threshold()
        return (threshold, Significant(self.searcher, self.tests, threshold)) if threshold else None

    def _certain_rows(self, threshold: Threshold, miner: Significant) -> Generator[Patterns, None, bool]:
        """Gives nothing and returns False if they are too few, and the correction should be done after all."""
        held, trace = list[Patterns](), self.searcher.trace
        try:
            with closing(miner.batches()) as batches:
                held.extend(filter(len, batches))
        except (OutOfTime, OutOfMemory):
            if held:
                self._adopt(threshold)
            self.advise_shorter()
            yield from held
            raise
        is_short = (found := sum(map(len, held))) < (self.searcher.query.top or 0)
        if is_short and (not found or self.searcher.limits.seconds or self._work().seconds <= LONGEST_SECONDS):
            return False
        self._adopt(threshold)
        yield from held
        if is_short:
            trace.facts["advice"] = {"top": str(found)}
            trace.notes.append(
                f"Only the first {found:,} are that far out. To test the next would go through "
                f"{in_words(self._work())}. --top {found} gives a complete answer, and --alpha 1 ranks the rest with "
                "no test."
            )
            trace.notes += easier_tests(self.family, self._request)
            raise OutOfTime("The correction would take too long.")
        return True

    @property
    def _walk(self) -> Miner[Patterns] | None:
        """The search that must end before the threshold is known, unless it is quick or done."""
        return None if not self._correction or self._correction.is_settled else self._correction.walk(self.family)

    def _work(self) -> Work:
        """What is to be done next."""
        if self._correction and self._walk:
            return self._correction.work()
        forecast = self._source.forecast() if self._correction else None
        return Work(forecast.rows, forecast.seconds / self.searcher.limits.threads) if forecast else Work()

    def _refuse_too_long(self) -> None:
        limits = self.searcher.limits
        # A cluster shares a search among more threads than are known here, but the driver does the walk's sums.
        must_end = limits.seconds is None and (self._walk or not (limits.rows or self.searcher.query.engine == "spark"))
        if must_end and (work := self._work()).seconds > LONGEST_SECONDS:
            raise too_long(self.family, self._request, work)

    def batches(self) -> Generator[Patterns]:
        limits, found = self.searcher.limits, 0
        wants_best = bool(self._correction and self.searcher.query.top and limits.seconds)
        if self._certain and (yield from self._certain_rows(*self._certain)):
            return
        try:
            self._refuse_too_long()
            if wants_best and self._walk and limits.seconds and self._work().seconds > _DOUBT * limits.seconds:
                raise OutOfTime("The correction would not end within the time limit.")
            with closing(self._source.batches()) as batches:
                for batch in batches:
                    found += len(batch)
                    yield batch
            if wants_best and not found and self.threshold.is_cautious:
                raise OutOfTime("The patterns could not be counted within the time limit.")
        except OutOfTime:
            if self._correction and not found:
                self.advise_shorter()
                yield from self._best_untested() if self.searcher.query.top else ()
            raise

    def advise_shorter(self) -> None:
        self.searcher.trace.notes += filter(None, [shorter_patterns(self.family, self._request)])

    def _best_untested(self) -> Generator[Patterns]:
        self.searcher.trace.notes.append(
            "Nothing was shown to be significant in the time. These rows are the best so far, with no correction: "
            "their adjusted_p is NULL, and they are no discoveries."
        )
        yield from Significant(self.searcher, self.tests, NO_THRESHOLD).batches()

    def sources(self) -> Sequence[Miner[Any]]:
        return [self._certain[1] if self._certain else self._walk or self._source]

    def forecast(self) -> Forecast | None:
        if self._certain:
            return None
        if not self.searcher.careful:
            self._refuse_too_long()
        return None if self._walk else self._source.forecast()

    def plans(self) -> Sequence[Plan]:
        return self.sources()[0].plans()

    def steps(self) -> list[str]:
        if not self._correction:
            return super().steps()
        if self._certain:
            first = "Search first for rows that no permutation can match. If those are too few, start again as follows."
            return [*super().steps(), first, self._correction.step()]
        work, steps = self._work(), [self._correction.step(), *super().steps()]
        if self._walk:
            steps.append("Search for the patterns that pass that threshold. Only the first search is shown.")
        if work.seconds > LONGEST_SECONDS:
            steps.append(f"It would be refused. {too_long(self.family, self._request, work)}")
        elif work.patterns:
            steps.append(f"The {'correction' if self._walk else 'search'} goes through {in_words(work)}.")
        if self.threshold.is_cautious and work.seconds <= LONGEST_SECONDS:
            self.advise_shorter()
        return steps
