"""Write a dataset as a Burmeister context or a FIMI file."""

from __future__ import annotations

import re
from decimal import Decimal
from typing import BinaryIO

import numpy as np

from duckmine.context.context import Context
from duckmine.errors import InputError
from duckmine.output.atomic import Target
from duckmine.output.formats import DATASET_FORMATS, format_of
from duckmine.output.outlet import Outlet
from duckmine.sets import IdLists
from duckmine.sides import Counts, Side
from duckmine.store.arrow import to_numpy


def write_context(dataset: Context, outlet: Outlet, path: Target, format: str | None) -> list[str]:
    """Returns notes on what the format cannot keep."""
    is_cxt = format_of(path, format, DATASET_FORMATS, "a dataset") == "cxt"
    with outlet.open(path) as file:
        (_write_cxt if is_cxt else _write_fimi)(dataset, dataset.frequent_part(0).lists(Side.OBJECTS), file)
    notes = []
    if is_cxt and dataset.value_scale is not None:
        notes.append("A .cxt file has no place for the values. A FIMI file keeps them, as SPMF's utilities.")
    if len(dataset.implications()[0]):
        notes.append("The file has every item of each object, but no place to say which of them are implied.")
    return notes


def _write_cxt(dataset: Context, baskets: IdLists, file: BinaryIO) -> None:
    objects, attributes = dataset.names(Side.OBJECTS).to_pylist(), dataset.names(Side.ITEMS).to_pylist()
    _check_names([*objects, *attributes], ".cxt")
    lines = ["B", "", str(len(objects)), str(len(attributes)), "", *objects, *attributes, ""]
    file.write("\n".join(lines).encode())
    for row in range(len(baskets)):
        marks = np.full(len(attributes), ord("."), np.uint8)
        marks[baskets[row]] = ord("X")
        file.write(marks.tobytes() + b"\n")


def _write_fimi(dataset: Context, baskets: IdLists, file: BinaryIO) -> None:
    """Attributes named by numbers are written as they are. Others are numbered, and named as SPMF does it.

    Any values follow as its utilities.
    """
    names = dataset.names(Side.ITEMS).to_pylist()
    numbers = names
    # A number that is on no line would be lost without its declaration.
    all_occur = dataset.degrees(Side.ITEMS).all()
    if not (all_occur and all(re.fullmatch("0|[1-9][0-9]{0,17}", name) for name in names)):
        _check_names(names, "FIMI")
        numbers = [str(number) for number in range(1, len(names) + 1)]
        declarations = (f"@ITEM={number}={name}\n" for number, name in zip(numbers, names, strict=True))
        file.write(("@CONVERTED_FROM_TEXT\n" + "".join(declarations)).encode())
    # Miners that read this format expect the items of a line to rise.
    values = np.array([int(number) for number in numbers], np.int64)
    utilities = None if dataset.value_scale is None else _utilities(dataset)
    for row in range(len(baskets)):
        order = np.argsort(values[baskets[row]])
        parts = [values[baskets[row][order]].tolist()]
        if utilities is not None:
            own = utilities[baskets.offsets[row] + order].tolist()
            parts += [[_spelt(units, dataset.value_scale or 0) for units in some] for some in ([sum(own)], own)]
        file.write(":".join(" ".join(map(str, part)) for part in parts).encode() + b"\n")


def _utilities(dataset: Context) -> Counts:
    query = f"SELECT value FROM {dataset.incidence} ORDER BY object_id ASC, attribute_id ASC"
    return to_numpy(dataset.session.table(query).column(0))


def _spelt(units: int, scale: int) -> str:
    return f"{Decimal(f'{units}e-{scale}'):f}"


def _check_names(names: list[str], format_name: str) -> None:
    for name in names:
        if name != name.strip() or re.search("[\n\r\0]", name):
            raise InputError(
                f"A {format_name} file cannot keep the name {name!r}, which has a line break, a NUL or spaces "
                "around it. Rename it."
            )
