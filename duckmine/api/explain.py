"""A query's plan in words: the constraint at each stage, each search, and the likely size of the answer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.relax import relax
from duckmine.constraints.transpose import transpose
from duckmine.context.patterns import Patterns
from duckmine.engines.native.layout import Layout
from duckmine.engines.run import Run
from duckmine.engines.sql.predicates import Predicates
from duckmine.errors import OutOfTime
from duckmine.mining.answer import Mining
from duckmine.mining.kinds.itemsets import AllItemsets
from duckmine.mining.miner import Miner
from duckmine.mining.patterns import find_patterns
from duckmine.mining.question import Question, conjunction
from duckmine.mining.search import Search, unsearched_concept
from duckmine.output.display import Lines, inert
from duckmine.output.summary import asked_text
from duckmine.plan.choice import Leg
from duckmine.plan.predicate import ALWAYS, Check, Junction, Members, Threshold, compile_predicate
from duckmine.readers.job import counted
from duckmine.results.pattern_table import CLOSED_KINDS
from duckmine.sides import Side
from duckmine.store.dataset import StoredDataset

_LONGEST_LINE = 1200
_MOST_LISTED = 20
_TRIAL_SECONDS = 2
_LABEL_WIDTH = len("SQL predicate: ")


class _Plan(Lines):
    """Text that a REPL, too, shows as it is laid out."""

    def __repr__(self) -> str:
        return str(self)


def explain(mining: Mining[Patterns]) -> str:
    if mining.question is None or mining.finder is None:
        raise OutOfTime("Stopped at the time limit before the query was planned. Raise --timeout.")
    question, finder, dataset = mining.question, mining.finder, mining.run.dataset
    legs = finder.legs()
    sections = [
        _query(mining),
        _constraint(dataset, question, closed=mining.run.query.kind in CLOSED_KINDS),
        _steps(question, finder.steps()),
        *(_search(dataset, leg, number, len(legs)) for number, leg in enumerate(legs, 1)),
        [_estimate(mining.run, finder), *(f"Note: {note}" for note in dict.fromkeys(mining.run.notes))],
    ]
    blocks = ("\n".join(inert(_shortened(line)) for line in section) for section in sections)
    return _Plan("\n\n".join(filter(None, blocks)))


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


def _query(mining: Mining[Patterns]) -> list[str]:
    summary, name = mining.summary(), mining.run.dataset.record.name
    summary["query"].pop("where", None)
    return [
        f"Dataset: {f'{name}, ' * bool(name)}{_shape(summary['objects'], summary['attributes'])}",
        f"Query: {asked_text(summary)} (support {summary['min_count']:,} or more)",
    ]


def _constraint(dataset: StoredDataset, question: Question, closed: bool) -> Iterator[str]:
    yield "Constraint"
    yield from _field("parsed", question.parsed)
    yield from _field("simplified", question.formula)
    on_closed_sets = question.formula
    if closed:
        yield from _field("relaxed", "the same (exact, since only closed sets are asked for)")
    else:
        relaxation = relax(question.formula, dataset)
        on_closed_sets = conjunction(relaxation.formula)
        verdict = "exact" if relaxation.exact else "not exact: a closed set may pass it and fail the constraint"
        yield from _field("relaxed", on_closed_sets, f"({verdict})")
    transposition = transpose(on_closed_sets, dataset)
    yield from _field("transposed", conjunction(transposition.formula))
    sizes = [f"{extent.name} has {counted(len(extent.objects), 'object')}" for extent in transposition.extents]
    yield from _field("extents", *sizes)


def _steps(question: Question, steps: Sequence[str]) -> list[str]:
    if question.formula == model.FALSE:
        return ["No search: no pattern can satisfy the constraint."]
    return ["Steps", *(f"  {number}. {step}" for number, step in enumerate(steps, 1))] if steps else []


def _search(dataset: StoredDataset, leg: Leg, number: int, total: int) -> Iterator[str]:
    layout, reduction = leg.layout, leg.reduction
    yield "Search" + f" {number} of {total}" * (total > 1)
    yield from _field("finds", f"{'closed sets' if layout.closed else 'itemsets'} with {reduction.formula}")
    kept = _shape(reduction.count(Side.OBJECTS), reduction.count(Side.ITEMS))
    yield from _field("data", f"{kept}, once what can be in no answer is dropped")
    yield from _field("side", f"{layout.side.noun}s, by the {layout.method} method")
    yield from _field("engine", leg.engine.name)
    yield from _field("why", leg.reason)
    parts = model.conjuncts(reduction.formula)
    pruning = [part for part in parts if _prunes(dataset, leg, part)]
    yield from _field("prunes", *[str(part) for part in pruning] or ["nothing"])
    yield from _field("only filters", *[str(part) for part in parts if part not in pruning] or ["nothing"])
    legend = [
        f"tally_{k} is a {'maximum' if tally.is_maximum else 'weighted count'} of {tally.side.value}, for {tally.text}"
        for k, tally in enumerate(layout.program.tallies)
    ]
    yield from _field("SQL predicate", _predicate(layout), *legend)
    if not layout.program.decisive:
        yield from _field("ties", "patterns too close to call in floating point are tested exactly afterwards")


def _predicate(layout: Layout) -> str:
    """The floor that the method keeps by itself, then the rest of the constraint."""
    side = layout.side if layout.method == "filter" else layout.side.other
    is_count = (layout.counted == layout.live).all() and (layout.word_weights == 1).all()
    minimum = layout.minimum - layout.phantom
    parts = [f"{'' if is_count else 'weighted_'}{side.count_name} >= {minimum}"] if minimum > 0 else []
    if layout.program.check != ALWAYS:
        parts.append(Predicates(layout.program).may_pass())
    return " AND ".join(parts) or "true"


def _prunes(dataset: StoredDataset, leg: Leg, part: Formula) -> bool:
    """Whether a conjunct can cut a node of this search, and not only reject a pattern."""
    layout = leg.layout
    if layout.side is Side.OBJECTS:
        part = transpose(part, dataset).formula
    groups = {layout.side: layout.elements, layout.side.other: layout.transactions}
    nobody = {side: np.zeros(len(groups[side]), np.bool_) for side in Side}
    program = compile_predicate(part, dataset.counts, {s: Members(groups[s], nobody[s], nobody[s]) for s in Side})

    def can_cut(check: Check) -> bool:
        if isinstance(check, Junction):
            return (any if check.conjunction else all)(map(can_cut, check.parts))
        if isinstance(check, Threshold):
            # Delivering does not know which transactions every descendant keeps, so it cannot bound them from below.
            unbounded = layout.method == "deliver" and any(program.tallies[k].side != layout.side for k in check.loss)
            return bool(check.gain) or not unbounded
        return not isinstance(check.expression, float) and not (check.if_negative and check.if_positive)

    # What always holds on the reduced data has done its pruning by reducing it.
    return program.check == ALWAYS or can_cut(program.check)


def _estimate(run: Run, finder: Miner[Patterns]) -> str:
    rows, is_floor = _likely_rows(run, finder.direct if isinstance(finder, AllItemsets) else finder)
    amount = f"{rows:.2g}" if rows >= 1e15 else f"{round(rows if rows < 100 else float(f'{rows:.2g}')):,}"
    line = f"Estimate: about {amount} pattern{'s' * (amount != '1')}{' or more' * is_floor}"
    limit = run.query.limit
    return line if limit is None or limit >= rows else f"{line}, of which the limit keeps {limit:,}"


def _likely_rows(run: Run, finder: Miner[Patterns]) -> tuple[float, bool]:
    """A number of patterns, and whether it is only how many a short trial found."""
    if isinstance(finder, Search):
        legs = finder.legs()
        extra = sum(len(unsearched_concept(run.dataset, leg)) for leg in legs) if finder.closed else 0
        return sum(leg.estimate.patterns for leg in legs) + extra, False
    if (forecast := finder.forecast()) is not None and forecast.rows >= 1:
        return forecast.rows, False
    if run.query.top is not None:
        return run.query.top, False
    with Mining(Run(run.dataset, replace(run.query, timeout=_TRIAL_SECONDS, limit=None)), find_patterns) as trial:
        return trial.count(), trial.stopped_by is not None
