"""Remembering a number for each itemset, since millions of rules share a few thousand sides."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckmine.sets import IdLists
from duckmine.sides import Ids, Masks

_FIRST_BITS = 12
_SLOTS_PER_ENTRY = 8
_BYTES_PER_SLOT = 12
_UNKNOWN = -1


class Memo:
    """A cache of `compute`, which gives each set a whole number, 0 or more.

    A set is known by two sums of random 64-bit words, one word of each kind for each item. The first sum picks
    its slot, where a newer set replaces an older; the second tells them apart, and errs once in 2^64.
    """

    def __init__(self, compute: Callable[[IdLists], NDArray[Any]], items: int, most_bytes: int) -> None:
        self._compute = compute
        self._words = np.random.default_rng(0).integers(0, 1 << 64, (2, items), np.uint64)
        self._bits = _FIRST_BITS
        self._most_bits = (most_bytes // _BYTES_PER_SLOT).bit_length() - 1
        self._checks = np.zeros(1 << self._bits, np.uint64)
        self._values = np.full(1 << self._bits, _UNKNOWN, np.int32)
        self._entries = 0

    def of(self, sets: IdLists) -> Ids:
        places, checks = self._sums(sets)
        slots = self._slots(places)
        values: Ids = self._values[slots]
        missing = np.flatnonzero((values == _UNKNOWN) | (self._checks[slots] != checks))
        if len(missing):
            _, firsts, copies = np.unique(checks[missing], return_index=True, return_inverse=True)
            new = missing[firsts]
            computed = self._compute(sets.take(new))
            values[missing] = computed[copies]
            self._store(places[new], checks[new], computed)
        return values

    def learn(self, sets: IdLists, values: Ids) -> None:
        places, checks = self._sums(sets)
        self._store(places, checks, values)

    def _sums(self, sets: IdLists) -> tuple[Masks, Masks]:
        running, ids = np.zeros(len(sets.ids) + 1, np.uint64), sets.ids.astype(np.intp)
        sums = []
        for words in self._words:
            np.cumsum(words[ids], out=running[1:])
            sums.append(np.diff(running[sets.offsets]))
        return sums[0], sums[1]

    def _slots(self, places: Masks) -> NDArray[np.int64]:
        return (places >> np.uint64(64 - self._bits)).view(np.int64)

    def _store(self, places: Masks, checks: Masks, values: NDArray[Any]) -> None:
        self._entries += len(values)
        wanted = min((self._entries * _SLOTS_PER_ENTRY).bit_length(), self._most_bits)
        if wanted > self._bits:
            # A slot is the leading bits of a sum, so each slot's copies cover the slots that it splits into.
            copies = 1 << (wanted - self._bits)
            self._checks, self._values = self._checks.repeat(copies), self._values.repeat(copies)
            self._bits = wanted
        slots = self._slots(places)
        self._checks[slots] = checks
        # Where two sets want one slot, only the one whose check was kept may write its value.
        won = self._checks[slots] == checks
        self._values[slots[won]] = values[won]
