"""Sets as masks of 64-bit words, and their tallies: counts of bits under constant masks, such as each g(E)."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from itertools import groupby
from operator import itemgetter

import numpy as np

from duckmine.engines.sql.text import added, step
from duckmine.plan.predicate import Tally
from duckmine.sets import IdLists, words_for
from duckmine.sides import Flags
from duckmine.store.arrow import numpy_table
from duckmine.store.session import Session

# Planning a statement takes about a tenth of a millisecond a term, in every round.
_MOST_TERMS = 4000
_FOR_EACH_WORD = re.compile(r"^ *(.*) /\* (\S+) and so on \*/$", re.MULTILINE)


def for_each_word(text: str, words: int) -> str:
    """A step for masks of that many words: each line that ends in "and so on" is repeated."""

    def repeated(line: re.Match[str]) -> str:
        terms = (line[1].replace("0", str(word)) for word in range(words))
        return ", ".join(terms) if line[2] == "," else added(terms, line[2])

    return _FOR_EACH_WORD.sub(repeated, text)


def packing(sets: str, owner: str, bit: str, words: int) -> str:
    fields = (f"w{word}: coalesce(bit_or(CASE word WHEN {word} THEN bits END), 0)" for word in range(words))
    return step("setup/pack", sets=sets, owner=owner, bit=bit, words=", ".join(fields))


def can_weigh(tallies: Collection[Tally], words: int) -> bool:
    """Whether the tallies are sums of integers, and take few enough terms."""
    return all(t.integral for t in tallies) and words * sum(len(_planes(t)) for t in tallies) <= _MOST_TERMS


class TallyMasks:
    """The constant masks of some tallies, packed by one query. Bit b has a tally's value b."""

    def __init__(self, session: Session, tallies: Mapping[str, Tally], words: int, signed: bool = True) -> None:
        # For each tally: a weight, the number of a word, and the bits of that word which have the weight.
        self.terms: dict[str, list[tuple[int, int, str]]] = {name: [] for name in tallies}
        planes = [(name, *plane) for name, tally in tallies.items() for plane in _planes(tally)]
        if not planes:
            return
        members = IdLists.of([np.flatnonzero(flags) for _, _, flags in planes])
        table = numpy_table(plane=members.owners, id=members.ids)
        for plane, mask in sorted(session.rows(packing(session.lend(table), "plane", "id", words))):
            name, weight, _ = planes[plane]
            for word, bits in enumerate(mask.values()):
                if bits:
                    literal = f"({bits})::BIGINT" if signed else f"{bits % (1 << 64)}::UBIGINT"
                    self.terms[name].append((weight, word, literal))

    def weighed(self, name: str, words: str) -> str:
        """A tally of the set whose words are given by some SQL, with {0} for the number of a word."""
        # Floats count bits exactly, and with no check for overflow.
        return added(
            f"{f'{weight} * ' * (weight > 1)}"
            + added(f"bit_count({words.format(word)} & {bits})::FLOAT" for _, word, bits in terms)
            + "::BIGINT"
            for weight, terms in groupby(self.terms[name], itemgetter(0))
        )


def _planes(tally: Tally) -> list[tuple[int, Flags]]:
    """Sets of members with a weight each, which add up to the tally: one a value, or one a binary digit."""
    values = tally.values.astype(np.int64)
    distinct = np.unique(values[values > 0]).tolist()
    digits = int(values.max(initial=0)).bit_length()
    # Where the values are in order, a word has hardly more than one.
    runs = np.count_nonzero(np.diff(values))
    if len(distinct) <= digits or runs < words_for(len(values)):
        return [(value, values == value) for value in distinct]
    return [(1 << digit, (values >> digit) & 1 == 1) for digit in range(digits)]
