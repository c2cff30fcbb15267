"""The starting state of each method's kernel, from a layout."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from duckmine.engines.interface import Classes
from duckmine.engines.native import shapes
from duckmine.engines.native.cache import Variant
from duckmine.engines.native.layout import Layout
from duckmine.engines.native.shapes import FilterState, ListState
from duckmine.sets import IdLists, count_bits

_NOTHING = np.zeros(0, np.int64)
# The index of partners pays from this many elements on, and counts to 256.
_FEWEST_INDEXED, _MOST_INDEXED_TRANSACTIONS = 256, 256
_MOST_MASK_WORDS, _MOST_BITS = 1 << 20, 1 << 18


class Mode(NamedTuple):
    """What a state is made for, beside its layout."""

    absorbs: bool
    views_transactions: bool
    kind: int


def deepest(layout: Layout) -> int:
    """More than the frames of any path. Each adds an element, and in a closed search loses a transaction."""
    return min(len(layout.elements), len(layout.transactions) if layout.closed else len(layout.elements)) + 3


def new_state(layout: Layout, mode: Mode, classes: Classes | None) -> FilterState | ListState:
    if layout.method == "filter":
        return _filter_state(layout)
    return _intersect_state(layout, mode, classes) if layout.method == "intersect" else _deliver_state(layout, mode)


def _as_words(flags: NDArray[np.bool_]) -> NDArray[np.int64]:
    return np.packbits(flags, bitorder="little").view(np.int64)


def _filter_state(layout: Layout) -> FilterState:
    words, transactions = Variant.of("filter", layout.words).words, len(layout.masks)
    # A transaction is in the first frame, in the root, in one frame for each of its elements, and in a view.
    # The odd length keeps the columns out of each other's cache sets.
    stride = (3 * transactions + int(count_bits(layout.masks).sum()) + shapes.MOST_SUBSETS + 511) // 512 * 512 + 40
    masks = deepest(layout) * (shapes.FILTER_FIELDS + 3 * words)
    deliverable, ids = masks + words * stride, masks + 2 * words * stride
    pool = np.empty(ids + stride, np.int64)
    columns = pool[masks:].reshape(-1, stride)[:, :transactions]
    columns[:words] = 0
    columns[: layout.words] = layout.masks.view(np.int64).T
    # The root is the child by element 0 of a frame that delivers every transaction to it.
    columns[words] = 1
    columns[-1] = np.arange(transactions)
    bits = np.arange(64 * words)
    allowed = (bits >= layout.barred) & (bits < len(layout.elements))
    first_masks = _as_words(np.r_[bits < 0, allowed, bits == 0])
    pool[: shapes.FILTER_FIELDS + 3 * words] = np.r_[0, transactions, deliverable, first_masks]
    counted = np.zeros(words, np.int64)
    counted[: layout.words] = layout.counted.view(np.int64)
    onward = _as_words(bits >= np.arange(64 * words + 1)[:, None])
    counts_all = not (_as_words(allowed) & ~counted).any()
    return FilterState((0,) * words, pool, masks, deliverable, ids, stride, onward, counted, counts_all, layout.minimum)


def _list_state(layout: Layout, mode: Mode, pool: NDArray[Any], first: dict[int, int], **own: Any) -> ListState:
    frames = np.zeros((deepest(layout) + 1) * shapes.FRAME, np.int64)
    frames[list(first)] = list(first.values())
    unused = dict.fromkeys(("roots", "targets", "index", "scratch", "bit_transactions"), _NOTHING)
    unused_numbers = dict.fromkeys(("index_words", "transaction_view", "most_bits"), 0)
    fields: dict[str, Any] = {"width": (), "weighted": False, "regenerating": False, **unused, **unused_numbers, **own}
    exclusions = layout.exclusions or IdLists.of([])
    return ListState(
        excludes=layout.exclusions is not None,
        exclusions=exclusions.offsets,
        excluded=exclusions.ids,
        least_area=layout.least_area,
        element_sizes=layout.elements.lengths,
        least_utility=layout.predicate.least_utility,
        pool=pool,
        frames=frames,
        minimum=layout.minimum,
        barred=layout.barred,
        closed=layout.closed,
        element_count=len(layout.elements),
        **mode._asdict(),
        **fields,
    )


def _intersect_state(layout: Layout, mode: Mode, classes: Classes | None) -> ListState:
    count, words = len(layout.elements), layout.words
    falling = np.arange(count - 1, -1, -1)
    lists = classes.elements if classes else IdLists.of([falling[: count - layout.barred]])
    extent = count + 1
    entries, last = extent + words, extent + words + len(lists.ids) + layout.barred
    pool = np.empty(last + 4 * count + 256 * words + 1024, np.int64)
    pool[extent:entries] = layout.live.view(np.int64)
    pool[entries:last] = np.r_[lists.ids, falling[count - layout.barred :]] | (shapes.ID_BITS >> 1) << 32
    weight = int(np.bitwise_count(layout.live) @ layout.word_weights)
    weighted = bool((layout.word_weights != 1).any())
    indexed = count >= _FEWEST_INDEXED and weight <= _MOST_INDEXED_TRANSACTIONS and not weighted and not classes
    index = _partner_index(layout, mode) if indexed else np.zeros((0, 0), np.int64)
    masks = np.ascontiguousarray(layout.masks).view(np.int64).reshape(-1)
    first = {shapes.SPLIT: len(lists), shapes.LAST: last, shapes.TOP: last}
    first |= {shapes.WEIGHTS: len(masks), shapes.MASKS_TOP: len(masks) + words}
    # Threads share masks that are too large to copy. A copy has room for the shorter ones, which halve each time.
    room = len(masks) + 4 * words if words >= shapes.FEWEST_SHORTENED and len(masks) <= _MOST_MASK_WORDS else 0
    if room or weighted:
        masks = np.concatenate([masks, layout.word_weights, np.empty(room, np.int64)])
    elements = np.empty(count + len(masks) * (room > 0), np.int64)
    elements[:count] = np.arange(count)
    return _list_state(
        layout,
        mode,
        pool,
        first | {shapes.EXTENT: extent, shapes.WORDS: words, shapes.COUNT: weight},
        width=(0,) * Variant.of("intersect", words).words,
        masks=masks,
        elements=elements,
        most_mask_words=len(masks) * (room > 0),
        weighted=weighted,
        roots=lists.offsets + entries,
        targets=classes.support.astype(np.int64) + layout.phantom if classes else np.zeros(1, np.int64),
        regenerating=classes is not None,
        index=index.reshape(-1),
        index_words=index.shape[1],
    )


def _partner_index(layout: Layout, mode: Mode) -> NDArray[np.int64]:
    """For each bit of a mask, and one more, the elements that have it, from the last element down."""
    masks = layout.masks[::-1].copy()
    if mode.absorbs:
        masks[(masks == layout.live).all(axis=1)] = 0
    columns = np.ascontiguousarray(masks.view(np.uint8).T)
    index = np.zeros((64 * layout.words + 1, (len(masks) + 255) // 256 * 32), np.uint8)
    for bit in range(8):
        index[bit:-1:8, : (len(masks) + 7) // 8] = np.packbits(columns & (1 << bit), axis=1, bitorder="little")
    return index.view(np.int64)


def _deliver_state(layout: Layout, mode: Mode) -> ListState:
    rows, count = layout.rows, len(layout.elements)
    transactions, lengths = len(rows), rows.lengths
    transaction_view = count + 1
    entry = transaction_view + transactions
    listed = entry + 3
    head, cells = shapes.ROW_HEAD, rows.ids
    if layout.values is not None:
        head, cells = shapes.VALUED_HEAD, np.c_[layout.values, rows.ids].reshape(-1)
    width = 1 if layout.values is None else 2
    volume = len(cells) + head * transactions
    top = listed + transactions + volume
    # Room for the root and for a child as large. Pages cost nothing until they are used, but growing copies the root.
    pool = np.empty(top + 2 * (2 * volume + 5 * width * transactions + 4 * width * count) + 1024, np.int64)
    copies = np.broadcast_to(layout.copies, transactions)
    pool[entry:listed] = int(copies.sum()) << 32, listed, listed + transactions
    # Reversing all the cells at once reverses each row, and the order of the rows.
    starts = top - width * rows.offsets[1:] - head * np.arange(1, transactions + 1)
    is_cell = np.ones(volume, np.bool_)
    for place, numbers in enumerate([copies << 32 | np.arange(transactions), width * lengths, 0][:head]):
        is_cell[starts + place - (top - volume)], pool[starts + place] = False, numbers
    pool[top - volume : top][is_cell] = cells[::-1]
    pool[listed : listed + transactions] = starts[::-1]
    first = {shapes.FIRST: entry, shapes.SPLIT: entry + 1, shapes.DELIVERED: entry + 1, shapes.TOP: top}
    mask_words, bits = (
        min(_MOST_MASK_WORDS, 2 * (count + 1) * (int(copies.sum()) // 64 + 1)),
        min(_MOST_BITS, int(copies.sum())),
    )
    return _list_state(
        layout,
        mode,
        pool,
        first,
        masks=np.empty(mask_words, np.int64),
        elements=np.empty(mask_words + count + 1, np.int64),
        transaction_view=transaction_view,
        scratch=np.zeros(count * (1 if layout.values is None else shapes.SCRATCH_FIELDS), np.int64),
        bit_transactions=np.empty(bits, np.int64),
        most_mask_words=mask_words,
        most_bits=bits,
    )
