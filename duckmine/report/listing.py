"""The listed rows as compact JSON values, with the part of the data that their heat maps need."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from duckmine.context.context import Context
from duckmine.output.classes import COLOURS, Classes
from duckmine.output.display import inert, shortened
from duckmine.output.frames import is_coded
from duckmine.sets import IdLists
from duckmine.sides import Ids, Side
from duckmine.store.arrow import from_numpy, id_lists

# The page holds the cells of every object, or else of a sample, to which each row adds some objects of its own.
_ALL_OBJECTS, _SAMPLE, _OWN_OBJECTS = 200, 90, 30
_DIFFERENCES_NAMED = 3
_DESCRIBING_COLUMNS, _LONGEST_DESCRIPTION = 2, 90
_EXTENTS_AT_ONCE = 64


class Neighbours(NamedTuple):
    """How many there are; and for the first few the id, the support and the items that differ."""

    total: int
    first: list[tuple[int, int, Ids]]


class Listing:
    """Attributes and objects are numbered as the page first needs them, so that it holds no others."""

    def __init__(self, dataset: Context, classes: Classes) -> None:
        self._dataset, self._classes = dataset, classes
        everyone = np.arange(dataset.count(Side.OBJECTS), dtype=np.int32)
        self._is_sampled = len(everyone) > _ALL_OBJECTS
        self._sample = classes.spread(everyone, _SAMPLE if self._is_sampled else _ALL_OBJECTS)
        self._objects = {object_id: at for at, object_id in enumerate(self._sample.tolist())}

    def of(
        self, rows: pa.Table, neighbours: Sequence[tuple[Neighbours, Neighbours]] | None, own: IdLists | None = None
    ) -> dict[str, Any]:
        """`rows` are decoded patterns or rules, led by their ids. `own` are their objects, if not g of their items."""
        sides = {
            name: id_lists(column)
            for name, column in zip(rows.column_names, rows.columns, strict=True)
            if is_coded(column.type)
        }
        named = [ids[:_DIFFERENCES_NAMED] for pair in neighbours or () for near in pair for _, _, ids in near.first]
        used = np.unique(np.concatenate([*(lists.ids for lists in sides.values()), *named]))
        measures = rows.drop_columns([rows.column_names[0], *sides]).to_pydict()
        itemsets = [np.concatenate([lists[row] for lists in sides.values()]) for row in range(len(rows))]
        extents = self._extents(itemsets, own)
        listed = [
            {
                "id": number,
                # Steps between ascending positions take fewer digits than the positions.
                "sides": [np.diff(np.searchsorted(used, lists[row]), prepend=0).tolist() for lists in sides.values()],
                "values": [_json_value(values[row]) for values in measures.values()],
                **objects,
            }
            for row, (number, objects) in enumerate(zip(rows.column(0).to_pylist(), extents, strict=True))
        ]
        for entry, pair in zip(listed, neighbours or (), strict=False):
            entry["above"], entry["below"] = (_neighbour_values(near, used) for near in pair)
        classes = self._classes
        return {
            "measures": list(measures),
            "texts": [column.name for column in rows.schema if column.type in (pa.string(), pa.list_(pa.string()))],
            "rows": listed,
            # The cells of a module's own objects are not all ones.
            "attributes": self._attributes(used, self._sample if own is None else np.array(list(self._objects))),
            "objects": self._object_values(),
            "sampleSize": len(self._sample),
            "classes": {"column": classes.column and inert(classes.column), "names": list(map(inert, classes.names))}
            | {"totals": classes.totals.tolist(), "colours": COLOURS},
        }

    def _extents(self, itemsets: list[Ids], own: IdLists | None) -> Iterator[dict[str, Any]]:
        for start in range(0, len(itemsets), _EXTENTS_AT_ONCE):
            some = slice(start, start + _EXTENTS_AT_ONCE)
            extents = self._dataset.extents(IdLists.of(itemsets[some])) if own is None else own.take(some)
            for row, counts in enumerate(self._classes.counts(extents).tolist()):
                entry = {"byClass": counts}
                if own is not None:
                    entry["inside"] = np.flatnonzero(np.isin(self._sample, extents[row])).tolist()
                if self._is_sampled:
                    shown = self._classes.spread(extents[row], _OWN_OBJECTS).tolist()
                    entry["own"] = [self._objects.setdefault(object_id, len(self._objects)) for object_id in shown]
                yield entry

    def _attributes(self, used: Ids, objects: Ids) -> list[list[str]]:
        """For each: its name, its description, and one bit for each of the objects that has it."""
        table = self._dataset.side_table(Side.ITEMS).take(from_numpy(used))
        names, *described = (column.to_pylist() for column in table.columns[: 1 + _DESCRIBING_COLUMNS])
        descriptions = (" · ".join(str(c[at]) for c in described if c[at] is not None) for at in range(len(used)))
        intents = self._dataset.derive(Side.OBJECTS, objects[:, None])
        cells = np.zeros((len(used), len(objects)), np.bool_)
        for column, intent in enumerate(intents):
            cells[:, column] = np.isin(used, intent)
        return [
            [inert(name), shortened(description, _LONGEST_DESCRIPTION), base64.b64encode(bits.tobytes()).decode()]
            for name, description, bits in zip(names, descriptions, np.packbits(cells, axis=1), strict=True)
        ]

    def _object_values(self) -> list[tuple[str, int]]:
        ids = np.array(list(self._objects), np.int32)
        names = self._dataset.names_of(Side.OBJECTS, ids)
        return list(zip(map(inert, names), self._classes.codes[ids].tolist(), strict=True))


def _neighbour_values(near: Neighbours, used: Ids) -> list[Any]:
    """The total, then for each of the first: id, support, how many items differ, and a few of those."""
    first = (
        [number, support, len(ids), *np.searchsorted(used, ids[:_DIFFERENCES_NAMED]).tolist()]
        for number, support, ids in near.first
    )
    return [near.total, *first]


def _json_value(value: float | str | None) -> float | str | None:
    """JavaScript's Number() reads an infinity back from its name."""
    if isinstance(value, list):
        value = ", ".join(value)
    if not isinstance(value, float):
        return inert(value) if isinstance(value, str) else value
    if math.isfinite(value):
        return float(f"{value:.6g}")
    return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
