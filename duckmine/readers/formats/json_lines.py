"""JSON lines, or one JSON array: a list of items or a record for each object."""

from __future__ import annotations

import json
import re
from dataclasses import replace
from typing import Any

from duckmine.errors import InputError
from duckmine.readers.formats.frames import mapping_grid, python_grid
from duckmine.readers.job import Job
from duckmine.readers.tables.grid import Grid
from duckmine.readers.text.files import File

_NEXT_VALUE = re.compile(r"\S")


def json_grid(file: File, job: Job) -> Grid:
    text, decoder = file.data.decode(), json.JSONDecoder()
    values: list[Any] = []
    lines, line, start, end = [], 1, 0, 0
    while found := _NEXT_VALUE.search(text, end):
        if len(values) % 65536 == 0:
            job.report("Reading lines", end / len(text))
        line, start = line + text.count("\n", start, found.start()), found.start()
        try:
            value, end = decoder.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            reason = getattr(error, "msg", "too large or too deeply nested")
            raise InputError(f"{file.origin}, line {line:,} is not valid JSON ({reason}). Correct it.") from error
        if not isinstance(value, list | dict) or (values and type(value) is not type(values[0])):
            raise InputError(f"{file.origin}, line {line:,} should be like the others: all lists, or all records.")
        values.append(value)
        lines.append(line)
    if not values:
        raise InputError(f"{file.origin} has no rows. Check that it was saved in full.")
    job.decisions.append("JSON")
    only = values[0] if len(values) == 1 else None
    if isinstance(only, list) and any(isinstance(one, list | dict) for one in only):
        return python_grid(only, file.origin)
    if isinstance(only, dict) and len(only) > 1 and all(isinstance(one, list) for one in only.values()):
        return mapping_grid(only, job.options.describes_a_table(), file.origin)
    grid = python_grid(values, file.origin)
    return replace(grid, locate=lambda row, column: f"{file.origin}, line {lines[row]:,}, key {grid.names[column]!r}")
