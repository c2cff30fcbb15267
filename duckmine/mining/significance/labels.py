"""Reading the columns of the object table that a contrast compares by."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from weakref import WeakKeyDictionary

import numpy as np

from duckmine.constraints import model
from duckmine.context.context import Context
from duckmine.errors import ConstraintError, InputError, nearest_names, some_names
from duckmine.sides import Counts, Flags, Floats, Side
from duckmine.store.arrow import to_numpy, whole
from duckmine.store.sqltext import label_bytes, quote_name

_FEW_VALUES, _MOST_VALUES = 12, 1000
_EQUALITY = re.compile(r"(\w+) *= *'([^']*)'")
# A dataset never changes, so its columns are kept for as long as it is.
_CODES: WeakKeyDictionary[Context, dict[str, tuple[Counts, list[str]]]] = WeakKeyDictionary()


def _column(context: Context, option: str, text: str) -> str:
    if (column := context.column_named(Side.OBJECTS, text)) is None:
        raise InputError(
            f"--{option} needs a column of the object table, and there is none named {text!r}."
            f"{nearest_names(text, context.columns(Side.OBJECTS))} Load it with --labels, or give it in --object-table."
        )
    return column


def numbers(context: Context, option: str, text: str) -> Floats:
    """NaN where there is none."""
    column = _column(context, option, text)
    try:
        number = context.check_numeric(Side.OBJECTS, column)
    except ConstraintError:
        fix = f"To compare its groups, give --target {column}." if option == "outcome" else "It takes 0 and 1."
        raise InputError(f"--{option} needs a numeric column, and {column} is not one. {fix}") from None
    values = to_numpy(context.side_table(Side.OBJECTS, f"{number}::DOUBLE").column(0), null=math.nan)
    if (np.abs(values) > 1e150).any():
        raise InputError(f"{column} holds an infinity, or a number too large to square. Make it smaller, or NULL.")
    return values


def events(context: Context, text: str) -> Floats:
    values = numbers(context, "event", text)
    if len(odd := values[(values != 0) & (values != 1) & ~np.isnan(values)]):
        raise InputError(f"--event needs 1 or true for an event and 0 or false for none, but {text} holds {odd[0]:g}.")
    return values


def codes(context: Context, option: str, text: str) -> tuple[Counts, list[str]]:
    """The place of each object's value among the sorted values, and those. NULL, NaN and empty text have −1."""
    column, known = _column(context, option, text), _CODES.setdefault(context, {})
    if column not in known:
        known[column] = _encoded(context, quote_name(column))
    return known[column]


def _encoded(context: Context, column: str) -> tuple[Counts, list[str]]:
    texts = context.side_table(Side.OBJECTS, f"decode({label_bytes(column)})")
    encoded = whole(texts.column(0)).dictionary_encode()
    values, places = np.unique(np.array(encoded.dictionary.to_pylist(), object), return_inverse=True)
    return np.r_[places, -1][to_numpy(encoded.indices, null=-1)], values.tolist()


def groups(context: Context, text: str) -> tuple[dict[str | None, Flags], Flags]:
    """The members of each group that a target gives, under None if it is a predicate; and where it is NULL."""
    if (equality := _EQUALITY.fullmatch(text)) and (column := context.column_named(Side.OBJECTS, equality[1])):
        # The commonest target needs no parser.
        places, values = codes(context, "target", column)
        if equality[2] in values:
            return {None: places == values.index(equality[2])}, places < 0
    if (column := context.column_named(Side.OBJECTS, text)) is None:
        return {None: matching(context, text)}, matching(context, f"({text}\n) IS NULL")
    places, values = codes(context, "target", column)
    with suppress(ConstraintError):
        return {None: context.matching(Side.OBJECTS, quote_name(column))}, places < 0
    if len(values) > min(_MOST_VALUES, max(_FEW_VALUES, len(places) // 2)):
        raise InputError(
            f"{column} has {len(values):,} values in {len(places):,} objects, too many groups to compare. "
            f"For a number, give --outcome {column}. For one group, give a predicate."
        )
    return {value: places == place for place, value in enumerate(values)}, places < 0


def matching(context: Context, predicate: str) -> Flags:
    # Importing sqlglot takes a tenth of a second.
    from duckmine.constraints.parse import parse_measure
    from duckmine.constraints.syntax import parse_text

    # Parsing it alone first keeps the places in syntax errors right, and its brackets its own.
    parse_text(predicate)
    matches = parse_measure(f"support({predicate}\n)", context)
    assert isinstance(matches, model.Total)
    return np.asarray(matches.weights.numerators > 0)


def described(context: Context) -> str:
    """A sentence on the values of each column that could name groups."""
    sentences = []
    for column in context.columns(Side.OBJECTS)[1:]:
        values = context.side_table(Side.OBJECTS, f"{quote_name(column)}::VARCHAR").column(0).unique().drop_null()
        if 0 < len(values) <= _FEW_VALUES:
            sentences.append(f" {column} has {some_names(values.to_pylist(), _FEW_VALUES)}.")
    return "".join(sentences[:3])
