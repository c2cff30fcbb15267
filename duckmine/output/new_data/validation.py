"""A contrast's test, repeated on new objects."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.context.context import Context
from duckmine.context.patterns import name_lists
from duckmine.errors import InputError
from duckmine.mining.significance.request import DEFAULT_ALPHA, checked_alpha
from duckmine.mining.significance.testing import Z_WARNING
from duckmine.output.new_data.cohort import Cohort, share_to_match
from duckmine.output.new_data.reading import new_data, stored_dataset
from duckmine.output.new_data.replication import repeated_test
from duckmine.query import Query
from duckmine.readers.arrays import numbered, take
from duckmine.readers.discretize.cuts import Cut, cuts_table
from duckmine.readers.job import counted
from duckmine.readers.options import LoadOptions
from duckmine.readers.tables.selection import mentioned_columns
from duckmine.results.rows import ResultRows
from duckmine.sets import IdLists
from duckmine.sides import Side
from duckmine.store.arrow import from_numpy, whole
from duckmine.store.source_data import UNKNOWN_SCHEMA, SourceData

_OF_COLUMNS = ("target", "outcome", "event", "strata")
_OF_THE_TEST = (*_OF_COLUMNS, "direction", "alpha")


def validation(rows: ResultRows, source: object, match: object, recut: bool, options: Mapping[str, Any]) -> pa.Table:
    loading = {key: value for key, value in options.items() if key not in _OF_THE_TEST}
    query = _test_asked(rows.summary["query"], options)
    anew = loading.get("discretize") or (rows.dataset.record.details["options"].get("discretize") if recut else None)
    if any(rule.is_supervised for rule in LoadOptions.from_keywords(discretize=anew).discretize):
        raise InputError(
            "Cuts that are chosen on the new objects' classes would prove themselves right. Keep the stored cuts, "
            "or for data on another scale give --discretize frequency:2."
        )
    mined, share, found = rows.dataset, share_to_match(match, rows.noise), rows.patterns()
    data = new_data(mined, source, loading, _columns_needed(mined, query), recut or bool(anew))
    cohort, itemsets = Cohort(mined, data, share, was_read=stored_dataset(source) is None), found.item_ids(mined)
    context = _as_attributes(rows, data, cohort.objects_with(itemsets), cohort.objects_unknown(itemsets))
    figures, notes = repeated_test(context, query, found)
    table = figures.add_column(0, "pattern_id", from_numpy(np.arange(1, len(found) + 1)))
    table = table.add_column(1, "items", name_lists(mined, Side.ITEMS, itemsets))
    if (gone := cohort.lacking[itemsets.ids]).any():
        lacking = IdLists.from_pairs(itemsets.owners[gone], itemsets.ids[gone], len(itemsets))
        table = table.append_column("lacking", name_lists(mined, Side.ITEMS, lacking))
    cautions = cohort.warnings() + _seen_before(mined, data)
    for caution in cautions + [Z_WARNING] * (Z_WARNING in notes):
        warnings.warn(caution, RuntimeWarning, stacklevel=3)
    return table.replace_schema_metadata({"duckmine": json.dumps({"notes": [*data.notes, *cautions, *notes]})})


def _test_asked(query: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """The contrast's keywords, with those that are given in their place."""
    given = {key: options[key] for key in _OF_THE_TEST if options.get(key) is not None}
    replaced = dict.fromkeys(["outcome", "event"] * ("target" in given) + ["target"] * ("outcome" in given))
    asked = {**query, **replaced, **given}
    if asked.get("target") is None and asked.get("outcome") is None and (given or "noise" not in query):
        raise InputError(
            "This result is no contrast, so there is no test to repeat. Name one with --target or --outcome. "
            "To see which new objects have which patterns, use transform."
        )
    alpha = checked_alpha(asked.get("alpha"))
    # A contrast at alpha 1 only ranked its patterns.
    return asked | {"alpha": DEFAULT_ALPHA if alpha == 1 and "alpha" not in given else alpha}


def _columns_needed(mined: Context, query: Mapping[str, Any]) -> list[str]:
    """The words of the test that may name a column which describes the new objects."""
    text = " ".join(str(query[key]) for key in (*_OF_COLUMNS, "per") if query.get(key) is not None)
    words = [quoted or bare for quoted, bare in re.findall(r"""'[^']*'|"([^"]+)"|(\w+)""", text) if quoted or bare]
    names = list(mined.columns(Side.OBJECTS))[1:]
    spoken_for = {"object", *mined.cuts()["source_column"].to_pylist()}
    own = [names[at] for at in mentioned_columns(names, text)]
    return own + [word for word in words if word not in spoken_for]


def _as_attributes(rows: ResultRows, data: SourceData, matching: IdLists, unknown: IdLists) -> Context:
    """A dataset of the new objects in which each pattern is one attribute, and one column."""
    names, count = numbered(len(matching)).cast(pa.string()), len(data.objects)
    matches, blanks = (lists.owners.astype(np.int64) * count + lists.ids for lists in (matching, unknown))
    known = ~np.isin(matches, blanks)
    patterns = SourceData(
        pa.table({"attribute": names}),
        data.objects,
        matching.owners[known],
        matching.ids[known],
        cuts_table([Cut(name, name, None, "true") for name in names.to_pylist()]),
        unknown=pa.Table.from_arrays([take(names, unknown.owners), from_numpy(unknown.ids)], schema=UNKNOWN_SCHEMA),
    )
    return rows.store.load(patterns, None, False, {}, Query())


def _seen_before(mined: Context, data: SourceData) -> list[str]:
    """Objects that are merely numbered may well be others."""
    names = whole(data.objects.column(0))
    shared = names.filter(pc.is_in(names, value_set=mined.names(Side.OBJECTS).cast(names.type))).to_pylist()
    if all(map(str.isdecimal, shared)):
        return []
    return [
        f"{counted(len(shared), 'object')}, such as {shared[0]!r}, had the same name in the mined data. "
        "If they are the same, the test is not independent."
    ]
