"""The search as one SELECT, on one thread of DuckDB, from a stored dataset to an Arrow table."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb

import duckmine
from benchmarks.common import in_child, print_header, print_row, shared_folder
from benchmarks.speed import shown

_COLON = "expression/colon_alon.csv.gz", {"id": "sample", "labels": ["class"], "discretize": "quantile:0.8"}
_QUERIES: list[tuple[str, dict[str, Any], dict[str, Any]]] = [
    ("baskets/groceries.csv", {}, {"search": "attributes", "min_support": 10}),
    ("fimi/retail.dat.gz", {}, {"search": "attributes", "min_support": 88}),
    (*_COLON, {"search": "objects", "min_support": 2, "where": "'X1' IN items"}),
    (*_COLON, {"search": "objects", "min_support": 2}),
]


def selecting(source: Path, loading: dict[str, Any], query: dict[str, Any]) -> Callable[[], int]:
    connection = duckdb.connect(config={"threads": 1})
    connection.execute("SET enable_progress_bar = false")
    statement = duckmine.connect(connection).load(source, "data", **loading).to_sql(**query)
    return lambda: len(connection.sql(statement).to_arrow_table())


def main() -> None:
    if (shared := shared_folder()) is None:
        print("This needs DUCKMINE_SHARED set to the folder of public data sets.")
        return
    print_header("data", "query", "closed sets", "time and peak memory")
    for name, loading, query in _QUERIES:
        measured = in_child(selecting, shared / "data" / name, loading, query)
        assert measured is not None
        options = ", ".join(f"{key}={value}" for key, value in query.items())
        print_row(Path(name).name.partition(".")[0], options, f"{measured.answer:,}", shown(measured))
