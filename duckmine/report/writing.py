"""`report`: gathering what the page tells about a result."""

from __future__ import annotations

from typing import Any

import numpy as np

from duckmine.output.classes import COLOURS, Classes
from duckmine.output.display import inert
from duckmine.output.private_paths import file_name, in_note, in_option
from duckmine.output.summary import dataset_lines, headline, query_lines, stop_notice
from duckmine.report.evidence import enrichment_of, validation_of
from duckmine.report.listing import listing
from duckmine.report.overview import overview
from duckmine.report.page import page
from duckmine.report.ranking import mined_by, ranking
from duckmine.results.rows import ResultRows
from duckmine.results.store import dataset_summary

# A reader of the page writes no constraints, and needs no list of the columns that they can use.
_NO_COLUMNS = {"object_columns": None, "attribute_columns": None}


def report(
    result: ResultRows,
    top: int | None,
    by: str | None,
    labels: str | None,
    validation: object = None,
    enrichment: object = None,
) -> bytes:
    ranked, classes = ranking(result, top, by), Classes.of_result(result, labels, len(COLOURS))
    positions = np.sort(ranked.positions)
    data: dict[str, Any] = {"ranked": np.searchsorted(positions, ranked.positions)}
    if validation is not None:
        data["validation"] = validation_of(result, validation, positions)
    if enrichment is not None:
        data["enrichment"] = enrichment_of(result, enrichment, positions)
    about = _about(result, classes) | {"rankedBy": ranked.by, "minedBy": mined_by(result), "end": ranked.end}
    return page(about, data | listing(result, positions, classes))


def _about(result: ResultRows, classes: Classes) -> dict[str, Any]:
    summary, source = result.summary, dataset_summary(result.dataset)
    origin = source["origin"] or ""
    axes = ("support", "size" if result.has_patterns else "confidence")
    return {
        "title": inert(result.name or file_name(origin) or summary["type"].capitalize()),
        "headline": headline(summary),
        "noun": summary["type"].removesuffix("s") if result.noise is None else "module",
        "total": len(result),
        "objectCount": source["objects"],
        "stopped": None if summary["complete"] else stop_notice(summary),
        "query": {keyword: in_option(value) for keyword, value in summary["query"].items()},
        "search": [in_note(line, origin) for line in query_lines({**summary, "complete": True})],
        "source": [in_note(line, origin) for line in dataset_lines(source | _NO_COLUMNS)],
        "loadOptions": {keyword: in_option(value) for keyword, value in source["options"].items()},
        "overview": overview({name: result.column(name) for name in axes}),
        "classes": {"column": classes.column and inert(classes.column), "names": list(map(inert, classes.names))}
        | {"colours": COLOURS},
    }
