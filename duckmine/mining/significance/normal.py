"""The z test: U, the sum of a pattern's centred scores, over the root of its variance V.

U and the counts that give V are weighted frequencies, so a threshold on z is a constraint like any other.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Arithmetic, Comparison, Formula, Number, Term, Total
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least
from duckmine.constraints.weights import Weights
from duckmine.context.fisher import rounded
from duckmine.context.patterns import Patterns
from duckmine.mining.significance.groups import ratio
from duckmine.mining.significance.normal_tail import least_z, log_tail
from duckmine.mining.significance.sample import Sample
from duckmine.mining.significance.score_sums import ScoreAdder
from duckmine.mining.significance.statistic import SLACK, Columns, Moments, Statistic, moments
from duckmine.mining.significance.target import Target
from duckmine.mining.significance.unknown import Unknown
from duckmine.sets import IdLists
from duckmine.sides import Counts, Flags, Floats, Side

# Weights add up to less than this many bits, so that every engine holds their sums exactly.
_SEARCH_BITS = 44
# With more strata, a search is given a floor on U alone.
_MOST_STRATA_SEARCHED = 8
_Z_STEP, _MARGIN = 1.05, 1e-6


class _KnownObjects(NamedTuple):
    """Bounds that hold whichever objects a test leaves out for their missing cells."""

    # In each stratum, the fewest objects that are left, and the least variance of their scores.
    sizes: Counts
    variances: Floats
    # The most that a score is away from their mean.
    farthest: float
    # For each sign, weights that add up to sign × U or more; and their scale.
    weights: dict[int, tuple[Weights, float]]


class Normal(Statistic):
    """`summed` gives each object's part in the test's own columns: `events` and `expected_events`, or `outcome`."""

    name = "z test"

    def __init__(
        self, sample: Sample, scores: Floats, direction: str, target: Target | None, summed: Mapping[str, Floats]
    ) -> None:
        super().__init__(sample, scores, direction, target)
        self._summed = {**summed, "included": sample.included.astype(np.float64)} if "outcome" in summed else summed
        # Each takes a pass over the objects, and is asked for at every threshold.
        self._greatest_z, self._steepest = cache(self._find_greatest_z), cache(self._find_steepest)
        self._weights = cache(lambda sign: _rounded_up(sign * self._centred))

    @cached_property
    def _by_row(self) -> dict[str, Floats]:
        return {name: self.sample.rows.added(v) for name, v in {**self._summed, "score": self.scores}.items()}

    def _tested(self, patterns: Patterns, names: set[str]) -> Columns:
        has_masks = self.sample.has_kernels and self.context.is_tall and len(self.sample.sizes) <= _MOST_STRATA_SEARCHED
        if has_masks and names <= {"surprise", "p_value", "z"} and len(patterns):
            return self._tested_on_masks(patterns)
        parts = [self._tested_piece(piece) for piece in self.sample.pieces(patterns)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _tested_on_masks(self, patterns: Patterns) -> Columns:
        """The same z, without a list of each pattern's objects."""
        counts, sums = self._adder.counts_and_sums(patterns)
        z = _z(sums, moments(counts, *self._known(patterns)[:3]))
        return {"z": z, **self._tail(z)}

    @cached_property
    def _adder(self) -> ScoreAdder:
        return ScoreAdder(self.sample, self.scores)

    def _tested_piece(self, patterns: Patterns) -> Columns:
        sample, members = self.sample, self.sample.members(patterns)
        sums = {name: members.reduce(np.add, values, 0) for name, values in self._by_row.items()}
        sizes, means, squares, whole = self._known(patterns)
        expected = moments(sample.by_stratum(members, sample.rows.strata, sample.rows.copies), sizes, means, squares)
        z = _z(sums["score"], expected)
        tested = np.broadcast_to(sizes[..., self._is_included].sum(axis=-1), len(z)).astype(np.int64)
        columns = {"z": z, "excess": z, "tested_objects": tested, **self._tail(z)}
        if "outcome" in sums:
            rest = np.where(tested > sums["included"], whole["outcome"] - sums["outcome"], math.nan)
            columns["outcome_mean"] = ratio(sums["outcome"], sums["included"])
            columns["other_mean"] = ratio(rest, tested - sums["included"])
        elif "events" in sums:
            columns |= {"events": sums["events"].astype(np.int64), "expected_events": sums["expected_events"]}
        return columns

    @cached_property
    def _is_included(self) -> Flags:
        return np.bincount(self.sample.strata, self.sample.included) > 0

    @cached_property
    def _wholes(self) -> dict[str, Floats]:
        return {name: values.sum() for name, values in self._summed.items() if name == "outcome"}

    def _known(self, patterns: Patterns) -> tuple[Floats, Floats, Floats, dict[str, Floats]]:
        """The strata's sizes, means and sums of squares, and the outcome's sum, over each pattern's known objects."""
        sample, (means, squares) = self.sample, self._strata
        if not sample.unknown or not len(patterns):
            return sample.sizes.astype(np.float64), means, squares, self._wholes
        runs, places = sample.unknown.left_out(patterns)
        sizes, means, squares, wholes = self._without(sample.unknown, runs)
        return sizes[places], means[places], squares[places], {name: v[places] for name, v in wholes.items()}

    def _without(self, unknown: Unknown, runs: Iterable[IdLists]) -> tuple[Floats, Floats, Floats, dict[str, Floats]]:
        """The same without each of some sets of classes."""
        sample, (means, squares) = self.sample, self._strata
        parts = [[sample.by_stratum(run, unknown.class_strata, v) for v in self._by_class] for run in runs]
        lost = np.concatenate(parts, axis=1)
        sizes = sample.sizes - lost[0]
        shifts = lost[1] / np.maximum(sizes, 1)
        left = squares - lost[2] - shifts * lost[1]
        wholes = {name: total - lost[3].sum(axis=1) for name, total in self._wholes.items()}
        return sizes, means - shifts, np.where(left > 1e-13 * squares, left, 0), wholes

    @cached_property
    def _by_class(self) -> list[Floats]:
        values = [np.ones(len(self.scores)), self._centred, self._centred**2, *(self._summed[n] for n in self._wholes)]
        return list(map(self.sample.unknown.by_class, values)) if self.sample.unknown else []

    def _tail(self, z: Floats) -> Columns:
        return self._two_sided(*rounded(log_tail(np.max([sign * z for sign in self.signs], axis=0))))

    def surprise_at(self, sums: Floats, moments: Moments) -> Floats:
        return self._tail(_z(sums, moments))["surprise"]

    def may_exceed(self, surprise: float, sums: Floats, moments: Moments, sign: int) -> Flags:
        return sign * _z(sums, moments) >= least_z(surprise + self._doubling)

    def may_exceed_among(self, surprise: float, sums: Floats, moments: Moments, sign: int) -> bool:
        """U − z √V is convex for z > 0, and a pattern that beats the empty one has such a z."""
        return bool(self.may_exceed(surprise, sums, moments, sign).any())

    def as_rare_as(self, rarity: float, fewest: int) -> float:
        """By Bennett's inequality, which holds for draws without replacement too (Hoeffding, 1963).

        In each stratum, a pattern's objects or else the others are at most half. Drawn with replacement, those halves
        have a variance of 2V or less. The bound tightens as z √V grows, so it is taken where that is least.
        """
        largest = float(np.abs(self._centred).max())

        def is_rare(z: float, sign: int) -> bool:
            if (least := self._least_sum(z, sign, fewest)) == math.inf:
                return True
            step = largest * z**2 / (2 * least)
            return least / largest * ((1 + 1 / step) * math.log1p(step) - 1) >= rarity + self._doubling

        z = math.sqrt(2 * rarity)
        while not all(is_rare(z, sign) for sign in self.signs):
            z *= _Z_STEP
        return float(-log_tail(np.array([z]))[0])

    @cached_property
    def _centred(self) -> Floats:
        return np.asarray(self.scores - self._strata[0][self.sample.strata])

    @cached_property
    def _extremes(self) -> dict[int, tuple[Floats, Floats]]:
        """For each sign, U and V of the best 1, 2, 3, … objects of each stratum, the strata one after another."""
        strata, sizes, extremes = self.sample.strata, self.sample.sizes, {}
        within, starts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes
        rising = np.sort(self._centred) if len(sizes) == 1 else self._centred[np.lexsort((self._centred, strata))]
        counts, size = np.arange(1.0, len(strata) + 1) - starts[within], sizes[within].astype(np.float64)
        variances = counts * (size - counts) * self._strata[1][within] / np.maximum(size * (size - 1), 1)
        for sign in (1, -1):
            sums = np.cumsum(rising[starts[within] + (size - counts).astype(np.intp)] if sign > 0 else -rising)
            extremes[sign] = np.where(variances > 0, sums - np.r_[0, sums][starts[within]], 0), variances
        return extremes

    def _find_greatest_z(self, sign: int) -> Floats:
        """By support. z² is at most the sum of the strata's own, and an object adds at most one rise of those."""
        sums, variances = self._extremes[sign]
        squares = sums**2 / np.where(variances > 0, variances, 1)
        if len(self.sample.sizes) > 1:
            # A stratum ends at 0, so no rise spans two of them.
            squares = np.cumsum(np.sort(np.maximum(np.diff(squares, prepend=0), 0))[::-1])
        return np.asarray(np.sqrt(np.r_[0, squares]))

    @cached_property
    def greatest_surprise(self) -> Floats:
        """The objects outside a pattern have the opposite z."""
        z = np.max([np.minimum(self._greatest_z(sign), self._greatest_z(-sign)[::-1]) for sign in self.signs], axis=0)
        return self._two_sided(*rounded(log_tail(z * (1 + SLACK / 1000))))["surprise"] + SLACK / 10

    def reaching(self, column: str, threshold: float, sign: int = 1) -> Formula:
        if column == "z":
            return self._beyond(threshold * (1 - SLACK), sign)
        if column not in ("events", "outcome_mean") or not abs(threshold) < 1e290:
            return super().reaching(column, threshold, sign)
        text = f"{column} {'>=' if sign > 0 else '<='} {sign * threshold:.6g}"
        if column == "events":
            events = Weights(Side.OBJECTS, sign * self._summed["events"].astype(np.int64))
            return model.at_least(events, Fraction(threshold), text)
        outcome, included = self._summed["outcome"], self.sample.included
        gains = (sign * outcome - threshold + SLACK / 100 * np.abs(outcome).max()) * included
        return conjunction(model.at_least(_rounded_up(gains)[0], 0, text), _some(gains >= 0, included, text))

    def _surprising(self, surprise: float, sign: int) -> Formula:
        return self._beyond(least_z(surprise), sign)

    def _beyond(self, z: float, sign: int) -> Formula:
        """Holds wherever sign × z is that much or more."""
        if z <= 0:
            return model.TRUE
        # In a stratum of n objects, z is a correlation times √(n − 1). A far larger one would overflow below.
        if z > math.sqrt(len(self.scores)):
            return model.FALSE
        if self._known_objects:
            return conjunction(self._beyond_among_known(z, sign, self._known_objects))
        bound: Formula = model.FALSE
        if (least := self._least_sum(z, sign, 1)) < math.inf:
            fewest = count_at_least(self.context, Side.OBJECTS, int(np.argmax(self._greatest_z(sign) >= z)))
            sizes = self.sample.sizes
            factors = self._strata[1] / np.maximum(sizes * (sizes - 1.0), 1)
            bound = model.all_of([fewest, self._large_sum(*self._weights(sign), least, z**2 * factors, sizes)])
        return conjunction(model.any_of([bound, self.sample.unknown.affects]) if self.sample.unknown else bound)

    def _large_sum(self, weights: Weights, scale: float, least: float, factors: Floats, sizes: Counts) -> Formula:
        """U ≥ least, and U² ≥ Σ factor · s · (size − s), over the strata, where the pattern has s objects."""
        floor = model.at_least(weights, math.floor(least * scale), f"U >= {least * scale:.6g}")
        if len(sizes) > _MOST_STRATA_SEARCHED or not factors.any():
            return floor
        terms: list[Term] = []
        for stratum in np.flatnonzero(factors).tolist():
            count, size = self._counts[stratum], Number(Fraction(int(sizes[stratum])))
            factor = Number(Fraction(math.floor(factors[stratum] * scale**2)))
            terms.append(Arithmetic("*", factor, Arithmetic("*", count, Arithmetic("-", size, count))))
        total = Total(weights, "U")
        return model.all_of([floor, Comparison(">=", Arithmetic("*", total, total), _sum(terms))])

    @cached_property
    def _counts(self) -> list[Total]:
        """Of the objects in each stratum."""
        members = [self.sample.strata == stratum for stratum in range(len(self.sample.sizes))]
        names = ["support"] if len(members) == 1 else [f"s{number + 1}" for number in range(len(members))]
        return [Total(Weights.of_flags(Side.OBJECTS, flags), name) for flags, name in zip(members, names, strict=True)]

    @cached_property
    def _known_objects(self) -> _KnownObjects | None:
        """None if no cell is missing, or in too many ways to go through."""
        unknown = self.sample.unknown
        if not unknown or len(self.sample.sizes) > _MOST_STRATA_SEARCHED or not (runs := unknown.all_left_out()):
            return None
        sizes, means, squares, _ = self._without(unknown, runs)
        # The margins are for rounding.
        variances = (squares / np.maximum(sizes - 1, 1)).min(axis=0) * (1 - _MARGIN)
        shifts, farthest = self._strata[0] - means, float(np.abs(self._centred).max())
        if not variances.any() or not np.array_equal(variances > 0, self._strata[1] > 0):
            return None
        weights = {
            sign: _rounded_up(sign * self._centred + ((sign * shifts).max(axis=0) * (1 + _MARGIN))[self.sample.strata])
            for sign in (1, -1)
        }
        return _KnownObjects(sizes.min(axis=0).astype(np.int64), variances, farthest + np.abs(shifts).max(), weights)

    def _beyond_among_known(self, z: float, sign: int, known: _KnownObjects) -> Formula:
        """In a stratum with n known objects, V is s (1 − s / n) times their variance, and so rises with n.

        With m the lesser of s and n − s, V is at least m / 2 variances and U at most m times the farthest score.
        """
        least = z**2 * known.variances[known.variances > 0].min() / (2 * known.farthest)
        factors = z**2 * known.variances / np.maximum(known.sizes, 1)
        return self._large_sum(*known.weights[sign], least, factors, known.sizes)

    def _least_sum(self, z: float, sign: int, fewest: int) -> float:
        """Wherever sign × z is that much or more, z √V is at least this, and so is sign × U."""
        reaches = self._greatest_z(sign)[(fewest := max(fewest, 1)) :] >= z
        if not reaches.any():
            return math.inf
        least = z**2 / self._steepest(sign)
        if len(self.sample.sizes) > 1:
            return least
        # V is concave in the support, so it is least at one end.
        ends = fewest - 1 + np.array([reaches.argmax(), len(reaches) - 1 - reaches[::-1].argmax()])
        return max(least, z * math.sqrt(self._extremes[sign][1][ends].min()))

    def _find_steepest(self, sign: int) -> float:
        """In no stratum is U more than this multiple of V."""
        sums, variances = self._extremes[sign]
        return float(np.max(sums[variances > 0] / variances[variances > 0]))


def _sum(terms: Sequence[Term]) -> Term:
    half = len(terms) // 2
    return Arithmetic("+", _sum(terms[:half]), _sum(terms[half:])) if half else terms[0]


def _some(wanted: Flags, included: Flags, text: str) -> Formula:
    return model.at_least(Weights.of_flags(Side.OBJECTS, wanted & included), 1, f"an object with {text}")


def _rounded_up(values: Floats) -> tuple[Weights, float]:
    """Whole weights, none of them under `scale` times its value; and that scale."""
    scale = whole_scale(values, _SEARCH_BITS)
    return Weights(Side.OBJECTS, np.ceil(values * scale).astype(np.int64)), scale


def whole_scale(values: Floats, bits: int) -> float:
    """The power of two that brings the sum of the values' sizes just under that many bits."""
    return math.ldexp(1, min(bits - math.frexp(float(np.abs(values).sum()))[1], 1000))


def _z(sums: Floats, expected: Moments) -> Floats:
    spread = np.sqrt(expected.variance)
    return np.asarray((sums - expected.mean) / np.where(spread > 0, spread, math.inf) + 0.0)
