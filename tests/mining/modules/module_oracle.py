"""The definitions of modules and covers, over the oracle's `Table`."""

import math
from fractions import Fraction


def ones(table, items, objects):
    return {(item, name) for name in objects for item in table.rows[name] & set(items)}


def is_module(table, items, objects, noise):
    noise = Fraction(str(noise))
    by_object = (len(items) - len(ones(table, items, [name])) <= noise * len(items) for name in objects)
    by_item = (len(objects) - len(ones(table, [item], objects)) <= noise * len(objects) for item in items)
    return all(by_object) and all(by_item)


def bits_saved(table, items, objects):
    def choose(among, chosen):
        return math.log2(math.comb(among, chosen))

    n, m, cells, held = len(table.rows), len(table.attributes), len(items) * len(objects), ones(table, items, objects)
    before = sum(choose(n, table.support([item])) for item in items)
    outside = sum(choose(n - len(objects), len(set(table.extent([item])) - set(objects))) for item in items)
    names = math.log2(n) + choose(n, len(objects)) + math.log2(m) + choose(m, len(items))
    block = math.log2(cells + 1) - sum(k * math.log2(k / cells) for k in (len(held), cells - len(held)) if k)
    return before - outside - names - block


def jaccard(one, other):
    """Of the cells of two pairs of items and objects."""
    shared = math.prod(len(set(ours) & set(theirs)) for ours, theirs in zip(one, other, strict=True))
    return shared / (math.prod(map(len, one)) + math.prod(map(len, other)) - shared)


def covered_by(table, items, target=None):
    """The ones under a pattern, or its objects in a target."""
    extent = table.extent(items)
    return ones(table, items, extent) if target is None else set(extent) & set(target)
