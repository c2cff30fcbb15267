"""Evaluating the plan's predicate on a node, and on the bounds of all that lies below it.

A tally is a sum or a maximum of values over the node's elements or over its transactions. Down the tree elements
only join and transactions only leave, so each tally stays between its value on the node and its value at the *far
end*, where every candidate has joined.
"""

from __future__ import annotations

import math

import numpy as np

from duckmine.engines.native.kernels.jit import called, inlined, summing
from duckmine.engines.native.kernels.words import popcount
from duckmine.engines.native.shapes import (
    ABSOLUTE_SLACK,
    ACCEPT,
    ADD,
    CONSTANT,
    IS_MAXIMUM,
    LARGEST,
    MULTIPLY,
    NO,
    ON_TRANSACTIONS,
    RELATIVE_SLACK,
    SUBTRACT,
    TEST_LENGTH,
    THRESHOLD,
    UNSURE,
    YES,
    Checks,
    Memory,
)

# Where a node's sets are in the pool: the start and length of its elements, then those of its transactions.
# A negative length stands for a mask of that many words; any other set is a list of ids.
NodeSets = tuple[int, int, int, int]


@summing
def _sum_of_mask(mask: Memory, at: int, words: Memory, bits: Memory, values: Memory, first: int, end: int) -> float:
    total = 0.0
    for term in range(first, end):
        total += np.int32(popcount(mask[at + words[term]] & bits[term])) * values[term]
    return total


@summing
def _sum_of_list(members: Memory, at: int, count: int, values: Memory, first: int) -> float:
    total = 0.0
    for member in range(at, at + count):
        total += values[first + members[member]]
    return total


@inlined
def _tally(checks: Checks, pool: Memory, sets: NodeSets, tally: int) -> float:
    kind, first, end = checks.kinds[tally], checks.offsets[tally], checks.offsets[tally + 1]
    at, count = (sets[2], sets[3]) if kind & ON_TRANSACTIONS else (sets[0], sets[1])
    words, bits, values = checks.term_words, checks.term_bits, checks.term_values
    # A tally with no terms is the length of a list.
    if first == end:
        return float(count)
    if not kind & IS_MAXIMUM:
        if count < 0:
            return _sum_of_mask(pool, at, words, bits, values, first, end)
        return _sum_of_list(pool, at, count, values, first)
    highest = -math.inf
    # Only one of these loops runs: the first for a mask, and the second for a list.
    for term in range(first, end if count < 0 else first):
        if pool[at + words[term]] & bits[term]:
            highest = max(highest, values[term])
    for member in range(at, at + count):
        highest = max(highest, values[first + pool[member]])
    return highest


@inlined
def cost_of(checks: Checks, sets: NodeSets) -> float:
    """The work of computing every tally on these sets."""
    return float(20 + 0.6 * (checks.mask_terms + checks.list_tallies * (max(sets[1], 0) + max(sets[3], 0))))


@called
def _measure(checks: Checks, pool: Memory, sets: NodeSets, far: bool) -> None:
    """Set both bounds of each tally to its value on a node; with `far`, move only the bound at the far end."""
    for tally in range(checks.tallies):
        value, on_transactions = _tally(checks, pool, sets, tally), checks.kinds[tally] & ON_TRANSACTIONS
        if not far or on_transactions:
            checks.low[tally] = value
        if not far or not on_transactions:
            checks.high[tally] = value


@inlined
def judge(checks: Checks, pool: Memory, sets: NodeSets) -> int:
    """Whether the node itself satisfies the predicate: NO, YES, or UNSURE where floats cannot tell."""
    _measure(checks, pool, sets, False)
    if not passes(checks, False):
        return NO
    return YES if checks.decisive or passes(checks, True) else UNSURE


@inlined
def is_viable(checks: Checks, pool: Memory, far_sets: NodeSets) -> bool:
    """After `judge`: whether anything up to the far end can pass."""
    _measure(checks, pool, far_sets, True)
    return passes(checks, False)


@inlined
def may_grow(checks: Checks) -> bool:
    """After `judge`: whether any larger set can pass, whatever the candidates turn out to be."""
    for tally in range(checks.tallies):
        kind, now, least = checks.kinds[tally], checks.low[tally], checks.least[tally]
        if kind & ON_TRANSACTIONS:
            checks.low[tally] = -math.inf if kind & IS_MAXIMUM else 0.0
        else:
            checks.low[tally] = max(now, least) if kind & IS_MAXIMUM else now + least
            checks.high[tally] = checks.most[tally]
    return passes(checks, False)


@called
def passes(checks: Checks, surely: bool) -> bool:
    """Whether some values within the bounds may pass; or, with `surely`, whether all do."""
    tests, number = checks.tests, checks.first_test
    gains, losses = (checks.low, checks.high) if surely else (checks.high, checks.low)
    while number >= 0:
        test = number * TEST_LENGTH
        a, b, c, d = tests[test + 3], tests[test + 4], tests[test + 5], tests[test + 6]
        if tests[test] == THRESHOLD:
            holds = gains[a] * gains[b] - losses[c] * losses[d] >= checks.minimums[number]
        else:
            low, high = _interval(checks, a, b)
            holds = c != 0 if high < 0 else d != 0 if low > 0 else not surely
        number = tests[test + 1] if holds else tests[test + 2]
    return number == ACCEPT


@called
def _interval(checks: Checks, first: int, end: int) -> tuple[float, float]:
    """The bounds of an expression, widened after each step to cover rounding. Undefined gives the whole line."""
    stack, top = checks.stack, 0
    for at in range(first, end):
        step = checks.steps[at]
        if step >= 0:
            low, high = checks.low[step], checks.high[step]
        elif step == CONSTANT:
            low = high = checks.constants[at]
        else:
            top -= 4
            # The operands lie from a to b, and from c to d.
            a, b, c, d = stack[top], stack[top + 1], stack[top + 2], stack[top + 3]
            if step == ADD:
                low, high = a + c, b + d
            elif step == SUBTRACT:
                low, high = a - d, b - c
            else:
                p, q, r, s = (a * c, a * d, b * c, b * d) if step == MULTIPLY else (a / c, a / d, b / c, b / d)
                low, high = min(p, q, r, s), max(p, q, r, s)
                # Only NaN differs from itself.
                if p != p or q != q or r != r or s != s or (step != MULTIPLY and c <= 0 <= d):
                    low = math.nan
        if low != low or high != high:
            low, high = -math.inf, math.inf
        low, high = min(low, LARGEST), max(high, -LARGEST)
        stack[top] = low - abs(low) * RELATIVE_SLACK - ABSOLUTE_SLACK
        stack[top + 1] = high + abs(high) * RELATIVE_SLACK + ABSOLUTE_SLACK
        top += 2
    return stack[0], stack[1]
