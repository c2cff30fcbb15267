"""Work out from its first rows whether a file is a table or baskets, and where its header is."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from duckmine.errors import InputError
from duckmine.readers.column_names import Called, called, is_id_name
from duckmine.readers.options import LoadOptions
from duckmine.readers.text.cells import looks_like_value, looks_numeric
from duckmine.readers.text.declarations import declarations
from duckmine.readers.text.rows import TextRows
from duckmine.readers.text.sample import (
    DEFAULT_PREFIXES,
    SAMPLE_COLUMNS,
    SAMPLE_ROWS,
    Sample,
    are_sets,
    move_about,
    serial_prefix,
    share_in_several_columns,
)

_MOST_TITLE_ROWS = 50


@dataclass(frozen=True)
class Shape:
    """Of baskets, `leading` cells come before the items; `packed` says that one cell holds all of a line's items."""

    baskets: bool
    header: bool
    title_rows: int = 0
    leading: int = 0
    packed: bool = False


_TABLE, _BASKETS = Shape(baskets=False, header=True), Shape(baskets=True, header=False)
_BARE_TABLE = Shape(baskets=False, header=False)


def guess_shape(rows: TextRows, options: LoadOptions, table: bool = False) -> Shape:
    """`table` says that the rows are known to be a table, and not baskets."""
    sample = Sample(rows)
    if not table and (shape := _baskets_under_names(sample, options)):
        return shape
    if options.layout == "baskets" and not options.item:
        return replace(_BASKETS, header=bool(options.header))
    table = table or options.describes_a_table()
    if options.skip_lines is None and options.header is not False and (titles := _title_rows(rows, options)):
        below = Sample(rows[titles:])
        if not table and (shape := _baskets_under_names(below, options)):
            return replace(shape, title_rows=titles)
        if table or _is_headed_table(below) or declarations(rows[titles:]):
            return replace(_TABLE, title_rows=titles)
    # NumPy writes its header as a comment.
    commented = sample.even and len(sample.names) > 1 and sample.names_head_values()
    if not table and not commented and options.skip_lines is None and (remarks := _remark_rows(rows)):
        return replace(guess_shape(rows[remarks:], replace(options, skip_lines=0)), title_rows=remarks)
    if options.header is not False and declarations(rows):
        return _TABLE
    if table or options.header:
        return _TABLE if _has_header(sample, rows, options) else _BARE_TABLE
    if options.header is False:
        return _BARE_TABLE if sample.even and (sample.is_binary() or not _is_even_baskets(sample)) else _BASKETS
    if sample.is_binary() and sample.even_share > 0.5:
        return _TABLE if _has_header(sample, rows, options) else _BARE_TABLE
    if shape := _evident_shape(sample):
        return shape
    raise InputError(
        f"{rows.origin} could be a table or a list of baskets. For a basket on each line, give --layout baskets "
        "(with --header to skip a first line of names). For a table with a row for each object, give --layout wide, "
        "and for one with a row for each object and item --layout long (with --no-header if the first line is data)."
    )


def _baskets_under_names(sample: Sample, options: LoadOptions) -> Shape | None:
    for_columns = any(map(options.is_set, ("discretize", "columns", "exclude", "objects_in")))
    if for_columns or options.layout in ("wide", "long") or options.header is False or not sample.body:
        return None
    if options.item and options.item != (sample.first[-1],):
        return None
    return _under_a_short_header(sample) or (None if options.item else _under_numbered_names(sample, options))


def _under_a_short_header(sample: Sample) -> Shape | None:
    """Baskets that run on past their header, such as `items` or `id,items`."""
    leading, last = len(sample.first) - 1, called(sample.first[-1])
    longer = sum(len(row) > len(sample.first) for row in sample.body) / len(sample.body)
    named = last & (Called.LIST | Called.ONLY_ITEM) or (Called.ID in last and not leading)
    if not named or not longer or sample.recurring:
        return None
    if leading and sample.shifted:
        # R's row names shift a table just so, and then its ids, which are numbered, come second.
        numbered = None not in map(serial_prefix, sample.column(0))
        if numbered or Called.LIST not in last or not is_id_name(sample.first[0]) or len(sample.first) > 2:
            return None
    ids = [row[0] for row in sample.body]
    # In a table of ids and items, a few longer rows are only broken.
    if leading and (len(set(ids)) < len(ids) or (Called.LIST not in last and longer < 0.3)) and longer < 0.5:
        return None
    return Shape(baskets=True, header=True, leading=leading)


