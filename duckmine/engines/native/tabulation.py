"""Running and estimating a plan by the tabulate method, which `kernels/tabulate.py` describes.

If an itemset has at most k items, each k groups have a table. An itemset of fewer groups belongs to the table that
has the first of the other groups too.
"""

from __future__ import annotations

import itertools
import math
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from duckmine.context.terms import Terms
from duckmine.engines.interface import Found
from duckmine.engines.native.checks import own_copy, pack_tests
from duckmine.engines.native.kernels.table_shapes import (
    AXIS,
    CUT,
    ON_ITEMS,
    REGISTERS,
    VISITED,
    Objects,
    PackedTerms,
    Table,
)
from duckmine.engines.native.loading import kernel
from duckmine.limits import Limits
from duckmine.plan.plan import Estimate, Plan
from duckmine.plan.predicate import Junction, Predicate, Tally, Threshold
from duckmine.sets import IdLists
from duckmine.sides import Flags, Floats, Side

# Work is in nanoseconds: for an object in one pass, for a cell of a table, for a node, and for a call from Python.
_AN_OBJECT, _A_CELL, _A_NODE, _A_CALL = 1.0, 1.0, 20.0, 5e4
# One call of a kernel takes this many objects or cells, and a thread reports after this much work.
_STEPS_AT_ONCE, _SLICE = 1 << 21, 3e7
# The first batches are short, since a top k may learn from them that it needs no more.
_FEWEST_ROWS, _MOST_ROWS = 1 << 8, 1 << 16
_RUN, _TABLES_PROBED, _CALLS_PROBED = 2048, 6, 32
Groups = tuple[int, ...]


def can_tabulate(plan: Plan) -> bool:
    """Terms are reached by adding and subtracting, so every tally must be a sum, and one of objects exact."""
    are_sums = all(not t.is_maximum and (t.integral or t.side is Side.ITEMS) for t in plan.predicate.tallies)
    return are_sums and not plan.predicate.has_utility and not plan.admits_support_0


