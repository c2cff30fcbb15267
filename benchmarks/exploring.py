"""Exploring a result of a million patterns: SQL, the lattice, the report, and each way out."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

import duckmine
from benchmarks.common import best_time, in_child, print_header, print_row, shared_folder

# Every subset of one basket of this many items is 67 million patterns.
_STREAMED_ITEMS, _STREAMED_PATTERNS = 26, 50_000_000
_HOLDING = "SELECT pattern_id, items, support FROM hits_with_item('{}')"


def _store(path: Path) -> str:
    """Store about a million patterns as `hits`, and say what they are."""
    with duckmine.connect(path) as db:
        if (shared := shared_folder()) is not None:
            source = shared / "data" / "expression" / "prostate_singh.csv.gz"
            dataset = db.load(source, "data", id="sample", labels=["class"], discretize="quantile:0.8")
            return f"{len(dataset.mine(min_support=15, name='hits')):,} patterns of the prostate data"
        cells = np.random.default_rng(0).random((3000, 62)) < 0.2
        dataset = db.load(pa.table({f"gene{number}": column for number, column in enumerate(cells)}), "data")
        return f"{len(dataset.mine(min_support=2, limit=1_000_000, name='hits')):,} patterns of a generated table"


def _questions(path: Path) -> None:
    with duckdb.connect(path, read_only=True) as connection:
        connection.execute("SET enable_progress_bar = false")
        genes = connection.sql("SELECT attribute FROM hits_items GROUP BY ALL ORDER BY count(*), 1").fetchall()
        median, common, commonest = (genes[int(rank * (len(genes) - 1))][0] for rank in (0.5, 0.9, 1))
        questions = {
            "list every pattern": "SELECT pattern_id, items, support FROM hits",
            "those with the median gene": _HOLDING.format(median),
            "those with a gene at the 90th percentile": _HOLDING.format(common),
            "those with the commonest gene": _HOLDING.format(commonest),
            "only the ids of those": f"SELECT pattern_id FROM hits_with_item('{commonest}')",
            "the ten most frequent, with every column": "FROM hits ORDER BY support DESC LIMIT 10",
        }
        print_header("plain SQL", "rows", "seconds", "share of listing all")
        listing = None
        for question, query in questions.items():
            seconds, rows = best_time(partial(lambda text: len(connection.sql(text).to_arrow_table()), query))
            listing = listing or seconds
            print_row(question, f"{rows:,}", f"{seconds:.3f}", f"{seconds / listing:.1%}")


def _job(path: Path, job: str) -> Callable[[], Any]:
    if job == "stream":
        dataset = duckmine.connect().load([[f"item{number}" for number in range(_STREAMED_ITEMS)]])
        dataset.mine_to(os.devnull, format="parquet", kind="all", limit=100_000)
        stream = partial(dataset.mine_to, path.with_suffix(".stream"), format="parquet", kind="all")
        return lambda: f"{stream(limit=_STREAMED_PATTERNS)['rows']:,} patterns"
    db, target = duckmine.connect(path, read_only=True), path.with_suffix(f".{job}")

    def work() -> str:
        result = db.result("hits")
        if job.startswith("to_") or job == "lattice":
            return f"{len(getattr(result, job)()):,} rows"
        (result.report if job == "html" else result.export)(target)
        return f"{target.stat().st_size / 1e6:,.1f} MB"

    return work


def main() -> None:
    jobs = {name: name for name in ("to_arrow", "to_polars", "to_pandas", "lattice")}
    jobs |= {"report": "html", "export to Parquet": "parquet", "export to CSV": "csv", "export to JSON lines": "jsonl"}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.duckdb")
        print(f"\nExploring {_store(path)}.")
        _questions(path)
        print_header("job", "gives", "seconds", "peak MB")
        for title, job in (jobs | {"mine all itemsets of one basket to Parquet": "stream"}).items():
            if (measured := in_child(_job, path, job, repeats=2)) is None:
                print_row(title, "failed", "", "")
            else:
                print_row(title, measured.answer, f"{measured.seconds:.2f}", f"{measured.megabytes:,.0f}")


if __name__ == "__main__":
    main()
