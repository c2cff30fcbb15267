"""What Spark's executors do for a search in parts: count, project, and mine whole parts."""

from __future__ import annotations

import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from duckmine.constraints.model import Formula
from duckmine.context.context import Context
from duckmine.context.patterns import Patterns
from duckmine.context.reduction import reduce
from duckmine.context.rows import Rows, SpilledRows
from duckmine.engines.interface import Found
from duckmine.engines.spark.executor import Sink
from duckmine.errors import DuckmineError, OutOfTime
from duckmine.limits import Limits, Trace
from duckmine.mining.parts.counting import PairCounts, kernel_named
from duckmine.mining.parts.part import Part
from duckmine.mining.parts.search import Driver, SplitSearch
from duckmine.plan.plan import Estimate
from duckmine.query import Query
from duckmine.sides import Side


@dataclass(frozen=True)
class Order:
    """All that an executor needs to search any of the parts. `until` is a `time.time` value."""

    new_driver: Callable[..., Driver]
    careful: bool
    query: Query
    limits: Limits
    until: float | None
    context: Context
    formula: Formula
    closed: bool
    kind: str | None
    parts: list[Part]

    def received(self, number: int, blocks: Iterable[tuple[int, Rows]]) -> tuple[SplitSearch, Part, SpilledRows]:
        limits = replace(self.limits, seconds=self.until and self.until - time.time(), started=time.monotonic())
        driver, rows = self.new_driver(self.context, self.query, limits, Trace(), self.careful), SpilledRows()
        for _, block in blocks:
            rows.add(block)
        return SplitSearch(driver, reduce(self.context, self.formula, self.closed), self.kind), self.parts[number], rows


@dataclass
class Report:
    """How the search of one part went. Spark hands the driver that of exactly one attempt."""

    trace: Trace = field(default_factory=Trace)
    rows: int = 0
    nbytes: int = 0
    seconds: float = 0.0
    receipt: Any = None
    is_late: bool = False
    error: DuckmineError | None = None

    def add_to(self, trace: Trace, sink: Sink | None) -> None:
        if self.error is not None:
            raise self.error
        if sink is not None:
            sink.accept(self.receipt)
        trace.visited, trace.cut = trace.visited + self.trace.visited, trace.cut + self.trace.cut
        trace.notes += self.trace.notes
        for name, amount in (("parts", self.trace.facts.get("parts", 0)), ("spark_seconds", self.seconds)):
            trace.facts[name] = round(trace.facts.get(name, 0) + amount, 3)


def pickled(work: Callable[[Any], Iterator[Any]], coded: Callable[[Any], Any], batches: Any) -> Iterator[Any]:
    return (pa.record_batch({"value": pa.array([pickle.dumps(value)])}) for value in work(coded(batches)))


def unpickled(row: Any) -> Any:
    return pickle.loads(row[0])


def pair_counts(zeros: Callable[[], PairCounts], blocks: Iterator[Rows]) -> Iterator[PairCounts]:
    counts = zeros()
    for block in blocks:
        counts.add(block, kernel_named)
    yield counts


def estimated(order: Order, number: int, blocks: Iterable[Any]) -> Iterator[Estimate | None]:
    search, part, rows = replace(order, until=None).received(number, blocks)
    return search.estimates_of(part, rows)


def mined_part(order: Order, number: int, blocks: Any, counting: bool, sink: Sink | None, first: int) -> Iterator[Any]:
    """Batches of patterns, unless they are counted or written, and then a report."""
    started, (search, part, rows) = time.monotonic(), order.received(number, blocks)
    report = Report(search.driver.trace)

    def batches() -> Iterator[Patterns]:
        try:
            for patterns, counted in search.run_part(part, rows, counting):
                report.rows += len(patterns) + counted
                report.nbytes += patterns.nbytes
                if len(patterns) and not counting:
                    yield patterns
        except OutOfTime:
            report.is_late = True

    try:
        if sink is None:
            yield from batches()
        else:
            found = (Found(Side.ITEMS, b.items, b.support, np.zeros(len(b), np.bool_)) for b in batches())
            report.receipt = sink.write(first + number, found)
    except DuckmineError as error:
        # Another attempt would fail in the same way.
        report.error = error
    report.seconds = time.monotonic() - started
    yield report


def is_report(value: object) -> bool:
    return isinstance(value, Report)


def is_batch(value: object) -> bool:
    return isinstance(value, Patterns)
