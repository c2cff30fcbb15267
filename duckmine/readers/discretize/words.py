"""The columns of a wide table that give an attribute for each distinct value, or for each entry of their lists."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.readers import limits
from duckmine.readers.arrays import TEXT, Floats, Positions, among, encode, filled, texts
from duckmine.readers.discretize.attributes import Attributes
from duckmine.readers.discretize.cuts import Cut, word_cuts
from duckmine.readers.options import flags
from duckmine.readers.relation import distinct_pairs
from duckmine.readers.tables.grid import Grid, is_list
from duckmine.readers.tables.identity import name_codes
from duckmine.readers.tables.lists import flattened, written_lists
from duckmine.readers.text.cells import MARKS, Spelling
from duckmine.sets import IdLists
from duckmine.store.arrow import from_numpy, to_numpy

# Up to here Python objects are faster than calls to Arrow. Each takes some 600 bytes.
_MANY_WORDS = 200


class WordColumns:
    """`places` has the position among the mined columns of each column of `grid`."""

    def __init__(self, grid: Grid, places: Mapping[int, int], attributes: Attributes, spelling: Spelling) -> None:
        self.grid, self.places, self.attributes, self.spelling = grid, places, attributes, spelling
        self.missing = 0
        self.any_by_value = False
        # The places of the columns whose values give their opposites too.
        self.negated: set[int] = set()

    def add_lists(self, column: int, separator: str | None) -> None:
        """One attribute for each distinct entry of a column's lists."""
        name, place, lists = self.grid.names[column], self.places[column], self.grid.column(column)
        if not is_list(lists.type):
            lists, separator = written_lists(self.grid.text(column), separator)
        entries, rows = flattened(lists)
        words, codes = name_codes(entries, self.grid.about(column), self.spelling.missing)
        rule = "split" if separator is None else f"split:{'space' if separator == ' ' else separator}"
        self._add_words(Cut("", name, rule, "lists"), place, words, *distinct_pairs(codes, rows))

    def _add_words(self, like: Cut, place: int, words: pa.Array, codes: Positions, objects: Positions) -> None:
        """Add a cut `like` that one for each word. Each code is a position in `words`."""
        stored = None if self.attributes.stored is None else self.attributes.stored[place]
        if place in self.negated and like.test == "equals":
            return self._add_with_opposites(like.source_column, place, words, codes, objects)
        if stored is None and len(words) > _MANY_WORDS:
            return self.attributes.add(
                word_cuts(like, words), np.full(len(words), place), codes[codes >= 0], objects[codes >= 0]
            )
        name, rule, test = like[1:4]
        cuts = [Cut(f"{name}={word}", name, rule, test, word) for word in words.to_pylist()]
        if stored is not None:
            known = {cut.value for cut in stored}
            cuts = [*stored, *(cut for cut in cuts if self.attributes.job.growing and cut.value not in known)]
            codes = to_numpy(pc.index_in(words, value_set=texts(cut.value for cut in cuts)), -1)[codes]
        return self.attributes.add(cuts, np.full(len(cuts), place), codes[codes >= 0], objects[codes >= 0])

    def _add_with_opposites(self, name: str, place: int, words: pa.Array, codes: Positions, objects: Positions) -> None:
        """A value implies the opposites of the others, so those are added only for a value that has no attribute."""
        cuts = [] if self.attributes.stored is None else self.attributes.stored[place]
        if not cuts or self.attributes.job.growing:
            new = words.filter(from_numpy(~among(words, [cut.value or "" for cut in cuts])))
            limits.check_negated(name, len(new) + len(cuts) // 2, len(objects))
            signs = {"equals": "=", "differs": "!="}
            cuts = cuts + [Cut(name + signs[test] + v, name, None, test, v) for test in signs for v in new.to_pylist()]
        own = {cut.value: [at] for at, cut in enumerate(cuts) if cut.test == "equals"}
        opposites = {cut.value: at for at, cut in enumerate(cuts) if cut.test == "differs"}
        given = [own.get(word) or [at for v, at in opposites.items() if v != word] for word in words.to_pylist()]
        if all(len(some) == 1 for some in given):
            passed = np.array(given, np.int32).reshape(-1)[codes]
        else:
            of_cells = IdLists.of(given).take(codes)
            passed, objects = of_cells.ids, np.repeat(objects, of_cells.lengths)
        self.attributes.add(cuts, np.full(len(cuts), place), passed, objects)

    def add_by_value(self, column: int, numbers: Floats | None = None) -> None:
        """One attribute for each distinct value. `numbers` are the cells, if the column is numeric."""
        name, place = self.grid.names[column], self.places[column]
        self.any_by_value = True
        words, codes = encode(
            self.grid.as_held(column) if self.grid.type_of(column) == TEXT else self.grid.text(column)
        )
        absent = np.append(~filled(words) | among(words, self.spelling.missing), True)[codes]
        if numbers is not None and not np.isnan(numbers).all():
            absent = absent | np.isnan(numbers)
        self.missing += int(np.count_nonzero(absent))
        is_used = np.bincount(codes[~absent], minlength=len(words)) > 0
        values, places = words.filter(from_numpy(is_used)), (np.cumsum(is_used, dtype=np.int32) - 1)[codes[~absent]]
        if self.attributes.stored is None and len(values) > max(_MANY_WORDS, 0.9 * len(places)):
            self.attributes.job.notes.append(
                f"Nearly every value of {name!r} comes once, and each is an attribute. If it is not to be mined, "
                f"give {flags(exclude=name)}."
            )
        # Where a column holds nothing but a mark such as X, a blank says no.
        if len(values) != 1 or values[0].as_py().lower() not in MARKS or place in self.negated:
            self.attributes.add_unknown(np.full(np.count_nonzero(absent), place), np.flatnonzero(absent))
        self._add_words(Cut("", name, None, "equals"), place, values, places, np.flatnonzero(~absent))
