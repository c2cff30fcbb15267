"""Choosing one side of a module, given the other, so that the constraint holds if it can."""

from __future__ import annotations

import math

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.requirements import requirements
from duckmine.context.context import Context
from duckmine.context.measures import satisfying
from duckmine.limits import Limits
from duckmine.mining.modules.listing import rows_of
from duckmine.mining.modules.relation import Relation
from duckmine.sets import ids_of
from duckmine.sides import Counts, Flags, Floats, Ids, Side

_MOST_REQUIRED, _LENGTHS_TESTED = 16, 24
# How hard a sum that falls short pulls its members forward at each try, as shares of the spread of their gains.
_PULLS = (0.1, 0.1, 0.2, 0.4, 0.8, 8.0, 0.0)


class Steering:
    """What a conjunction asks of one side. Each member must meet `share` of the other side."""

    def __init__(
        self, context: Context, table: Relation, formula: Formula, side: Side, share: float, limits: Limits
    ) -> None:
        self._context, self._side, self._limits = context, side, limits
        asked = requirements(formula, side, context)
        self.required, self.barred = asked.required, asked.barred
        self.fewest = max([1, asked.fewest, *(-(-floor.minimum // int(floor.weights.max())) for floor in asked.floors)])
        # Weights from -1 to 1, each with the sum that they must reach. They only steer, so floats will do.
        self._sums: list[tuple[Floats, float]] = []
        for atom in asked.thresholds:
            largest = int(np.abs(atom.weights.numerators).max())
            self._sums.append(((atom.weights.numerators / largest).astype(np.float64), atom.minimum / largest))
        for member in ids_of(requirements(formula, side.other, context).required)[:_MOST_REQUIRED, None]:
            self._sums.append((table.meetings(side.other, member).astype(np.float64) - share, 0.0))
        parts = (part for part in model.conjuncts(formula) if not isinstance(part, model.AtLeast | model.SetTest))
        self._others = model.all_of(part for part in parts if "score" not in model.columns(part))

    def favoured(self) -> Flags:
        """The members that help every sum, as far as that leaves some."""
        favoured = ~self.barred
        for weights, _ in self._sums:
            helping = favoured & (weights > 0 if weights.max() > 0 else weights == weights.max())
            favoured = helping if helping.sum() > max(1, self.required.sum()) else favoured
        return favoured

    def best(self, ids: Ids, given: Ids, ones: Counts, gains: Floats, naming: Floats) -> Ids:
        """Some of `ids`, each of which meets `ones` of the members `given`. To name n of them takes `naming[n - 1]`.

        They are put in order of gain, and cut where the score peaks. Those that meet all are taken, and equal ones
        go together, unless the constraint needs otherwise.
        """
        # Required members come first, and then those that meet all.
        merit, rank = gains, 2 * self.required[ids] + (ones == len(given))
        tried: list[tuple[float, Ids]] = []
        for pull in _PULLS:
            order = np.lexsort((-merit, -rank))
            ordered, scores = ids[order], gains[order].cumsum() - naming
            is_end = np.append((np.diff(merit[order]) != 0) | (np.diff(rank[order]) != 0), True)
            is_end[: min(len(ids), max(self.fewest, int(np.count_nonzero(rank)))) - 1] = False
            peak = int(np.where(is_end, scores, -math.inf).argmax())
            fits, short = self._fitting(ordered, given, ones[order], peak), []
            for weights, minimum in self._sums:
                fits &= (reached := weights[ordered].cumsum() >= minimum - 1e-9)
                if not reached[peak] and np.ptp(weights[ids]):
                    short.append(weights[ids])
            end = peak if fits[peak] or not fits.any() else int(np.where(fits, scores, -math.inf).argmax())
            tried.append((scores[end] if fits[end] else -math.inf, ordered[: end + 1]))
            if not short:
                break
            # Pull forward what the short sums need, ahead of all but the required members.
            merit, rank = merit + pull * (np.ptp(gains) + 1) * sum(short), rank & 2
        return np.sort(max(tried, key=lambda scored: scored[0])[1])

    def _fitting(self, ordered: Ids, given: Ids, ones: Counts, peak: int) -> Flags:
        """Which beginnings of `ordered` are known to satisfy the parts of the constraint that are no plain sums."""
        fits = np.full(len(ordered), self._others == model.TRUE)
        if self._others != model.TRUE:
            lengths = np.unique([*np.geomspace(1, len(ordered), _LENGTHS_TESTED).round().astype(np.int64), peak + 1])
            blocks = [{self._side: ordered[:length], self._side.other: given} for length in lengths]
            rows = rows_of(blocks, density=ones.cumsum()[lengths - 1] / (lengths * len(given)))
            fits[lengths - 1] = satisfying(self._context, self._others, rows, self._limits)
        return fits
