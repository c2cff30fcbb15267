"""NCBI GEO's series matrix and SOFT data set files, with the descriptions of their samples; and its platforms."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import among, matches, null_where, take
from duckmine.readers.formats.delimited import table_grid, without_blank_rows
from duckmine.readers.job import Job, counted
from duckmine.readers.relation import RESERVED_NAMES
from duckmine.readers.tables.grid import ColumnGrid, Grid
from duckmine.readers.tables.user_columns import with_object_texts
from duckmine.readers.tables.wide import read_transposed
from duckmine.readers.text.characteristics import keyed_columns
from duckmine.readers.text.files import File
from duckmine.readers.text.rows import split_rows
from duckmine.store.arrow import from_numpy
from duckmine.store.source_data import SourceData

# For each column, the text of each sample.
_Descriptions = dict[str, dict[str, str]]
_BEGIN = re.compile(rb"^!(series_matrix|dataset)_table_begin.*\n", re.MULTILINE | re.IGNORECASE)
_PLATFORM_BEGIN = re.compile(rb"\n!(platform)_table_begin.*\n", re.IGNORECASE)
# The table that a platform's web page offers has only a legend of its columns above it.
LEGEND = rb'"?#ID ?=.*\n(?:"?#.*\n|\t*\n)*(?=ID\t)'
# Lines about the submission, which say nothing of a sample unless they differ between samples.
_PAPERWORK = re.compile(r"contact_|.*protocol|.*_date|status|data_|supplementary|channel_count|taxid|label|relation")


def read_geo(file: File, job: Job) -> SourceData:
    if not (begin := _BEGIN.search(file.data)):
        platform = _PLATFORM_BEGIN.search(file.data) or re.match(LEGEND, file.data)
        raise InputError(
            f"{file.origin} has no table of values. From GEO, fetch the series matrix file "
            "(GSE…_series_matrix) or the data set's SOFT file (GDS….soft)."
            + (" This file describes their probes: give it as --attribute-table." if platform else "")
        )
    end = _table_end(file, begin[1], begin.end())
    series = begin[1].lower() == b"series_matrix"
    rows = without_blank_rows(split_rows(file, "\t", job, begin.end(), end, quotes=series))
    if len(rows) == 1:
        raise InputError(
            f"The table in {file.origin} has no rows, as is usual for sequencing. "
            "Load the counts from the series' supplementary file."
        )
    grid = table_grid(rows[1:], rows.row(0))
    preamble = file.data[: begin.start()].decode().split("\n")
    samples = _series_samples(preamble, grid.names[1:], file.origin) if series else _soft_samples(preamble)
    # The full form of a data set has further descriptions of the probes after the samples.
    describing = [0] if series else [at for at, name in enumerate(grid.names) if not name.startswith("GSM")]
    return with_object_texts(read_transposed(grid, job, "geo", describing), samples, job)


def _table_end(file: File, kind: bytes, start: int) -> int:
    if (end := file.data.rfind(b"\n!" + kind + b"_table_end") + 1) < start:
        raise InputError(f"{file.origin} ends before its table does. Fetch it again.")
    return end


def platform_grid(file: File, job: Job) -> Grid:
    """The annotation of a platform's probes: a GPL….annot or SOFT file, or the table from its web page."""
    if legend := re.match(LEGEND, file.data):
        start, end = legend.end(), len(file.data)
    elif len(begins := list(_PLATFORM_BEGIN.finditer(file.data))) == 1:
        start, end = begins[0].end(), _table_end(file, begins[0][1], begins[0].end())
    else:
        raise InputError(
            f"{file.origin} has {counted(len(begins), 'platform table')}, and one is needed. "
            "From GEO, fetch the platform's own file (GPL….annot or GPL….soft)."
        )
    # GEO quotes nothing, so a quote may stand alone, as in 5" end.
    rows = without_blank_rows(split_rows(file, "\t", job, start, end, quotes=False))
    names, body = rows.row(0), rows[1:]
    if len(long := np.flatnonzero(body.used > len(names))):
        raise InputError(f"{body.place(int(long[0]))} has more cells than the header. Fetch the file again.")
    # A row may stop at its last cell that is not empty.
    columns = [_annotation(take(body.cells, body.starts + at, body.widths > at)) for at in range(len(names))]
    if shared := [name for name, cells in zip(names, columns, strict=True) if matches(cells[:2000], ".*///.*").any()]:
        job.notes.append(f"In {some_names(shared, 3)} of {file.origin}, a cell such as 'A /// B' is one value.")
    return ColumnGrid(
        origin=file.origin,
        names=names,
        size=len(body),
        locate=lambda row, column: f"{body.place(row)}, column {names[column]!r}",
        untyped=True,
        likely_decimal=".",
        columns=columns,
    )


