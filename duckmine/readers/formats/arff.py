"""Weka's ARFF, dense or sparse."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import TEXT, Positions, take, texts
from duckmine.readers.column_types import are_truth_values
from duckmine.readers.discretize.matrix import SparseColumns
from duckmine.readers.job import Job, counted
from duckmine.readers.tables.grid import Grid
from duckmine.readers.text.cells import is_count
from duckmine.readers.text.files import File

# Possessive quantifiers keep a long line from being scanned again and again.
_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_CELL = re.compile(rf"""\s*+((?:\d++\s++)?(?:{_QUOTED})|[^,\t'"][^,\t]*+|) *+(?:,|\t|$)""")
_BEFORE_COMMENT = re.compile(rf"""(?:{_QUOTED}|[^%'"])*+[^%]*""")
_ATTRIBUTE = re.compile(
    rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\{{.*\}}|numeric|real|integer|string|date)", re.IGNORECASE
)
_WEIGHT = re.compile(r"\{\s*[+-]?[\d.]+(?:[eE][+-]?\d+)?\s*\}")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}


@dataclass(frozen=True)
class _Attribute:
    name: str
    numeric: bool
    values: tuple[str, ...] | None


@dataclass(kw_only=True)
class _CodedGrid(Grid):
    """Cells as positions in `words`. A cell that is not listed has its column's default."""

    words: pa.Array
    listed: SparseColumns
    defaults: Positions

    def type_of(self, column: int) -> pa.DataType:
        return TEXT

    def block(self, columns: Sequence[int]) -> pa.Array:
        codes = np.repeat(self.defaults[list(columns), None], self.size, axis=1)
        which, rows, values = self.listed.entries(columns)
        codes[which, rows] = values
        return take(self.words, codes.ravel())


def arff_grid(file: File, job: Job) -> Grid:
    lines = [(number, text) for number, line in enumerate(file.lines(), 1) if (text := _uncommented(line))]
    start = next((at for at, (_, text) in enumerate(lines) if text.lower() == "@data"), None)
    attributes = [
        _attribute(text, f"{file.origin}, line {number:,}")
        for number, text in lines[:start]
        if start is not None and not text.lower().startswith("@relation")
    ]
    if start is None or not attributes:
        raise InputError(f"{file.origin} lacks the @attribute lines or the @data line of an ARFF file. Correct it.")
    body, names = lines[start + 1 :], [attribute.name for attribute in attributes]
    numbers = [number for number, _ in body]

    def locate(row: int, column: int) -> str:
        return f"{file.origin}, line {numbers[row]:,}, column {names[column]!r}"

    words: list[str | None] = []
    known: list[dict[str, int]] = [{} for _ in attributes]

    def code(cell: str, row: int, column: int) -> int:
        words.append(_value(cell, attributes[column], locate(row, column)))
        return known[column].setdefault(cell, len(words) - 1)

    columns: list[int] = []
    codes: list[int] = []
    counts, weighted = [], 0
    for row, (number, text) in enumerate(body):
        if row % 4096 == 0:
            job.report("Reading rows", row / len(body))
        if text.endswith("}") and (last := text.rfind("{")) > 0 and _WEIGHT.fullmatch(text, last):
            text, weighted = text[:last].rstrip().removesuffix(",").rstrip(), weighted + 1
        places, cells = _row(text, len(attributes), f"{file.origin}, line {number:,}")
        codes += [
            known[at][cell] if cell in known[at] else code(cell, row, at)
            for at, cell in zip(places, cells, strict=True)
        ]
        columns += places
        counts.append(len(cells))
    # A sparse row leaves out 0, and a nominal attribute's first value.
    defaults = np.arange(len(words), len(words) + len(attributes))
    words += [_spelt(one.values[0], one) if one.values else "0" if one.numeric else None for one in attributes]
    rows = np.repeat(np.arange(len(body)), counts)
    declared = {attribute.values for attribute in attributes} - {None, ("t",)}
    many_valued = {values for values in declared if not are_truth_values(texts(values or ()))}
    job.decisions.append("ARFF")
    if weighted:
        job.notes.append(f"The instance weights of {counted(weighted, 'row')} are not used: each row counts once.")
    return _CodedGrid(
        origin=file.origin,
        names=names,
        size=len(body),
        locate=locate,
        untyped=True,
        likely_decimal=".",
        wide=True,
        categories=frozenset(at for at, attribute in enumerate(attributes) if not attribute.numeric),
        many_valued=frozenset(at for at, attribute in enumerate(attributes) if attribute.values in many_valued),
        words=texts(words),
        listed=SparseColumns.of_entries((len(body), len(names)), rows, np.array(columns, int), np.array(codes, int)),
        defaults=defaults,
    )


def _uncommented(line: str) -> str:
    return (found[0] if "%" in line and (found := _BEFORE_COMMENT.match(line)) else line).strip()


def _unquoted(cell: str) -> str:
    if cell[:1] not in ("'", '"'):
        return cell
    return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), cell[1:-1])


def _cells(text: str, place: str) -> list[str]:
    if not re.search("['\"\t]", text):
        return [cell.strip() for cell in text.split(",")]
    cells, position = [], 0
    while position < len(text):
        if not (cell := _CELL.match(text, position)):
            raise InputError(f"{place} has a quote that does not close at the end of a value. Close it.")
        cells.append(cell[1].rstrip())
        position = cell.end()
    return cells


def _attribute(text: str, place: str) -> _Attribute:
    if not (found := _ATTRIBUTE.match(text)):
        raise InputError(
            f"{place} should declare an attribute that is numeric, string, date or a {{list}}, "
            f"but is {text[:60]!r}. Correct it."
        )
    kind = found[2]
    values = tuple(map(_unquoted, _cells(kind[1:-1].strip(), place))) if kind.startswith("{") else None
    return _Attribute(_unquoted(found[1]), kind.lower() in ("numeric", "real", "integer"), values)


def _row(text: str, width: int, place: str) -> tuple[Sequence[int], list[str]]:
    """The positions of the values that a row lists, and those values."""
    if not text.startswith("{"):
        cells = _cells(text, place)
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"{place} has {counted(len(cells), 'value')} for {counted(width, 'attribute')}. Correct it."
            )
        return range(width), cells[:width]
    pairs = [cell.split(None, 1) for cell in _cells(text[1:-1].strip(), place) if cell]
    places = [int(pair[0]) for pair in pairs if len(pair) == 2 and is_count(pair[0]) and int(pair[0]) < width]
    if not text.endswith("}") or len(set(places)) < len(pairs):
        raise InputError(
            f"{place} should be a sparse row such as {{0 yes, 3 1.5}}, with each position from 0 to "
            f"{width - 1} at most once. Correct it."
        )
    return places, [pair[1] for pair in pairs]


def _value(cell: str, attribute: _Attribute, place: str) -> str | None:
    if cell in ("?", ""):
        return None
    value = _unquoted(cell)
    if attribute.values is not None and value not in attribute.values:
        raise InputError(f"{place}: {value!r} is not among the declared {some_names(attribute.values)}. Correct it.")
    if attribute.numeric:
        try:
            float(value)
        except ValueError:
            raise InputError(f"{place}: {value!r} is not a number. Correct it, or write ? for no value.") from None
    return _spelt(value, attribute)


def _spelt(value: str, attribute: _Attribute) -> str:
    # Weka writes baskets with attributes whose only value is t.
    return "true" if attribute.values == ("t",) else value
