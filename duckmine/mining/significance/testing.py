"""From the keywords of a contrast to its tests on a dataset: one, or one for each value of a target column."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from duckmine.context.context import Context
from duckmine.context.patterns import Patterns
from duckmine.errors import InputError
from duckmine.limits import Limits, Trace
from duckmine.mining.significance import labels
from duckmine.mining.significance.exact import Exact
from duckmine.mining.significance.normal import Normal, whole_scale
from duckmine.mining.significance.request import Request
from duckmine.mining.significance.sample import Sample
from duckmine.mining.significance.statistic import Columns, Statistic
from duckmine.mining.significance.target import Target
from duckmine.mining.significance.unknown import Unknown
from duckmine.readers.options import flags
from duckmine.sides import Counts, Flags, Floats, Side
from duckmine.store.sqltext import quote_name

Z_WARNING = (
    "Warning: these p-values are normal tails. Far out, those are much too small for a skewed outcome or a rare "
    "target, so false discoveries can be far more likely than alpha says. Only permutation corrects for that."
)
# Sums of whole numbers under this many bits are exact in floats, in any order.
_EXACT_BITS = 51


class NothingToCompare(InputError):
    """The labels are the same for all objects. In one segment of several, that is no error."""


def tests_of(
    context: Context, request: Request, limits: Limits, trace: Trace, longest: int, has_kernels: bool = False
) -> list[Statistic]:
    """No pattern that they will test has more than `longest` items. What the user should know goes to `trace`."""
    count = context.count(Side.OBJECTS)
    strata = np.zeros(count, np.int64) if request.strata is None else labels.codes(context, "strata", request.strata)[0]
    outcome = np.zeros(count) if request.outcome is None else labels.numbers(context, "outcome", request.outcome)
    events = np.zeros(count) if request.event is None else labels.events(context, request.event)
    included = (strata >= 0) & ~np.isnan(outcome) & ~np.isnan(events)
    if not request.is_exact:
        trace.facts["objects_left_out"] = left_out = count - int(included.sum())
        if left_out:
            columns = " or ".join(filter(None, (request.outcome, request.event, request.strata)))
            trace.notes.append(f"{left_out:,} of the objects have no value in {columns}, and are left out of the test.")
        strata = np.where(included, strata, strata.max(initial=0) + 1)
        strata = (np.cumsum(np.bincount(strata) > 0) - 1)[strata]
    sample = Sample(context, strata, included, Unknown.of(context, longest, strata), limits.untimed(), has_kernels)
    if request.target is not None:
        tests = _of_targets(sample, request, trace)
    else:
        tests = [_of_outcome(sample, request, np.where(included, outcome, 0), np.where(included, events, 0))]
    if request.strata is not None:
        if not any(_centred(test.scores, strata).any() for test in tests):
            raise NothingToCompare(
                f"Within each value of {request.strata}, all objects have the same {request.outcome or 'group'}, so "
                "the two cannot be told apart. It takes a stratum with objects that differ."
            )
        trace.notes.append(f"Objects are compared within {len(np.unique(strata[included])):,} strata.")
    trace.notes += [sample.unknown.note()] if sample.unknown else _cells_not_recorded(context)
    return tests


def _of_targets(sample: Sample, request: Request, trace: Trace) -> list[Statistic]:
    context, text = sample.context, str(request.target).strip()
    groups, unlabelled = labels.groups(context, text)
    targets = [Target(sample, members, value) for value, members in groups.items()]
    if not (valid := [target for target in targets if target.groups.targets and target.groups.others]):
        amount = "Every" if any(target.groups.targets for target in targets) else "No"
        what = "matches" if None in groups else f"has {'the same' if amount == 'Every' else 'a'} value in"
        raise NothingToCompare(
            f"{amount} object {what} {text[:80]}, and a contrast needs two groups.{labels.described(context)}"
        )
    if None in groups:
        sizes = valid[0].groups
        trace.facts.update(target_objects=sizes.targets, other_objects=sizes.others)
        trace.notes.append(f"The target group has {sizes.targets:,} objects, against {sizes.others:,} others.")
    else:
        trace.facts["targets"] = {target.value: target.groups.targets for target in valid}
        trace.notes.append(f"Each of {len(valid):,} values of {text} is compared with the rest, under one correction.")
    if nulls := int((unlabelled & sample.included).sum()):
        value = quote_name(column) if (column := context.column_named(Side.OBJECTS, text)) else f"({text})"
        trace.notes.append(
            f"The target is NULL for {nulls:,} of the objects, which count with the others. "
            f"To leave them out, load with {flags(keep_objects=f'{value} IS NOT NULL')}."
        )
    if request.is_exact:
        return [Exact(target, request.direction) for target in valid]
    return [Normal(sample, target.members.astype(np.float64), request.direction, target, {}) for target in valid]


def _of_outcome(sample: Sample, request: Request, outcome: Floats, events: Floats) -> Statistic:
    scores, summed = outcome, {"outcome": outcome}
    if request.event is not None:
        hazards = _nelson_aalen(outcome, events, sample.strata)
        scores, summed = events - hazards, {"events": events, "expected_events": hazards}
    if not sample.included.any() or not np.ptp(scores[sample.included]):
        cause = f"{request.outcome} has no two values" if request.event is None else "no object outlasts an event"
        raise NothingToCompare(f"There is nothing to compare, since {cause}. It takes objects that differ.")
    scores = _centred(scores, sample.strata)
    return Normal(sample, np.round(scores * whole_scale(scores, _EXACT_BITS)), request.direction, None, summed)


def _centred(scores: Floats, strata: Counts) -> Floats:
    """Less the mean of the stratum. Taking one of its scores away first makes equal scores exactly 0."""
    examples = np.empty(strata.max() + 1)
    examples[strata] = scores
    shifted = scores - examples[strata]
    return np.asarray(shifted - (np.bincount(strata, shifted) / np.bincount(strata))[strata])


def _nelson_aalen(times: Floats, events: Floats, strata: Counts) -> Floats:
    """The cumulative hazard of each object's stratum at its time."""
    keys, places = np.unique(strata << 32 | np.unique(times, return_inverse=True)[1], return_inverse=True)
    leaving, within = np.bincount(places), keys >> 32
    at_risk = np.cumsum(np.bincount(strata))[within] - np.cumsum(leaving) + leaving
    rises = np.split(np.bincount(places, events) / at_risk, np.flatnonzero(np.diff(within)) + 1)
    return np.concatenate([np.cumsum(part) for part in rises])[places]


