"""Finding a minimum support to offer for a query that is too large."""

from __future__ import annotations

import math
from collections.abc import Callable

from duckmine.context.context import Context
from duckmine.sides import Side


def lowest_support(
    context: Context, too_low: int, will_do: Callable[[int], bool], has_waited: Callable[[int | None], bool]
) -> int | None:
    """A support within a twentieth of the lowest that will do, or the best so far once the user has waited enough.

    The bisection is on the logarithm, since supports range over several orders of magnitude.
    """
    best, above_all = None, int(context.degrees(Side.ITEMS).max(initial=0)) + 1
    while (high := best or above_all) - too_low > max(1, too_low // 20):
        middle = min(high - 1, max(too_low + 1, round(math.sqrt(max(too_low, 1) * high))))
        if will_do(middle):
            best = middle
        else:
            too_low = middle
        if has_waited(best):
            break
    return best
