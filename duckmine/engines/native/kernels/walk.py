"""The depth-first search. It keeps its path in arrays, so it can pause anywhere and no depth overflows a stack."""

from __future__ import annotations

from typing import Any

from duckmine.engines.native import shapes
from duckmine.engines.native.kernels.checking import View, cost_of, is_viable, judge, may_grow
from duckmine.engines.native.kernels.jit import inlined
from duckmine.engines.native.kernels.listing import write
from duckmine.engines.native.kernels.words import bare, popcount
from duckmine.engines.native.shapes import FAILED, FERTILE, LEAF, NO_CHILD, UNSURE, YES, Checks, Memory, Sink, Trail

# One of the modules filter, intersect and deliver. Each compiled copy of `walk` has its own.
method: Any = None


def walk(state: Any, trail: Trail, checks: Checks, sink: Sink, budget: float, weighted_budget: float) -> None:
    """Search on until the task ends, the budget of work is spent, the sink is full or the pool is too short."""
    capacity = len(state.pool)
    bare_state, bare_trail, bare_checks, bare_sink = bare(state), bare(trail), bare(checks), bare(sink)
    pool, cursors, ends, registers = bare_state.pool, bare_trail.cursors, bare_trail.ends, bare_trail.registers
    depth, replayed, border = registers[shapes.DEPTH], registers[shapes.REPLAYED], registers[shapes.BORDER]
    checked, probing = checks.active, trail.effort > 0
    plain = trail.counting and not checked
    simple = plain and not probing and not trail.doubling
    spent = accounted = work = visited = cut = counted = 0.0
    weight, rows = 1.0, 0
    while spent < budget:
        position = method.next_child(bare_state, depth, cursors[depth])
        if position >= ends[depth]:
            depth -= 1
            if depth < 0:
                break
            continue
        if probing:
            work, accounted = work + weight * (spent - accounted), spent
            if work >= weighted_budget:
                break
            weight = _sampled(bare_trail, depth)
        cursors[depth] = position + 1
        if weight == 0:
            continue
        if depth < replayed and position != bare_trail.start[depth]:
            replayed = 0

        method.descend(bare_state, depth, position)
        verdict, outcome = YES, FERTILE
        if checked and not trail.closed:
            # An itemset is known before its candidates are, and often that is enough to stop.
            view = method.view_of(bare_state, depth + 1, False)
            verdict = judge(bare_checks, pool, view)
            spent += cost_of(bare_checks, view)
            if not may_grow(bare_checks):
                outcome, cut = LEAF, cut + weight
        if outcome == FERTILE:
            outcome, cost = method.extend(bare_state, depth, position)
            spent += cost
            if outcome == FAILED:
                continue
        owned = depth >= replayed
        visited += weight * owned
        answers = owned & method.is_answer(bare_state, depth + 1)
        if simple:
            counted += answers
        elif answers or checked:
            view = method.view_of(bare_state, depth + 1, False)
            if checked and trail.closed:
                verdict = judge(bare_checks, pool, view)
                spent += cost_of(bare_checks, view)
            if not answers or verdict < UNSURE:
                pass
            elif probing or (trail.counting and verdict == YES):
                doublings = view[1] - depth if trail.doubling else 0
                bare_trail.doublings[doublings] += weight
                if probing:
                    _note_size(bare_trail, bare_sink, pool, view, weight, doublings)
            else:
                if not write(bare_sink, pool, view, rows, verdict == UNSURE):
                    budget = 0.0
                rows += 1
        if outcome == LEAF:
            continue
        if checked:
            view = method.view_of(bare_state, depth + 1, True)
            spent += cost_of(bare_checks, view)
            if not is_viable(bare_checks, pool, view):
                cut += weight * owned
                continue

        depth += 1
        visits, leaves, cost = method.prepare(bare_state, depth, plain, simple)
        spent += cost
        cursors[depth], ends[depth] = 0, NO_CHILD
        if owned:
            visited, counted = visited + weight * visits, counted + weight * leaves
        else:
            cursors[depth] = bare_trail.start[depth]
            replayed = 0 if depth == replayed else replayed
        if depth - 1 == border and position == bare_trail.stop[border]:
            deeper = depth + 1 < registers[shapes.STOP_LENGTH]
            ends[depth], border = bare_trail.stop[depth] + deeper, depth if deeper else -1
        if probing:
            bare_trail.weights[depth] = weight
        if method.room(bare_state, depth) > capacity:
            registers[shapes.ROOM] = method.room(bare_state, depth)
            break

    registers[shapes.DEPTH], registers[shapes.REPLAYED], registers[shapes.BORDER] = depth, replayed, border
    registers[shapes.ROWS], registers[shapes.SPARE_DEPTH] = rows, -1
    for level in range(depth, -1, -1):
        position = method.next_child(bare_state, level, cursors[level])
        if position < ends[level]:
            registers[shapes.SPARE_DEPTH], registers[shapes.SPARE_CHILD] = level, position
    totals = bare_trail.totals
    totals[shapes.WORK] += work + weight * (spent - accounted)
    totals[shapes.VISITED] += visited
    totals[shapes.CUT] += cut
    totals[shapes.COUNTED] += counted


@inlined
def _sampled(trail: Trail, depth: int) -> float:
    """The weight of the next child of a frame, or 0 to pass over it.

    Children are taken at even steps through the weight of their level, so that each taken stands for as many.
    """
    weight = trail.weights[depth]
    trail.seen[depth] += weight
    chance = min(1.0, trail.effort * weight / max(trail.expected[depth], trail.seen[depth]))
    trail.credit[depth] += chance
    if trail.credit[depth] < 1:
        return 0.0
    trail.credit[depth] -= 1
    return float(min(weight / chance, 1e250))


@inlined
def _note_size(trail: Trail, sink: Sink, pool: Memory, view: View, weight: float, doublings: int) -> None:
    at, count = (view[2], view[3]) if sink.lists_transactions else (view[0], view[1])
    size = max(count, 0)
    for word in range(-count):
        size += popcount(pool[at + word])
    trail.totals[shapes.SIZES] += weight * (size - doublings / 2)
    trail.totals[shapes.SIZED] += weight
