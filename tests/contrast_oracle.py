"""The statistics of a contrast, object by object and by their definitions."""

import itertools
import math
from fractions import Fraction


def survival_scores(times, events, strata):
    def hazard(o):
        peers = [p for p in times if strata[p] == strata[o]]
        return sum(Fraction(events[p], sum(times[q] >= times[p] for q in peers)) for p in peers if times[p] <= times[o])

    return {o: events[o] - hazard(o) for o in times}


def z_value(extent, scores, strata):
    u = v = Fraction(0)
    for stratum in {strata[o] for o in scores}:
        members = [o for o in scores if strata[o] == stratum]
        n, inside = len(members), [o for o in members if o in extent]
        mean = sum(Fraction(scores[o]) for o in members) / n
        u += sum(Fraction(scores[o]) - mean for o in inside)
        squares = sum((Fraction(scores[o]) - mean) ** 2 for o in members)
        v += Fraction(len(inside) * (n - len(inside)), max(1, n * (n - 1))) * squares
    return float(u) / math.sqrt(v) if v else 0.0


def sided(more, less, direction):
    return {"more": more, "less": less, "both": min(1, 2 * min(more, less))}[direction]


def z_p_value(extent, scores, strata, direction):
    z = z_value(extent, scores, strata)
    return sided(math.erfc(z / math.sqrt(2)) / 2, math.erfc(-z / math.sqrt(2)) / 2, direction)


def table_p_value(hits, support, targets, total, direction):
    ways = [math.comb(targets, a) * math.comb(total - targets, support - a) for a in range(support + 1)]
    return sided(Fraction(sum(ways[hits:]), sum(ways)), Fraction(sum(ways[: hits + 1]), sum(ways)), direction)


def fisher_p_value(extent, scores, direction):
    return table_p_value(sum(scores[o] for o in extent), len(extent), sum(scores.values()), len(scores), direction)


def least_p_value(support, targets, total, direction):
    ends = max(0, support + targets - total), min(support, targets)
    return min(table_p_value(hits, support, targets, total, direction) for hits in ends)


def tarone_divisor(least_p_values, alpha):
    return next(k for k in itertools.count(1) if sum(p <= alpha / k for p in least_p_values) <= k)
