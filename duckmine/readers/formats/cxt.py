"""Burmeister's format for a formal context: counts, names, then a line of crosses for each object."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from duckmine.errors import InputError
from duckmine.readers.arrays import texts
from duckmine.readers.job import Job, counted
from duckmine.readers.relation import check_names, relation
from duckmine.readers.text.files import File
from duckmine.store.source_data import SourceData

# B, a title that may be blank or absent, and the numbers of objects and attributes.
_HEAD = re.compile(rb"\s*B[ \t]*\n(?:[^\n]*\n)?\s*+(\d{1,12})[ \t]*\n\s*+(\d{1,12})[ \t]*\n")
_UNTITLED_HEAD = re.compile(rb"\s*B\s*\n[ \t]*(\d{1,12})\s*\n[ \t]*(\d{1,12})[ \t]*\n(?=[ \t]*\n)")


def read_cxt(file: File, job: Job) -> SourceData:
    if not (head := _UNTITLED_HEAD.match(file.data) or _HEAD.match(file.data)):
        raise InputError(
            f"{file.origin} does not start as a .cxt file does: B, a title or a blank line, then the "
            "numbers of objects and attributes. Correct it, or name its format with --input-format."
        )
    height, width = int(head[1]), int(head[2])
    skipped = file.data.count(b"\n", 0, head.end())
    numbered = enumerate(file.lines()[skipped:], skipped + 1)
    lines = [(number, line.strip()) for number, line in numbered if line.strip()]
    expected = height + width + (height if width else 0)
    if len(lines) != expected:
        raise InputError(
            f"{file.origin} declares {counted(height, 'object')} and {counted(width, 'attribute')}, which "
            f"take {expected:,} lines, but it has {len(lines):,}. Correct the counts, or check that it was "
            "saved in full."
        )
    objects = texts(line for _, line in lines[:height])
    attributes = texts(line for _, line in lines[height : height + width])
    check_names(objects, "object", file.origin)
    check_names(attributes, "attribute", file.origin)
    crosses = lines[height + width :]
    for number, line in crosses:
        if len(line) != width or line.strip("Xx."):
            raise InputError(
                f"{file.origin}, line {number:,} should be {counted(width, 'mark')}, each X or a dot, "
                f"but is {line[:60]!r}. Correct it."
            )
    marks = np.frombuffer("".join(line for _, line in crosses).encode(), np.uint8).reshape(height, width)
    object_ids, attribute_ids = np.nonzero(marks != ord("."))
    if not (marks != ord(".")).all(axis=1).any():
        job.notes.append("No object has every attribute: min_support=0 (--min-support 0) admits the bottom concept.")
    return replace(relation("cxt", attributes, objects, attribute_ids, object_ids), origin=file.origin)
