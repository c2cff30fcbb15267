"""Why a contrast finds nothing or would not end, and what would change that."""

from __future__ import annotations

import math
import shlex
from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np

from duckmine.constraints.requirements import requirements
from duckmine.context.context import Context
from duckmine.errors import ResourceError
from duckmine.mining.significance.correction import Family, Work
from duckmine.mining.significance.groups import Groups
from duckmine.mining.significance.request import Request
from duckmine.mining.significance.shuffles import seconds_a_pattern
from duckmine.mining.significance.statistic import SLACK, Statistic
from duckmine.sides import Floats, Side

# Work that is forecast to take longer is refused, unless the query has a time-out.
LONGEST_SECONDS = 600
# To draw this many labels takes seconds.
MANY_DRAWS = 2e8
_LARGEST_EXPONENT = 690
# The size that is advised for the tabulate method; and the most patterns times objects that are left to SQL.
_TABULATED, _MOST_CELLS_IN_SQL = 4, 1e12
# The share of the cells that are ones, in dense data.
_DENSE = 0.3
# More triples than this cost more in the correction than they are likely to find.
_MOST_TRIPLES = 2e7
# A search and a test of one pattern take as long as this many permutations do.
_PERMUTATIONS_WORTH = 200


def most_tests(test: Statistic, alpha: float) -> Floats:
    """For each support, the largest number of tests among which a pattern of that support can be significant."""
    return np.asarray(np.floor(np.exp(np.minimum(test.greatest_surprise + math.log(alpha) + SLACK, _LARGEST_EXPONENT))))


