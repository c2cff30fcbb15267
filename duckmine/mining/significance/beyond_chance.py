"""A p-value so small that no permutation reaches it, so that none need be drawn to adjust it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from duckmine.constraints.requirements import requirements
from duckmine.mining.significance.correction import Family, Threshold
from duckmine.mining.significance.request import Request
from duckmine.sides import Side

# The chance, over the seed, that drawing the permutations would have given another adjusted p-value.
RISK = 1e-12


def beyond_chance(families: Sequence[Family], request: Request) -> Threshold:
    """By the union bound over the permutations, the tests and all itemsets that are short enough."""
    tests = sum(len(family.tests) * _itemsets(family) for family in families) * request.permutations
    rarity = math.log(tests) - math.log(RISK)
    needed = max(test.as_rare_as(rarity, family.supports.start) for family in families for test in family.tests)
    note = (
        f"No permutation was drawn. These rows are so far beyond chance that the odds of any of "
        f"{request.permutations:,} permutations matching one are under {RISK:g}, so each has the least adjusted_p."
    )
    return Threshold(
        needed,
        lambda p, _: np.full(len(p), 1 / (1 + request.permutations)),
        facts={"corrected_threshold": math.exp(-needed), "permutations": request.permutations, "seed": request.seed},
        notes=[note],
    )


def _itemsets(family: Family) -> int:
    items, longest = family.context.count(Side.ITEMS), requirements(family.formula, Side.ITEMS, family.context).most
    return 1 << items if longest * math.log2(items + 1) >= items else int((items + 1) ** max(longest, 0))
