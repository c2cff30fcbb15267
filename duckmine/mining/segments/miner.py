"""Any question's miner, run on one segment after another."""

from __future__ import annotations

import statistics
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Generic, TypeVar

import numpy as np

from duckmine.context.patterns import Patterns, has_few_objects
from duckmine.context.rows import bytes_to_search
from duckmine.context.segmentation import RowSegments
from duckmine.context.segments import Segment, Segments
from duckmine.context.utility import utilities
from duckmine.errors import InputError, ResourceError
from duckmine.limits import Allowance, Trace
from duckmine.mining.binding import BoundQuery, bind
from duckmine.mining.miner import Advised, B, Forecast, Miner
from duckmine.mining.search import Find, FindTogether, Searcher
from duckmine.mining.segments.summary import SegmentSummary
from duckmine.plan.plan import Plan
from duckmine.sets import IdLists
from duckmine.sides import Side

T = TypeVar("T")
_SEGMENTS_FORECAST = 5


@dataclass(frozen=True)
class SegmentJob(Generic[B]):
    segment: Segment
    searcher: Searcher
    bound: BoundQuery
    miner: Miner[B]


class PerSegment(Miner[B]):
    """A segment for which `find` refuses the question is left out, with a note."""

    def __init__(
        self,
        searcher: Searcher,
        segments: Segments,
        find: Find[B],
        together: FindTogether[B] | None,
        columns: Sequence[str],
    ) -> None:
        self._searcher, self._segments, self._find, self._columns = searcher, segments, find, columns
        self._summary = SegmentSummary(segments.segmentation, searcher.trace)
        # Called before each segment is mined, since the forecast has seen only a few.
        self.vet: Callable[[Searcher, BoundQuery, Miner[B]], None] = lambda *job: None
        self._ready: dict[int, SegmentJob[B]] = {}
        if together is not None:
            whole = searcher.context
            size = bytes_to_search(whole.record.pairs, whole.count(Side.OBJECTS))
            whole.note_excess(size, "one correction covers all segments, so they are in memory together")
            asked = [self._asked(number) for number in range(len(segments))]
            miners = together([(searcher, bound.formula) for _, searcher, bound in asked])
            self._ready = {n: SegmentJob(*one, miner) for n, (one, miner) in enumerate(zip(asked, miners, strict=True))}
        # A question that no segment takes fails now.
        first = next(self._jobs())
        self._first, self._ready[first.segment.number] = first.segment.number, first

    def _asked(self, number: int) -> tuple[Segment, Searcher, BoundQuery]:
        outer, count = self._searcher, len(self._segments)
        outer.limits.check()

        def progress(task: str, share: float | None) -> None:
            outer.trace.progress(f"Segment {number + 1:,} of {count:,}", (number + (share or 0)) / count)

        segment, query = self._segments[number], replace(outer.query, per=None)
        searcher = Searcher(
            segment, query, replace(outer.limits, allowance=Allowance()), Trace(progress), outer.careful
        )
        # One cluster serves them all.
        searcher.engine = outer.engine
        return segment, searcher, bind(segment, query.where, query.min_support, self._columns)

    def _jobs(self) -> Iterator[SegmentJob[B]]:
        refusals: list[InputError] = []
        for number in range(len(self._segments)):
            if number in self._ready:
                yield self._ready[number]
                continue
            segment, searcher, bound = self._asked(number)
            try:
                miner = self._find(searcher, bound.formula)
            except InputError as refusal:
                refusals.append(refusal)
                self._summary.add(number, bound.min_count, Trace(notes=[f"Not mined. {refusal}"]))
            else:
                yield SegmentJob(segment, searcher, bound, miner)
        if len(refusals) == len(self._segments):
            raise refusals[0]

    def batches(self) -> Generator[B]:
        def rows(job: SegmentJob[B]) -> Generator[B]:
            with closing(job.miner.rows() if isinstance(job.miner, Advised) else job.miner.batches()) as batches:
                yield from (self._tagged(batch, job.segment) for batch in batches)

        return self._each(rows, len)

    def counts(self) -> Generator[int]:
        return self._each(
            lambda job: (job.miner.sources()[0] if isinstance(job.miner, Advised) else job.miner).counts(), int
        )

    def _each(self, start: Callable[[SegmentJob[B]], Generator[T]], size: Callable[[T], int]) -> Generator[T]:
        """Advice may take searches of its own, so it is only given when no segment has a row, and on the largest."""
        found, largest, sizes = 0, None, self._segments.segmentation.sizes
        try:
            for job in self._jobs():
                number, trace = job.segment.number, job.searcher.trace
                self._ready.pop(number, None)
                self._summary.add(number, job.bound.min_count, trace)
                try:
                    self.vet(job.searcher, job.bound, job.miner)
                except ResourceError as refusal:
                    message = f"In segment {self._summary.name(number)!r}: {refusal}"
                    raise type(refusal)(message, advice=refusal.advice) from None
                with closing(job.searcher), closing(start(job)) as parts:
                    for part in parts:
                        trace.rows += size(part)
                        yield part
                found += trace.rows
                if not trace.rows or number + 1 < len(sizes):
                    job.searcher.limits.check()
                if not found and (not largest or sizes[number] > sizes[largest.segment.number]):
                    largest = job
            if not found and largest and isinstance(largest.miner, Advised):
                largest.miner.advise()
        finally:
            self._summary.write()

    def _tagged(self, batch: Any, segment: Segment) -> Any:
        """The rows under the ids of the whole dataset."""
        if isinstance(batch, Patterns):
            utility = utilities(segment, batch, self._searcher.limits.untimed()) if segment.utility else None
            batch = replace(_in_whole(batch, segment), utility=utility)
        ids = np.full(len(batch), segment.number, np.int32)
        return replace(batch, segments=RowSegments(self._segments.segmentation, ids))

    def forecast(self) -> Forecast | None:
        """That of the first few segments, with each of the others taken to be like the middle one of those."""
        known = [found for job in islice(self._jobs(), _SEGMENTS_FORECAST) if (found := job.miner.forecast())]
        if not known:
            return None
        others = max(0, len(self._segments) - _SEGMENTS_FORECAST)
        rows, seconds = (
            sum(values) + others * statistics.median_low(values)
            for values in ([one.rows for one in known], [one.seconds for one in known])
        )
        return replace(max(known, key=lambda one: one.rows), rows=rows, seconds=seconds)

    def steps(self) -> list[str]:
        return [
            f"Mine each of the {len(self._segments):,} values of {self._searcher.query.per} as a dataset of its own. "
            f"What follows is for the segment {self._summary.name(self._first)!r}.",
            *self._ready[self._first].miner.steps(),
        ]

    def plans(self) -> Sequence[Plan]:
        return self._ready[self._first].miner.plans()


def _in_whole(patterns: Patterns, segment: Segment) -> Patterns:
    def renumbered(objects: IdLists) -> IdLists:
        return IdLists(objects.offsets, segment.object_ids[objects.ids])

    if patterns.objects is not None:
        return replace(patterns, objects=renumbered(patterns.objects), extents=None)
    if patterns.extents is not None and has_few_objects(segment.whole):
        extents = renumbered(patterns.object_ids(segment)).to_masks(segment.whole.count(Side.OBJECTS))
        return replace(patterns, extents=extents)
    return replace(patterns, items=patterns.item_ids(segment), extents=None)
