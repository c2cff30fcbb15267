"""FIMI: a line of item numbers for each object. SPMF adds `@ITEM=number=name` lines, and `:total:utilities`."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from duckmine.errors import InputError
from duckmine.readers.arrays import Floats, encode, filled, matches, numbered, take, texts
from duckmine.readers.job import ROWS_SHOWN, Job, counted
from duckmine.readers.relation import check_names, distinct_pairs, relation
from duckmine.readers.text.basket_lines import only_items
from duckmine.readers.text.cells import Kind, Spelling, read_cells
from duckmine.readers.text.files import File
from duckmine.readers.text.rows import TextRows, split_rows
from duckmine.readers.values import in_units, summed
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.source_data import SourceData

_REMARK = re.compile(rb"^[ \t]*[#%@].*\n", re.MULTILINE)
_ITEM = re.compile(rb"[ \t]*@ITEM=(\d+)=(.*)\n", re.IGNORECASE)
_WITH_UTILITIES = re.compile(rb"[\d\s]*:\s*-?[\d.][-+\d.eE]*\s*:[-+\d.eE:\s]*")
_SEQUENCE = re.compile(rb"\s*(?:(?:<\d+> +)?(?:\d+(?:\[-?[\d.]+\])? +)+-1\s*)+(?:-2\s*(?:SUtility:\S+\s*)?)?")
_OF_SEQUENCES = re.compile(rb"<\d+>|\[-?[\d.]+\]|(?<!\S)-[12](?!\S)|SUtility:\S+")
# A line of libsvm is a label and then pairs such as 3:0.5. It is refused here, and not taken for a basket of words.
_PAIRS = re.compile(rb"\s*[-+\d.,]*(?: *\d+:[-+\d.e]++)+\s*")


def _first_lines(file: File) -> list[bytes]:
    end = file.data.find(b"\n", 1 << 16) + 1 or len(file.data)
    return [line for line in _REMARK.sub(b"", file.data[: min(end, 1 << 20)]).split(b"\n") if line.strip()][:200]


def _all_match(pattern: re.Pattern[bytes], lines: list[bytes]) -> bool:
    return bool(lines) and all(map(pattern.fullmatch, lines[:20]))


def _has_utilities(lines: list[bytes]) -> bool:
    """Most lines decide, so that a damaged one is refused and does not turn the file into baskets of words."""
    return 2 * sum(bool(_WITH_UTILITIES.fullmatch(line)) for line in lines[:20]) > len(lines[:20])


def looks_like_fimi(file: File) -> bool:
    """Whether the first lines are whole numbers between spaces, and not a matrix of 0 and 1."""
    first = _first_lines(file)
    if _has_utilities(first) or _all_match(_PAIRS, first) or _all_match(_SEQUENCE, first):
        return True
    lines = [line.split() for line in first]
    if not lines:
        return file.suffix == ".dat"
    numeric = [all(map(bytes.isdigit, line)) for line in lines]
    tabbed = any(b"\t" in line for line in first) and file.suffix != ".dat"
    if not numeric[0] or 2 * sum(numeric) < len(lines) or tabbed:
        return False
    return not all(len(line) > 2 and set(line) <= {b"0", b"1"} for line in lines)


def read_fimi(file: File, job: Job) -> SourceData:
    declared: dict[str, str] = {}
    remark_lines, line, position = [], 1, 0
    for remark in _REMARK.finditer(file.data) if any(mark in file.data for mark in b"#%@") else ():
        line, position = line + file.data.count(b"\n", position, remark.start()), remark.start()
        remark_lines.append(line)
        if item := _ITEM.match(remark[0]):
            number, name = item[1].decode(), item[2].decode().strip()
            if declared.setdefault(number, name) != name:
                raise InputError(f"{file.line_at(position)} gives item {number} a second name. Keep one.")
    first = _first_lines(file)
    if job.seen.with_rows:
        job.seen.rows = [line.decode(errors="replace").split() for line in first[:ROWS_SHOWN]]
    items = file.data
    if has_utilities := _has_utilities(first):
        items = re.sub(rb":.*", b"", items)
    elif _all_match(_SEQUENCE, first):
        items = _OF_SEQUENCES.sub(b"", items)
        job.notes.append("Each line is an SPMF sequence, and is read as the set of its items: their order is left out.")
    rows = split_rows(replace(file, data=items), " ", job, quotes=False)
    rows = rows[~np.isin(rows.lines, remark_lines)] if remark_lines else rows
    rows = rows if has_utilities else only_items(rows, job)
    words, codes = encode(rows.lists().flatten())
    object_ids = np.repeat(np.arange(len(rows), dtype=np.int32), rows.widths)
    if len(wrong := np.flatnonzero(~matches(words, r"\d+"))):
        raise InputError(
            f"{rows.place(object_ids[np.argmax(codes == wrong[0])])}: {words[wrong[0]].as_py()[:60]!r} is "
            "not an item number. Correct it; or, for items that are words, give --input-format csv "
            "--layout baskets."
        )
    if declared:
        numbers = list(dict.fromkeys([*declared, *words.to_pylist()]))
        codes = to_numpy(pc.index_in(words, value_set=texts(numbers)))[codes]
        words = texts(declared.get(number, number) for number in numbers)
        check_names(words, "item", file.origin)
        job.decisions.append("item names from the @ITEM lines")
    if empty := int(np.count_nonzero(rows.widths == 0)):
        job.notes.append(
            f"{counted(empty, 'empty line')} gave {'an object' if empty == 1 else 'objects'} with no items."
        )
    if not has_utilities:
        data = relation("fimi", words, numbered(len(rows)), *distinct_pairs(codes, object_ids))
        return replace(data, origin=file.origin)
    job.decisions.append("values from SPMF's utilities")
    scale, units = in_units(_utilities(file, rows, job), job)
    codes, object_ids, values = summed(codes, object_ids, units)
    data = relation("fimi", words, numbered(len(rows)), codes, object_ids)
    return replace(data, origin=file.origin, values=values, value_scale=scale)


def _utilities(file: File, rows: TextRows, job: Job) -> Floats:
    """One for each item of the rows. A line's total is not read, since SPMF's own files differ on what it counts."""
    if re.match(rb"(?:[^:]*:){3}", _first_lines(file)[0]):
        job.notes.append("What follows a third colon is left out.")
    lines = pc.split_pattern(texts([file.data.decode()]), "\n").flatten()
    thirds = pc.list_slice(pc.split_pattern(take(lines, rows.lines - 1), ":"), 2, 3)
    parts = pc.ascii_split_whitespace(thirds.flatten())
    cells, owners = parts.flatten(), to_numpy(pc.list_parent_indices(thirds))[to_numpy(pc.list_parent_indices(parts))]
    numbers, kinds = read_cells(cells.filter(from_numpy(is_filled := filled(cells))), Spelling())
    counts = np.bincount(owners := owners[is_filled], minlength=len(rows))
    counts[owners[(kinds != Kind.NUMBER) | ~np.isfinite(numbers)]] = -1
    for at in np.flatnonzero(counts != rows.widths)[:1]:
        raise InputError(
            f"{rows.place(at)} has {counted(rows.widths[at], 'item')}, but not a number for each after its second "
            "colon. Correct it: a line of SPMF's utilities looks like 3 5:10:4 6."
        )
    return numbers
