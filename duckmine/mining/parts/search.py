"""One search as the searches of its parts."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from functools import cached_property, partial
from itertools import islice
from operator import attrgetter
from typing import Protocol
from weakref import WeakKeyDictionary

from duckmine.context.patterns import Patterns
from duckmine.context.reduction import Reduction
from duckmine.context.rows import SpilledRows, bytes_to_search
from duckmine.engines.interface import Engine
from duckmine.limits import Limits, Trace
from duckmine.memory import in_words
from duckmine.mining.parts.counting import kernel_named
from duckmine.mining.parts.part import Part
from duckmine.mining.parts.splitting import Division, Splitter
from duckmine.plan.plan import Estimate, Plan, Route
from duckmine.plan.routes import routes_for, routes_for_kind
from duckmine.query import Query
from duckmine.sides import Side


class Driver(Protocol):
    """What a `Searcher` does for each part."""

    query: Query
    limits: Limits
    trace: Trace
    careful: bool

    @property
    def engine(self) -> Engine: ...

    def plan(self, reduction: Reduction, routes: list[Route] | None = None, kind: str | None = None) -> Plan: ...

    def run(self, plan: Plan, counting: bool, task: str | None) -> Generator[tuple[Patterns, int]]: ...


# Rules, contrasts and top-k run many searches, and a later one can often do with the parts of the last.
_last_split: WeakKeyDictionary[Driver, Splitter] = WeakKeyDictionary()


class SplitSearch:
    """Stands for the Plan of a reduction that does not fit. Each part gets its Plan when its turn comes."""

    side = Side.ITEMS

    def __init__(self, driver: Driver, reduction: Reduction, kind: str | None) -> None:
        self.driver, self.reduction = driver, reduction
        kernels = None if driver.query.engine == "sql" else partial(kernel_named, waiting=driver.limits.check)
        self.splitter = Splitter(reduction, kind, kernels, driver.limits, driver.trace.progress)

    @cached_property
    def _division(self) -> Division:
        if not (earlier := _last_split.get(self.driver)) or not self.splitter.shares(earlier):
            _last_split[self.driver] = self.splitter
        return self.splitter.division

    def _plan(self, part: Reduction) -> Plan:
        kind = self.splitter.needs.kind
        routes = routes_for_kind(part) if kind else routes_for(part, "attributes")
        # Only deliver works on merged rows.
        return self.driver.plan(part, [Route(Side.ITEMS, "deliver")] if self.splitter.needs.merges else routes, kind)

    def _plans(self, parts: list[tuple[Part, SpilledRows]]) -> Iterator[Plan]:
        pieces = (piece for part in parts for piece in self.splitter.pieces(*part))
        return (self._plan(piece) for piece in pieces if isinstance(piece, Reduction))

    def plans(self) -> list[Plan]:
        """That of one part."""
        parts = self._division.parts
        return list(islice(self._plans(parts[len(parts) // 2 :] + parts[: len(parts) // 2]), 1))

    @cached_property
    def estimates(self) -> list[Estimate | None]:
        parts = self._division.parts
        return [estimate for number in self._sampled(len(parts)) for estimate in self.estimates_of(*parts[number])]

    def _sampled(self, parts: int) -> range:
        """All parts for `explain`. Otherwise two or three, which give a lower bound sooner."""
        return range(parts) if self.driver.careful else range(parts // 4, parts, max(1, parts // 2))

    def estimates_of(self, part: Part, rows: SpilledRows) -> Iterator[Estimate | None]:
        return islice(map(attrgetter("estimate"), self._plans([(part, rows)])), None if self.driver.careful else 1)

    def step(self) -> str:
        if not self._division.parts:
            return "Count the pairs of attributes in one pass over the rows, which gives the answer."
        size = in_words(bytes_to_search(self.reduction.pairs, self.reduction.count(Side.OBJECTS)))
        return (
            f"The reduced context would take {size}, and there is room for {in_words(self.driver.limits.room)}. Split "
            f"it by attribute into {len(self._division.parts):,} parts, and again any that is too large. A "
            "part has one of some attributes, and none of the rarer ones. The search of one is shown."
        )

    def run(self, counting: bool, task: str) -> Generator[tuple[Patterns, int]]:
        division, trace = self._division, self.driver.trace
        trace.facts.setdefault("parts", 1)
        trace.ways["parts by attribute" if division.parts else "pairs counted in one pass"] = None
        yield division.counted, 0
        done, total = 0, sum(rows.rows for _, rows in division.parts)
        for part, rows in division.parts:
            for found in self.run_part(part, rows, counting):
                trace.progress(f"{task}, in {len(division.parts):,} parts", done / total)
                yield found
            done += rows.rows

    def run_part(self, part: Part, rows: SpilledRows, counting: bool) -> Generator[tuple[Patterns, int]]:
        facts = self.driver.trace.facts
        for piece in self.splitter.pieces(part, rows):
            facts["parts"] = facts.get("parts", 0) + 1
            if isinstance(piece, Patterns):
                yield piece, 0
            else:
                yield from self.driver.run(self._plan(piece), counting, None)
            # The next must not be fetched beside this one.
            del piece
