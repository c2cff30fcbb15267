"""The one evaluator of measures and constraints: exact, and on whole batches of patterns."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.constraints import model
from duckmine.constraints.arithmetic import COMPARE, Value, calculate, compares, nearest_float
from duckmine.constraints.model import Extreme, Formula, Term, Total, Utility
from duckmine.constraints.utility import utility_bound
from duckmine.constraints.weights import Weights
from duckmine.context.context import Context
from duckmine.context.patterns import Decoder, Patterns, has_few_objects
from duckmine.context.utility import utilities
from duckmine.limits import Limits
from duckmine.sets import count_bits, once, pack_flags, words_for
from duckmine.sides import Counts, Flags, Floats, Side

_MOST_WEIGHT_CLASSES = 4
_MOST_MASK_BYTES = 64 << 20
_WORDS_AT_ONCE = 1 << 18
_OPERATIONS: dict[model.Operator, np.ufunc] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}


def totals(context: Decoder, weights: Weights, patterns: Patterns, limits: Limits) -> NDArray[Any]:
    """For each pattern, the sum of the numerators of its members."""
    numerators = weights.numerators
    counts = (patterns.size if weights.side is Side.ITEMS else patterns.support).astype(np.int64)
    if weights.is_count:
        return counts
    classes = _distinct(once(numerators))
    if len(classes) <= 1:
        return np.asarray(counts.astype(numerators.dtype) * classes.sum())
    if (
        weights.side is Side.OBJECTS
        and isinstance(context, Context)
        and patterns.objects is None
        and not patterns.segments
        and not (context.prefers_masks or context.fits(context.record.pairs, 0))
    ):
        # One pass over the relation serves the whole batch.
        sums = np.zeros(len(patterns), numerators.dtype)
        for first, block, sets in context.blocks(patterns.item_ids(context)):
            some = Weights(Side.OBJECTS, numerators[first : first + block.count(Side.OBJECTS)])
            sums += totals(block, some, Patterns.of(sets, block.supports(sets)), limits)
        return sums
    words = words_for(context.count(Side.OBJECTS))
    masks_fit = has_few_objects(context) or 8 * words * context.count(Side.ITEMS) <= _MOST_MASK_BYTES
    if weights.side is Side.ITEMS or numerators.dtype == object or len(classes) > _MOST_WEIGHT_CLASSES or not masks_fit:
        return _folded(context, patterns, weights.side, np.add, numerators, 0, limits)
    sums, step = counts * classes[0], max(1, _WORDS_AT_ONCE // words)
    for start in range(0, len(patterns), step):
        limits.check()
        extents = patterns.take(slice(start, start + step)).extent_masks(context)
        for weight in classes[1:]:
            sums[start : start + step] += (weight - classes[0]) * count_bits(extents & pack_flags(numerators == weight))
    return np.asarray(sums)


def _distinct(values: NDArray[Any]) -> NDArray[Any]:
    """The distinct values in order, or some of them if they are many. A million need not be sorted to tell."""
    if len(some := np.unique(values[: _WORDS_AT_ONCE >> 6])) > _MOST_WEIGHT_CLASSES:
        return some
    return np.union1d(some, values[~np.isin(values, some)])


def _folded(
    context: Decoder,
    patterns: Patterns,
    side: Side,
    operation: np.ufunc,
    values: NDArray[Any],
    empty: int,
    limits: Limits,
) -> NDArray[Any]:
    parts = [values[:0]]
    for piece in patterns.pieces(objects=side is Side.OBJECTS):
        limits.check()
        members = piece.item_ids(context) if side is Side.ITEMS else piece.object_ids(context)
        parts.append(members.reduce(operation, values, empty))
    return np.concatenate(parts)


def satisfying(context: Decoder, formula: Formula, patterns: Patterns, limits: Limits) -> Flags:
    """Which patterns satisfy a normalised formula."""
    if isinstance(formula, model.And | model.Or):
        undecided = isinstance(formula, model.And)
        verdicts = np.full(len(patterns), undecided)
        for part in formula.parts:
            rows = verdicts == undecided
            if rows.any():
                verdicts[rows] = satisfying(context, part, patterns if rows.all() else patterns.take(rows), limits)
        return verdicts
    if isinstance(formula, model.SetTest):
        formula = model.as_threshold(formula, context.count(formula.side))
    if isinstance(formula, model.AtLeast):
        return np.asarray(totals(context, formula.weights, patterns, limits) >= formula.minimum, np.bool_)
    assert isinstance(formula, model.Comparison)
    if model.columns(formula):
        one, other = (values_of(context, term, patterns, limits) for term in (formula.left, formula.right))
        holds = COMPARE[formula.comparator](one, other) & ~np.isnan(one) & ~np.isnan(other)
        return np.asarray(holds != formula.negated)
    if bound := utility_bound(formula):
        return bound[0] * utilities(context, patterns, limits) >= bound[1]
    if is_whole(formula.left) and is_whole(formula.right):
        left, right = (_whole_values(context, term, patterns, limits) for term in (formula.left, formula.right))
        return np.asarray(COMPARE[formula.comparator](left, right) != formula.negated)
    values, codes = distinct_values(context, (formula.left, formula.right), patterns, limits)
    return np.array([compares(formula.comparator, *pair) != formula.negated for pair in values], np.bool_)[codes]


def selected(context: Decoder, formula: Formula, patterns: Patterns, limits: Limits) -> Patterns:
    kept = satisfying(context, formula, patterns, limits)
    return patterns if kept.all() else patterns.take(kept)


def values_of(context: Decoder, term: Term, patterns: Patterns, limits: Limits) -> Floats:
    """The nearest float to each exact value, so that equal values stay equal. NaN stands for undefined.

    A column is one of the patterns' `extras`. It holds floats, so arithmetic on it is that of floats.
    """
    if isinstance(term, model.Column):
        return patterns.extras[term.name].astype(np.float64)
    if isinstance(term, model.Arithmetic) and model.columns(term):
        left, right = (values_of(context, part, patterns, limits) for part in (term.left, term.right))
        with np.errstate(all="ignore"):
            # Adding 0 turns -0 into 0, so that a quotient takes its sign from the dividend alone.
            return np.asarray(_OPERATIONS[term.operator](left, right + 0.0))
    if isinstance(term, Utility) and max(term.gain + term.loss, term.denominator) < 1 << 52:
        return utilities(context, patterns, limits) / term.denominator
    if is_whole(term):
        return _whole_values(context, term, patterns, limits).astype(np.float64)
    values, codes = distinct_values(context, (term,), patterns, limits)
    return np.array([nearest_float(value) for (value,) in values], np.float64)[codes]


def ranks_of(context: Decoder, term: Term, patterns: Patterns, limits: Limits) -> Counts:
    """Numbers in the order of the exact values, and equal where those are. Undefined is lower than any value."""
    values, codes = distinct_values(context, (term,), patterns, limits)
    ranks = {value: rank for rank, value in enumerate(sorted({value for (value,) in values if value == value}))}
    return np.array([ranks.get(value, -1) for (value,) in values], np.int64)[codes]


def _largest_whole(term: Term) -> float:
    """A bound on the size of a term's values if they are all whole numbers, and infinity if they may not be."""
    if isinstance(term, model.Number):
        return abs(nearest_float(term.value)) if term.value.denominator == 1 else math.inf
    if isinstance(term, Total) and term.weights.denominator == 1:
        return nearest_float(Fraction(term.weights.gain + term.weights.loss))
    if isinstance(term, Utility) and term.denominator == 1:
        return term.gain + term.loss
    if not isinstance(term, model.Arithmetic) or term.operator == "/":
        return math.inf
    left, right = max(1, _largest_whole(term.left)), max(1, _largest_whole(term.right))
    return left * right if term.operator == "*" else left + right


