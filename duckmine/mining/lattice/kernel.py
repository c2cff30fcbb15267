"""The kernel that finds, for each set of a family, the largest sets of the family that lie inside it.

Sorted as words are, the family is a prefix tree whose nodes are runs of rows. The walk for a set follows only
branches made of its own members, smaller members first, and so meets every set before that set's subsets. What it
meets is a cover unless an earlier cover holds it. Once an earlier cover holds both the prefix and all members still
to come, nothing new lies below, and the branch is cut. So the work follows the covers, not the pairs of sets.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from duckmine.sides import Counts, Ids


def find_covers(offsets: Counts, ids: Ids, rows: Counts, shortest: int) -> NDArray[np.int64]:
    """Pairs (row, row of a cover), end to end. The sets are distinct, ascending, and sorted as words are.

    No set has fewer than `shortest` members.
    It is written for numba, and runs as plain Python where compiling would take longer than the work.
    """
    pairs = [np.int64(0)][:0]
    for row in rows:
        members = ids[offsets[row] : offsets[row + 1]]
        size = len(members)
        # For each cover so far: the members that it lacks, the last of those, and how many are in the prefix.
        lacks = np.zeros((size, 16), np.int8)
        last_lacked, lacked = np.zeros(16, np.int64), np.zeros(16, np.int32)
        covers = 0
        # For each depth: the node's run of rows, its next child's row, and the next member to try.
        first, stop, child, position = np.zeros((4, size + 1), np.int64)
        stop[0], depth = len(offsets) - 1, 0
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
                    lacked[cover] += lacks[at, cover]
                continue

            node = first[depth]
            if not is_held and node != row and offsets[node + 1] - offsets[node] == depth:
                pairs.append(np.int64(row))
                pairs.append(np.int64(node))
                if covers == len(lacked):
                    lacks = np.concatenate((lacks, lacks), axis=1)
                    last_lacked, lacked = np.concatenate((last_lacked, last_lacked)), np.concatenate((lacked, lacked))
                lacks[:, covers] = 1
                for level in range(depth):
                    lacks[position[level] - 1, covers] = 0
                last = size - 1
                while not lacks[last, covers]:
                    last -= 1
                last_lacked[covers], lacked[covers] = last, 0
                covers += 1
            depth -= 1
            if depth >= 0:
                for cover in range(covers):
                    lacked[cover] -= lacks[position[depth] - 1, cover]
    return np.array(pairs, np.int64)
