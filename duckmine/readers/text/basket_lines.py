"""What stands among the baskets of a file without being an item: counts, ids and a header."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pyarrow.compute as pc

from duckmine.errors import InputError
from duckmine.readers.arrays import TEXT, take
from duckmine.readers.job import Job, counted
from duckmine.readers.text.cells import count_up, is_count
from duckmine.readers.text.rows import TextRows
from duckmine.readers.text.sample import SAMPLE_ROWS, Sample, serial_prefix
from duckmine.store.arrow import from_numpy, to_numpy

# IBM's generator writes a customer, a transaction and the number of items. Other tools leave out one or both ids.
_MOST_LEADING = 3
_FEWEST_TELLING_LINES = 4


def only_items(rows: TextRows, job: Job) -> TextRows:
    """The lines without the ids and the count that start each. Other doubts about the first cells are only noted."""
    lines = [(rows.row(at, _MOST_LEADING), int(rows.used[at])) for at in range(min(len(rows), SAMPLE_ROWS))]
    lines = [(cells, width) for cells, width in lines if width]
    if len(lines) < 3:
        return rows
    told = job.options.layout == "baskets"
    if not told and (leading := _cells_up_to_count(lines)):
        return _after_count(rows, leading, job)
    firsts, widths = [cells[0] for cells, _ in lines], {width for _, width in lines}
    runs = [first for first, _ in groupby(firsts)]
    if len(prefixes := set(map(serial_prefix, firsts))) > 1 or None in prefixes:
        return rows
    as_text = "--input-format csv " if rows.origin.lower().removesuffix(".gz").endswith(".fimi") else ""
    if len(set(firsts)) == len(firsts) and (count_up(firsts) or _stand_alone(firsts, rows)):
        job.notes.append(
            f"Each basket starts with an item of its own. If that is its id, give {as_text}--layout baskets --id 1."
        )
    # Pairs may come in any order. Longer lines of one length are suspect only if their first number has runs.
    long_form = widths == {2} or (widths in ({3}, {4}) and len(runs) == len(set(runs)))
    if long_form and not told and 1 < len(set(runs)) < len(firsts):
        item = 3 if all(cells[0] == cells[1] and width > 2 for cells, width in lines) else 2
        job.notes.append(
            "Each line is read as a basket, though its first number repeats, as an id does. If a line is an "
            f"object and an item, give {as_text}--layout long --no-header --id 1 --item {item}."
        )
    return rows


def _stand_alone(firsts: list[str], rows: TextRows) -> bool:
    sample = Sample(rows[:SAMPLE_ROWS][rows.used[:SAMPLE_ROWS] > 0])
    return set(firsts).isdisjoint(cell for row in sample.rows for cell in row[1:])


def _cells_up_to_count(lines: list[tuple[list[str], int]]) -> int:
    """How many cells start each line, if the last of them is the number of those that follow; else 0."""
    firsts, widths = [cells[0] for cells, _ in lines], len({width for _, width in lines})
    if len(lines) < _FEWEST_TELLING_LINES or not all(map(is_count, firsts)):
        return 0
    in_order = all(int(one) <= int(after) for one, after in pairwise(firsts))
    for leading in range(_MOST_LEADING, 0, -1):
        # One number alone may fit by chance, so it takes more lines.
        likely = in_order and (widths > 1 or count_up(firsts)) if leading > 1 else widths > (1 if len(lines) > 5 else 2)
        if likely and all(width >= leading and cells[leading - 1] == str(width - leading) for cells, width in lines):
            return leading
    return 0


def _after_count(rows: TextRows, leading: int, job: Job) -> TextRows:
    rows = rows[rows.used > 0]
    counts = take(rows.cells, rows.starts + np.minimum(rows.used, leading) - 1)
    if len(wrong := np.flatnonzero(to_numpy(pc.not_equal(counts, from_numpy(rows.used - leading).cast(TEXT))))):
        raise InputError(
            f"{rows.place(int(wrong[0]))} does not start with the number of its items, as the lines before it do. "
            "Correct it; or, if every number is an item, give --layout baskets."
        )
    job.notes.append(
        f"Left out {counted(leading, 'number')} at the start of each line, up to the count of its items, as IBM's "
        "generator writes them. If every number is an item, give --layout baskets."
    )
    return replace(rows, starts=rows.starts + leading, widths=rows.used - leading, used=rows.used - leading)


def note_header(rows: TextRows, job: Job) -> None:
    """Point out a first line that shares nothing with the others, which do share their items."""
    if job.options.header is None and len(rows) > 2 and not (sample := Sample(rows)).recurring:
        later = [cell for row in sample.body for cell in row[1:]]
        if len(set(later)) < len(later) or len(set(sample.cells)) < len(sample.cells):
            job.notes.append(
                f"Nothing on {rows.place(0)} comes again. If it is a header, give --layout baskets --header."
            )
