"""Finding, for each set of a family, its covers: the largest other sets that lie inside it.

Sorted as in a dictionary, the family is a prefix tree whose nodes are runs of rows. The walk for a set follows only
branches made of its own members, smaller members first, and so meets every set before that set's subsets. What it
meets is a cover unless an earlier cover holds it. Once an earlier cover holds both the prefix and all members still
to come, nothing new lies below, and the branch is cut. So the work follows the covers, not the pairs of sets.
"""

from __future__ import annotations

from duckmine.engines.native.kernels.words import bare
from duckmine.engines.native.shapes import CoverBuffers, Int32s, Int64s


def find_covers(
    offsets: Int64s, ids: Int32s, rows: Int64s, shortest: int, buffers: CoverBuffers, counts: Int64s, found: Int64s
) -> int:
    """List the covers of each of `rows` in `found`, end to end, and their number in `counts`.

    The sets are distinct, ascending, and in dictionary order, and none has fewer than `shortest` members.
    Returns how many rows are done: it stops at one that has more covers than the buffers or `found` can take.
    """
    first, stop, child, position, lacks, last_lacked, lacked = bare(buffers)
    most_covers, written = len(buffers.lacked), 0
    for done in range(len(rows)):
        row = rows[done]
        members = ids[offsets[row] : offsets[row + 1]]
        size, covers, depth = len(members), 0, 0
        first[0], stop[0], position[0] = 0, len(offsets) - 1, 0
        child[0] = int(offsets[1] == 0)
        while depth >= 0:
            # A branch must leave enough members for a set, and take one that each cover of the prefix lacks.
            latest, is_held = size - max(1, shortest - depth), False
            for cover in range(covers):
                if lacked[cover] == 0:
                    latest, is_held = min(latest, last_lacked[cover]), True
            # Leap between the members and the children until they agree.
            at, low = position[depth], child[depth]
            while at <= latest and low < stop[depth]:
                branch = ids[offsets[low] + depth]
                if branch == members[at]:
                    break
                if branch > members[at]:
                    at += 1
                    continue
                high = stop[depth]
                while low < high:
                    middle = (low + high) // 2
                    if ids[offsets[middle] + depth] < members[at]:
                        low = middle + 1
                    else:
                        high = middle
            if at <= latest and low < stop[depth]:
                # Go down to that child. Its rows end where the next branch starts.
                end, high = low + 1, stop[depth]
                while end < high:
                    middle = (end + high) // 2
                    if ids[offsets[middle] + depth] == members[at]:
                        end = middle + 1
                    else:
                        high = middle
                position[depth], child[depth] = at + 1, end
                depth += 1
                first[depth], stop[depth], position[depth] = low, end, at + 1
                child[depth] = low + int(offsets[low + 1] - offsets[low] == depth)
                for cover in range(covers):
                    lacked[cover] += lacks[at * most_covers + cover]
                continue

            # No child is left. The node's first row is its prefix itself, if the family has that set.
            node = first[depth]
            if not is_held and node != row and offsets[node + 1] - offsets[node] == depth:
                if covers == most_covers or written == len(found):
                    return done
                found[written] = node
                written += 1
                for member in range(size):
                    lacks[member * most_covers + covers] = 1
                for level in range(depth):
                    lacks[(position[level] - 1) * most_covers + covers] = 0
                last = size - 1
                while not lacks[last * most_covers + covers]:
                    last -= 1
                last_lacked[covers], lacked[covers] = last, 0
                covers += 1
            depth -= 1
            if depth >= 0:
                for cover in range(covers):
                    lacked[cover] -= lacks[(position[depth] - 1) * most_covers + cover]
        counts[done] = covers
    return len(rows)
