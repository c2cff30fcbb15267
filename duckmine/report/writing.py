"""`report`: choosing the rows of a result to list, and gathering what the page tells about them."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
import pyarrow as pa

from duckmine.errors import InputError
from duckmine.mining.lattice.covering import covering, members_of
from duckmine.output.classes import COLOURS, Classes
from duckmine.output.lattice import edges_of, known_edges
from duckmine.output.summary import dataset_lines, headline, query_lines, stop_notice
from duckmine.report.listing import Listing, Neighbours
from duckmine.report.overview import overview
from duckmine.report.page import page
from duckmine.results.rows import ResultRows
from duckmine.results.store import dataset_summary
from duckmine.sides import Counts, Side

_ROWS = 2000
_MOST_BYTES = 4_500_000
# Linking more patterns than this takes longer than a report should, so neighbours are sought among the listed.
_MOST_LINKED = 100_000
_NEIGHBOURS_LISTED = 6
# By a keyword that tells the question: a contrast, modules or a cover.
_RANKED_BY = {"alpha": "p_value", "noise": "score", "coverage": "gain"}
# A reader of the page writes no constraints, and needs no list of the columns that they can use.
_NO_COLUMNS = {"object_columns": None, "attribute_columns": None}


def report(result: ResultRows, top: int | None, by: str | None, labels: str | None) -> bytes:
    if top is not None and not (isinstance(top, numbers.Integral) and top >= 1):
        raise InputError(f"top must be a whole number, 1 or more, not {top!r}.")
    summary, dataset, has_patterns = result.summary, result.dataset, result.has_patterns
    usual = next((column for keyword, column in _RANKED_BY.items() if keyword in summary["query"]), "area")
    by = by or (usual if has_patterns else "lift")
    scores = result.column(by)
    ranked = np.argsort(scores if by == "p_value" else -scores, kind="stable")
    classes = Classes.of_result(result, labels, len(COLOURS))
    axes = ("support", "size" if has_patterns else "confidence")
    about = {
        "title": result.name or dataset.record.details["origin"] or summary["type"].capitalize(),
        "headline": headline(summary),
        "noun": summary["type"].removesuffix("s") if result.noise is None else "module",
        "total": len(result),
        "rankedBy": by,
        "stopped": None if result.summary["complete"] else stop_notice(summary),
        "query": summary["query"],
        "search": query_lines({**summary} | {"complete": True}),
        "source": dataset_lines(dataset_summary(dataset) | _NO_COLUMNS),
        "loadOptions": dataset.record.details["options"],
        "overview": overview({name: result.column(name) for name in axes}),
    }
    count = top or _ROWS
    while True:
        html = page(about | _listed(result, np.sort(ranked[:count]), classes))
        if top is not None or len(html) <= _MOST_BYTES or count == 1:
            return html
        count = max(1, int(min(count, len(result)) * 0.9 * _MOST_BYTES / len(html)))


def _listed(result: ResultRows, positions: Counts, classes: Classes) -> dict[str, Any]:
    rows = result.decoded(False, result.batches_at(positions)).read_all()
    rows = rows.set_column(0, rows.column_names[0], pa.array(positions + 1))
    listing = Listing(result.dataset, classes)
    if not result.has_patterns or not len(positions):
        return listing.of(rows, None)
    if result.why_no_lattice:
        return listing.of(rows, None, members_of(result.dataset, result.patterns(positions), Side.OBJECTS))
    is_whole = known_edges(result) is not None or len(result) <= _MOST_LINKED
    return listing.of(rows, _neighbours(result, positions, is_whole)) | {"allNeighbours": is_whole}


def _neighbours(result: ResultRows, positions: Counts, is_whole: bool) -> list[tuple[Neighbours, Neighbours]]:
    """For each listed pattern, those directly above and those directly below."""
    dataset = result.dataset
    if is_whole:
        parents, children = edges_of(result)
    else:
        parents, children = (positions[end] for end in covering(dataset, result.patterns(positions), result.is_closed))
    support = result.column("support").astype(np.int64)
    above, below = (_nearest(positions, *ends, support) for ends in ((children, parents), (parents, children)))
    needed = np.unique(np.concatenate([positions, *(first for _, first in above + below)]))
    items = members_of(dataset, result.patterns(needed), Side.ITEMS)

    def described(position: int, count: int, first: Counts) -> Neighbours:
        own = items[int(np.searchsorted(needed, position))]
        differing = (np.setxor1d(own, items[row], assume_unique=True) for row in np.searchsorted(needed, first))
        return Neighbours(count, list(zip((first + 1).tolist(), support[first].tolist(), differing, strict=True)))

    return [(described(p, *up), described(p, *down)) for p, up, down in zip(positions, above, below, strict=True)]


def _nearest(positions: Counts, ends: Counts, others: Counts, support: Counts) -> list[tuple[int, Counts]]:
    """For each position, how many edges end there, and the few other ends that are nearest in support."""
    wanted = np.isin(ends, positions)
    ends, others = ends[wanted], others[wanted]
    order = np.lexsort((np.abs(support[ends] - support[others]), ends))
    groups = np.split(others[order], np.searchsorted(ends[order], positions[1:]))
    return [(len(group), group[:_NEIGHBOURS_LISTED]) for group in groups]
