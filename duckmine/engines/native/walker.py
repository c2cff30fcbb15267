"""One thread's search: it starts a task, runs the kernel a slice at a time, and can give part of its task away."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from duckmine.engines.interface import Classes, Found
from duckmine.engines.native import loading, shapes
from duckmine.engines.native.checks import own_copy, pack_checks
from duckmine.engines.native.layout import Layout
from duckmine.engines.native.states import Mode, deepest, new_state
from duckmine.errors import OutOfMemory
from duckmine.limits import Limits
from duckmine.memory import in_words
from duckmine.plan.predicate import ALWAYS
from duckmine.sets import IdLists, words_for
from duckmine.sides import Side

# Some 20 ms, so that Ctrl-C, the time limit and idle threads are soon noticed.
_SLICE = 1e7
_PARTS_GIVEN = 16
_ROWS_AT_ONCE, _IDS_AT_ONCE = 1 << 17, 1 << 21
# Past this mean size, closed sets are listed by their objects where those are few.
_LONG_SET = 48
_KINDS = {None: shapes.ANY_KIND, "maximal": shapes.MAXIMAL, "generators": shapes.GENERATORS}


class Task(NamedTuple):
    """The nodes from `start` up to `stop` in depth-first order. A path is the position of each child on the way."""

    start: tuple[int, ...] = (0,)
    stop: tuple[int, ...] = (shapes.NO_CHILD,)


@dataclass(frozen=True)
class Job:
    """All that a thread needs to run a plan. It has no tie to the database, so it can be sent to another machine."""

    layout: Layout
    limits: Limits
    # "maximal" or "generators", as in the plan.
    kind: str | None = None
    # How many items a pattern is expected to have.
    mean_size: float = 0.0
    counting: bool = False
    classes: Classes | None = None


class Packed:
    """What the walkers of one layout share. States are kept for the next walker, since they are slow to make."""

    def __init__(self, layout: Layout, waiting: Callable[[], None]) -> None:
        self.kernel = loading.kernel(str(layout.kernel), waiting)
        self.checks = pack_checks(layout)
        self.idle_states: dict[Mode, list[Any]] = {}


@contextmanager
def walking(job: Job, packed: Packed, effort: float = 0.0) -> Iterator[Walker]:
    """With an effort, a walker that takes a sample of the job's steps, and lists nothing."""
    layout, counting = job.layout, job.counting or effort > 0
    long = layout.closed and layout.has_few_objects and job.mean_size > _LONG_SET
    side = Side.OBJECTS if long and not counting else Side.ITEMS
    # An item that every transaction has doubles the itemsets below a node, if nothing tells them apart.
    alike = not (layout.closed or job.classes or job.kind or layout.exclusions) and layout.predicate.check == ALWAYS
    doubling = job.counting and alike
    on_transactions = [tally for tally in layout.predicate.tallies if tally.side is not layout.side]
    lists_transactions = side is not layout.side and not (counting and layout.predicate.decisive)
    views_transactions = lists_transactions or any(
        layout.method != "deliver" or not t.is_count for t in on_transactions
    )
    mode = Mode(layout.closed or doubling or job.kind is not None, views_transactions, _KINDS[job.kind])
    idle = [] if job.classes else packed.idle_states.setdefault(mode, [])
    try:
        state = idle.pop()
    except IndexError:
        state = new_state(layout, mode, job.classes)
    walker = Walker(job, packed, state, _trail(layout, effort, counting, doubling), side)
    yield walker
    idle.append(walker.state)


def _trail(layout: Layout, effort: float, counting: bool, doubling: bool) -> shapes.Trail:
    # The padding keeps the arrays of two threads off one cache line.
    depths = deepest(layout) + 8
    return shapes.Trail(
        registers=np.zeros(shapes.REGISTERS, np.int64),
        totals=np.zeros(shapes.TOTALS),
        cursors=np.zeros(depths, np.int64),
        ends=np.zeros(depths, np.int64),
        start=np.zeros(depths, np.int64),
        stop=np.zeros(depths, np.int64),
        effort=float(effort),
        weights=np.ones(depths),
        expected=np.zeros(depths),
        seen=np.zeros(depths),
        credit=np.zeros(depths),
        doublings=np.zeros(len(layout.elements) * doubling + 16),
        doubling=doubling,
        counting=counting,
        closed=layout.closed,
    )


def _sink(layout: Layout, side: Side, rarely_used: bool) -> shapes.Sink:
    lists_transactions = side is not layout.side
    listed, other = (
        (layout.transactions, layout.elements) if lists_transactions else (layout.elements, layout.transactions)
    )
    group_ids = listed.ids.copy()
    if len(listed.ids) < len(listed):
        # The bits that pad a mask stand for nothing, and are never set.
        group_ids = np.zeros(len(listed), np.int32)
        group_ids[listed.owners] = listed.ids
    rows, ids = (1024, 1 << 16) if rarely_used else (_ROWS_AT_ONCE, _IDS_AT_ONCE)
    bitmap_words = words_for(int(listed.ids.max(initial=0)) + 1)
    return shapes.Sink(
        lists_transactions=lists_transactions,
        group_offsets=listed.offsets.astype(np.int64),
        group_ids=group_ids,
        grouped=len(listed.ids) > len(listed),
        other_sizes=other.lengths,
        other_grouped=len(other.ids) > len(other),
        phantom=layout.phantom,
        offsets=np.zeros(rows + 1, np.int64),
        ids=np.empty(ids + len(listed.ids), np.int32),
        others=np.empty(rows, np.int32),
        unsure=np.empty(rows, np.uint8),
        utilities=np.empty(rows * (layout.values is not None), np.int64),
        most_rows=rows,
        most_ids=ids,
        bitmap=np.zeros(bitmap_words, np.int64),
        bitmap_words=bitmap_words,
    )


