"""Naming items by a column of the attribute table, such as their gene symbols."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from duckmine.context.context import Context
from duckmine.context.matching import distinct_ids
from duckmine.errors import InputError, nearest_names
from duckmine.output.frames import ids_among, is_coded
from duckmine.readers.arrays import texts
from duckmine.sets import IdLists
from duckmine.sides import Side
from duckmine.store.arrow import from_numpy, id_lists, list_array

# How annotation files say that a probe has several genes, or none.
_SEVERAL, _NONE = "///", ("", "---", "NA")
DIRECTIONS = {"=high": "_up", "=low": "_down"}
# The titles of a column of symbols, without case and punctuation, the surest first.
_SYMBOL_TITLES = ("(gene|hgnc|hugo|mgi)?symbols?", "(external)?genenames?|featurename", "gene")
# The tests of the cuts that are made of measured numbers.
NUMBER_TESTS = ("range", "nonzero")


def symbol_column(dataset: Context) -> str | None:
    """The column of the attribute table that holds gene symbols, if its name or the source's format says so."""
    columns = dataset.columns(Side.ITEMS)[1:]
    for title in _SYMBOL_TITLES:
        for column in (column for column in columns if re.fullmatch(title, re.sub(r"[\W_]", "", column.lower()))):
            return column
    if dataset.record.details["layout"] in ("geo", "gct"):
        # These hold symbols in some files, and in others sentences, or `na` throughout.
        for column in (column for column in columns if column.lower() in ("identifier", "description")):
            cells = dataset.texts(Side.ITEMS, column)
            if 3 * len({cell for cell in cells if cell and " " not in cell}) > len(cells):
                return column
    return None


class Naming:
    """The genes behind each attribute: its values in `column`, or with none or `attribute` its own name.

    An attribute that a rule cut from a column has a level, as in `TP53=high`, which is no part of the gene.
    The name of an ancestor in a hierarchy is no gene.
    """

    def __init__(self, dataset: Context, column: str | None) -> None:
        self.column = column = None if column == "attribute" else column
        self.own_names = dataset.names(Side.ITEMS)
        self._attributes: list[str] = self.own_names.to_pylist()
        cuts = dataset.cuts().select(["attribute", "source_column", "test"]).to_pydict()
        self._sources = dict(zip(cuts["attribute"], cuts["source_column"], strict=True))
        of_numbers = {a for a, test in zip(cuts["attribute"], cuts["test"], strict=True) if test in NUMBER_TESTS}
        self.levels = [self._ending(name) * (name in of_numbers) for name in self._attributes]
        if column is None:
            # Data that was discretised elsewhere has its levels as text.
            written = (next(filter(name[1:].endswith, DIRECTIONS), "") for name in self._attributes)
            self.levels = [level or other for level, other in zip(self.levels, written, strict=True)]
            self.genes = [[name.removesuffix(level)] for name, level in zip(self._attributes, self.levels, strict=True)]
            self.genes[len(self.genes) - dataset.ancestors :] = [[] for _ in range(dataset.ancestors)]
        else:
            if column not in (columns := dataset.columns(Side.ITEMS)):
                raise InputError(
                    f"The attribute table has no column {column!r}.{nearest_names(column, columns)} "
                    "To add one, load the data with --attribute-table."
                )
            parts = (map(str.strip, (cell or "").split(_SEVERAL)) for cell in dataset.texts(Side.ITEMS, column))
            self.genes = [[gene for gene in genes if gene not in _NONE] for genes in parts]
        self._met = np.zeros(len(self.genes), np.bool_)

    @classmethod
    def by_symbols(cls, dataset: Context, column: str | None = None) -> Naming:
        """By `column`, or else by the symbols if there are any."""
        return cls(dataset, symbol_column(dataset) if column is None else column)

    def _ending(self, name: str) -> str:
        ending = name.removeprefix(self._sources.get(name, name))
        # A group of items has a name of its own.
        return ending if ending != name and ending.startswith(("=", "<", ">", "!=")) else ""

    def captions(self, items: Iterable[int]) -> list[str]:
        """One text for each item, as a reader is shown it. Items of the same symbol also get their own names."""
        named = [(self._attributes[item], "/".join(self.genes[item]) if self.column else "") for item in items]
        symbols = [symbol + self._ending(name) if symbol else name for name, symbol in named]
        sharing = Counter(symbol for symbol, _ in set(zip(symbols, named, strict=True)))
        return [
            symbol if sharing[symbol] == 1 or symbol == name else f"{symbol} ({name.removesuffix(self._ending(name))})"
            for symbol, (name, _) in zip(symbols, named, strict=True)
        ]

    def labels(self) -> list[list[str]]:
        """What to call each attribute. One with no gene keeps its name."""
        named = zip(self._attributes, self.genes, self.levels, strict=True)
        return [[gene + level for gene in genes] or [name] for name, genes, level in named]

    def renamed(self, items: IdLists, names: DistinctNames) -> IdLists:
        """Each list with the new names of its items, each name once."""
        self._met[items.ids] = True
        return distinct_ids(items.expand(names.of_attribute))[0]

    def notes(self, fate: str) -> list[str]:
        """How many of the items that were renamed had no gene, and what became of those."""
        if self.column is None:
            return []
        unmapped = sum(not self.genes[attribute] for attribute in np.flatnonzero(self._met))
        return [f"{unmapped:,} of {self._met.sum():,} items have no {self.column}{f', and {fate}' * bool(unmapped)}."]


class DistinctNames:
    """Distinct names, and for each attribute the positions of its own."""

    def __init__(self, by_attribute: list[list[str]]) -> None:
        positions: dict[str, int] = {}
        ids = [positions.setdefault(name, len(positions)) for names in by_attribute for name in names]
        self.of_attribute = IdLists.from_lengths(np.array(list(map(len, by_attribute)), np.int64), np.array(ids))
        self.names = texts(positions)


def renamed_rows(rows: pa.RecordBatchReader, naming: Naming) -> pa.RecordBatchReader:
    names = DistinctNames(naming.labels())
    dictionary = names.names.cast(pa.string())

    def renamed(name: str, column: pa.Array) -> pa.Array:
        if name == "closure":
            lists = naming.renamed(ids_among(naming.own_names, column), names)
            return list_array(lists, dictionary.take(from_numpy(lists.ids)))
        if name == "objects" or not is_coded(column.type):
            return column
        lists = naming.renamed(id_lists(column), names)
        return list_array(lists, pa.DictionaryArray.from_arrays(from_numpy(lists.ids), dictionary))

    columns = rows.schema.names
    batches = (pa.record_batch([renamed(name, batch[name]) for name in columns], rows.schema) for batch in rows)
    return pa.RecordBatchReader.from_batches(rows.schema, batches)
