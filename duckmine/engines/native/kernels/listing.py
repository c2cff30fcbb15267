"""Writing a node to the sink as a pattern: the sorted ids of one side, and the number of members on the other."""

from __future__ import annotations

from duckmine.engines.native.kernels.checking import NodeSets
from duckmine.engines.native.kernels.jit import called, inlined
from duckmine.engines.native.kernels.sorting import shell_sort
from duckmine.engines.native.kernels.words import lowest, popcount
from duckmine.engines.native.shapes import Memory, Sink

# Sorting through a bitmap pays while it has no more than this many words for each id.
_WORDS_FOR_EACH_ID = 4


@inlined
def write(sink: Sink, pool: Memory, sets: NodeSets, row: int, unsure: bool) -> bool:
    """Returns whether the sink can take another pattern."""
    if sink.lists_transactions:
        sets = sets[2], sets[3], sets[0], sets[1]
    first = sink.offsets[row]
    end = _write_ids(sink, pool, sets[0], sets[1], first)
    sink.offsets[row + 1], sink.unsure[row] = end, unsure
    others = sets[3]
    if others < 0:
        others = 0
        for word in range(-sets[3]):
            others += popcount(pool[sets[2] + word])
    elif sink.other_grouped:
        others = 0
        for member in range(sets[2], sets[2] + sets[3]):
            others += sink.other_sizes[pool[member]]
    sink.others[row] = others - sink.phantom
    return bool(row + 1 < sink.most_rows and end <= sink.most_ids)


@inlined
def _write_ids(sink: Sink, pool: Memory, at: int, count: int, first: int) -> int:
    """Write the ids behind a mask or a list from `first` on, in rising order. Returns their end."""
    ids, out = sink.ids, first
    if count < 0:
        for word in range(-count):
            bits = pool[at + word]
            while bits:
                ids[out] = sink.group_ids[64 * word + lowest(bits)]
                out += 1
                bits &= bits - 1
    elif sink.grouped:
        for member in range(at, at + count):
            for place in range(sink.group_offsets[pool[member]], sink.group_offsets[pool[member] + 1]):
                ids[out] = sink.group_ids[place]
                out += 1
    else:
        for member in range(at, at + count):
            ids[out] = sink.group_ids[pool[member]]
            out += 1
    disorder = 0
    for place in range(first + 1, out):
        disorder += ids[place] < ids[place - 1]
    if disorder and sink.bitmap_words <= _WORDS_FOR_EACH_ID * (out - first):
        _sort_as_bits(ids, first, out, sink.bitmap)
    elif disorder:
        shell_sort(ids, first, out, 1)
    return out


@called
def _sort_as_bits(ids: Memory, first: int, end: int, bitmap: Memory) -> None:
    """Sort distinct ids by setting a bit for each, and reading the bits back in order."""
    for place in range(first, end):
        bitmap[ids[place] >> 6] |= 1 << (ids[place] & 63)
    word = 0
    while first < end:
        bits, bitmap[word] = bitmap[word], 0
        while bits:
            ids[first] = 64 * word + lowest(bits)
            first += 1
            bits &= bits - 1
        word += 1
