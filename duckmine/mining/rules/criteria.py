"""The criteria that a rule must meet, whichever way it is found."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least
from duckmine.context.context import Context
from duckmine.context.patterns import Patterns
from duckmine.errors import ConstraintError
from duckmine.limits import Limits, Trace
from duckmine.mining.binding import bind
from duckmine.mining.rules.floors import least_confidence, least_side_support
from duckmine.mining.rules.memo import Memo
from duckmine.mining.rules.redundancy import has_better_body
from duckmine.mining.rules.request import Request
from duckmine.mining.rules.sides import RuleSide
from duckmine.results.rules import RuleBatch
from duckmine.sets import IdLists
from duckmine.sides import Flags, Ids, Side

# With this few objects, counting a support is as quick as looking it up.
_FEW_OBJECTS = 128


class Criteria:
    """`confidence` may be raised while rules are being found."""

    def __init__(self, context: Context, request: Request, limits: Limits, trace: Trace) -> None:
        self.context, self.limits, self.trace = context, limits, trace
        self.confidence = request.confidence()
        self.drop_redundant = request.drop_redundant
        self._objects = context.count(Side.OBJECTS)
        self._supports = Memo(self._count, context.count(Side.ITEMS), limits.memory // 16)
        self.body = RuleSide(context, limits, self._parsed("body", request.body), self.supports)
        self.head = RuleSide(context, limits, self._parsed("head", request.head), self.supports)

    def tighten(self, conditions: Formula) -> None:
        """Take in the floors that conditions on the measures imply."""
        self.confidence = max(self.confidence, least_confidence(conditions, self._objects))
        self.body = self._frequent(self.body, "body", conditions)
        self.head = self._frequent(self.head, "head", conditions)

    def _frequent(self, side: RuleSide, name: str, conditions: Formula) -> RuleSide:
        if not (fewest := least_side_support(conditions, name)):
            return side
        formula = conjunction(side.formula, count_at_least(self.context, Side.OBJECTS, fewest))
        return RuleSide(self.context, self.limits, formula, self.supports)

    def _parsed(self, side: str, text: str | None) -> Formula:
        try:
            bound = bind(self.context, text, 0)
        except ConstraintError as error:
            raise ConstraintError(f"In --{side}, a constraint such as \"items = ['milk']\": {error}") from error
        self.trace.notes.extend(bound.notes)
        return bound.formula

    @property
    def asks_confidence_alone(self) -> bool:
        return self.body.formula == self.head.formula == model.TRUE and not self.drop_redundant

    def supports(self, sets: IdLists) -> Ids:
        self.limits.check()
        return self._count(sets) if self._objects <= _FEW_OBJECTS else self._supports.of(sets)

    def _count(self, sets: IdLists) -> Ids:
        context, single = self.context, sets.lengths == 1
        counts = np.empty(len(sets), np.int32)
        counts[single] = context.degrees(Side.ITEMS)[sets.ids[sets.offsets[:-1][single]]]
        counts[~single] = context.supports(sets.take(~single) if single.any() else sets)
        return counts

    def learn(self, patterns: Patterns) -> Patterns:
        """Note supports that a search has counted, and pass the patterns on."""
        if patterns.items is not None and self._objects > _FEW_OBJECTS:
            self._supports.learn(patterns.items, patterns.support)
        return patterns

    def is_confident(self, support: Ids, body_support: Ids) -> Flags:
        """Exact: no ratio of two counts lies between the threshold and the nearest such ratio."""
        nearest: Fraction = self.confidence.limit_denominator(max(self._objects, 1))
        margin = support.astype(np.int64) * nearest.denominator - body_support.astype(np.int64) * nearest.numerator
        return margin >= 0 if nearest >= self.confidence else (margin > 0) | (body_support == 0)

    def passes(self, body: IdLists, head: IdLists, support: Ids, body_support: Ids) -> Flags:
        """Which rules meet the criteria, their confidence aside."""
        passed = self.body.accepts(body) & self.head.accepts(head)
        if self.drop_redundant:
            rules = RuleBatch(body, head, support, body_support, head_support=support).take(passed)
            passed[passed] = ~has_better_body(rules, self.supports)
        return passed

    def rules(self, body: IdLists, head: IdLists, support: Ids, body_support: Ids) -> RuleBatch:
        """Of confident rules, those that pass."""
        if not (passed := self.passes(body, head, support, body_support)).all():
            body, head = body.take(passed), head.take(passed)
        return RuleBatch(body, head, support[passed], body_support[passed], self.supports(head))
