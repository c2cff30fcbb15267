"""A result as SQL that finds which new rows match which patterns, in any dialect that sqlglot writes."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sqlglot
from sqlglot.dialects import Dialect, Dialects
from sqlglot.transforms import move_ctes_to_top_level

from duckmine.context.context import Context
from duckmine.context.patterns import Patterns
from duckmine.errors import InputError, ResourceError, nearest_names
from duckmine.output.spellings import CONTROL, SPARK_DIALECTS, Spellings, Sql, is_spelt_so
from duckmine.readers.discretize.cuts import Cut, cuts_of_table
from duckmine.readers.options import LoadOptions
from duckmine.readers.text.cells import FALSE_WORDS, MARKS, TRUE_WORDS
from duckmine.sides import Side
from duckmine.store.sqltext import quote_name, quote_text, statement
from duckmine.store.warehouses.base import name_parts

_MOST_PATTERNS, _MOST_ITEMS = 100_000, 20_000_000
# A CASE tries its branches in turn, so many columns are picked through a tree of them.
_BRANCHES = 32
_MISSING = ("", "na", "n/a", "#n/a", "nan", "-nan", "+nan", "null", "\\n", "?")
_OTHER_NAMES = {"postgresql": "postgres", "mssql": "tsql", "sqlserver": "tsql"}
# As Spark writes them. It reads a \u escape in a string, and none in a name.
_STRING_OR_NAME = re.compile(r"('(?:[^'\\]|\\.)*')|`[^`]*`")
_LARGEST = sys.float_info.max


def scoring_sql(
    dataset: Context,
    batches: Iterable[Patterns],
    count: int,
    table: str,
    id: str,
    item: str | None,
    dialect: str,
    noise: Fraction | None = None,
) -> str:
    dialect = known_dialect(dialect)
    return translated(matches_sql(dataset, batches, count, table, id, item, dialect, noise), dialect)


def matches_sql(
    dataset: Context,
    batches: Iterable[Patterns],
    count: int,
    table: str,
    id: str,
    item: str | None,
    dialect: str,
    noise: Fraction | None = None,
) -> str:
    """In DuckDB's SQL, ready to be `translated`. An object may lack the share `noise` of a pattern's items."""
    for keyword, name in (("table", table), ("id", id), ("item", "item" if item is None else item)):
        if not isinstance(name, str) or not name:
            raise InputError(f"--{keyword} takes a name, not {name!r}.")
    names, patterns = _coded_patterns(dataset, batches, count)
    source = {"table": ".".join(map(quote_name, name_parts(table))), "id": quote_name(id)}
    options = dataset.record.details["options"]
    if "normalize" in options:
        raise InputError(
            "These patterns were cut from values normalised within each object, which this SQL cannot repeat. "
            "Use transform in Python; or normalise the table in SQL, and mine that."
        )
    if item is None:
        cuts = cuts_of_table(dataset.cuts())
        if names and not cuts:
            raise InputError(
                "These patterns did not come from the columns of a wide table. Name the items' column with --item."
            )
        held = _wide(source, cuts, names, options.get("missing", ()), dialect)
    elif _is_partly_read(item, options):
        raise InputError(
            f"The items were split from the cells of {item!r}, or came from other columns too. "
            "Score a table that has a row for each object and item, in a column of another name."
        )
    elif "group_items" in options and not len(dataset.cuts()):
        raise InputError(
            "These patterns are made of groups, and the items of each were not kept. Join the groups to the items, "
            "and mine and score that column."
        )
    else:
        spellings = Spellings(dataset.positions(Side.ITEMS), dialect)
        spelt = [(spelling, code) for name, code in names.items() for spelling in spellings.of(name)]
        values = values_table("spellings(spelling, item)", spelt, ("", "none"), dialect)
        is_spelt = is_spelt_so(f"source.{quote_name(item)}", dialect)
        held = statement("scoring/long", **source, spellings=values, is_spelt=is_spelt)
    width = max(map(len, names.values()), default=1)
    share = 1 - (noise or 0)
    rows = [(at, len(items), math.ceil(share * len(items)), " ".join(items)) for at, items in enumerate(patterns, 1)]
    places = [(place,) for place in range(max(map(len, patterns), default=0))]
    return statement(
        "scoring/matches",
        **source,
        held=held,
        width=width,
        step=width + 1,
        patterns=values_table("patterns(pattern_id, size, needed, items)", rows, (0, -1, 0, ""), dialect),
        places=values_table("places(place)", places, (0,), dialect),
    )


def translated(query: str, dialect: str) -> str:
    # Some databases take no WITH inside another.
    tree = move_ctes_to_top_level(sqlglot.parse_one(query, read="duckdb"))
    text = str(tree.sql(dialect, copy=False, pretty=True, max_text_width=120))
    if dialect in SPARK_DIALECTS:
        # These replace ${name} by a setting's value, even inside a string.
        text = text.replace("${", "$\\{")
        text = _STRING_OR_NAME.sub(lambda found: CONTROL.sub(_escape, found[1]) if found[1] else found[0], text)
    if found := CONTROL.search(text):
        raise InputError(
            f"A name holds the control character {found[0]!a}, which {dialect} SQL cannot spell there. "
            "Rename that column or item, and mine again."
        )
    return text


def _is_partly_read(item: str, options: Mapping[str, Any]) -> bool:
    """Whether a cell of the column `item` was something else than one whole item when it was mined."""
    read = LoadOptions.from_keywords(item=options.get("item"), discretize=options.get("discretize"))
    is_split = any(rule.method == "split" and rule.columns == item for rule in read.discretize)
    return is_split or (item in read.item and len(read.item) > 1)


def _escape(control: re.Match[str]) -> str:
    return f"\\u{ord(control[0]):04x}"


def known_dialect(dialect: str) -> str:
    name = _OTHER_NAMES.get(str(dialect).lower(), str(dialect).lower())
    if not name or Dialect.get(name) is None:
        offer = nearest_names(name, [known.value for known in Dialects if known.value])
        raise InputError(f"sqlglot writes no dialect {dialect!r}.{offer}")
    return name


def _coded_patterns(
    dataset: Context, batches: Iterable[Patterns], count: int
) -> tuple[dict[str, str], list[list[str]]]:
    """The names of the items that the patterns use, each with a code, and the patterns in those codes."""
    if count <= _MOST_PATTERNS:
        patterns = Patterns.concatenate(dataset, batches)
        if patterns.segments:
            raise InputError(
                "Each of these patterns holds in one segment, which this SQL would not tell apart. "
                "Mine one segment, with --keep-objects in place of --per."
            )
    if count > _MOST_PATTERNS or patterns.size.sum(dtype=np.int64) > _MOST_ITEMS:
        raise ResourceError(
            f"One statement holds at most {_MOST_PATTERNS:,} patterns with {_MOST_ITEMS:,} items in all. "
            "Mine fewer with --top, or write them as tables and join those."
        )
    lists = patterns.item_ids(dataset)
    used, names = np.unique(lists.ids).tolist(), dataset.names(Side.ITEMS).to_pylist()
    codes = {attribute: str(number).zfill(len(str(len(used)))) for number, attribute in enumerate(used)}
    coded = [[codes[attribute] for attribute in lists[row].tolist()] for row in range(len(patterns))]
    return {names[attribute]: code for attribute, code in codes.items()}, coded


def _wide(
    source: Mapping[str, str], cuts: Sequence[Cut], items: Mapping[str, str], missing: str | Iterable[str], dialect: str
) -> str:
    used = [cut for cut in cuts if cut.attribute in items]
    if listed := next((cut.source_column for cut in used if cut.test == "lists"), None):
        raise InputError(
            f"These patterns have items from the lists in {listed!r}, which no portable SQL can split. "
            "Mine without that column, or match new rows with transform in Python."
        )
    marks = {cut.value.lower() for cut in cuts if cut.test == "true" and cut.value}
    is_number = {cut.source_column: cut.test != "equals" for cut in used}
    ids = {column: number for number, column in enumerate(is_number)}
    known: dict[str, set[str]] = {}
    for cut in cuts:
        known.setdefault(cut.source_column, set()).add(cut.value or "")
    by_column = {column: Spellings(known[column], dialect) for column in ids}
    spellings = [
        (ids[cut.source_column], spelling, items[cut.attribute])
        for cut in used
        if cut.test == "equals" and cut.value is not None
        for spelling in by_column[cut.source_column].of(cut.value)
    ]
    ranges = [(ids[cut.source_column], items[cut.attribute], *ends) for cut in used for ends in _ranges(cut)]
    words = [str(word) for word in (missing if isinstance(missing, list | tuple) else [missing])]
    codes = [_literal(float(word)) for word in words if re.fullmatch(r"-?\d+(\.\d+)?", word)]
    # By way of text, a 32-bit 0.1 stays the 0.1 that a cut names. SQLite needs no common type, and would round.
    cell = "source.{}" if dialect == "sqlite" else "CAST(source.{} AS TEXT)"
    return statement(
        "scoring/wide",
        **source,
        cell=_pick([cell.format(quote_name(column)) for column in ids], 0),
        columns=values_table(
            "mined(column_id, is_number)", [(ids[c], int(n)) for c, n in is_number.items()], (-1, 0), dialect
        ),
        is_spelt=is_spelt_so("cells.cell", dialect),
        spellings=values_table("spellings(column_id, spelling, item)", spellings, (-1, "", "none"), dialect),
        ranges=values_table(
            "ranges(column_id, item, low, takes_low, high, takes_high)", ranges, (-1, "none", 0, 0, 0, 0), dialect
        ),
        missing=_listed([*_MISSING, *(word.lower() for word in words)]),
        true=_listed([*TRUE_WORDS.split("|"), *marks]),
        false=_listed([*FALSE_WORDS.split("|"), *(no for mark in marks for no in MARKS[mark])]),
        is_measured=f"amount NOT IN ({', '.join(codes)})" if codes else "amount IS NOT NULL",
    )


def _ranges(cut: Cut) -> Iterator[tuple[float | None, int, float | None, int]]:
    """The ranges of numbers that pass a cut, each end with whether it is taken in."""
    if cut.test == "true":
        yield 1.0, 1, 1.0, 1
    elif cut.test == "nonzero":
        yield from ((None, 0, 0.0, 0), (0.0, 0, None, 0))
    elif cut.test == "range":
        low, high = _finite(cut.low, cut.low_inclusive, -math.inf), _finite(cut.high, cut.high_inclusive, math.inf)
        if low and high:
            yield *low, *high


def _finite(end: float | None, inclusive: bool | None, outermost: float) -> tuple[float | None, int] | None:
    """An end of a range without infinity, which SQL cannot spell; None if no number passes it."""
    if end is None or (end == outermost and inclusive):
        return None, 0
    if math.isfinite(end):
        return end, int(bool(inclusive))
    return (math.copysign(_LARGEST, end), int(end == outermost)) if inclusive or end == outermost else None


def _pick(cells: Sequence[str], first: int) -> str:
    """The one of `cells`, numbered from `first`, whose number is `mined.column_id`."""
    if len(cells) < 2:
        return cells[0] if cells else "''"
    step = math.ceil(len(cells) / _BRANCHES)
    branches = (
        f"WHEN mined.column_id < {first + start + step} THEN {_pick(cells[start : start + step], first + start)}"
        for start in range(0, len(cells), step)
    )
    return f"CASE {' '.join(branches)} END"


def values_table(heading: str, rows: Sequence[Sequence[Any]], filler: Sequence[Any], dialect: str) -> str:
    """A table of constants. It cannot be empty, so it then holds `filler`, which matches nothing."""
    values = "VALUES " + ", ".join(f"({_listed(row)})" for row in rows or [filler])
    if dialect != "sqlite":
        return f"({values}) AS {heading}"
    name, *columns = re.findall(r"\w+", heading)
    renamed = ", ".join(f"column{position} AS {column}" for position, column in enumerate(columns, 1))
    return f"(SELECT {renamed} FROM ({values})) AS {name}"


def _listed(values: Iterable[Any]) -> str:
    return ", ".join(map(_literal, values))


def _literal(value: Sql | str | float | None) -> str:
    if isinstance(value, float):
        # Without an exponent, most dialects read a decimal.
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    if isinstance(value, Sql):
        return value.text
    return "NULL" if value is None else quote_text(value) if isinstance(value, str) else str(value)