def _cells_not_recorded(context: Context) -> list[str]:
    notes = [note for note in context.record.details["notes"] if "missing value" in note and "gave no item" in note]
    return [
        f"{note} This dataset does not record which, so they count as absent, and a column that one group lacks looks "
        "like a discovery. Load it again, or leave such columns out with --exclude."
        for note in notes
        if context.unknown() is None
    ]


def refuse_circular(context: Context, request: Request) -> None:
    """A test on the very column that chose the cut points would find what the cuts put there."""
    from duckmine.readers.discretize.supervised import supervising_columns

    # Text in single quotes names no column.
    target = re.sub(r"(\"[^\"]*\")|'[^']*'", r"\1", request.target or "").replace('""', '"').casefold()
    for column in supervising_columns(context.cuts()):
        named = (name.casefold() for name in (request.outcome, request.event) if name)
        if column in named or re.search(rf"(?<!\w){re.escape(column)}(?!\w)", target):
            raise InputError(
                f"The cut points were chosen to tell about {column} (--discretize supervised:{column}), so no test of "
                "it on these objects can call anything significant. Rank with --alpha 1 --top K, and test those "
                "patterns on new objects with duckmine validate; or cut without the labels, as by quantile:0.5."
            )


def retest(context: Context, query: Mapping[str, Any], patterns: Patterns) -> tuple[Columns, Counts, list[str]]:
    """A contrast's test, from the `query` of its summary, on patterns of another dataset.

    Gives the test's columns, whether each pattern has more (1) or less (−1) than expected, and notes.
    Where the contrast had several targets, the extras say which one each pattern is for.
    """
    request = Request(
        **{name: query[name] for name in ("target", "outcome", "event", "strata", "direction") if name in query}
    )
    refuse_circular(context, request)
    tests = tests_of(context, request, Limits(), trace := Trace(), context.count(Side.ITEMS))
    names = [name for name in request.columns if name != "adjusted_p"]
    names += ["tested_objects"] * bool(tests[0].sample.unknown)
    values = patterns.extras.get("target", np.full(len(patterns), None))
    by_value = {test.target.value if test.target else None: test for test in tests}
    if len(patterns) and ("target" in patterns.extras) == (None in by_value):
        raise InputError(
            "The patterns are each for one value of a column, so --target must name a column with those values."
            if "target" in patterns.extras
            else f"The patterns are all for one group, and {request.target} has several. Give --target a predicate."
        )
    bare, columns = Patterns(patterns.support, patterns.size, patterns.items, patterns.extents), Columns()
    for value in set(values.tolist()) or by_value:
        if value not in by_value:
            raise InputError(f"No new object has {value!r} in {request.target}, so its patterns cannot be tested.")
        rows: Flags = np.asarray(values == value)
        found = by_value[value].having(bare.take(rows), names).extras
        for name in (*names, "excess"):
            columns.setdefault(name, np.empty(len(patterns), found[name].dtype))[rows] = found[name]
    signs, named = np.sign(columns.pop("excess")).astype(np.int64), {} if None in by_value else {"target": values}
    return named | columns, signs, trace.notes + [Z_WARNING] * (not request.is_exact)
