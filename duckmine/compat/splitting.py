"""The splits of a given list of itemsets, each side known by its row in that list."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from duckmine.errors import ResourceError, import_extra
from duckmine.mining.subsets import by_size
from duckmine.sets import IdLists
from duckmine.sides import Counts, Flags, Ids

_SPLITS_AT_ONCE = 1 << 16
_LONGEST_ITEMSET = 26


@dataclass(frozen=True)
class Splits:
    """Split i is of itemset `whole[i]`. `body` and `head` are rows too, or -1 for a set that is not listed."""

    whole: Counts
    body: Counts
    head: Counts
    # Bit j is set where the j-th item of the itemset is in the body.
    choice: Counts

    @classmethod
    def concatenate(cls, parts: Sequence[Splits]) -> Splits:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def take(self, rows: Flags | Counts) -> Splits:
        return Splits(self.whole[rows], self.body[rows], self.head[rows], self.choice[rows])


class ItemsetList:
    """Distinct itemsets. `items` are the distinct items, and `sets` the itemsets as positions in that list."""

    def __init__(self, itemsets: Sequence[frozenset[Any]]) -> None:
        pandas = import_extra("pandas", "pandas")
        flat = list(itertools.chain.from_iterable(itemsets))
        self.items = list(dict.fromkeys(flat))
        position = dict(zip(self.items, itertools.count()))
        ids = np.fromiter(map(position.__getitem__, flat), np.int32, len(flat))
        self.sets = IdLists.from_lengths(np.fromiter(map(len, itemsets), np.int64, len(itemsets)), ids)
        if (longest := int(self.sets.lengths.max(initial=0))) > _LONGEST_ITEMSET:
            raise ResourceError(f"An itemset of {longest} items has 2^{longest} − 2 rules. Mine with a lower max_len.")
        # A set's key is the sum of its items' random words. Words are drawn until no two listed sets share a key.
        for seed in itertools.count():
            self._words = np.random.default_rng(seed).integers(0, 1 << 64, len(self.items), np.uint64)
            self._rows = pandas.Index(self.sets.reduce(np.add, self._words, 0))
            if self._rows.is_unique:
                break

    def splits(self) -> Iterator[Splits]:
        """Every split with both sides non-empty. Within an itemset, longer bodies come first."""
        for rows, matrix in by_size(self.sets):
            if (size := matrix.shape[1]) < 2:
                continue
            choices, step = _choices(size), max(1, _SPLITS_AT_ONCE >> size)
            for start in range(0, len(rows), step):
                wholes, parts = rows[start : start + step], self._parts(matrix[start : start + step])
                body, head = parts[:, choices], parts[:, (1 << size) - 1 - choices]
                yield Splits(np.repeat(wholes, len(choices)), body.ravel(), head.ravel(), np.tile(choices, len(wholes)))

    def _parts(self, matrix: Ids) -> Counts:
        """For each itemset and each choice of its items, the row of that subset."""
        keys = np.zeros((len(matrix), 1), np.uint64)
        for words in self._words[matrix.T]:
            keys = np.hstack([keys, keys + words[:, None]])
        return np.asarray(self._rows.get_indexer(keys.ravel())).reshape(keys.shape)

    def side(self, whole: Counts, choice: Counts) -> IdLists:
        """The chosen items of each itemset, whether or not they are a listed set."""
        sets = self.sets.take(whole)
        owners = sets.owners
        chosen = (choice[owners] >> (np.arange(len(owners)) - sets.offsets[owners])) & 1 == 1
        return sets.where(chosen)


def _choices(size: int) -> Counts:
    """The proper, non-empty subsets of `size` positions as bits: the largest first, then in lexicographic order."""
    choices = np.arange(1, (1 << size) - 1)
    mirrored = np.zeros_like(choices)
    for bit in range(size):
        mirrored = mirrored << 1 | (choices >> bit) & 1
    return choices[np.lexsort((-mirrored, size - np.bitwise_count(choices)))]