def _annotation(cells: pa.Array) -> pa.Array:
    """Without the quotes that a spreadsheet adds, and the dashes that Affymetrix writes for no value."""
    if pc.any(pc.starts_with(cells, '"')).as_py():
        unquoted = pc.replace_substring(pc.utf8_slice_codeunits(cells, 1, -1), '""', '"')
        cells = pc.if_else(from_numpy(matches(cells, '"(?:[^"]|"")*"')), unquoted, cells)
    return null_where(cells, among(cells, ["---"]))


def _column_name(text: str) -> str:
    """GEO's field names as SQL takes them without quotes: `disease state` is `disease_state`."""
    return re.sub(r"\W+", "_", text.strip().lower()).strip("_")


def _add(descriptions: _Descriptions, name: str, sample: str, text: str) -> None:
    column = descriptions.setdefault(name, {})
    if text:
        column[sample] = f"{column[sample]}; {text}" if sample in column else text


def _series_samples(lines: list[str], samples: list[str], origin: str) -> _Descriptions:
    fields: _Descriptions = {}
    keyed = []
    for number, line in enumerate(lines, 1):
        key, *cells = line.rstrip().split("\t")
        if not key.startswith("!Sample_") or key == "!Sample_geo_accession":
            continue
        if len(cells) > len(samples):
            raise InputError(f"{origin}, line {number:,} describes more samples than the table has. Fetch it again.")
        field = _column_name(key.removeprefix("!Sample_"))
        for sample, cell in zip(samples, cells, strict=False):
            text = cell.removeprefix('"').removesuffix('"').strip()
            trait, colon, _ = text.partition(":")
            if field.startswith("characteristics") and colon and _column_name(trait):
                channel = "" if field.endswith("ch1") else field.removeprefix("characteristics")
                keyed.append((sample, channel, text))
            elif text:
                _add(fields, field, sample, text)
    fields = {
        name: column for name, column in fields.items() if not _PAPERWORK.match(name) or len(set(column.values())) > 1
    }
    taken, traits = {*fields, *RESERVED_NAMES}, keyed_columns(keyed, _column_name)
    return fields | {f"characteristics_{name}" if name in taken else name: column for name, column in traits.items()}


def _soft_samples(lines: list[str]) -> _Descriptions:
    descriptions: _Descriptions = {}
    subsets: list[dict[str, str]] = []
    for line in lines:
        key, _, value = (part.strip() for part in line.partition("="))
        if key.upper() == "^SUBSET":
            subsets.append(defaultdict(str))
        elif key.startswith("!subset_") and subsets:
            subsets[-1][key.removeprefix("!subset_")] = value
        elif key.startswith("#GSM"):
            _add(descriptions, "description", key[1:], value.removeprefix(f"Value for {key[1:]}:").strip())
    for subset in subsets:
        for sample in subset["sample_id"].split(","):
            _add(descriptions, _column_name(subset["type"]) or "subset", sample.strip(), subset["description"])
    return descriptions
