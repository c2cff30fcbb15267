"""New data, read as the mined data was, so that its items mean the same."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from duckmine.context.context import Context
from duckmine.errors import InputError, some_names
from duckmine.readers.discretize.rules import Rule
from duckmine.readers.hierarchy import with_known_ancestors
from duckmine.readers.job import Job
from duckmine.readers.options import FILE_KEYWORDS, SOURCE_KEYWORDS, LoadOptions
from duckmine.readers.pipeline import run
from duckmine.readers.sources import rereadable
from duckmine.readers.text.files import suffix_of
from duckmine.sides import Side
from duckmine.store.source_data import SourceData

# The options of the first load that new data is read with: always; where columns have roles that the stored
# cut points do not settle; and where the new source is a file of the same type.
_OF_MEANING = ("layout", "objects_in", "missing", "group_items")
_OF_ROLES = ("id", "item")
_WHERE_THEY_APPLY = ("discretize", "normalize", "most_variable", "layer", "repeats", "date_order", "value")


def new_data(
    mined: Context, source: object, load_options: Mapping[str, Any], labels: Iterable[str] = (), recut: bool = False
) -> SourceData:
    """A source or a Dataset, read with the options and cut points of the mined data.

    `labels` are columns that describe the objects if the source has them. With `recut`, or with other rules
    than those of the mined data, it gets cut points of its own.
    """
    given = {key: value for key, value in load_options.items() if value is not None}
    recorded, other = mined.record.details["options"], stored_dataset(source)
    rules = recorded.get("discretize")
    if recut and not given.setdefault("discretize", rules):
        raise InputError("recut applies the rules of the mined data anew, but it was loaded with none. Leave it out.")
    if other is None and not recut and _parsed(given.get("discretize")) == _parsed(rules):
        given.pop("discretize", None)
    if other is None:
        for key in (key for key in ("hierarchy", "negate", "value") if key in given):
            before, now = (LoadOptions.from_keywords(**{key: one}) for one in (recorded.get(key), given.pop(key)))
            if before != now:
                raise InputError(f"{key} cannot change here: new data gets the items of the mined data. Leave it out.")
        return with_known_ancestors(_read(source, mined, given, list(labels)), mined)
    if given:
        raise InputError(f"{some_names(given)} can only apply to a source that is yet to be read.")
    data = other.source_data()
    if other.record.id != mined.record.id and "range" in data.cuts["test"].to_pylist():
        raise InputError(
            "That dataset was discretised with cut points of its own. Pass its source instead, with recut if "
            "it is to be cut anew."
        )
    return with_known_ancestors(data, mined)


def _parsed(rules: object) -> set[Rule]:
    return set(LoadOptions.from_keywords(discretize=rules).discretize)


def stored_dataset(source: Any) -> Context | None:
    source = source.__duckmine_context__() if hasattr(type(source), "__duckmine_context__") else source
    return source if isinstance(source, Context) else None


def _carried_over(mined: Context, source: object, given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any], bool]:
    """The options to read with; those that hold only where they apply; and whether the objects are in columns."""
    details, has_cuts = mined.record.details, len(mined.cuts()) > 0
    recorded, file_type = (
        details["options"],
        suffix_of(os.fsdecode(source)) if isinstance(source, str | os.PathLike) else None,
    )
    same_type, is_wide = file_type == suffix_of(details["origin"]), has_cuts and details["layout"] != "long"
    is_transposed = given.get("objects_in", recorded.get("objects_in")) == "columns"
    is_transposed |= file_type in (".gct", ".soft") or (same_type and details["layout"] == "geo")
    firm, optional = [*_OF_MEANING, *(FILE_KEYWORDS if same_type else ())], list(_WHERE_THEY_APPLY)
    if not is_wide or (is_transposed and (same_type or file_type is None)):
        firm += _OF_ROLES
        optional += ["exclude"]
    if "normalize" in recorded:
        # The same columns must count in each object's total, and no id or label.
        first = _roles(mined)
        recorded = recorded | {"exclude": [*first.exclude, *first.labels, *first.id]}
        optional += ["exclude", "keep_attributes", *["columns"] * (not is_transposed)]
        given = {key: value for key, value in given.items() if (key, value) != ("normalize", recorded["normalize"])}
    options, inherited = ({key: recorded[key] for key in keys if key in recorded} for keys in (firm, optional))
    return options | given, inherited, is_transposed


def _roles(mined: Context) -> LoadOptions:
    recorded = mined.record.details["options"]
    return LoadOptions.from_keywords(**{key: recorded.get(key) for key in ("id", "labels", "exclude")})


def _read(source: object, mined: Context, given: dict[str, Any], labels: list[str]) -> SourceData:
    cuts, recorded, first = mined.cuts(), mined.record.details["options"], _roles(mined)
    if len(cuts) and given.get("most_variable") not in (None, recorded.get("most_variable")):
        raise InputError("most_variable cannot change here: new data is read for the mined columns. Leave it out.")
    options, optional, is_transposed = _carried_over(mined, source, given)

    def read(source: object, **more: Any) -> SourceData:
        inherited = {*optional, *more, *["attribute_names"] * ("named_attributes" in recorded)} - options.keys()
        checked = LoadOptions.from_keywords(**optional | more | options)
        if "repeats" in inherited:
            # A rule for a label or a joined column has no part in the items.
            described = {*mined.columns(Side.OBJECTS), *mined.columns(Side.ITEMS)} - set(checked.labels)
            checked = replace(checked, repeats=tuple(rule for rule in checked.repeats if rule[0] not in described))
        return run(source, Job(replace(checked, inherited=frozenset(inherited)), mined.session, cuts=cuts, cohort=True))

    roles: dict[str, Any] = {}
    if labels and not is_transposed and not isinstance(source, np.ndarray):
        roles = {"labels": [*first.labels, *labels], "id": first.id or None}
    elif not len(cuts) and first.labels and "item" not in options:
        # Labels tell the items from the other columns.
        roles = {"labels": first.labels}
    job = Job(LoadOptions.from_keywords(**options), mined.session)
    source = rereadable(source, job)
    options |= {key: rereadable(options[key], job) for key in SOURCE_KEYWORDS if key in options}
    if roles:
        # What has no columns, or gets its labels from an object table, is read again without them.
        with suppress(InputError):
            return read(source, **roles)
    if (of_table := options.keys() & {*_OF_ROLES, "layout"} - given.keys()) and _holds_baskets(source, given):
        # The columns of a mined table mean nothing to bare baskets.
        with suppress(InputError):
            return read(source)
        options = {key: value for key, value in options.items() if key not in of_table}
    return read(source)


def _holds_baskets(source: object, given: Mapping[str, Any]) -> bool:
    if isinstance(source, list | tuple):
        return not any(isinstance(row, Mapping) for row in source)
    return given.get("layout") == "baskets" or given.get("input_format") == "fimi"
