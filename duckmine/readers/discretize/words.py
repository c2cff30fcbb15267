"""The columns of a wide table that give an attribute for each distinct value, or for each entry of their lists."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.readers.arrays import Floats, Positions, among, encode, filled, texts
from duckmine.readers.discretize.attributes import Attributes
from duckmine.readers.discretize.cuts import Cut
from duckmine.readers.relation import distinct_pairs
from duckmine.readers.tables.grid import Grid, is_list
from duckmine.readers.tables.identity import name_codes
from duckmine.readers.tables.lists import flattened, written_lists
from duckmine.readers.text.cells import MARKS, Spelling
from duckmine.store.arrow import from_numpy, to_numpy


class WordColumns:
    """`places` has the position among the mined columns of each column of `grid`."""

    def __init__(self, grid: Grid, places: Mapping[int, int], attributes: Attributes, spelling: Spelling) -> None:
        self.grid, self.places, self.attributes, self.spelling = grid, places, attributes, spelling
        self.missing = 0
        self.any_by_value = False

    def add_lists(self, column: int, separator: str | None) -> None:
        """One attribute for each distinct entry of a column's lists."""
        name, place, lists = self.grid.names[column], self.places[column], self.grid.column(column)
        if not is_list(lists.type):
            lists, separator = written_lists(self.grid.text(column), separator)
        entries, rows = flattened(lists)
        words, codes = name_codes(entries, self.grid.about(column), self.spelling.missing)
        rule = "split" if separator is None else f"split:{'space' if separator == ' ' else separator}"
        cuts = [Cut(f"{name}={word}", name, rule, "lists", word) for word in words.to_pylist()]
        self._add_words(cuts, place, words, *distinct_pairs(codes, rows))

    def _add_words(self, cuts: list[Cut], place: int, words: pa.Array, codes: Positions, objects: Positions) -> None:
        if self.attributes.stored is not None:
            stored = self.attributes.stored[place]
            known = {cut.value for cut in stored}
            cuts = [*stored, *(cut for cut in cuts if self.attributes.job.growing and cut.value not in known)]
        passed = to_numpy(pc.index_in(words, value_set=texts(cut.value for cut in cuts)), -1)[codes]
        self.attributes.add(cuts, [place] * len(cuts), passed[passed >= 0], objects[passed >= 0])

    def add_by_value(self, column: int, numbers: Floats | None = None) -> None:
        """One attribute for each distinct value. `numbers` are the cells, if the column is numeric."""
        name, place = self.grid.names[column], self.places[column]
        self.any_by_value = True
        words, codes = encode(self.grid.text(column))
        absent = np.append(~filled(words) | among(words, self.spelling.missing), True)[codes]
        if numbers is not None and not np.isnan(numbers).all():
            absent = absent | np.isnan(numbers)
        self.missing += int(np.count_nonzero(absent))
        values = words.take(from_numpy(np.unique(codes[~absent]))).to_pylist()
        # Where a column holds nothing but a mark such as X, a blank says no.
        if len(values) != 1 or values[0].lower() not in MARKS:
            self.attributes.add_unknown(np.full(np.count_nonzero(absent), place), np.flatnonzero(absent))
        cuts = [Cut(f"{name}={value}", name, None, "equals", value) for value in values]
        self._add_words(cuts, place, words, codes[~absent], np.flatnonzero(~absent))
