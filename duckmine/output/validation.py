"""A contrast's test, repeated on new objects."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.context.context import Context
from duckmine.context.patterns import Patterns, extra_columns, name_lists
from duckmine.errors import InputError
from duckmine.mining.significance.adjustment import holm
from duckmine.mining.significance.asking import DEFAULT_ALPHA, checked_alpha
from duckmine.mining.significance.testing import retest
from duckmine.output.cohort import Cohort, share_to_match
from duckmine.output.new_data import new_data, stored_dataset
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
TEST_KEYWORDS = (*_OF_COLUMNS, "direction", "alpha")


def validation(rows: ResultRows, source: object, match: object, options: Mapping[str, Any]) -> pa.Table:
    loading = {key: value for key, value in options.items() if key not in TEST_KEYWORDS}
    query = _test_asked(rows.summary["query"], options)
    if any(rule.is_supervised for rule in LoadOptions.from_keywords(**loading).discretize):
        raise InputError(
            "Cuts that are chosen on the new objects' classes would prove themselves right. Leave --discretize out, "
            "or for data on another scale give --discretize frequency:2."
        )
    mined, share, found = rows.dataset, share_to_match(match, rows.noise), rows.patterns()
    data = new_data(mined, source, loading, _columns_needed(mined, query))
    cohort, itemsets = Cohort(mined, data, share, was_read=stored_dataset(source) is None), found.item_ids(mined)
    context = _as_attributes(rows, data, cohort.objects_with(itemsets), cohort.objects_unknown(itemsets))
    support = context.degrees(Side.ITEMS)
    columns = {
        "pattern_id": from_numpy(np.arange(1, len(found) + 1)),
        "items": name_lists(mined, Side.ITEMS, itemsets),
        "support": from_numpy(support),
    }
    notes, cautions = list(data.notes), cohort.warnings() + _seen_before(mined, data)
    if query.get("target") is None and query.get("outcome") is None:
        columns["frequency"] = from_numpy(support / max(1, len(data.objects)))
        notes.append("Nothing was tested. To test each row on the new objects, give --target or --outcome.")
    else:
        tested, more = _tested(context, query, found)
        columns, notes = columns | tested, notes + more
    if cohort.lacking[itemsets.ids].any():
        gone = cohort.lacking[itemsets.ids]
        lacking = IdLists.from_pairs(itemsets.owners[gone], itemsets.ids[gone], len(itemsets))
        columns["lacking"] = name_lists(mined, Side.ITEMS, lacking)
    for caution in cautions:
        warnings.warn(caution, RuntimeWarning, stacklevel=3)
    return pa.table(columns, metadata={"duckmine": json.dumps({"notes": notes + cautions})})


def _test_asked(query: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """The contrast's keywords, with those that are given in their place."""
    given = {key: options[key] for key in TEST_KEYWORDS if options.get(key) is not None}
    replaced = dict.fromkeys(["outcome", "event"] * ("target" in given) + ["target"] * ("outcome" in given))
    asked = {**query, **replaced, **given}
    if asked.get("target") is None and asked.get("outcome") is None and (given or "noise" not in query):
        raise InputError(
            "This result is no contrast, so there is no test to repeat. Name one with --target or --outcome. "
            "To see which new objects have which patterns, use transform."
        )
    if query.get("per") is not None:
        raise InputError("This result was made for each segment. To validate one, mine it with --keep-objects.")
    alpha = checked_alpha(asked.get("alpha"))
    # A contrast at alpha 1 only ranked its patterns.
    return asked | {"alpha": DEFAULT_ALPHA if alpha == 1 and "alpha" not in given else alpha}


def _columns_needed(mined: Context, query: Mapping[str, Any]) -> list[str]:
    names = list(mined.columns(Side.OBJECTS))[1:]
    text = " ".join(str(query[key]) for key in _OF_COLUMNS if query.get(key) is not None)
    return [names[at] for at in mentioned_columns(names, text)]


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


def _tested(context: Context, query: Mapping[str, Any], found: Patterns) -> tuple[dict[str, pa.Array], list[str]]:
    count, alpha = len(found), query["alpha"]
    each = Patterns.of(IdLists.from_lengths(np.ones(count, np.int64), np.arange(count)), context.degrees(Side.ITEMS))
    groups = {key: values for key, values in found.extras.items() if key == "target"}
    try:
        columns, signs, notes = retest(context, query, replace(each, extras=groups))
    except InputError as error:
        raise InputError(
            f"In the new data: {error} Its labels come from --labels or --object-table, and --target, --outcome, "
            "--event and --strata can name them anew."
        ) from error
    adjusted = holm(columns["p_value"])
    replicated = adjusted <= alpha
    effect = found.extras.get("z", found.extras.get("wracc"))
    if query.get("direction") == "both" and effect is not None:
        replicated &= signs == np.sign(effect)
    verdict = (
        f"{replicated.sum():,} of {counted(count, 'pattern')} replicated in {context.count(Side.OBJECTS):,} objects, "
        f"at a family-wise error of {alpha:g} (Holm)."
    )
    return extra_columns({**columns, "adjusted_p": adjusted, "replicated": replicated}), [*notes, verdict]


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
