"""Write a dataset as a Burmeister context or a FIMI file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from duckmine.context.context import Context
from duckmine.errors import InputError
from duckmine.output.atomic import Target
from duckmine.output.formats import DATASET_FORMATS, format_of
from duckmine.output.outlet import Outlet
from duckmine.store.source_data import SourceData


def write_context(dataset: Context, outlet: Outlet, path: Target, format: str | None) -> None:
    write = write_cxt if format_of(path, format, DATASET_FORMATS, "a dataset") == "cxt" else write_fimi
    with outlet.open(path) as file:
        write(dataset.source_data(), file)


def write_cxt(data: SourceData, file: BinaryIO) -> None:
    objects, attributes = data.objects["object"].to_pylist(), data.attributes["attribute"].to_pylist()
    _check_names([*objects, *attributes], ".cxt")
    lines = ["B", "", str(len(objects)), str(len(attributes)), "", *objects, *attributes, ""]
    file.write("\n".join(lines).encode())
    for items in _baskets(data):
        marks = np.full(len(attributes), ord("."), np.uint8)
        marks[items] = ord("X")
        file.write(marks.tobytes() + b"\n")


def write_fimi(data: SourceData, file: BinaryIO) -> None:
    """Attributes named by numbers are written as they are. Others are numbered, and named as SPMF does it."""
    names = data.attributes["attribute"].to_pylist()
    numbers = names
    # A number that is on no line would be lost without its declaration.
    all_occur = np.bincount(data.attribute_ids, minlength=len(names)).all()
    if not (all_occur and all(re.fullmatch("0|[1-9][0-9]{0,17}", name) for name in names)):
        _check_names(names, "FIMI")
        numbers = [str(number) for number in range(1, len(names) + 1)]
        declarations = (f"@ITEM={number}={name}\n" for number, name in zip(numbers, names, strict=True))
        file.write(("@CONVERTED_FROM_TEXT\n" + "".join(declarations)).encode())
    # Miners that read this format expect the items of a line to rise.
    values = np.array([int(number) for number in numbers], np.int64)
    for items in _baskets(data):
        file.write(" ".join(map(str, sorted(values[items].tolist()))).encode() + b"\n")


def _baskets(data: SourceData) -> Iterator[NDArray[np.int32]]:
    items = data.attribute_ids[np.argsort(data.object_ids, kind="stable")]
    ends = np.cumsum(np.bincount(data.object_ids, minlength=len(data.objects))).tolist()
    for start, end in pairwise([0, *ends]):
        yield items[start:end]


def _check_names(names: list[str], format_name: str) -> None:
    for name in names:
        if name != name.strip() or re.search("[\n\r\0]", name):
            raise InputError(
                f"A {format_name} file cannot keep the name {name!r}, which has a line break, a NUL or spaces "
                "around it. Rename it."
            )
