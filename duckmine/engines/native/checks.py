"""A predicate as the tables that the kernels read."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.engines.native import shapes
from duckmine.engines.native.layout import Layout
from duckmine.plan.predicate import ALWAYS, UTILITY, Check, Expression, Junction, Predicate, Step, Tally, Threshold
from duckmine.sets import pack_flags
from duckmine.sides import Floats

_OPERATORS = {"+": shapes.ADD, "-": shapes.SUBTRACT, "*": shapes.MULTIPLY, "/": shapes.DIVIDE}
Terms = tuple[NDArray[np.int64], NDArray[np.int64], Floats]


def pack_checks(layout: Layout) -> shapes.Checks:
    tallies = layout.predicate.tallies
    masked_side = {"filter": layout.side, "intersect": layout.side.other}.get(layout.method)
    terms = [_mask_terms(tally) if tally.side is masked_side else _list_terms(tally) for tally in tallies]

    def column(number: int, kind: type) -> NDArray[Any]:
        return np.concatenate([np.empty(0, kind), *(term[number] for term in terms)])

    kinds = [(t.side is not layout.side) * shapes.ON_TRANSACTIONS + t.is_maximum * shapes.IS_MAXIMUM for t in tallies]
    return pack_tests(layout.predicate)._replace(
        mask_terms=sum(len(term[0]) for tally, term in zip(tallies, terms, strict=True) if tally.side is masked_side),
        list_tallies=sum(tally.side is not masked_side and not tally.is_count for tally in tallies),
        kinds=np.array(kinds, np.int64),
        offsets=np.cumsum([0, *(len(term[2]) for term in terms)], dtype=np.int64),
        term_words=column(0, np.int64),
        term_bits=column(1, np.int64),
        term_values=column(2, np.float64),
    )


def pack_tests(predicate: Predicate) -> shapes.Checks:
    """With no terms, for a kernel that works out the tallies by itself."""
    tallies, nothing = predicate.tallies, np.empty(0, np.int64)
    tests, slots = _Tests(len(tallies)), np.array([0.0] * len(tallies) + [1.0, 0.0, 0.0])
    first_test = tests.add(predicate.check, shapes.ACCEPT, shapes.REJECT)
    return shapes.Checks(
        active=predicate.check != ALWAYS,
        tallies=len(tallies),
        mask_terms=0,
        list_tallies=0,
        kinds=nothing,
        offsets=nothing,
        term_words=nothing,
        term_bits=nothing,
        term_values=np.empty(0),
        least=np.array([t.values.min() if len(t.values) else t.empty for t in tallies], np.float64),
        most=np.array([t.values.max(initial=t.empty) if t.is_maximum else t.values.sum() for t in tallies], np.float64),
        low=slots,
        high=slots,
        first_test=first_test,
        tests=np.array(tests.rows, np.int64).reshape(-1),
        minimums=np.array(tests.minimums, np.float64),
        steps=np.array(tests.steps, np.int64),
        constants=np.array(tests.constants, np.float64),
        stack=np.empty(2 * len(tests.steps)),
        decisive=predicate.decisive,
    )


def own_copy(checks: shapes.Checks) -> shapes.Checks:
    """The same checks with their own bounds, for another thread."""
    # The padding keeps two threads' bounds off one cache line.
    return checks._replace(
        low=np.pad(checks.low, (0, 16)), high=np.pad(checks.high, (0, 16)), stack=checks.stack.copy()
    )


def _list_terms(tally: Tally) -> Terms:
    # No terms at all stand for a length, so any other tally has one even on a side with no members.
    values = tally.values[:0] if tally.is_count else tally.values if len(tally.values) else np.zeros(1)
    return np.zeros(len(values), np.int64), np.zeros(len(values), np.int64), values


def _mask_terms(tally: Tally) -> Terms:
    """A term for each distinct value in each word, or for each binary digit where that takes fewer."""
    members = np.flatnonzero(tally.values != tally.empty)
    terms = _grouped(members, tally.values[members])
    if tally.integral and not tally.is_maximum:
        values = tally.values.astype(np.int64)
        planes = np.array([pack_flags(values >> digit & 1) for digit in range(max(1, int(values.max()).bit_length()))])
        words, digits = np.nonzero(planes.T)
        if len(words) < len(terms[0]):
            terms = words.copy(), planes[digits, words].view(np.int64), np.exp2(digits)
    # No terms at all would stand for a length.
    return terms if len(terms[0]) else (np.zeros(1, np.int64), np.zeros(1, np.int64), np.zeros(1))


def _grouped(members: NDArray[Any], values: Floats) -> Terms:
    distinct, codes = np.unique(values, return_inverse=True)
    keys, term_of = np.unique((members >> 6) << 32 | codes, return_inverse=True)
    bits = np.zeros(len(keys), np.int64)
    np.bitwise_or.at(bits, term_of, 1 << (members & 63))
    return keys >> 32, bits, distinct[keys & shapes.ID_BITS]


class _Tests:
    """AND and OR become jumps between tests, so that evaluating stops as soon as the outcome is known."""

    def __init__(self, tallies: int) -> None:
        self.one, self.zero, self.utility = (
            tallies + at for at in (shapes.ONE_SLOT, shapes.ZERO_SLOT, shapes.UTILITY_SLOT)
        )
        self.rows: list[list[int]] = []
        self.minimums: list[float] = []
        self.steps: list[int] = []
        self.constants: list[float] = []

    def add(self, check: Check, if_true: int, if_false: int) -> int:
        """Returns where to start."""
        if isinstance(check, Junction):
            start = if_true if check.conjunction else if_false
            for part in reversed(check.parts):
                start = self.add(part, start, if_false) if check.conjunction else self.add(part, if_true, start)
            return start
        if isinstance(check, Threshold):
            factors = [*self._product(check.gain), *self._product(check.loss)]
            self.rows.append([shapes.THRESHOLD, if_true, if_false, *factors])
            self.minimums.append(check.minimum)
        else:
            first = len(self.steps)
            self._push(check.expression)
            outcomes = [check.if_negative, check.if_positive]
            self.rows.append([shapes.SIGN, if_true, if_false, first, len(self.steps), *outcomes])
            self.minimums.append(0)
        return len(self.rows) - 1

    def _slot(self, tally: int) -> int:
        return self.utility if tally == UTILITY else tally

    def _product(self, factors: tuple[int, ...]) -> tuple[int, ...]:
        return (*map(self._slot, factors), self.one)[:2] if factors else (self.zero, self.zero)

    def _push(self, expression: Expression) -> None:
        if isinstance(expression, Step):
            self._push(expression.left)
            self._push(expression.right)
            self.steps.append(_OPERATORS[expression.operator])
        else:
            self.steps.append(self._slot(expression) if isinstance(expression, int) else shapes.CONSTANT)
        self.constants.append(expression if isinstance(expression, float) else 0.0)
