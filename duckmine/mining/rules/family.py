"""The family of tests behind `alpha`: every body with every head that the constraints on items and sizes allow.

The threshold is Bonferroni's, alpha over their number. For a huge family Tarone's (1990) may be higher: a rule with a
side that j of the n objects have cannot reach a p-value below 1 / C(n, j), and so need not be counted below that.
"""

from __future__ import annotations

import bisect
import math
from contextlib import closing
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

from duckmine.constraints import model
from duckmine.constraints.model import Atom, Formula
from duckmine.constraints.monotonicity import TO_SUBSET, weakened
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least, count_between, requirements
from duckmine.context.context import Context
from duckmine.limits import Limits
from duckmine.mining.miner import FindKind, Miner
from duckmine.mining.rules.counting import MOST_RULES, count_rules
from duckmine.mining.rules.floors import SLACK
from duckmine.sides import Side

# In a smaller family most rules are testable, and counting those would gain little.
_HUGE_FAMILY = 10**9
_MOST_SIDES_COUNTED, _SURELY_MORE = 5_000_000, 20


@dataclass(frozen=True)
class Family:
    """`size` is an upper bound unless `is_exact`. The threshold is `alpha / divisor`."""

    alpha: float
    size: int
    is_exact: bool
    divisor: int

    @classmethod
    def of(cls, context: Context, find: FindKind, alpha: float, limits: Limits, *formulas: Formula) -> Family:
        """The normalised `formulas` are on the body, on the head and on both together."""
        body, head, both = map(_on_items, formulas)
        body, head = (conjunction(side, count_at_least(context, Side.ITEMS, 1)) for side in (body, head))
        size, is_exact = count_rules(context, limits, body, head, both)
        # The count takes in sides with an item that another implies.
        is_exact &= not context.implied
        if size <= _HUGE_FAMILY:
            return cls(alpha, size, is_exact, max(size, 1))
        shorter = count_between(context, Side.ITEMS, 0, requirements(both, Side.ITEMS, context).most - 1)
        sides = [conjunction(side, weakened(both, TO_SUBSET), shorter) for side in (body, head)]
        return cls(alpha, size, is_exact, _tarone(context, find, alpha, size, sides))

    @property
    def condition(self) -> Formula:
        """In logarithms, since the threshold may be too small for a float."""
        least = Fraction(math.log(self.divisor) - math.log(self.alpha) - SLACK)
        return model.Comparison(">=", model.Column("surprise"), model.Number(least))

    @property
    def threshold(self) -> Decimal:
        return Decimal(self.alpha) / self.divisor

    def facts(self) -> dict[str, Any]:
        return {
            "corrected_threshold": float(self.threshold),
            "family_size": self.size if self.size < MOST_RULES else None,
            "family_is_exact": self.is_exact,
        }

    def notes(self) -> list[str]:
        size = f"{'at most ' * (not self.is_exact)}{_amount(self.size)}"
        way = f"Tarone: at most {_amount(self.divisor)} can reach it" if self.divisor < self.size else "Bonferroni"
        advice = 'Fewer tests make the threshold milder: limit the items or the sizes, as with --where "size <= 3".'
        threshold = float(self.threshold) or self.threshold
        return [
            f"A rule is significant at a p-value of {threshold:.3g} or less ({way}), for alpha {self.alpha:g} "
            f"over the {size} rules that the constraints on items and sizes allow.",
            *[advice] * (self.size > _HUGE_FAMILY),
        ]


def _amount(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"{Decimal(count):.3g}"


def _on_items(formula: Formula) -> Formula:
    def blind(atom: Atom) -> Formula:
        return atom if model.sides(atom) == {Side.ITEMS} and not model.columns(atom) else model.TRUE

    return conjunction(model.map_atoms(formula, blind))


def _tarone(context: Context, find: FindKind, alpha: float, size: int, sides: list[Formula]) -> int:
    """The least divisor that is found to be at least the number of testable rules."""
    objects = context.count(Side.OBJECTS)

    def excluding_rarer(support: int) -> int:
        """The least divisor at which a rule with a side below that support is untestable."""
        return math.floor(Fraction(alpha * (1 + 3 * SLACK)) * math.comb(objects, support - 1)) + 1

    @cache
    def testable(support: int) -> int:
        """At least the number of rules whose two sides have that support."""
        frequent, pairs = count_at_least(context, Side.OBJECTS, support), 1
        for side in sides:
            if (count := _count(find(conjunction(side, frequent), "all"))) is None:
                return size
            pairs *= count
        return pairs

    def suffices(support: int) -> bool:
        return excluding_rarer(support) >= size or excluding_rarer(support) >= testable(support)

    supports = range(1, min(objects // 2, size.bit_length()) + 2)
    first = bisect.bisect_left(supports, True, key=suffices)
    near = (support for support in supports[max(first - 1, 0) : first + 1] if excluding_rarer(support) < size)
    return min([size, *(max(excluding_rarer(support), testable(support)) for support in near)])


def _count(itemsets: Miner[Any]) -> int | None:
    """None if they are too many."""
    forecast, count = itemsets.forecast(), 0
    if forecast is not None and forecast.rows > _SURELY_MORE * _MOST_SIDES_COUNTED:
        return None
    with closing(itemsets.counts()) as parts:
        for part in parts:
            if (count := count + part) > _MOST_SIDES_COUNTED:
                return None
    return count
