"""The utility of a batch of patterns: the sum of the values where their items meet their objects."""

from __future__ import annotations

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from duckmine.context.context import Context
from duckmine.context.packed import PackedContext
from duckmine.context.patterns import Decoder, Patterns
from duckmine.context.rows import bytes_to_search
from duckmine.limits import Limits
from duckmine.sets import slices_by_cost
from duckmine.sides import Counts, Ids, Side
from duckmine.store.arrow import numpy_table
from duckmine.store.sqltext import statement

_CELLS_AT_ONCE, _MOST_DENSE_CELLS = 1 << 21, 1 << 23
# In nanoseconds: looking up one pair; unpacking one bit of an extent; one step of a product of matrices.
_LOOKUP, _UNPACKING, _PRODUCT = 50, 2, 0.1
_FEWEST_OBJECTS = 256
_EXACT = 1 << 52
# The pairs of a relation as sorted keys, and their values.
_indexes: WeakKeyDictionary[PackedContext, tuple[Counts, Counts]] = WeakKeyDictionary()


def utilities(context: Decoder, patterns: Patterns, limits: Limits) -> Counts:
    """In the units of the dataset's values."""
    if patterns.utility is not None:
        return patterns.utility
    sums = [np.empty(0, np.int64)]
    for piece in patterns.pieces():
        for part in _sums(context, piece, limits):
            limits.check()
            sums.append(part)
    return np.concatenate(sums)


def _sums(context: Decoder, patterns: Patterns, limits: Limits) -> Iterator[Counts]:
    patterns, objects = patterns.with_items(context), context.count(Side.OBJECTS)
    used = np.unique(patterns.item_ids(context).ids)
    relation = context
    if isinstance(relation, Context):
        degrees = relation.degrees(Side.ITEMS)
        support = int(degrees[used].min(initial=objects))
        if not relation.fits(degrees[degrees >= support].sum(), 0) and not (patterns.objects or patterns.segments):
            yield _by_runs(relation, patterns, used, limits)
            return
        relation = relation.frequent_part(support)
    assert relation.values is not None
    cells = patterns.size.astype(np.int64) * patterns.support
    by_product = (len(patterns) * (_UNPACKING + _PRODUCT * len(used)) + len(used)) * objects + 10 * len(relation.values)
    is_dense = len(used) * objects <= _MOST_DENSE_CELLS and by_product < _LOOKUP * cells.sum()
    if is_dense and np.abs(relation.values).sum() < _EXACT:
        yield from _by_product(relation, relation.values, patterns, used)
    else:
        for run in slices_by_cost(cells + patterns.support, _CELLS_AT_ONCE):
            yield _by_lookup(relation, relation.values, patterns.take(run))


def _by_runs(context: Context, patterns: Patterns, used: Ids, limits: Limits) -> Counts:
    """For a relation that does not fit: DuckDB gives the pairs of one run of objects at a time."""
    kept, items, objects = numpy_table(id=used, new_id=used), patterns.item_ids(context), context.count(Side.OBJECTS)
    size = bytes_to_search(int(context.degrees(Side.ITEMS)[used].sum()), objects)
    step, sums = max(_FEWEST_OBJECTS, int(objects * limits.room / 2 / size)), np.zeros(len(patterns), np.int64)
    for first in range(0, objects, step):
        counts, relation = {**context.counts, Side.OBJECTS: min(step, objects - first)}, context.incidence
        run = statement("context/run_of_objects", incidence=relation, first=first, end=first + step)
        block = context.fetch(context.cut(f"({run})", Side.ITEMS, kept), counts)
        sums += utilities(block, Patterns.of(items, block.supports(items)), limits)
    return sums


def _by_product(relation: PackedContext, values: Counts, patterns: Patterns, used: Ids) -> Iterator[Counts]:
    """The extents as rows of 0 and 1, times the table of the values of the `used` items."""
    objects, column = relation.count(Side.OBJECTS), np.full(relation.count(Side.ITEMS), len(used))
    column[used] = np.arange(len(used))
    table = np.zeros((objects, len(used) + 1))
    table[relation.pairs[Side.OBJECTS], column[relation.pairs[Side.ITEMS]]] = values
    for run in slices_by_cost(np.full(len(patterns), max(table.shape)), _CELLS_AT_ONCE):
        some = patterns.take(run)
        extents = np.unpackbits(some.extent_masks(relation).view(np.uint8), axis=1, count=objects, bitorder="little")
        items, totals = some.item_ids(relation), extents.astype(np.float64) @ table
        yield np.bincount(items.owners, totals[items.owners, column[items.ids]], len(some)).astype(np.int64)


def _by_lookup(relation: PackedContext, values: Counts, patterns: Patterns) -> Counts:
    if relation not in _indexes:
        order = np.argsort(keys := relation.pairs[Side.ITEMS].astype(np.int64) << 32 | relation.pairs[Side.OBJECTS])
        _indexes[relation] = np.r_[keys[order], np.iinfo(np.int64).max], np.r_[values[order], 0]
    (keys, values), items = _indexes[relation], patterns.item_ids(relation)
    objects = patterns.object_ids(relation).take(items.owners)
    wanted = np.repeat(items.ids.astype(np.int64) << 32, objects.lengths) | objects.ids
    at = np.searchsorted(keys, wanted)
    # The objects of a module may lack some of its items.
    running = np.r_[0, np.cumsum(values[at] * (keys[at] == wanted))]
    return np.asarray(np.diff(running[objects.offsets[items.offsets]]))
