"""A program's checks as SQL predicates over its tallies."""

from __future__ import annotations

from duckmine.engines.sql.intervals import Bounds, Intervals
from duckmine.plan.predicate import NO, UNSURE, YES, Check, Junction, Predicate, Sign, Threshold

# Planning slows down with the square of the columns, so arithmetic past this many intervals is left unsure.
_MOST_INTERVALS = 150


def _on_pattern(tally: int) -> tuple[str, str]:
    return f"tally_{tally}", f"tally_{tally}"


class Predicates:
    """Tally k of a pattern is the column `tally_k`. Select the predicates from `over(source)`, built last."""

    def __init__(self, program: Predicate) -> None:
        self._program = program
        self._intervals = Intervals(program.tallies)
        self._affordable: dict[Sign, bool] = {}

    def over(self, source: str) -> str:
        return self._intervals.over(source)

    def verdict(self) -> str:
        """NO, UNSURE or YES for one pattern."""
        if self._program.decisive:
            return f"CASE WHEN {self.may_pass()} THEN {YES} ELSE {NO} END"
        certain = self._predicate(self._program.check, _on_pattern, surely=True)
        return f"CASE WHEN NOT ({self.may_pass()}) THEN {NO} WHEN {certain} THEN {YES} ELSE {UNSURE} END"

    def may_pass(self, bounds: Bounds = _on_pattern) -> str:
        """False only where no values within the bounds can pass."""
        return self._predicate(self._program.check, bounds, surely=False)

    def _predicate(self, check: Check, bounds: Bounds, surely: bool) -> str:
        if isinstance(check, Junction):
            return _junction(check, [self._predicate(part, bounds, surely) for part in check.parts])
        if isinstance(check, Threshold):
            return _threshold(check, bounds, surely)
        never_settled = surely not in (check.if_negative, check.if_positive)
        if never_settled or not self._affordable.setdefault(check, len(self._intervals) < _MOST_INTERVALS):
            return str(not surely).lower()
        interval = self._intervals.of(check.expression, bounds)
        signs = ((f"{interval.high} < 0", check.if_negative), (f"{interval.low} > 0", check.if_positive))
        settled = " OR ".join(sign for sign, holds in signs if holds == surely)
        return f"({settled})" if surely else f"NOT ({settled})"


def thresholds_may_pass(check: Check, bounds: Bounds) -> str:
    """A weaker `may_pass` that leaves arithmetic out, and so can stand in a WHERE clause."""
    if isinstance(check, Junction):
        return _junction(check, [thresholds_may_pass(part, bounds) for part in check.parts])
    return _threshold(check, bounds, surely=False) if isinstance(check, Threshold) else "true"


def _junction(check: Junction, parts: list[str]) -> str:
    if not parts:
        return str(check.conjunction).lower()
    return f"({(' AND ' if check.conjunction else ' OR ').join(parts)})"


def _threshold(check: Threshold, bounds: Bounds, surely: bool) -> str:
    gain = " * ".join(bounds(tally)[not surely] for tally in check.gain) or "0"
    loss = " * ".join(bounds(tally)[surely] for tally in check.loss)
    if not loss:
        return f"{gain} >= {check.minimum}"
    return f"{gain} - {loss} >= {check.minimum}" if check.gain else f"{loss} <= {-check.minimum}"
