"""One query from its options to its summary, within its limits of rows, time and memory."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from typing import Any, Generic, Self, TypeVar

from duckmine.constraints.implication import signature
from duckmine.constraints.model import Formula
from duckmine.engines.run import Run
from duckmine.errors import OutOfMemory, OutOfTime
from duckmine.memory import loading_within
from duckmine.mining.miner import B, Miner
from duckmine.mining.question import Question, ask, conjunction, count_at_least
from duckmine.mining.refusal import Destination, check_fits
from duckmine.query import Query
from duckmine.sides import Side
from duckmine.store.session import Session

T = TypeVar("T")
Find = Callable[[Run, Formula], Miner[B]]


@contextmanager
def loading_for(query: Query, session: Session, started: float) -> Iterator[None]:
    """Hold a load to the time-out and the memory budget of the query that it is for."""
    deadline = None if query.timeout is None else started + query.timeout
    with session.until(deadline), loading_within(None if query.memory is None else query.budget):
        yield


class Mining(Generic[B]):
    """Use it in a `with` block, and take either `batches` or `count`, once.

    `noun` names the rows, and `asked` holds the options beyond the query's, such as a contrast's target.
    """

    def __init__(self, run: Run, find: Find[B], noun: str = "patterns", asked: Mapping[str, Any] | None = None) -> None:
        self.run = run
        self.noun = noun
        self.stopped_by: str | None = None
        self.question: Question | None = None
        self.finder: Miner[B] | None = None
        self._find = find
        self._asked = dict(asked or {})

    def __enter__(self) -> Self:
        run, session = self.run, self.run.dataset.session
        try:
            if run.query.memory is not None:
                run.resources.enter_context(session.settings(memory_limit=f"{run.query.budget // 2}B"))
            # Interrupting a statement would abort the transaction of the connection's owner.
            deadline = None if run.deadline is None or session.in_transaction() else run.deadline
            with suppress(OutOfTime), session.until(deadline):
                self.question = ask(run.dataset, run.query.where, run.query.min_support)
                run.notes.extend(self.question.notes)
                self.finder = self._find(run, self.question.formula)
        except BaseException:
            run.resources.close()
            raise
        return self

    def __exit__(self, *failure: object) -> None:
        self.run.resources.close()

    def check(self, room: Destination | None) -> None:
        """Refuse an answer that cannot fit in `room`, or with None, one that cannot even be counted."""
        if self.finder is None or self.question is None:
            return
        parsed, run = self.question.parsed, self.run

        def with_support(count: int) -> Miner[B]:
            trial = Run(run.dataset, run.query, started=run.started, resources=run.resources)
            return self._find(trial, conjunction(parsed, count_at_least(run.dataset, Side.OBJECTS, count)))

        with suppress(OutOfTime):
            check_fits(run, self.finder, room, self.noun, self.question.min_count, with_support)

    def batches(self, most_bytes: float | None = None) -> Generator[B]:
        """The rows, until the limit, the time or `most_bytes` stops them."""
        held = 0
        with closing(self._guarded(lambda finder: finder.batches())) as batches:
            for batch in batches:
                held += batch.nbytes
                kept = self._admit(len(batch))
                yield batch if kept == len(batch) else batch.take(slice(kept))
                if most_bytes is not None and held > most_bytes:
                    self.stopped_by = self.stopped_by or "memory"
                if self.stopped_by:
                    return

    def count(self) -> int:
        with closing(self._guarded(lambda finder: finder.counts())) as counts:
            for count in counts:
                self._admit(count)
                if self.stopped_by:
                    break
        return self.run.rows

    def _guarded(self, start: Callable[[Miner[B]], Generator[T]]) -> Generator[T]:
        if self.finder is None:
            self.stopped_by = "timeout"
            return
        parts = self.run.resources.enter_context(closing(start(self.finder)))
        try:
            yield from parts
        except OutOfTime:
            self.stopped_by = "timeout"
        except (OutOfMemory, MemoryError):
            self.stopped_by = "memory"

    def _admit(self, count: int) -> int:
        limit = self.run.query.limit
        if limit is not None and self.run.rows + count > limit:
            count, self.stopped_by = int(limit) - self.run.rows, "limit"
        self.run.rows += count
        return count

    def summary(self) -> dict[str, Any]:
        """What was asked and how it went, as JSON values."""
        run = self.run
        return {
            "type": self.noun,
            "kind": run.query.kind,
            "rows": run.rows,
            "complete": self.stopped_by is None,
            "stopped_by": self.stopped_by,
            "query": run.query.described() | self._asked,
            "min_count": self.question and self.question.min_count,
            "objects": run.dataset.count(Side.OBJECTS),
            "attributes": run.dataset.count(Side.ITEMS),
            "plan": list(run.ways),
            "nodes_visited": run.visited,
            "nodes_cut": run.cut,
            "seconds": round(time.monotonic() - run.started, 3),
            "notes": list(dict.fromkeys(run.notes)),
            **run.facts,
        }

    def reusable_as(self) -> list[Any] | None:
        """The signature of the formula, if the rows are every closed set or itemset that satisfies it."""
        query = self.run.query
        whole = self.stopped_by is None and query.top is None and not self._asked
        if self.question is None or not whole or self.noun != "patterns" or query.kind not in ("closed", "all"):
            return None
        return signature(self.question.formula)
