"""Keeping apart the elements that may not be in one set, such as a product and its aisle."""

from __future__ import annotations

from duckmine.engines.native.kernels.jit import called
from duckmine.engines.native.shapes import ID_BITS, ListState


@called
def drop_excluded(state: ListState, own: int, first: int, end: int, by_slot: bool) -> int:
    """Drop the entries of the elements that `own` excludes. Returns the new end of the entries."""
    pool, excluded, out = state.pool, state.excluded, first
    for at in range(first, end):
        element = state.elements[pool[at] & ID_BITS] if by_slot else pool[at] & ID_BITS
        low, high = state.exclusions[own], state.exclusions[own + 1]
        while high - low > 1:
            middle = (low + high) >> 1
            low, high = (middle, high) if excluded[middle] <= element else (low, middle)
        pool[out] = pool[at]
        out += low == high or excluded[low] != element
    return out
