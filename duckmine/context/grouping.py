"""Attributes in groups that each divide the objects into a few classes, as the items of one column do.

The groups are read off the extents, so any relation has them. A poor grouping is slow, and never wrong.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from duckmine.sets import pack_flags
from duckmine.sides import Counts, Flags, Masks

_MOST_CLASSES, _MOST_GROUPS = 256, 64


@dataclass(frozen=True, eq=False)
class Grouping:
    """Object o is in class `classes[g, o]` of group g, which has `sizes[g]` classes.

    Attribute a is in `groups[a]`, and the objects in class c of that group all have it if `has[a, c]`, or all lack it.
    """

    groups: Counts
    sizes: Counts
    classes: NDArray[np.uint8]
    has: Flags

    def cells(self, groups: Iterable[int]) -> tuple[Counts, Counts]:
        """Objects are in one cell if no item of those groups tells them apart. Each one's cell; each cell's example."""
        objects = self.classes.shape[1]
        cells, span = np.zeros(objects, np.int64), 1
        for group in groups:
            if span >> 54:
                cells, span = np.unique(cells, return_inverse=True)[1], objects
            cells *= self.sizes[group]
            cells += self.classes[group]
            span *= int(self.sizes[group])
        if span > objects:
            cells, span = np.unique(cells, return_inverse=True)[1], objects
        examples = np.full(span, -1)
        examples[cells] = np.arange(objects)
        is_used = examples >= 0
        return cells if is_used.all() else (np.cumsum(is_used) - 1)[cells], examples[is_used]


def grouping_of(masks: Masks, objects: int) -> Grouping | None:
    """An attribute joins the group of the one before if it splits at most one class. None if the groups are many."""
    everything = pack_flags(np.ones(objects, np.bool_))[None, :]
    parts, groups = everything, np.zeros(len(masks), np.int64)
    classes, examples = list[NDArray[np.uint8]](), list[Counts]()

    def finish() -> None:
        numbers = np.zeros(objects, np.uint8)
        for bit in range((len(parts) - 1).bit_length()):
            plane = np.bitwise_or.reduce(parts[np.arange(len(parts)) >> bit & 1 > 0])
            numbers += np.unpackbits(plane.view(np.uint8), count=objects, bitorder="little") * np.uint8(1 << bit)
        words = (parts != 0).argmax(axis=1)
        firsts = parts[np.arange(len(parts)), words]
        classes.append(numbers)
        examples.append(64 * words + np.bitwise_count(~firsts & (firsts - np.uint64(1))))

    for item, mask in enumerate(masks):
        split = _split_by(parts, mask)
        if len(split) > 1 or len(parts) + len(split) > _MOST_CLASSES:
            if len(classes) + 1 == _MOST_GROUPS:
                return None
            finish()
            split = _split_by(parts := everything, mask)
        if len(split):
            parts = np.vstack([parts, parts[split] & mask])
            parts[split] &= ~mask
        groups[item] = len(classes)
    finish()
    has = np.zeros((len(masks), max(map(len, examples))), np.bool_)
    for group, members in enumerate(examples):
        items = np.flatnonzero(groups == group)
        has[items, : len(members)] = masks[items[:, None], members >> 6] >> (members & 63).astype(np.uint64) & 1
    return Grouping(groups, np.array(list(map(len, examples))), np.array(classes), has)


def _split_by(parts: Masks, mask: Masks) -> Counts:
    inside = parts & mask
    return np.flatnonzero(inside.any(axis=1) & (inside != parts).any(axis=1))