class Tabulation:
    """What the threads of one search share. Each table has `axes` groups, and group g has `lengths[g]` classes."""

    def __init__(self, plan: Plan, waiting: Callable[[], None]) -> None:
        reduction, context = plan.reduction, plan.reduction.context
        groups, grouping = reduction.terms, context.as_masks.grouping
        assert groups and grouping
        self.fill, self.walk = kernel("fill_table", waiting), kernel("walk_table", waiting)
        self.checks, self.sums = pack_tests(plan.predicate), _Sums(plan.predicate.tallies)
        self.terms = _packed_terms(plan, groups, self.sums)
        self.axes, self.lengths = min(self.terms.longest, len(groups)), np.array([g.classes.shape[1] for g in groups])
        # The items of each term, by their ids in the whole context.
        items = IdLists.concatenate([group.items for group in groups])
        self.items = IdLists(items.offsets, reduction.ids[Side.ITEMS][items.ids])
        # Terms keep related items apart only within a group. Any others are kept apart afterwards.
        below, above = context.implications()
        self.implied = context.implied if (grouping.groups[below] != grouping.groups[above]).any() else None
        self._terms_by_size = [np.bincount(group.items.lengths).astype(np.float64) for group in groups]
        self._classes = [grouping.classes[group.number] for group in groups]
        self._object_ids = reduction.ids[Side.OBJECTS]

    @cached_property
    def objects(self) -> Objects:
        """In an order that brings together those with a value in the same sums, so that a sum skips the others."""
        count, keys = len(self._object_ids), np.zeros(len(self._object_ids), np.uint16)
        for values in self.sums.values[:16]:
            keys <<= 1
            keys |= values > 0
        order = np.argsort(keys, kind="stable")
        ids, runs, kept = self._object_ids[order].astype(np.intp), [(0, count)], [np.empty(0)]
        for values in self.sums.values:
            used = np.flatnonzero(ordered := values[order])
            runs.append((used[0], used[-1] + 1))
            kept.append(ordered[slice(*runs[-1])].copy())
        firsts, ends = np.array(runs, np.int64).T.copy()
        classes = np.concatenate([classes.take(ids) for classes in self._classes])
        return Objects(classes, count, firsts, ends, np.cumsum([0, *map(len, kept)]), np.concatenate(kept))

    def work_to_fill(self, cells: float) -> float:
        passes = self.objects.total + int((self.objects.ends - self.objects.firsts).sum())
        return _AN_OBJECT * passes + _A_CELL * cells * len(self.sums) + _A_CALL

    def _tables(self) -> Iterator[Groups]:
        return itertools.combinations(range(len(self.lengths)), self.axes)

    def _itemsets(self, groups: Groups, optional: int) -> float:
        """How many there are, whatever their supports."""
        shapes = [np.r_[axis < optional, self._terms_by_size[group][1:]] for axis, group in enumerate(groups)]
        return float(reduce(np.convolve, shapes)[: self.terms.longest + 1].sum())

    def estimate(self, limits: Limits) -> Estimate:
        """From a few tables, in proportion to their itemsets."""
        count, random = len(self.lengths), np.random.default_rng(0)
        tables = math.comb(count, self.axes)
        drawn = (tuple(np.sort(random.permutation(count)[: self.axes]).tolist()) for _ in range(_TABLES_PROBED))
        sample = list(self._tables() if tables <= _TABLES_PROBED else dict.fromkeys(drawn))
        walker, (rows, members, nodes) = _Walker(self, counting=True), np.zeros(3)
        for groups in sample:
            for found in itertools.islice(walker.steps(groups, itertools.repeat(_MOST_ROWS)), _CALLS_PROBED):
                limits.check()
                rows, nodes = rows + found.counted + len(found.others), nodes + found.visited
                members += walker.members
        share = sum(self._itemsets(groups, _optional(groups)) for groups in sample)
        scale = self._itemsets(tuple(range(count)), count) / max(share, 1)
        cells = float(np.mean([self.lengths[list(groups)].prod() for groups in sample]))
        work = tables * self.work_to_fill(cells) + _A_NODE * nodes * scale
        return Estimate(*map(float, (rows * scale, nodes * scale, members / max(rows, 1), work, work * 1e-9)))

    def run(self, limits: Limits, counting: bool) -> Generator[Found]:
        tables, lock = self._tables(), threading.Lock()

        def next_table() -> Groups | None:
            with lock:
                return next(tables, None)

        table_bytes = 16 * len(self.sums) * math.prod(sorted(self.lengths.tolist())[-self.axes :])
        workers = max(1, min(limits.threads, limits.room // 2 // table_bytes))
        sources = [_Walker(self, counting).batches(iter(next_table, None)) for _ in range(workers)]
        with ThreadPoolExecutor(workers, "duckmine-search") as pool:
            running = {pool.submit(next, source, None): source for source in sources}
            while running:
                limits.check()
                for done in wait(running, return_when=FIRST_COMPLETED).done:
                    source = running.pop(done)
                    if (batch := done.result()) is not None:
                        running[pool.submit(next, source, None)] = source
                        yield batch


class _Sums:
    """What each cell adds up: sum 0 is the support, and sum s that of `values[s - 1]`. Tallies share them."""

    def __init__(self, tallies: Sequence[Tally]) -> None:
        self.values = list[Floats]()
        self.sum_of = np.full(len(tallies), ON_ITEMS)
        self.times_sum, self.times_support = np.zeros(len(tallies)), np.zeros(len(tallies))
        for number, tally in enumerate(tallies):
            if tally.side is Side.OBJECTS:
                self.sum_of[number], self.times_sum[number], self.times_support[number] = self._spelt(tally)

    def __len__(self) -> int:
        return 1 + len(self.values)

    def _spelt(self, tally: Tally) -> tuple[int, float, float]:
        """Its sum, and the multiples of that and of the support. A tally of one value counts the smaller side."""
        if tally.is_count:
            return 0, 0, 1
        top = tally.values.max()
        flags = tally.values == top
        if np.count_nonzero(flags) < np.count_nonzero(tally.values):
            return self._number(tally.values), 1, 0
        is_most, is_exact = 2 * np.count_nonzero(flags) > len(flags) and not flags.all(), top * len(flags) < 1 << 52
        return (self._number(~flags), -top, top) if is_most and is_exact else (self._number(flags), top, 0)

    def _number(self, values: Floats | Flags) -> int:
        for number, known in enumerate(self.values, 1):
            if np.array_equal(values, known):
                return number
        self.values.append(values.astype(np.float64, copy=False))
        return len(self.values)


def _packed_terms(plan: Plan, groups: Sequence[Terms], sums: _Sums) -> PackedTerms:
    items, tallies = IdLists.concatenate([group.items for group in groups]), plan.predicate.tallies
    changes = [np.diff(group.classes.astype(np.int8), axis=0, prepend=0) for group in groups]
    parts = [items.reduce(np.add, t.values, 0) if t.side is Side.ITEMS else np.zeros(len(items)) for t in tallies]
    gain, loss, least = _net_floor(plan.predicate)
    return PackedTerms(
        offsets=np.cumsum([0, *map(len, changes)]),
        sizes=items.lengths,
        change_offsets=np.cumsum(np.concatenate([[0], *(np.count_nonzero(change, axis=1) for change in changes)])),
        changed=np.concatenate([np.nonzero(change)[1] for change in changes]),
        signs=np.concatenate([change[change != 0] for change in changes]).astype(np.float64),
        parts=np.array(parts, np.float64).T.reshape(-1),
        sum_of=sums.sum_of,
        times_sum=sums.times_sum,
        times_support=sums.times_support,
        gain=gain,
        loss=loss,
        least=least,
        longest=plan.reduction.required[Side.ITEMS].most,
        fewest_objects=max(1, plan.floor.minimum),
    )


def _net_floor(predicate: Predicate) -> tuple[int, int, float]:
    """Two tallies on the objects, and the least that their difference may be."""
    check = predicate.check
    for part in check.parts if isinstance(check, Junction) and check.conjunction else [check]:
        if not isinstance(part, Threshold) or not len(part.gain) == len(part.loss) == 1:
            continue
        if part.minimum > 0 and all(predicate.tallies[tally].side is Side.OBJECTS for tally in part.gain + part.loss):
            return part.gain[0], part.loss[0], part.minimum
    return 0, 0, 0.0


def _optional(groups: Groups) -> int:
    """How many of a table's groups an itemset may leave out: those that have no gap before them."""
    return sum(group == axis for axis, group in enumerate(groups))


class _Walker:
    """One thread's table. `members` counts the items of what its last step found."""

    def __init__(self, tabulation: Tabulation, counting: bool) -> None:
        self._shared, self._checks, self.members = tabulation, own_copy(tabulation.checks), 0
        self._objects, self._counts = tabulation.objects, counting and tabulation.implied is None
        self._found = np.empty(_MOST_ROWS * tabulation.axes, np.int32)
        self._supports, self._unsure = np.empty(_MOST_ROWS, np.int32), np.empty(_MOST_ROWS, np.uint8)

    def batches(self, tables: Iterator[Groups]) -> Iterator[Found]:
        """What it finds, at once; and if that is nothing, its effort from time to time."""
        effort, listed = Found(), 0
        rooms = iter(lambda: min(_MOST_ROWS, _FEWEST_ROWS + listed), None)
        for found in (found for groups in tables for found in self.steps(groups, rooms)):
            visited, cut, work = found.visited + effort.visited, found.cut + effort.cut, found.work + effort.work
            effort = replace(found, visited=visited, cut=cut, work=work)
            if (rows := len(found.others) + found.counted) or work > _SLICE:
                yield effort
                effort, listed = Found(), listed + rows
        yield effort

    def steps(self, groups: Groups, rooms: Iterator[int]) -> Iterator[Found]:
        """Fill the table of some groups, and walk it. Each step lists at most the next of `rooms`."""
        shared, table, objects = self._shared, self._empty_table(groups), self._objects
        work, self.members = shared.work_to_fill(table.widths[0]), 0
        for first in range(0, objects.total, _STEPS_AT_ONCE):
            shared.fill(objects, table, first, min(first + _STEPS_AT_ONCE, objects.total))
        while table.registers[AXIS] >= 0:
            rows = shared.walk(shared.terms, table, self._checks, len(shared.sums), next(rooms), _STEPS_AT_ONCE)
            visited, cut = int(table.registers[VISITED]), int(table.registers[CUT])
            found = self._decoded(rows) if rows else Found()
            yield replace(found, visited=visited, cut=cut, work=work + _A_NODE * visited)
            work = self.members = 0

    def _empty_table(self, groups: Groups) -> Table:
        shared, lengths = self._shared, self._shared.lengths[list(groups)]
        widths = np.r_[np.cumprod(lengths[::-1])[::-1], 1]
        places = np.r_[0, np.cumsum(widths * len(shared.sums))]
        return Table(
            optional=_optional(groups),
            groups=np.array(groups),
            lengths=lengths,
            widths=widths,
            places=places,
            cells=np.zeros(places[-1]),
            cursors=shared.terms.offsets[list(groups)],
            sizes=np.zeros(len(groups), np.int64),
            parts=np.zeros(len(widths) * self._checks.tallies),
            registers=np.zeros(REGISTERS, np.int64),
            run=np.empty(_RUN, np.int32),
            found=self._found,
            supports=self._supports,
            unsure=self._unsure,
        )

    def _decoded(self, rows: int) -> Found:
        shared, unsure = self._shared, self._unsure[:rows] > 0
        terms = self._found[: rows * shared.axes].reshape(rows, -1)
        self.members = int(shared.terms.sizes[terms].sum())
        listed = np.flatnonzero(unsure) if self._counts else np.arange(rows)
        # The groups are in the order of their items, so the ids ascend.
        parts = shared.items.take(terms[listed].reshape(-1))
        items, counted = IdLists(parts.offsets[:: shared.axes].copy(), parts.ids), rows - len(listed)
        if shared.implied:
            kept = shared.implied.listed(items).lengths == items.lengths
            items, listed = items.take(kept), listed[kept]
        return Found(Side.ITEMS, items, self._supports[listed], unsure[listed], counted)
