"""Show how a source is read: the load itself runs, and what it decided is kept, even if it then refuses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

from duckmine.errors import InputError
from duckmine.progress import Progress, silent

if TYPE_CHECKING:
    from duckmine.readers.job import Seen
    from duckmine.readers.options import LoadOptions
    from duckmine.store.session import Session
    from duckmine.store.source_data import SourceData

_COLUMNS_OF_A_KIND, _COLUMNS_SHOWN, _ITEMS_SHOWN, _CELL_WIDTH = 8, 60, 12, 30
_TESTS = {
    "true": "yes or no: one attribute",
    "equals": "categories: an attribute for each",
    "differs": "categories: an attribute for each, and one for its opposite",
    "lists": "lists: an attribute for each entry",
}


class Column(NamedTuple):
    """`role` is id, item, value, label, annotation or ignored; or undecided, if a refusal came first."""

    name: str
    role: str
    why: str
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Inspection:
    """How a source is read. Print it, or use its fields.

    `objects` has the items of the first objects, and `shape` the numbers of objects and attributes. If a load would
    be refused, `refusal` says why and there are no objects. `rows` are the first rows, as far as they were split.
    """

    columns: tuple[Column, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()
    notes: tuple[str, ...] = ()
    refusal: str | None = None
    layout: str | None = None
    shape: tuple[int, int] | None = None
    objects: dict[str, list[str]] = field(default_factory=dict)

    def __str__(self) -> str:
        parts = [list(self.notes)]
        if self.columns:
            parts.append(_aligned([("column", "role", "why", "first cells"), *_column_lines(self.columns)]))
        elif self.rows and self.refusal:
            parts.append(["The first rows:", *_aligned([[*map(_short, row[:_ITEMS_SHOWN])] for row in self.rows])])
        if self.shape:
            lines = [
                (_short(name), _listed(items, _ITEMS_SHOWN) or "(no items)") for name, items in self.objects.items()
            ]
            parts.append([f"Objects: {self.shape[0]:,}. Attributes: {self.shape[1]:,}.", *_aligned(lines)])
        if self.refusal:
            parts.append([f"A load would be refused: {self.refusal}"])
        return "\n\n".join("\n".join(map(_printable, lines)) for lines in parts if lines)


def inspect_source(source: object, options: LoadOptions, session: Session, progress: Progress = silent) -> Inspection:
    """A source of which nothing at all can be read is an error, as it is for a load."""
    # Imported here so that `Inspection` can be named without loading Arrow.
    from duckmine.readers.job import ROWS_SHOWN, Job, Seen
    from duckmine.readers.pipeline import run
    from duckmine.store.workspace import Workspace

    job = Job(options, session, progress, seen=Seen(with_rows=True), workspace=Workspace(session))
    try:
        with job.work:
            data = run(source, job)
    except InputError as error:
        if not (job.seen.rows or job.seen.names or job.decisions):
            raise
        so_far = [f"Read so far: {', '.join(job.decisions)}."] if job.decisions else []
        return replace(_of_table(job.seen, {}), notes=(*so_far, *dict.fromkeys(job.notes)), refusal=str(error))
    return replace(
        _of_table(job.seen, _mined_as(data)),
        notes=data.notes,
        layout=data.layout,
        shape=(data.in_database.object_count if data.in_database else len(data.objects), len(data.attributes)),
        objects=_first_objects(data, ROWS_SHOWN),
    )


def _mined_as(data: SourceData) -> dict[str, str]:
    """What the cuts make of each column."""
    cuts = zip(*(data.cuts[name].to_pylist() for name in ("source_column", "test", "rule")), strict=True)
    return {column: _TESTS.get(test, f"numbers, cut by {rule}") for column, test, rule in cuts}


def _of_table(seen: Seen, mined_as: dict[str, str]) -> Inspection:
    columns = []
    for position, name in enumerate(seen.names):
        role, why = seen.roles.get(position, ("undecided", ""))
        why = mined_as.get(name, why) if role == "value" and seen.layout == "wide" else why
        columns.append(Column(name, str(role), why, tuple(row[position] for row in seen.rows)))
    layout = "wide" if seen.layout == "columns" else seen.layout or None
    return Inspection(tuple(columns), tuple(map(tuple, seen.rows)), layout=layout)


def _first_objects(data: SourceData, count: int) -> dict[str, list[str]]:
    names, pairs = data.attributes["attribute"].to_pylist(), data.object_ids < count
    attributes, objects = replace(
        data, attribute_ids=data.attribute_ids[pairs], object_ids=data.object_ids[pairs]
    ).all_pairs()
    return {
        name: [names[attribute] for attribute in sorted(attributes[objects == position].tolist())]
        for position, name in enumerate(data.objects["object"][:count].to_pylist())
    }


def _column_lines(columns: Sequence[Column]) -> Iterator[tuple[str, ...]]:
    """In a very wide table, only the ends of each run of columns that have the same role for the same reason."""
    for (role, why), alike in groupby(columns, lambda column: (column.role, column.why)):
        lines = [(_short(one.name) or "(no name)", role, why, _listed(one.cells[:3], 3)) for one in alike]
        if len(columns) > _COLUMNS_SHOWN and len(lines) > _COLUMNS_OF_A_KIND:
            lines[4:-2] = [(f"… {len(lines) - 6:,} more", role, why, "")]
        yield from lines


def _listed(names: Sequence[str], most: int) -> str:
    return ", ".join(map(_short, names[:most])) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _short(text: str) -> str:
    return _printable(text if len(text) <= _CELL_WIDTH else text[: _CELL_WIDTH - 1] + "…")


def _printable(text: str) -> str:
    return "".join(sign if sign.isprintable() else sign.encode("unicode_escape").decode() for sign in text)


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(len(row[at]) for row in rows if at < len(row)) for at in range(max(map(len, rows), default=0))]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
