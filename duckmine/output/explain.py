"""A query's plans in words. Everything here is read off the Plans that would run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from duckmine.constraints import model
from duckmine.constraints.transpose import Transposition
from duckmine.engines.sql.predicates import describe
from duckmine.errors import OutOfTime
from duckmine.mining.answer import Answer
from duckmine.output.display import Lines, inert
from duckmine.output.summary import asked_text
from duckmine.plan.plan import Plan
from duckmine.readers.job import counted
from duckmine.sides import Side

_LONGEST_LINE = 1200
_MOST_LISTED = 20
# Where probes give no estimate, the answer is counted for this long.
_TRIAL_SECONDS = 2
_NO_SEARCH = "No search: no pattern can satisfy the constraint."
_LABEL_WIDTH = len("SQL predicate: ")


class _Text(Lines):
    """Text that a REPL, too, shows as it is laid out."""

    def __repr__(self) -> str:
        return str(self)


def explain(answer: Answer[Any]) -> str:
    if answer.bound is None or answer.miner is None:
        raise OutOfTime("Stopped at the time limit before the query was planned. Raise --timeout.")
    bound, plans = answer.bound, answer.miner.plans()
    sections = [
        _query(answer),
        ["Constraint", *_field("parsed", bound.parsed), *_field("simplified", bound.formula)],
        _steps(answer.miner.steps()) if bound.formula != model.FALSE else [_NO_SEARCH],
        *(_search(plan, number, len(plans)) for number, plan in enumerate(plans, 1)),
        [_estimate(answer), *(f"Note: {note}" for note in dict.fromkeys(answer.trace.notes))],
    ]
    blocks = ("\n".join(inert(_shortened(line)) for line in section) for section in sections)
    return _Text("\n\n".join(filter(None, blocks)))


def _shortened(line: str) -> str:
    cut = len(line) - _LONGEST_LINE
    return line if cut <= 0 else f"{line[:_LONGEST_LINE]} … and {cut:,} more characters"


def _field(label: str, *values: object) -> Iterator[str]:
    """A line for each value, the first with the label."""
    shown = [*values[:_MOST_LISTED], f"… and {len(values) - _MOST_LISTED:,} more"][: len(values)]
    for number, value in enumerate(shown):
        yield f"  {'' if number else f'{label}:':{_LABEL_WIDTH}}{value}"


def _shape(objects: int, attributes: int) -> str:
    return f"{counted(objects, 'object')} × {counted(attributes, 'attribute')}"


def _query(answer: Answer[Any]) -> list[str]:
    summary, name = answer.summary(), answer.context.record.name
    summary["query"].pop("where", None)
    return [
        f"Dataset: {f'{name}, ' * bool(name)}{_shape(summary['objects'], summary['attributes'])}",
        f"Query: {asked_text(summary)} (support {summary['min_count']:,} or more)",
    ]


def _steps(steps: Sequence[str]) -> list[str]:
    return ["Steps", *(f"  {number}. {step}" for number, step in enumerate(steps, 1))] if steps else []


def _search(plan: Plan, number: int, total: int) -> Iterator[str]:
    reduction = plan.reduction
    yield "Search" + f" {number} of {total}" * (total > 1)
    yield from _field("finds", f"{'closed sets' if plan.closed else 'itemsets'} with {reduction.formula}")
    kept = _shape(reduction.count(Side.OBJECTS), reduction.count(Side.ITEMS))
    within = f"cutting down to {reduction.within.name} and " if reduction.within else ""
    yield from _field("data", f"{kept}, after {within}reducing")
    yield from _field("side", f"{plan.side.noun}s, by the {plan.method} method")
    yield from _field("engine", plan.engine)
    yield from _field("why", plan.reason)
    tables = [reduction.within] if reduction.within else []
    if isinstance(plan.constraint, Transposition):
        yield from _field("transposed", plan.constraint)
        tables += plan.constraint.tables
    sizes = dict.fromkeys(f"{table.name} has {counted(len(table.objects), 'object')}" for table in tables)
    yield from _field("g(E) tables", *sizes)
    yield from _field("SQL predicate", *describe(plan))
    yield from _field(
        "exact filter", f"{plan.filter}, where floats cannot tell" if plan.filter != model.TRUE else "nothing"
    )


def _estimate(answer: Answer[Any]) -> str:
    forecast, limit, more = answer.miner and answer.miner.forecast(), answer.limits.rows, ""
    if not (rows := answer.most_ranked or (forecast.rows if forecast and forecast.rows >= 1 else 0)):
        rows, is_all = answer.trial_count(_TRIAL_SECONDS)
        more = "" if is_all else " or more"
    amount = f"{rows:.2g}" if rows >= 1e15 else f"{round(rows if rows < 100 else float(f'{rows:.2g}')):,}"
    line = f"Estimate: about {amount} {answer.noun.removesuffix('s' * (amount == '1'))}{more}"
    return line if limit is None or limit >= rows else f"{line}, of which the limit keeps {limit:,}"
