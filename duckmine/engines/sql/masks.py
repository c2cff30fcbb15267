"""Tallies of a set held as words: counts of its bits under constant masks, such as each g(E)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from duckmine.engines.sql.expressions import added, arrow_table
from duckmine.plan.predicate import Tally
from duckmine.sets import pack_flags
from duckmine.sides import Flags

# Planning a statement takes about a tenth of a millisecond a term, in every round.
_MOST_TERMS = 4000


class _Term(NamedTuple):
    weight: int
    word: int
    column: str


class MaskTable:
    """The one-row table `g` of masks. It is not `usable` for tallies that are no sums of integers, or too many."""

    def __init__(self, tallies: Mapping[int, Tally], words: int, word_type: type = np.int64) -> None:
        self._terms: dict[int, list[_Term]] = {index: [] for index in tallies}
        self._columns: dict[str, NDArray[Any]] = {}
        self.usable = all(tally.integral for tally in tallies.values())
        for index, tally in tallies.items():
            if not self.usable:
                break
            for plane, (weight, flags) in enumerate(_planes(tally)):
                bits: NDArray[Any] = pack_flags(flags, words).view(word_type)
                for word in np.flatnonzero(bits).tolist():
                    column = f"mask_{index}_{plane}_{word}"
                    self._columns[column] = bits[word : word + 1]
                    self._terms[index].append(_Term(weight, word, column))
            self.usable = len(self) <= _MOST_TERMS

    def __len__(self) -> int:
        return len(self._columns)

    def table(self) -> pa.Table:
        return arrow_table(self._columns)

    def weighed(self, tally: int, words: Sequence[str]) -> str:
        """The tally of the bits in the given word columns."""
        terms = [
            f"{f'{weight} * ' if weight > 1 else ''}bit_count({words[word]} & g.{column})::BIGINT"
            for weight, word, column in self._terms[tally]
        ]
        return f"({added(terms)})"


def _planes(tally: Tally) -> list[tuple[int, Flags]]:
    """Sets of members with a weight each, which add up to the tally: one a value, or one a binary digit."""
    values = tally.values.astype(np.int64)
    distinct = np.unique(values[values > 0]).tolist()
    digits = int(values.max()).bit_length()
    if len(distinct) <= digits:
        return [(value, values == value) for value in distinct]
    return [(1 << digit, (values >> digit) & 1 == 1) for digit in range(digits)]
