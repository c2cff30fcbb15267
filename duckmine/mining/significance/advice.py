"""Why no pattern can be significant, and what would change that."""

from __future__ import annotations

import math
from decimal import Decimal

from duckmine.context.context import Context
from duckmine.mining.significance.groups import Groups
from duckmine.mining.significance.tarone import most_tests
from duckmine.sides import Side


def why_impossible(dataset: Context, groups: Groups, alpha: float) -> str:
    """For a contrast with no testable pattern."""
    return f"Significance is impossible: {_cause(dataset, groups, alpha)} --alpha 1 gives the measures with no test."


def _cause(dataset: Context, groups: Groups, alpha: float) -> str:
    degrees, allowed = dataset.degrees(Side.ITEMS), most_tests(groups, alpha)
    highest = int(degrees[degrees < groups.total].max(initial=0))
    hopeless = allowed[groups.targets] <= 1
    best = groups.targets if hopeless else min(highest, groups.targets)
    cause = f"even a perfect split has p = {math.exp(-groups.greatest_surprise[best]):.2g}"
    if hopeless:
        return f"with {groups.targets:,} against {groups.others:,}, {cause}. It takes more objects."
    if allowed[best] > dataset.count(Side.ITEMS):
        return "the query leaves no pattern with a support that allows a p-value low enough."
    if highest < groups.targets:
        cause = f"no item is in more than {highest:,} of the {groups.total:,} objects, and then {cause}"
    if allowed[best] > 1:
        cause += f", which is significant only among {int(allowed[best]):,} patterns or fewer"
    return f"{cause}. {_remedy(dataset, groups, alpha, highest)}"


def _remedy(dataset: Context, groups: Groups, alpha: float, highest: int) -> str:
    allowed, attributes = most_tests(groups, alpha), dataset.count(Side.ITEMS)
    fewer = "(--keep-attributes), chosen without a look at the groups"
    rules = {}
    if len(dataset.cuts()) and highest != groups.targets:
        # Of the quantiles that give one support, the roundest comes last and wins.
        for quantile in (Decimal(percent) / 100 for step in (1, 5, 10) for percent in range(step, 100, step)):
            rules[groups.total - 1 - math.floor(quantile * (groups.total - 1))] = f"--discretize quantile:{quantile}"
    for support in sorted(rules):
        if support != highest and allowed[support] > attributes:
            return f"{rules[support]} would do: it allows a support of {support:,}."
    if rules:
        support = max(rules, key=lambda support: allowed[support])
        return (
            f"{rules[support]} allows a support of {support:,}, and would do with at most "
            f"{int(allowed[support]):,} attributes {fewer}."
        )
    most = int(allowed[min(highest, groups.targets)])
    return f"Keep at most {most:,} attributes {fewer}." if most > 1 else "It takes items that more objects have."
