"""One query from its options to its summary, within its limits of rows, time and memory."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, cast

import pyarrow as pa

from duckmine.constraints.columns import without_columns
from duckmine.constraints.implication import signature
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.requirements import count_at_least
from duckmine.constraints.support import support_count
from duckmine.context.extras import empty_extras
from duckmine.context.patterns import Decoder
from duckmine.context.segmentation import RowSegments
from duckmine.errors import OutOfMemory, OutOfTime
from duckmine.limits import Trace
from duckmine.mining.binding import BoundQuery, bind
from duckmine.mining.miner import B, Miner
from duckmine.mining.refusal import Destination, Effort, Refusal
from duckmine.mining.search import Find, FindTogether, Searcher
from duckmine.mining.valued import with_utility
from duckmine.results.rows import ROW_TYPES
from duckmine.sides import Side

if TYPE_CHECKING:
    from duckmine.mining.segments.miner import PerSegment

T = TypeVar("T")


class Answer(Generic[B]):
    """Use it in a `with` block, and take either `batches` or `count`, once.

    `noun` names the rows, and `asked` holds the options beyond the query's, such as a contrast's target. `where` may
    name the `columns`, and `find` then gets them in its formula. With `per`, `find` is called for each
    segment; or if they have something to share, such as a correction, `together` once for all.
    """

    def __init__(
        self,
        searcher: Searcher,
        find: Find[B],
        noun: str = "patterns",
        asked: Mapping[str, Any] | None = None,
        effort: Effort | None = None,
        columns: Sequence[str] = (),
        together: FindTogether[B] | None = None,
    ) -> None:
        self.searcher, self.context, self.query = searcher, searcher.context, searcher.query
        self.limits, self.trace = searcher.limits, searcher.trace
        self._resources = ExitStack()
        self.noun, self.row_type = noun, ROW_TYPES[noun]
        self._refusal = Refusal(searcher, noun, self.row_type.lists, effort or Effort())
        self.stopped_by: str | None = None
        self.bound: BoundQuery | None = None
        self.miner: Miner[B] | None = None
        self._find, self._columns, self._together = find, columns, together
        self._asked = dict(asked or {})

    def __enter__(self) -> Self:
        session = self.context.session
        try:
            memory = None if self.query.memory is None else f"{self.limits.memory // 2}B"
            self._resources.enter_context(session.settings(memory_limit=memory, threads=self.query.threads))
            self._resources.callback(self.searcher.close)
            # Interrupting a statement would abort the transaction of the connection's owner.
            deadline = None if self.limits.deadline is None or session.in_transaction() else self.limits.deadline
            with suppress(OutOfTime), session.until(deadline):
                self.bound = bind(self.context, self.query.where, self.query.min_support, self._columns)
                self.trace.notes.extend(self.bound.notes)
                if self.query.per is None:
                    self.miner = self._find(self.searcher, self.bound.formula)
                else:
                    self._split(self.query.per, self.bound)
        except BaseException:
            self._resources.close()
            raise
        return self

    def _split(self, column: str, bound: BoundQuery) -> None:
        from duckmine.context.segments import Segments

        self._segments = Segments(self.context, column, self.limits.memory)
        sizes = self._segments.segmentation.sizes
        if left_out := self.context.count(Side.OBJECTS) - int(sizes.sum()):
            self.trace.notes.append(
                f"{left_out:,} of the objects have no value in {column}, so they are in no segment and are left out."
            )
        # Only the lowest minimum support holds of the rows in the whole dataset too.
        least = support_count(self.query.min_support, int(sizes.min()))
        self.bound = replace(bound, min_count=least, formula=bind(self.context, None, least).formula)
        self.miner = self._per_segment(self.searcher)

    def _per_segment(self, searcher: Searcher) -> PerSegment[B]:
        from duckmine.mining.segments.miner import PerSegment

        return PerSegment(searcher, self._segments, self._find, self._together, self._columns)

    def __exit__(self, *failure: object) -> None:
        self._resources.close()

    @property
    def most_ranked(self) -> int | None:
        """The most rows that `top` allows."""
        top = self.query.top
        return top if top is None or self.query.per is None else top * len(self._segments)

    def check(self, destination: Destination | None) -> None:
        """Refuse an answer that cannot fit there, or with None, one that cannot even be counted."""
        if self.miner is None or self.bound is None:
            return
        self._check(destination, self.searcher, self.bound, self.miner)
        if self.query.per is not None:
            cast("PerSegment[B]", self.miner).vet = partial(self._check, destination)

    def _check(self, destination: Destination | None, searcher: Searcher, bound: BoundQuery, miner: Miner[B]) -> None:
        def with_support(count: int) -> Miner[B]:
            context, query = searcher.context, searcher.query
            if query.per is not None:
                return self._per_segment(Searcher(context, replace(query, min_support=count), self.limits, Trace()))
            trial = self._resources.enter_context(closing(Searcher(context, query, self.limits, Trace())))
            return self._find(trial, conjunction(bound.parsed, count_at_least(context, Side.OBJECTS, count)))

        with suppress(OutOfTime):
            replace(self._refusal, searcher=searcher).check(destination, miner, bound.min_count, with_support)

    def batches(self, most_bytes: float | None = None) -> Generator[B]:
        """The rows, until the limit, the time or `most_bytes` stops them."""
        held = 0
        with closing(_never_empty(self._guarded(self._rows), self._no_rows)) as batches:
            for batch in batches:
                held += batch.nbytes
                kept = self._admit(len(batch))
                yield batch if kept == len(batch) else batch.take(slice(kept))
                if most_bytes is not None and held > most_bytes:
                    self.stopped_by = self.stopped_by or "memory"
                if self.stopped_by:
                    return

    @property
    def _has_values(self) -> bool:
        return self.context.value_scale is not None

    def _rows(self, miner: Miner[B]) -> Generator[B]:
        return with_utility(self.context, miner, self.limits) if self._has_values else miner.batches()

    def _no_rows(self) -> Any:
        """With the columns that are known without a look at the data, since the time may be up."""
        names = [*(self._columns if self.noun == "patterns" else ()), *["utility"] * self._has_values]
        segments = None if self.query.per is None else RowSegments.empty()
        return replace(self.row_type.batch.empty(), extras=empty_extras(names), segments=segments)

    def decoder(self) -> Decoder:
        """The reduced context of the constraint, which decodes the rows with no connection."""
        if self.bound is None:
            return self.context
        return self.searcher.for_decoding(without_columns(self.bound.formula))

    def decoded(self, batches: Iterable[B], objects: bool) -> pa.RecordBatchReader:
        """Some of the rows, with their public columns. Objects are found in the reduced context."""
        return self.row_type.decode(self.decoder() if objects else self.context, batches, objects)

    def count(self) -> int:
        with closing(self._guarded(lambda miner: miner.counts())) as counts:
            for count in counts:
                self._admit(count)
                if self.stopped_by:
                    break
        return self.trace.rows

    def trial_count(self, seconds: float) -> tuple[int, bool]:
        """The rows that a separate run finds in so long, and whether those are all."""
        limits = replace(self.limits, rows=None, seconds=self.limits.elapsed + seconds)
        searcher = Searcher(self.context, self.query, limits, Trace())
        with Answer(searcher, self._find, self.noun, columns=self._columns, together=self._together) as trial:
            return trial.count(), trial.stopped_by is None

    def _guarded(self, start: Callable[[Miner[B]], Generator[T]]) -> Generator[T]:
        if self.miner is None:
            self.stopped_by = "timeout"
            return
        parts = self._resources.enter_context(closing(start(self.miner)))
        try:
            yield from parts
        except OutOfTime:
            self.stopped_by = "timeout"
        except (OutOfMemory, MemoryError):
            self.stopped_by = "memory"

    def _admit(self, count: int) -> int:
        limit = self.query.limit
        if limit is not None and self.trace.rows + count > limit:
            count, self.stopped_by = int(limit) - self.trace.rows, "limit"
        self.trace.rows += count
        return count

    def summary(self) -> dict[str, Any]:
        """What was asked and how it went, as JSON values."""
        return {
            "type": self.noun,
            "kind": self.query.kind,
            "rows": self.trace.rows,
            "complete": self.stopped_by is None,
            "stopped_by": self.stopped_by,
            "query": self.query.described() | self._asked,
            "min_count": self.bound and self.bound.min_count,
            "objects": self.context.count(Side.OBJECTS),
            "attributes": self.context.count(Side.ITEMS),
            "plan": list(self.trace.ways),
            "nodes_visited": self.trace.visited,
            "nodes_cut": self.trace.cut,
            "seconds": round(self.limits.elapsed, 3),
            "notes": list(dict.fromkeys(self.trace.notes)),
            **self.trace.facts,
        }

    def reusable_as(self) -> list[Any] | None:
        """The signature of the formula, if the rows are every closed set or itemset that satisfies it."""
        query = self.query
        whole = self.stopped_by is None and query.top is None and query.per is None and not self._asked
        if self.bound is None or not whole or self.noun != "patterns" or query.kind not in ("closed", "all"):
            return None
        return signature(self.bound.formula)


def _never_empty(batches: Generator[T], no_rows: Callable[[], T]) -> Generator[T]:
    """The batches, or else one with no rows: sinks take their columns from the first batch."""
    is_empty = True
    with closing(batches):
        for batch in batches:
            is_empty = False
            yield batch
    if is_empty:
        yield no_rows()
