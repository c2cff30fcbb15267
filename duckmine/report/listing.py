"""The listed rows, column by column, with the attributes and objects that the page needs to open them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.context.context import Context
from duckmine.context.patterns import Patterns
from duckmine.context.rows import numbering_table
from duckmine.context.segmentation import RowSegments
from duckmine.mining.significance.labels import numbers
from duckmine.output.classes import Classes
from duckmine.output.frames import ids_among, is_coded
from duckmine.output.naming import Naming
from duckmine.results.rows import ResultRows
from duckmine.sets import IdLists
from duckmine.sides import Counts, Ids, Side
from duckmine.store.arrow import from_numpy, id_lists, to_numpy, whole

# The page holds every object, or past these bounds an even sample of them.
_MOST_OBJECTS, _MOST_PAIRS, _SMALLEST_SAMPLE = 100_000, 2_000_000, 500
# Counting the classes of every row takes a step for each of its objects.
_MOST_COUNTED = 50_000_000
_OPERATORS = ("=", "!=", "<", ">")


def page_columns(table: pa.Table) -> list[dict[str, Any]]:
    """A column has `values`, with NaN for NULL. If it has `texts`, the values are positions among those."""
    return [{"name": name, **_page_column(whole(cells))} for name, cells in zip(table.column_names, table, strict=True)]


def _page_column(cells: pa.Array) -> dict[str, Any]:
    if pa.types.is_integer(cells.type) and not cells.null_count:
        return {"values": to_numpy(cells)}
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type):
        return {"values": to_numpy(cells.cast(pa.float64(), safe=False), np.nan)}
    if cells.type != pa.string():
        cells = from_numpy(np.array(list(map(_text, cells.to_pylist())), object))
    coded = cells.dictionary_encode(null_encoding="encode")
    return {"values": to_numpy(coded.indices), "texts": coded.dictionary}


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(map(_text, value)) if isinstance(value, list) else "" if value is None else str(value)


def listing(result: ResultRows, positions: Counts, classes: Classes) -> dict[str, Any]:
    """The rows at some ascending positions. Attributes and objects are numbered anew, as the page holds only some."""
    dataset, batches = result.dataset, list(result.batches_at(positions))
    rows = result.decoded(False, batches or (batch.take(slice(0)) for batch in result.batches())).read_all()
    rows = rows.set_column(0, rows.column_names[0], from_numpy(positions + 1))
    sides = {field.name: id_lists(rows[field.name]) for field in rows.schema if is_coded(field.type)}
    if "closure" in rows.column_names:
        sides["closure"] = ids_among(dataset.names(Side.ITEMS), whole(rows["closure"]))
    is_used = np.zeros(dataset.count(Side.ITEMS), np.bool_)
    for lists in sides.values():
        is_used[lists.ids] = True
    used, places = np.flatnonzero(is_used).astype(np.int32), np.cumsum(is_used, dtype=np.int32) - 1
    held = _held_objects(dataset, used, classes)
    renumbered = {name: IdLists(lists.offsets, places[lists.ids]) for name, lists in sides.items()}
    data: dict[str, Any] = {
        "columns": page_columns(rows.drop_columns(list(sides))),
        "closures": renumbered.pop("closure", None),
        "sides": list(renumbered.values()),
        "attributes": _attributes(dataset, used)
        | {"objects": _cells(dataset, used, held), "implied": _implied(dataset, used)},
        "objects": _objects(dataset, held, classes, result.summary["query"], batches[0].segments if batches else None),
    }
    if result.has_patterns and classes.column and "p_value" not in rows.column_names:
        data["byClass"] = _by_class(dataset, batches, classes)
    if result.noise is not None:
        data["ownObjects"] = _among(result.patterns(positions).object_ids(dataset), held)
    return data


def _held_objects(dataset: Context, used: Ids, classes: Classes) -> Ids:
    total, pairs = dataset.count(Side.OBJECTS), int(dataset.degrees(Side.ITEMS)[used].sum())
    most = max(_SMALLEST_SAMPLE, min(_MOST_OBJECTS, total * _MOST_PAIRS // max(pairs, 1)))
    return np.sort(classes.spread(np.arange(total, dtype=np.int32), most))


def _cells(dataset: Context, used: Ids, held: Ids) -> IdLists:
    """For each attribute, the held objects that have it."""
    kept = numbering_table(used), numbering_table(held)
    pairs = dataset.session.table(
        f"FROM {dataset.cut(dataset.cut(dataset.incidence, Side.ITEMS, kept[0]), Side.OBJECTS, kept[1])}"
    )
    return IdLists.from_pairs(to_numpy(pairs["attribute_id"]), to_numpy(pairs["object_id"]), len(used))


def _implied(dataset: Context, used: Ids) -> IdLists:
    return _among(IdLists.from_pairs(*dataset.implications(), dataset.count(Side.ITEMS)).take(used), used)


def _among(lists: IdLists, held: Ids) -> IdLists:
    """The lists with only the held ids, each replaced by its position among those."""
    kept = np.isin(lists.ids, held)
    return IdLists.from_pairs(lists.owners[kept], np.searchsorted(held, lists.ids[kept]), len(lists))


def _by_class(dataset: Context, batches: list[Patterns], classes: Classes) -> list[Counts]:
    if not batches or sum(batch.support.sum(dtype=np.int64) for batch in batches) > _MOST_COUNTED:
        return []
    pieces = (piece for batch in batches for piece in batch.pieces(objects=True))
    return list(np.concatenate([classes.counts(piece.object_ids(dataset)) for piece in pieces]).T)


def _attributes(dataset: Context, used: Ids) -> dict[str, Any]:
    """The variable of `p1>=3` is `p1`, and its subject that or its symbol. A name that no cut made is its own."""
    table = dataset.side_table(Side.ITEMS).take(from_numpy(used))
    names, cuts = whole(table.column(0)), dataset.cuts()
    sources = cuts["source_column"].take(pc.index_in(names, value_set=whole(cuts["attribute"]).cast(names.type)))
    variables = [
        source if source and name.startswith(source) and name.startswith(_OPERATORS, len(source)) else name
        for name, source in zip(names.to_pylist(), sources.to_pylist(), strict=True)
    ]
    naming = Naming.by_symbols(dataset)
    captions = zip(naming.captions(used.tolist()), names.to_pylist(), variables, strict=True)
    subjects = [
        "".join(caption.rsplit(name[len(own) :], 1)) if name != own else caption for caption, name, own in captions
    ]
    genes = [naming.genes[attribute] for attribute in used.tolist()]
    return {
        "names": names,
        "variables": from_numpy(np.array(variables, object)),
        "subjects": from_numpy(np.array(subjects, object)),
        "genes": from_numpy(np.array([gene for own in genes for gene in own], object)),
        "geneCounts": np.array(list(map(len, genes)), np.int64),
        "hasSymbols": naming.column is not None,
        "columns": page_columns(table.select(range(1, table.num_columns))),
    }


def _objects(
    dataset: Context, held: Ids, classes: Classes, query: Mapping[str, Any], segments: RowSegments | None
) -> dict[str, Any]:
    objects = {"names": dataset.names(Side.OBJECTS).take(from_numpy(held)), "classes": classes.codes[held]}
    objects |= {key: numbers(dataset, key, query[key])[held] for key in ("outcome", "event") if query.get(key)}
    if segments:
        objects["segments"] = segments.segmentation.names
        objects["ofSegment"] = _among(segments.segmentation.members, held)
    return objects
