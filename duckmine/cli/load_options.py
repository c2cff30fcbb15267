"""The flags that say how to read a source. Each has the name of its keyword in Python."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

# Keyword: what it takes, and its help. The readers check the values, so that Python gets the same messages.
_FLAGS = {
    "layout": ("auto|wide|long|baskets", "How the table is arranged. Worked out if not given."),
    "id": ("COL", "The column that names objects. Repeat for an id of several columns."),
    "item": ("COL", "The column that holds items, in long form or as lists. Repeatable."),
    "labels": ("COL", "A column that describes objects and is not mined. Repeatable."),
    "objects_in": ("rows|columns", "Give 'columns' for a table with genes in rows."),
    "discretize": (
        "[COL=]RULE",
        "How numbers become items: quantile:Q, threshold:X, zscore:Z, midrange, max:X%, width:N, "
        "frequency:N, ranges:N, supervised:COL, nonzero, values, or split for cells that hold lists. Repeatable.",
    ),
    "columns": ("COL", "Mine only these columns, by name or pattern. Repeatable."),
    "exclude": ("COL", "Leave out these columns, by name or pattern. Repeatable."),
    "missing": ("TEXT", "A cell that stands for a missing value. Repeatable."),
    "repeats": (
        "[COL=]RULE",
        "What becomes of rows with the same name: first, last, min, max, sum, mean or apart. Repeatable.",
    ),
    "attribute_table": ("SOURCE", "Columns that describe attributes, keyed by the first."),
    "object_table": ("SOURCE", "Columns that describe objects, keyed by the first; or a CLS file."),
    "keep_rows": ("PREDICATE", "Read only the rows that match this SQL on the source's columns."),
    "keep_objects": ("PREDICATE", "Keep only the objects that match this SQL."),
    "keep_attributes": ("PREDICATE", "Keep only the attributes that match this SQL."),
    "group_items": ("COL", "Mine this attribute column in place of the items."),
    "value": ("SQL", "In long form, what a row is worth, such as 'quantity * price'. It gives the measure utility."),
    "hierarchy": ("COL", "An attribute column whose values are items too. Repeat for each level, the finest first."),
    "negate": ("COL", "A column whose values also give their opposites, such as region!=eu. Repeatable."),
    "input_format": ("FORMAT", "csv, parquet, arrow, jsonl, xlsx, fimi, cxt, arff, gct, geo, mtx, h5ad or h5."),
    "separator": ("CHAR", "What separates cells: a character, 'tab' or 'space'."),
    "decimal": (".|,", "The decimal mark."),
    "date_order": ("dmy|mdy|ymd", "The order of day, month and year in dates such as 01/02/2025."),
    "encoding": ("NAME", "The text encoding, such as cp1250."),
    "header": ("", "Whether the first row holds column names."),
    "skip_lines": ("N", "Lines to skip at the top of the file."),
    "sheet": ("NAME", "The sheet of a workbook."),
    "query": ("SQL", "The table or SELECT to read from a database URL."),
    "layer": ("NAME", "The layer of an h5ad file to read in place of X, or 'raw'."),
    "attribute_names": ("SOURCE", "The list that names the attributes of a matrix, in order."),
    "object_names": ("SOURCE", "The list that names the objects of a matrix, in order."),
    "class_order": ("NAME", "The classes that the codes 0, 1, ... of a CLS file stand for. Repeat for each."),
    "most_variable": ("N", "Mine only the N columns of greatest variance."),
    "normalize": ("rank|cpm", "Rescale the numbers of each object before they are cut."),
}
_LISTS = (
    "id",
    "labels",
    "discretize",
    "columns",
    "exclude",
    "missing",
    "repeats",
    "class_order",
    "hierarchy",
    "negate",
)
_REPEATABLE = (*_LISTS, "item", "keep_rows", "keep_objects", "keep_attributes")


def load_options(command: Command) -> Command:
    for keyword, (metavar, text) in reversed(_FLAGS.items()):
        flag = "--" + keyword.replace("_", "-")
        if keyword == "header":
            option = click.option("--header/--no-header", default=None, help=text)
        else:
            kind = int if metavar == "N" else str
            option = click.option(flag, metavar=metavar, type=kind, multiple=True, callback=_given, help=text)
        command = option(command)
    return command


def _given(context: click.Context, option: click.Parameter, values: tuple[Any, ...]) -> Any:
    """A flag that takes one value must not drop the first for the second."""
    if option.name not in _REPEATABLE and len(set(values)) > 1:
        raise click.UsageError(f"{option.opts[0]} is given twice, but takes one value. Keep one.", context)
    if option.name in _LISTS or len(set(values)) > 1:
        return values
    return values[0] if values else None


def take_load_options(values: dict[str, Any]) -> dict[str, Any]:
    """Remove the load options from a command's keywords, and return those that the user set."""
    taken = {keyword: values.pop(keyword, None) for keyword in _FLAGS}
    return {keyword: value for keyword, value in taken.items() if value is not None and value != ()}