def in_words(work: Work) -> str:
    seconds = work.seconds
    units = (("years", 3.2e7), ("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))
    unit, size = next(((unit, size) for unit, size in units if seconds >= 2 * size), units[-1])
    duration = "a second or two" if seconds < 2 else unit if unit == "years" else f"about {seconds / size:.0f} {unit}"
    return f"about {float(f'{work.patterns:.2g}'):{',.0f' if work.patterns < 1e12 else '.2g'}} patterns, in {duration}"


def too_long(family: Family, request: Request, work: Work) -> ResourceError:
    remedy = _without_permutations(family, request) or shorter_patterns(family, request)
    remedy = remedy or "Try a higher --min-support, or a stricter --where on the items."
    return ResourceError(
        f"This contrast would go through {in_words(work)}. {remedy} --timeout SECONDS starts anyway, and with --top K "
        "gives the best so far.",
        advice=family.searcher.trace.facts.get("advice"),
    )


def refuse_tall_in_sql(family: Family) -> None:
    """Ranges and opposites make tall data so dense that the SQL engine takes minutes even to estimate a search."""
    context, searcher = family.context, family.searcher
    if searcher.query.engine != "sql" or searcher.limits.part_will_do or searcher.careful or not context.prefers_masks:
        return
    size = min(requirements(family.formula, Side.ITEMS, context).most, _TABULATED)
    itemsets, objects = math.comb(context.count(Side.ITEMS), max(size, 0)), context.count(Side.OBJECTS)
    if _admits_small(family) and itemsets * objects > _MOST_CELLS_IN_SQL:
        raise ResourceError(
            f"The SQL engine would go through {objects:,} objects for each of up to {itemsets:,} patterns. "
            "--engine native counts many patterns in one pass. --timeout SECONDS starts anyway.",
            advice={"engine": "native"},
        )


def _admits_small(family: Family) -> bool:
    """Whether a pattern may have under 1% of the objects."""
    return family.supports.start < family.context.count(Side.OBJECTS) // 100


def _without_permutations(family: Family, request: Request) -> str | None:
    """Among so many objects, even a few patterns take minutes to permute."""
    draws = family.context.count(Side.OBJECTS) * request.permutations * (request.correction == "permutation")
    if draws < MANY_DRAWS or not family.searcher.query.top or _short_slices(family):
        return None
    family.searcher.trace.facts["advice"] = {"alpha": "1"}
    advice = "No row is so far out that it needs no permutation. --alpha 1 ranks the rows with no test."
    return " ".join([advice, *easier_tests(family, request)])


def easier_tests(family: Family, request: Request) -> Iterator[str]:
    """For rows that are not beyond chance, where permutations would take too long."""
    if _admits_small(family):
        yield "With --min-support 1% less is needed, since it is small patterns that chance takes far."
    # With max_overlap the search goes down to the threshold, and that of an exact test is too low for it to end.
    is_plain = not (request.event or request.strata) and family.searcher.query.max_overlap is None
    if request.outcome and is_plain and len(np.unique(family.tests[0].scores)) == 2:
        yield f"{request.outcome} has two values, so a --target in place of --outcome has an exact test."


def _short_slices(family: Family) -> str | None:
    """The best rows of tall data are quick to find by the tabulate method, which takes a bound on the size."""
    context, query = family.context, family.searcher.query
    sizes = requirements(family.formula, Side.ITEMS, context)
    if not (query.top and context.is_tall and sizes.fewest <= _TABULATED < sizes.most):
        return None
    where, quoted = _with_size(query.where, _TABULATED)
    family.searcher.trace.facts["advice"] = {"where": where}
    return f"Among so many objects, short patterns are far quicker to find: run the same command with --where {quoted}."


def _with_size(where: str | None, size: int) -> tuple[str, str]:
    """The constraint with a bound on the size; and that as a word of the shell."""
    where = f"({where}) AND size <= {size}" if where and where.strip() else f"size <= {size}"
    return where, shlex.quote(where) if set(where) & set('"$`\\!') else f'"{where}"'


def shorter_patterns(family: Family, request: Request) -> str | None:
    """The options for a family that is small enough to test, if that is not the one that was asked for."""
    if slices := _short_slices(family):
        return slices
    context, query = family.context, family.searcher.query
    attributes, longest = context.count(Side.ITEMS), requirements(family.formula, Side.ITEMS, context).most
    objects, permutations = context.count(Side.OBJECTS), request.permutations * (request.correction == "permutation")
    density = context.record.pairs / max(1, objects * attributes)

    def ends(size: int) -> bool:
        each = seconds_a_pattern(family.tests[0], size, density**size, permutations + _PERMUTATIONS_WORTH)
        count = math.comb(attributes, size)
        seconds = count * len(family.tests) * each / family.searcher.limits.threads
        return seconds < LONGEST_SECONDS / 2 and (size < 3 or count <= _MOST_TRIPLES)

    size = next((size for size in (3, 2) if size < longest and ends(size)), 1)
    if size >= longest or requirements(family.formula, Side.ITEMS, context).fewest > size:
        return None
    where, quoted = _with_size(query.where, size)
    advice = f"Short patterns are far fewer: run the same command with --kind generators --where {quoted}"
    family.searcher.trace.facts["advice"] = {"kind": "generators", "where": where}
    if family.kind in ("closed", "maximal") and objects < attributes and density > _DENSE:
        return (
            "On dense, wide data the closed sets are so many that they can fit any labelling, and little or "
            f"nothing among them can be significant. {advice} (each hit then shows its closure)."
        )
    return f"{advice} (in place of any --kind and --where)."


def why_impossible(families: Sequence[Family], alpha: float) -> str:
    """For a contrast with no testable pattern."""
    test = max((test for family in families for test in family.tests), key=lambda test: test.greatest_surprise.max())
    cause = "no pattern has a support that allows a p-value low enough."
    if test.target and test.signs == (1,):
        cause = _cause(test, test.target.groups, alpha)
    return f"Significance is impossible: {cause} --alpha 1 gives the measures with no test."


def _cause(test: Statistic, groups: Groups, alpha: float) -> str:
    dataset = test.context
    degrees, allowed = dataset.degrees(Side.ITEMS), most_tests(test, alpha)
    highest = int(degrees[degrees < groups.total].max(initial=0))
    hopeless = allowed[groups.targets] <= 1
    best = groups.targets if hopeless else min(highest, groups.targets)
    cause = f"even a perfect split has p = {math.exp(-test.greatest_surprise[best]):.2g}"
    if hopeless:
        return f"with {groups.targets:,} against {groups.others:,}, {cause}. It takes more objects."
    if allowed[best] > dataset.count(Side.ITEMS):
        return "the query leaves no pattern with a support that allows a p-value low enough."
    if highest < groups.targets:
        cause = f"no item is in more than {highest:,} of the {groups.total:,} objects, and then {cause}"
    if allowed[best] > 1:
        cause += f", which is significant only among {int(allowed[best]):,} patterns or fewer"
    return f"{cause}. {_remedy(dataset, groups, allowed, highest)}"


def _remedy(dataset: Context, groups: Groups, allowed: Floats, highest: int) -> str:
    attributes = dataset.count(Side.ITEMS)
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
