"""The records that the kernels of `tabulate` take. Python fills them, so this module imports no compiler."""

from __future__ import annotations

from typing import NamedTuple

from duckmine.engines.native.shapes import Bytes, Float64s, Int32s, Int64s

# The registers of a table: the current axis, which is -1 at the end, and the nodes that the last call visited and cut.
AXIS, VISITED, CUT, REGISTERS = range(4)
# In place of the number of a sum, for a tally on the items.
ON_ITEMS = -1


class Objects(NamedTuple):
    # Group by group, the class of each object.
    classes: Bytes
    total: int
    # Sum s has values only for the objects from firsts[s] up to ends[s], and those start at values[starts[s]].
    # Sum 0 is the support, and has none.
    firsts: Int64s
    ends: Int64s
    starts: Int64s
    values: Float64s


class PackedTerms(NamedTuple):
    # Group g has the terms from offsets[g] up to the next offset, shortest first. Its first term is empty.
    offsets: Int64s
    sizes: Int64s
    # From change_offsets[t] on: the classes that term t gains (sign 1) or loses (sign -1) against the one before.
    change_offsets: Int64s
    changed: Int64s
    signs: Float64s
    # For each term, its part in each tally on the items.
    parts: Float64s
    # A tally on the objects is a multiple of one of the sums, plus one of the support. Any other is ON_ITEMS.
    sum_of: Int64s
    times_sum: Float64s
    times_support: Float64s
    # In every answer, tally `gain` less tally `loss` is `least` or more. That says nothing if `least` is 0.
    gain: int
    loss: int
    least: float
    longest: int
    fewest_objects: int


class Table(NamedTuple):
    # The rest goes by axis. The first `optional` may have the empty term.
    optional: int
    groups: Int64s
    lengths: Int64s
    # Without the axes before it, the table has `widths` cells for each sum, from `places` on in `cells`.
    widths: Int64s
    places: Int64s
    cells: Float64s
    # The next term, and the size and the tallies of the items that the axes before it have chosen.
    cursors: Int64s
    sizes: Int64s
    parts: Float64s
    registers: Int64s
    # Room for the cells of a run of objects.
    run: Int32s
    # For each itemset that was found: its terms, its support and whether it is unsure.
    found: Int32s
    supports: Int32s
    unsure: Bytes
