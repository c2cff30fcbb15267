"""A first threshold for a top k of contrasts, from combinations of the items that score best alone."""

from __future__ import annotations

import math

import numpy as np

from duckmine.constraints.requirements import requirements
from duckmine.context.measures import selected
from duckmine.context.patterns import Patterns
from duckmine.limits import Limits
from duckmine.mining.subsets import rows_of
from duckmine.mining.top.candidates import PatternCandidates
from duckmine.mining.top.keeper import kth_highest
from duckmine.sides import Ids, Side

_FEWEST_ITEMS, _NARROWEST, _DEEPEST = 20, 10, 5
# The beam is skipped where one level would look at more cells than this.
_MOST_CELLS = 1 << 29
_TRIED_PER_PLACE, _VARIANTS, _MASKS_GAIN = 4, 3, 64


class ContrastCandidates(PatternCandidates):
    def guess(self, count: int, limits: Limits) -> float:
        ranking, context = self.ranking, self.ranking.context
        if ranking.sides or not ranking.prunes or self.kind == "maximal":
            return super().guess(count, limits)
        on_items, objects = requirements(self.formula, Side.ITEMS, context), context.count(Side.OBJECTS)
        fewest, degrees = max(1, requirements(self.formula, Side.OBJECTS, context).fewest), context.degrees(Side.ITEMS)
        items = np.flatnonzero((degrees >= fewest) & ~on_items.barred).astype(np.int32)
        width, breadth = max(_NARROWEST, count), _FEWEST_ITEMS + math.isqrt(count)
        # Most of the best single items are then variants of a few.
        breadth *= _VARIANTS if context.implied else 1
        cells = max(len(items), width * breadth) * objects // (_MASKS_GAIN if context.is_tall else 1)
        if not len(items) or on_items.required.any() or cells > _MOST_CELLS:
            return -math.inf
        level, seen, scores = Patterns.of(rows_of(sets := items[:, None]), degrees[items]), [], np.empty(0)
        for size in range(1, _DEEPEST + 1):
            limits.check()
            new = ranking.scores(level)
            best, bar = np.argsort(-new, kind="stable")[: _TRIED_PER_PLACE * width], kth_highest(scores, count)
            seen.append(level.take(best))
            scores = np.r_[scores, new[best]]
            if size >= on_items.most or new.max(initial=-math.inf) <= bar:
                break
            items = items[best[:breadth]] if size == 1 else items
            sets = _grown(sets[best[:width]], items)
            if context.implied:
                sets = sets[context.implied.listed(rows_of(sets)).lengths > size]
            level = Patterns.of(rows_of(sets), context.supports(rows_of(sets)))
        found = ranking.joined(seen)
        if self.kind != "all":
            # Itemsets with the same objects are one closed set, and few of them are generators.
            found = found.take(np.unique(np.c_[scores, found.support], axis=0, return_index=True)[1])
        return kth_highest(ranking.scores(self.passing(selected(context, self.formula, found, limits))), count)


def _grown(sets: Ids, items: Ids) -> Ids:
    """Each row with each item that it lacks; every itemset once."""
    grown = np.sort(np.c_[np.repeat(sets, len(items), axis=0), np.tile(items, len(sets))], axis=1)
    return np.unique(grown[np.diff(grown).all(axis=1)], axis=0)
