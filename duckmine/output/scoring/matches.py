"""The SQL that finds which new rows match which patterns."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from duckmine.context.context import Context
from duckmine.context.patterns import Patterns
from duckmine.errors import InputError, ResourceError
from duckmine.output.scoring.conditions import WORD_TESTS, Cells, ranges_of, where_clauses
from duckmine.output.scoring.dialects import known_dialect, translated, values_table
from duckmine.output.scoring.spellings import Spellings, is_spelt_so
from duckmine.readers.discretize.cuts import cuts_of_table
from duckmine.readers.options import LoadOptions
from duckmine.results.rows import ResultRows
from duckmine.sides import Side
from duckmine.store.sqltext import quote_name, statement
from duckmine.store.warehouses.base import name_parts

_MOST_PATTERNS, _MOST_ITEMS = 100_000, 20_000_000
# SQLite joins no more SELECTs than this.
_MOST_CLAUSES = 500
# A CASE tries its branches in turn, so many columns are picked through a tree of them.
_BRANCHES = 32


def scoring_sql(result: ResultRows, table: str, id: str, item: str | None, dialect: str) -> str:
    dialect = known_dialect(dialect)
    query = matches_sql(result.dataset, result.batches(), len(result), table, id, item, dialect, result.noise)
    return translated(query, dialect)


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
    givers = _with_descendants(dataset, names)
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
        cells = Cells(cuts, LoadOptions.from_keywords(missing=options.get("missing")).missing, dialect)
        if dataset.unimplied_incidence and not noise and 0 < len(patterns) <= _MOST_CLAUSES:
            named = {code: name for name, code in names.items()}
            return where_clauses(dataset, source, cells, [[named[code] for code in one] for one in patterns])
        held = _wide(source, cells, givers, dialect)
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
        spelt = [(spelling, code) for name, code in givers for spelling in spellings.of(name)]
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


def _with_descendants(dataset: Context, codes: Mapping[str, str]) -> list[tuple[str, str]]:
    """The names with their codes; and with the code of an ancestor, the name of each item under it."""
    first, (below, above) = dataset.count(Side.ITEMS) - dataset.ancestors, dataset.implications()
    links = (dataset.names_of(Side.ITEMS, ids[(below < first) & (above >= first)]) for ids in (below, above))
    return [
        *codes.items(),
        *((name, codes[ancestor]) for name, ancestor in zip(*links, strict=True) if ancestor in codes),
    ]


def _is_partly_read(item: str, options: Mapping[str, Any]) -> bool:
    """Whether a cell of the column `item` was something else than one whole item when it was mined."""
    read = LoadOptions.from_keywords(item=options.get("item"), discretize=options.get("discretize"))
    is_split = any(rule.method == "split" and rule.columns == item for rule in read.discretize)
    return is_split or (item in read.item and len(read.item) > 1)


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


def _wide(source: Mapping[str, str], cells: Cells, items: Sequence[tuple[str, str]], dialect: str) -> str:
    """`items` has the name of each attribute that gives an item, and that item's code."""
    used = [(cut, code) for name, code in items for cut in cells.cuts_of(name)]
    is_number = {cut.source_column: cut.test not in WORD_TESTS for cut, _ in used}
    ids = {column: number for number, column in enumerate(is_number)}
    words = [(ids[cut.source_column], cut, code) for cut, code in used if cut.test in WORD_TESTS]
    spellings = [(at, spelt, code) for at, cut, code in words if cut.test == "equals" for spelt in cells.spellings(cut)]
    opposites = [(at, cut, code) for at, cut, code in words if cut.test == "differs"]
    barred = [
        (number, spelt)
        for number, (_, cut, _) in enumerate(opposites)
        for spelt in (*cells.spellings(cut), *cells.blanks(cut.source_column))
    ]
    ranges = [(ids[cut.source_column], code, *ends) for cut, code in used for ends in ranges_of(cut)]
    is_spelt = is_spelt_so("cells.cell", dialect)
    of_opposites = opposites and statement(
        "scoring/opposites",
        opposites=values_table(
            "opposites(opposite_id, column_id, item)",
            [(n, at, c) for n, (at, _, c) in enumerate(opposites)],
            (),
            dialect,
        ),
        spellings=values_table("spellings(opposite_id, spelling)", barred, (), dialect),
        is_spelt=is_spelt,
    )
    # By way of text, a 32-bit 0.1 stays the 0.1 that a cut names. SQLite needs no common type, and would round.
    cell = "source.{}" if dialect == "sqlite" else "CAST(source.{} AS TEXT)"
    return statement(
        "scoring/wide",
        **source,
        cell=_pick([cell.format(quote_name(column)) for column in ids], 0),
        columns=values_table(
            "mined(column_id, is_number)", [(ids[c], int(n)) for c, n in is_number.items()], (-1, 0), dialect
        ),
        is_spelt=is_spelt,
        spellings=values_table("spellings(column_id, spelling, item)", spellings, (-1, "", "none"), dialect),
        ranges=values_table(
            "ranges(column_id, item, low, takes_low, high, takes_high)", ranges, (-1, "none", 0, 0, 0, 0), dialect
        ),
        amount=cells.number("cell"),
        opposites=of_opposites or "",
    )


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
