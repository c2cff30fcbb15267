"""The depth-first search. It keeps its path in arrays, so it can pause anywhere and no depth overflows a stack."""

from __future__ import annotations

from typing import Any

from duckmine.engines.native import shapes
from duckmine.engines.native.kernels.checking import NodeSets, cost_of, is_viable, judge, may_grow
from duckmine.engines.native.kernels.jit import inlined
from duckmine.engines.native.kernels.listing import write
from duckmine.engines.native.kernels.words import bare, popcount
from duckmine.engines.native.shapes import FAILED, FERTILE, LEAF, NO_CHILD, UNSURE, YES, Checks, Memory, Sink, Trail

# One of the modules filter, intersect, deliver and valued, and the functions that only some have. The compiler
# sets them.
method: Any = None
utility_of: Any = None
work_at_once: Any = None


def walk(state: Any, trail: Trail, checks: Checks, sink: Sink, budget: float, weighted_budget: float) -> None:
    """Search on until the task ends, the budget of work is spent, the sink is full or the pool is too short.

    A probe visits only a sample of the nodes, each with a weight that says for how many it stands. It also stops
    once its work times those weights reaches `weighted_budget`.
    """
    capacity = len(state.pool)
    bare_state, bare_trail, bare_checks, bare_sink = bare(state), bare(trail), bare(checks), bare(sink)
    pool, cursors, ends, registers = bare_state.pool, bare_trail.cursors, bare_trail.ends, bare_trail.registers
    depth, replayed, border = registers[shapes.DEPTH], registers[shapes.REPLAYED], registers[shapes.BORDER]
    has_checks, probing = checks.active, trail.effort > 0
    # A leaf that is neither checked nor listed need not pass through this loop.
    may_count_leaves = trail.counting and not has_checks
    only_counts = may_count_leaves and not probing and not trail.doubling
    # `spent` is the work done. `work` is the same with weights, and has taken in `spent` up to `accounted`.
    spent = accounted = work = visited = cut = counted = 0.0
    weight, rows = 1.0, 0
    # A probe samples the nodes below frame `at_once` for their sizes, but a count would not pay for them one by one.
    paid, at_once = 1.0, NO_CHILD
    while spent < budget:
        position = method.next_child(bare_state, depth, cursors[depth])
        if position >= ends[depth]:
            depth -= 1
            if depth < 0:
                break
            continue
        if probing:
            work, accounted = work + paid * (spent - accounted), spent
            if work >= weighted_budget:
                break
            weight = _sampled(bare_trail, depth)
            paid, at_once = (weight, NO_CHILD) if depth < at_once else (0.0, at_once)
        cursors[depth] = position + 1
        if weight == 0:
            continue
        # The nodes above the task's start are opened only to get there. Leaving that path ends the replay.
        if depth < replayed and position != bare_trail.start[depth]:
            replayed = 0

        method.descend(bare_state, depth, position)
        verdict, outcome = YES, FERTILE
        if has_checks and not trail.closed:
            # An itemset is known before its candidates are, and often that is enough to stop.
            sets = method.sets_of(bare_state, depth + 1, False)
            _note_utility(bare_checks, bare_state, depth + 1, False)
            verdict = judge(bare_checks, pool, sets)
            spent += cost_of(bare_checks, sets)
            _note_utility(bare_checks, bare_state, depth + 1, True)
            if not may_grow(bare_checks):
                outcome, cut = LEAF, cut + weight
        if outcome == FERTILE:
            outcome, cost = method.extend(bare_state, depth, position)
            spent += cost
            if outcome == FAILED:
                continue
        # A replayed node is counted and listed by the task before this one.
        in_task = depth >= replayed
        visited += weight * in_task
        answers = in_task & method.is_answer(bare_state, depth + 1)
        if only_counts:
            counted += answers
        elif answers or has_checks:
            sets = method.sets_of(bare_state, depth + 1, False)
            if has_checks and trail.closed:
                _note_utility(bare_checks, bare_state, depth + 1, False)
                verdict = judge(bare_checks, pool, sets)
                spent += cost_of(bare_checks, sets)
            if not answers or verdict < UNSURE:
                pass
            elif probing or (trail.counting and verdict == YES):
                # Elements that joined by closure, and not by a step, are each free to be in the itemset or not.
                doublings = sets[1] - depth if trail.doubling else 0
                bare_trail.doublings[doublings] += weight
                if probing:
                    _note_size(bare_trail, bare_sink, pool, sets, weight, doublings)
            else:
                if utility_of is not None:
                    bare_sink.utilities[rows] = utility_of(bare_state, depth + 1, False)[0]
                # A full sink ends the call, after this node has been dealt with.
                if not write(bare_sink, pool, sets, rows, verdict == UNSURE):
                    budget = 0.0
                rows += 1
        if outcome == LEAF:
            continue
        if has_checks:
            sets = method.sets_of(bare_state, depth + 1, True)
            spent += cost_of(bare_checks, sets)
            _note_utility(bare_checks, bare_state, depth + 1, True)
            if not is_viable(bare_checks, pool, sets):
                cut += weight * in_task
                continue

        depth += 1
        visits, leaves, cost = method.prepare(bare_state, depth, may_count_leaves, only_counts)
        if work_at_once is not None and probing and may_count_leaves and paid and work_at_once(bare_state, depth):
            cost, at_once = work_at_once(bare_state, depth), depth
        spent += cost
        cursors[depth], ends[depth] = 0, NO_CHILD
        if in_task:
            visited, counted = visited + weight * visits, counted + weight * leaves
        else:
            cursors[depth] = bare_trail.start[depth]
            replayed = 0 if depth == replayed else replayed
        # On the way to the task's stop, the children from the stop on belong to the next task.
        if depth - 1 == border and position == bare_trail.stop[border]:
            deeper = depth + 1 < registers[shapes.STOP_LENGTH]
            ends[depth], border = bare_trail.stop[depth] + deeper, depth if deeper else -1
        if probing:
            bare_trail.weights[depth] = weight
        if method.pool_needed(bare_state, depth) > capacity:
            registers[shapes.ROOM] = method.pool_needed(bare_state, depth)
            break

    registers[shapes.DEPTH], registers[shapes.REPLAYED], registers[shapes.BORDER] = depth, replayed, border
    registers[shapes.ROWS], registers[shapes.SPARE_DEPTH] = rows, -1
    # Note the waiting child that is nearest the root, which is the best to give to an idle thread.
    for level in range(depth, -1, -1):
        position = method.next_child(bare_state, level, cursors[level])
        if position < ends[level]:
            registers[shapes.SPARE_DEPTH], registers[shapes.SPARE_CHILD] = level, position
    totals = bare_trail.totals
    totals[shapes.WORK] += work + paid * (spent - accounted)
    totals[shapes.VISITED] += visited
    totals[shapes.CUT] += cut
    totals[shapes.COUNTED] += counted


@inlined
def _note_utility(checks: Checks, state: Any, depth: int, far: bool) -> None:
    if utility_of is not None:
        slot = checks.tallies + shapes.UTILITY_SLOT
        checks.low[slot], checks.high[slot] = utility_of(state, depth, far)


@inlined
def _sampled(trail: Trail, depth: int) -> float:
    """The weight of the next child of a frame, or 0 to leave it out of the sample.

    Each child adds its chance to its depth's credit, and is taken when the credit reaches 1. That spreads the
    sample evenly over the depth, which random draws would not.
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
def _note_size(trail: Trail, sink: Sink, pool: Memory, sets: NodeSets, weight: float, doublings: int) -> None:
    """Add to the totals that give a pattern's mean size. An element that is free to be left out counts as half."""
    at, count = (sets[2], sets[3]) if sink.lists_transactions else (sets[0], sets[1])
    size = max(count, 0)
    for word in range(-count):
        size += popcount(pool[at + word])
    trail.totals[shapes.SIZES] += weight * (size - doublings / 2)
    trail.totals[shapes.SIZED] += weight