def _under_numbered_names(sample: Sample, options: LoadOptions) -> Shape | None:
    """Baskets that were saved from a frame or a sheet, under names such as Item 1, Item 2."""
    if not (numbered := sample.numbered_names()):
        return None
    start, prefix = numbered
    baskets = [row[start:] for row in sample.body]
    words = {cell for basket in baskets for cell in basket} - {"NA"}
    for_items = Called.ITEM in called(prefix)
    measured = 2 * sum(map(looks_like_value, words)) >= len(words)
    if not words or "" in words or (measured and not (for_items and not sample.all_full and len(words) > 2)):
        return None
    if prefix in map(serial_prefix, words) or not are_sets(baskets):
        return None
    padded = any("NA" in basket for basket in baskets) or not sample.all_full
    evident = options.layout == "baskets" or (padded and share_in_several_columns(sample.rows) > 0.1)
    if for_items or (prefix in DEFAULT_PREFIXES and (evident or (move_about(baskets) and not sample.recurring))):
        return Shape(baskets=True, header=True, leading=start) if for_items or sample.widest_first else None
    return None


def _title_rows(rows: TextRows, options: LoadOptions) -> int:
    """How many rows at the top are comments, or too short to be the header of the rows below."""
    widths = sorted(rows.used[:SAMPLE_ROWS].tolist())
    usual = widths[len(widths) * 3 // 4]
    for index in range(min(len(rows) - 1, _MOST_TITLE_ROWS)):
        names_a_column = set(rows.row(index, SAMPLE_COLUMNS)) & {*options.id, *options.labels, *options.item}
        if (names_a_column and not _is_remark_above_header(rows[index:])) or not _is_title(rows[index:], usual):
            return index
    return 0


def _remark_rows(rows: TextRows) -> int:
    """How many rows at the top are not baskets either: comments, or a phrase above the only empty line."""
    for index in range(min(len(rows) - 1, _MOST_TITLE_ROWS)):
        # An item such as #1 or #sale is no comment.
        if not re.match(r"# |##|#[^\W\d]\S* " if rows.used[index] == 1 else "# |##", rows.row(index, 1)[0]):
            gaps = np.flatnonzero(np.diff(rows.lines[:SAMPLE_ROWS]) > 1).tolist()
            phrase = gaps == [0] and rows.used[0] == 1 and " " in rows.row(0)[0] and not Sample(rows).recurring
            return index or int(phrase)
    return 0


def _is_title(rows: TextRows, usual: int) -> bool:
    """Whether the first row is no part of a table whose rows have `usual` cells."""
    row, following, width = rows.row(0, SAMPLE_COLUMNS), rows.row(1, SAMPLE_COLUMNS), int(rows.used[0])
    filled = sum(map(bool, row)) if width <= SAMPLE_COLUMNS else width
    if row[0].startswith("#"):
        if width != usual or _is_remark_above_header(rows):
            return True
        return following[0].startswith("#") and not is_id_name(row[0]) and not declarations(rows)
    if filled == 1 and usual == 2:
        # R's header for one column looks the same, but has values right under it.
        return bool(row[0]) and not looks_like_value(following[-1])
    set_off = rows.lines[1] > rows.lines[0] + 1 and width < usual
    return filled < usual - 1 and bool(set_off or 2 * filled <= usual)


def _is_remark_above_header(rows: TextRows) -> bool:
    """Whether the first row starts with #, and the first one that does not is plainly the header."""
    plain = next((at for at in range(min(len(rows) - 1, _MOST_TITLE_ROWS)) if rows.row(at, 1)[0][:1] != "#"), 0)
    if not plain:
        return False
    below = Sample(rows[plain:])
    if any(map(is_id_name, below.names)) and not below.recurring:
        return True
    if any(map(looks_like_value, below.names)) or below.recurring:
        return False
    return below.names_head_values() or (plain > 2 and not is_id_name(rows.row(0, 1)[0]))


def _is_headed_table(sample: Sample) -> bool:
    """Whether rows are so plainly a table that what stands above them is a title, and no basket."""
    if sample.even_share > 0.5 and (sample.names_head_values() or sample.is_binary()):
        return True
    if sample.even_share < 1 or len(sample.body) < 2 or sample.recurring or sample.items_move():
        return False
    return len(sample.body) > 4 or any(map(is_id_name, sample.names))


def _has_header(sample: Sample, rows: TextRows, options: LoadOptions) -> bool:
    if options.header is not None:
        return options.header
    if set(sample.first) & {*options.id, *options.labels, *options.item} and not all(map(looks_numeric, sample.names)):
        return True
    if sample.shifted or not sample.first[0] or sample.names_head_values():
        return True
    # Numbers can be names too, such as years or patients, but those are distinct and whole.
    rest = sample.first[1:] or sample.first
    unlike_names = any(re.search(r"[.,-]", name) for name in rest) or len(set(sample.names)) < len(sample.names)
    values = all(map(looks_like_value, rest)) and unlike_names and not is_id_name(sample.first[0])
    pairs = options.layout == "long" and bool(sample.recurring)
    if values or pairs or sample.first_is_like_the_rest() or sample.is_ids_then_items():
        raise InputError(
            f"{rows.place(0)} looks like data, not column names. If the file has none, give --no-header "
            "(its columns are then called 1, 2, …). If these are the names, give --header."
        )
    return True


def _evident_shape(sample: Sample) -> Shape | None:
    """The shape of a file of which the user has said nothing; None if two are plausible."""
    if not sample.body:
        return None
    if sample.names_head_values() and (sample.even_share >= 0.5 or not sample.items_move()):
        return _TABLE
    if sample.even_share > 0.5 and not sample.first[0] and not sample.recurring:
        return _TABLE
    if sample.shifted:
        named = sample.rows_have_names() and not sample.recurring and not sample.items_move()
        return _BASKETS if not named else _TABLE if len(sample.body) > 2 and sample.all_full else None
    if not sample.even:
        # A table with a few broken rows is refused for those rows, later.
        named = len(sample.first) > 1 and not sample.recurring and not all(map(looks_numeric, sample.names))
        broken = named and sample.even_share >= 0.6 and not sample.items_move()
        return _TABLE if broken else _BASKETS
    if len(sample.first) == 1:
        return _one_cell_shape(sample)
    if sample.is_ids_then_items():
        return _BARE_TABLE
    if sample.recurring and _is_even_baskets(sample):
        return _BASKETS
    return _TABLE if _is_table_of_words(sample) else None


def _one_cell_shape(sample: Sample) -> Shape | None:
    if 2 * sum("," in cell and not looks_numeric(cell) for cell in sample.cells) >= len(sample.cells):
        named = called(sample.first[0]) & (Called.LIST | Called.ONLY_ITEM | Called.ID)
        return Shape(baskets=True, header=bool(named) and "," not in sample.first[0], packed=True)
    return _BASKETS if sample.recurring else None


def _is_even_baskets(sample: Sample) -> bool:
    """Whether rows of one width, none of them a header, are baskets and not a table."""
    if sample.has_fractions():
        return False
    if any(map(looks_numeric, sample.names)) and sample.all_full:
        return len(sample.first) > 2 and sample.rows_rise()
    # Where each word keeps to one column, a table has the same patterns; but two columns may be the long form.
    alike = len(sample.first) > 2 and share_in_several_columns(sample.rows) == 0 and bool(sample.recurring)
    return sample.items_move() or alike or (not sample.all_full and are_sets(sample.rows))


def _is_table_of_words(sample: Sample) -> bool:
    if is_id_name(sample.first[0]) and not sample.recurring:
        return True
    if sample.items_move() or sample.first_is_like_the_rest() or all(map(looks_numeric, sample.names)):
        return False
    if any(called(name) & (Called.ID | Called.ITEM) for name in sample.names):
        return not sample.recurring.issuperset(sample.names)
    values_repeat = len(set(sample.cells)) < len(sample.cells)
    return values_repeat and 2 * len(sample.recurring) < len(sample.first)
