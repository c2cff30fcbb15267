"""The class of each object, for counting and colouring."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from duckmine.context.context import Context
from duckmine.context.patterns import Patterns
from duckmine.errors import InputError, nearest_names
from duckmine.readers.tables.selection import mentioned_columns
from duckmine.results.rows import ResultRows
from duckmine.sets import IdLists
from duckmine.sides import Counts, Ids, Side

# The colours of Okabe and Ito, which colour-blind readers can tell apart, and grey for all further classes.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#8a8a8a")
_FEW = 12


@dataclass(frozen=True)
class Classes:
    """Object i is of class `names[codes[i]]`. With no `column`, all objects are of one class."""

    column: str | None
    names: list[str]
    codes: Ids

    @classmethod
    def of_result(cls, result: ResultRows, column: str | None, most: int | None = None) -> Classes:
        """Without `column`, a contrast or a cover has the classes that it was asked about."""
        dataset, query = result.dataset, result.summary["query"]
        if column is not None or (target := query.get("target") or query.get("event")) is None:
            per = query.get("per")
            return cls.of(dataset, column, most, but=per and dataset.column_named(Side.OBJECTS, per))
        from duckmine.mining.significance.labels import groups

        known, target = list(dataset.columns(Side.OBJECTS))[1:], target.strip()
        named = [known[at] for at in mentioned_columns(known, target)]
        try:
            members = groups(dataset, target)[0].get(None)
        except InputError:
            # The target read a table that is gone.
            return cls.of(dataset, None, most)
        if members is None or (len(named) == 1 and len(set(dataset.texts(Side.OBJECTS, *named))) <= (most or _FEW)):
            return cls.of(dataset, max(named, key=len, default=None), most)
        return cls("group", ["target", "others"], (~members).astype(np.int32))

    @classmethod
    def of(cls, dataset: Context, column: str | None, most: int | None = None, but: str | None = None) -> Classes:
        """The largest class comes first. Without `column`, the first one with few values that repeat is taken."""
        known = list(dataset.columns(Side.OBJECTS))[1:]
        if column is not None and column not in known:
            offer = nearest_names(str(column), known) or " Load the data with --labels or --object-table."
            raise InputError(f"The object table has no column {column!r}.{offer}")
        for candidate in [name for name in known if name != but] if column is None else [column]:
            values = ["(none)" if text is None else text for text in dataset.texts(Side.OBJECTS, candidate)]
            names = [name for name, _ in Counter(values).most_common()]
            if column is not None or 1 < len(names) <= min(_FEW, len(values) - 1):
                positions = {name: at for at, name in enumerate(names)}
                codes = np.array([positions[value] for value in values], np.int32)
                if most is not None and len(names) > most:
                    names, codes = [*names[: most - 1], f"{len(names) - most + 1:,} others"], codes.clip(max=most - 1)
                return cls(candidate, names, codes)
        return cls(None, ["all"], np.zeros(dataset.count(Side.OBJECTS), np.int32))

    def counts(self, extents: IdLists) -> Counts:
        """A row for each extent: how many objects of each class it has."""
        cells = extents.owners.astype(np.int64) * len(self.names) + self.codes[extents.ids]
        return np.bincount(cells, minlength=len(extents) * len(self.names)).reshape(len(extents), len(self.names))

    def spread(self, objects: Ids, most: int) -> Ids:
        """The objects by class; if there are more than `most`, an even sample of them."""
        return evenly(objects[np.argsort(self.codes[objects], kind="stable")], most)


def peers(dataset: Context, row: Patterns) -> Ids:
    """The objects among which one row was mined: those of its segment, or all."""
    if row.segments:
        return row.segments.segmentation.members[int(row.segments.ids[0])]
    return np.arange(dataset.count(Side.OBJECTS), dtype=np.int32)


def evenly(ids: Ids, most: int) -> Ids:
    return ids if len(ids) <= most else ids[np.linspace(0, len(ids) - 1, most).round().astype(np.int64)]