def is_whole(term: Term) -> bool:
    """Whether every value of a term, and of its parts, is a whole number that a float holds exactly."""
    return _largest_whole(term) < 1 << 52


def _whole_values(context: Decoder, term: Term, patterns: Patterns, limits: Limits) -> Counts:
    if isinstance(term, model.Number):
        return np.full(len(patterns), int(term.value))
    if isinstance(term, model.Arithmetic):
        left, right = (_whole_values(context, part, patterns, limits) for part in (term.left, term.right))
        return np.asarray(_OPERATIONS[term.operator](left, right))
    if isinstance(term, Utility):
        return utilities(context, patterns, limits)
    assert isinstance(term, Total)
    return totals(context, term.weights, patterns, limits).astype(np.int64)


def distinct_values(
    context: Decoder, terms: Sequence[Term], patterns: Patterns, limits: Limits
) -> tuple[list[list[Value]], Counts]:
    """The terms' values for each distinct combination of their measures, and each pattern's combination."""
    measures = {part for term in terms for part in model.operands(term) if isinstance(part, Total | Extreme | Utility)}
    columns = {measure: _column(context, measure, patterns, limits) for measure in measures}
    codes, firsts = np.zeros(len(patterns), np.int64), np.zeros(min(1, len(patterns)), np.int64)
    for integers, _ in columns.values():
        distinct, ranks = np.unique(integers, return_inverse=True)
        _, firsts, codes = np.unique(codes * len(distinct) + ranks, return_index=True, return_inverse=True)

    def value(term: Term, row: int) -> Value:
        if isinstance(term, model.Arithmetic):
            return calculate(term.operator, value(term.left, row), value(term.right, row))
        if isinstance(term, model.Number):
            return term.value
        assert not isinstance(term, model.Column)
        integers, meaning = columns[term]
        return meaning(int(integers[row]))

    values = []
    for row in firsts.tolist():
        limits.check()
        values.append([value(term, row) for term in terms])
    return values, codes


def _column(
    context: Decoder, measure: Total | Extreme | Utility, patterns: Patterns, limits: Limits
) -> tuple[NDArray[Any], Callable[[int], Value]]:
    """A measure as an integer for each pattern, and the value that an integer stands for."""
    if isinstance(measure, Utility):
        return utilities(context, patterns, limits), lambda total: Fraction(total, measure.denominator)
    weights = measure.weights
    if isinstance(measure, Total):
        return totals(context, weights, patterns, limits), lambda total: Fraction(total, weights.denominator)
    sign = 1 if measure.highest else -1
    levels, ranks = np.unique(sign * weights.numerators, return_inverse=True)
    highest = _folded(context, patterns, weights.side, np.maximum, np.where(measure.present, ranks, -1), -1, limits)
    return highest, lambda at: sign * (Fraction(int(levels[at]), weights.denominator) if at >= 0 else -math.inf)
