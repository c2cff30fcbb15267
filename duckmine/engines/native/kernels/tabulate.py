"""The tabulate method: one pass over the objects fills the contingency table of a few groups of attributes.

The table has an axis for each group, and in each cell a sum for each tally. A *term* is a set of items of one group,
and so a set of its classes. An itemset takes one term from each group, and adding up a term's classes takes that
group's axis away. Each term is kept as the classes that it gains and loses against the term before it.
"""

from __future__ import annotations

from typing import Any

from duckmine.engines.native.kernels.checking import passes
from duckmine.engines.native.kernels.jit import inlined, summing
from duckmine.engines.native.kernels.table_shapes import AXIS, CUT, ON_ITEMS, VISITED, Objects, PackedTerms, Table
from duckmine.engines.native.kernels.words import bare
from duckmine.engines.native.shapes import Checks, Memory


def fill_table(all_objects: Objects, whole: Table, first: int, end: int) -> None:
    """Add some objects to the cells."""
    objects, table, width = bare(all_objects), bare(whole), whole.widths[0]
    run, cells, classes, values = table.run, table.cells, objects.classes, objects.values
    while first < end:
        count = min(len(whole.run), end - first)
        for at in range(count):
            run[at] = 0
        for axis in range(len(whole.groups)):
            source, length = table.groups[axis] * objects.total + first, table.lengths[axis]
            for at in range(count):
                run[at] = run[at] * length + classes[source + at]
        for at in range(count):
            cells[run[at]] += 1.0
        for number in range(1, len(all_objects.firsts)):
            base, source = number * width, objects.starts[number] - objects.firsts[number] + first
            for at in range(max(objects.firsts[number] - first, 0), min(objects.ends[number] - first, count)):
                cells[base + run[at]] += values[source + at]
        first += count


@inlined
def _move_to(terms: Any, table: Any, sums: int, axis: int, term: int) -> None:
    """Make the table without this axis that of the term, from that of the term before."""
    cells, width, wide, target = table.cells, table.widths[axis + 1], table.widths[axis], table.places[axis + 1]
    if term == terms.offsets[table.groups[axis]]:
        for at in range(target, target + sums * width):
            cells[at] = 0.0
    for change in range(terms.change_offsets[term], terms.change_offsets[term + 1]):
        source, sign = table.places[axis] + terms.changed[change] * width, terms.signs[change]
        if width == 1:
            for number in range(sums):
                cells[target + number] += sign * cells[source + number * wide]
        else:
            for number in range(sums):
                for at in range(width):
                    cells[target + number * width + at] += sign * cells[source + number * wide + at]


@summing
def _total(cells: Memory, first: int, width: int) -> float:
    total = 0.0
    for at in range(first, first + width):
        total += cells[at]
    return total


@summing
def _most_excess(terms: Any, cells: Memory, first: int, width: int) -> float:
    """The most that any of these cells together gain beyond their loss. Within a cell, most of the two cancel."""
    gains, losses, total = terms.sum_of[terms.gain] * width, terms.sum_of[terms.loss] * width, 0.0
    gain, loss = terms.times_sum[terms.gain], terms.times_sum[terms.loss]
    support = terms.times_support[terms.gain] - terms.times_support[terms.loss]
    for at in range(first, first + width):
        excess = gain * cells[gains + at] - loss * cells[losses + at] + support * cells[at]
        total += excess if excess > 0 else 0.0
    return total


@inlined
def _may_pass_below(terms: Any, table: Any, checks: Any, axis: int, term: int) -> bool:
    """Further terms only add items and take objects away."""
    first, width = table.places[axis + 1], table.widths[axis + 1]
    if terms.least > 0 and _most_excess(terms, table.cells, first, width) < terms.least:
        return False
    support = _total(table.cells, first, width)
    for tally in range(checks.tallies):
        if terms.sum_of[tally] == ON_ITEMS:
            part = table.parts[axis * checks.tallies + tally] + terms.parts[term * checks.tallies + tally]
            table.parts[(axis + 1) * checks.tallies + tally] = checks.low[tally] = part
            checks.high[tally] = checks.most[tally]
        else:
            total = _total(table.cells, first + terms.sum_of[tally] * width, width)
            checks.low[tally] = 0.0
            checks.high[tally] = terms.times_sum[tally] * total + terms.times_support[tally] * support
    return support >= terms.fewest_objects and passes(checks, False)


@inlined
def _may_pass(terms: Any, table: Any, checks: Any, axis: int, term: int) -> bool:
    place = table.places[axis + 1]
    support = table.cells[place]
    if support < terms.fewest_objects:
        return False
    for tally in range(checks.tallies):
        if terms.sum_of[tally] == ON_ITEMS:
            value = table.parts[axis * checks.tallies + tally] + terms.parts[term * checks.tallies + tally]
        else:
            total = table.cells[place + terms.sum_of[tally]]
            value = terms.times_sum[tally] * total + terms.times_support[tally] * support
        checks.low[tally] = checks.high[tally] = value
    return passes(checks, False)


def walk_table(all_terms: PackedTerms, whole: Table, all_checks: Checks, sums: int, room: int, budget: int) -> int:
    """Go on until the table is done, `room` itemsets are found or `budget` cells are read. Gives how many were."""
    terms, table, checks, axes = bare(all_terms), bare(whole), bare(all_checks), len(whole.groups)
    axis, rows, visited, cut = table.registers[AXIS], 0, 0, 0
    while axis >= 0 and rows < room and budget > 0:
        term, group = table.cursors[axis], table.groups[axis]
        # Each later axis that is not optional needs an item.
        spare = terms.longest - table.sizes[axis] - (axes - max(axis + 1, table.optional))
        if term == terms.offsets[group + 1] or terms.sizes[term] > spare:
            axis -= 1
            continue
        table.cursors[axis] = term + 1
        _move_to(terms, table, sums, axis, term)
        budget -= table.widths[axis + 1]
        if axis >= table.optional and not terms.sizes[term]:
            continue
        visited += 1
        if axis + 1 < axes:
            if _may_pass_below(terms, table, checks, axis, term):
                axis += 1
                table.cursors[axis] = terms.offsets[table.groups[axis]]
                table.sizes[axis] = table.sizes[axis - 1] + terms.sizes[term]
            else:
                cut += 1
        elif _may_pass(terms, table, checks, axis, term):
            for at in range(axes):
                table.found[rows * axes + at] = table.cursors[at] - 1
            table.supports[rows] = int(table.cells[table.places[axes]])
            table.unsure[rows] = not (checks.decisive or passes(checks, True))
            rows += 1
    table.registers[AXIS], table.registers[VISITED], table.registers[CUT] = axis, visited, cut
    return rows