class Walker:
    def __init__(self, job: Job, packed: Packed, state: Any, trail: shapes.Trail, side: Side) -> None:
        self.state = state
        self.trail = trail
        self._job = job
        self._packed = packed
        self._side = side
        self._checks = own_copy(packed.checks)
        self._sink = _sink(job.layout, side, trail.counting)
        self._stop = Task().stop
        trail.registers[shapes.DEPTH] = -1

    @property
    def is_busy(self) -> bool:
        return bool(self.trail.registers[shapes.DEPTH] >= 0)

    def begin(self, task: Task) -> None:
        trail, deeper = self.trail, len(task.stop) > 1
        trail.start[: len(task.start)], trail.stop[: len(task.stop)] = task.start, task.stop
        trail.cursors[0], trail.ends[0] = task.start[0], task.stop[0] + deeper
        registers = [shapes.DEPTH, shapes.REPLAYED, shapes.BORDER, shapes.STOP_LENGTH]
        trail.registers[registers] = 0, len(task.start) - 1, 0 if deeper else -1, len(task.stop)
        self._stop = task.stop

    def advance(self, weighted_budget: float = math.inf) -> None:
        """Run one slice. Its figures add up in the trail until `harvest` takes them."""
        self._packed.kernel(self.state, self.trail, self._checks, self._sink, _SLICE, weighted_budget)
        if (needed := int(self.trail.registers[shapes.ROOM])) > len(self.state.pool):
            if 8 * needed > self._job.limits.memory:
                raise OutOfMemory(f"The search needs {in_words(8 * needed)}. Raise --memory or --min-support.")
            used = self.state.frames[self.trail.registers[shapes.DEPTH] * shapes.FRAME + shapes.TOP]
            pool = np.empty(needed * 3 // 2, np.int64)
            pool[:used] = self.state.pool[:used]
            self.state = self.state._replace(pool=pool)

    def harvest(self) -> Found:
        sink, totals, rows = self._sink, self.trail.totals, self.trail.registers[shapes.ROWS]
        doublings = self.trail.doublings
        counted = int(totals[shapes.COUNTED]) + sum(int(doublings[k]) << k for k in np.flatnonzero(doublings).tolist())
        found = Found(
            self._side,
            IdLists(sink.offsets[: rows + 1].copy(), sink.ids[: sink.offsets[rows]].copy()),
            sink.others[:rows].copy(),
            sink.unsure[:rows] != 0,
            counted,
            int(totals[shapes.VISITED]),
            int(totals[shapes.CUT]),
            float(totals[shapes.WORK]),
            None if self._job.layout.values is None else sink.utilities[:rows].copy(),
        )
        totals[:] = doublings[:] = 0
        return found

    def path_to(self, depth: int, position: int) -> tuple[int, ...]:
        return (*(self.trail.cursors[:depth] - 1).tolist(), int(position))

    def rest(self) -> Task | None:
        """What is left of the task, for another walker to finish. None until the start has been reached."""
        depth = int(self.trail.registers[shapes.DEPTH])
        if depth < 0 or self.trail.registers[shapes.REPLAYED]:
            return None
        return Task(self.path_to(depth, self.trail.cursors[depth]), self._stop)

    def give_away(self) -> list[Task]:
        """The waiting children of the frame nearest the root, in a few tasks.

        As one task they would only pass back and forth, wherever each child takes less than a slice.
        """
        registers = self.trail.registers
        depth, position = int(registers[shapes.SPARE_DEPTH]), int(registers[shapes.SPARE_CHILD])
        if depth < 0 or registers[shapes.REPLAYED]:
            return []
        end = min(int(self.trail.ends[depth]), self._positions(depth))
        firsts = range(position, end, -((position - end) // _PARTS_GIVEN))
        if len(firsts) == 1 and depth == registers[shapes.DEPTH]:
            return []
        cuts = [*(self.path_to(depth, first) for first in firsts), self._stop]
        self.trail.ends[depth], registers[shapes.BORDER], self._stop = position, -1, cuts[0]
        return [Task(*ends) for ends in pairwise(cuts)]

    def _positions(self, depth: int) -> int:
        """Every child of the frame has a position below this."""
        if isinstance(self.state, shapes.FilterState):
            return max(1, len(self._job.layout.elements))
        frame = self.state.frames[depth * shapes.FRAME :]
        return int(frame[shapes.SPLIT] - frame[shapes.FIRST])
