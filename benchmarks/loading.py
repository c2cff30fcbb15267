"""Time and peak memory of `db.load` on large sources, beside DuckDB's own readers.

Run as `python benchmarks/loading.py`. Each figure comes from a child process of its own.
"""

from __future__ import annotations

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

SAMPLES, GENES = 100, 60_000
LONG_ROWS, PRODUCTS = 10_000_000, 20_000
CELLS, FEATURES, DENSITY = 10_000, 20_000, 0.01
UNPIVOT = "CREATE TABLE t AS UNPIVOT (FROM {reader}) ON COLUMNS(* EXCLUDE sample)"


class Case(NamedTuple):
    title: str
    file: str
    options: dict[str, Any]
    baseline: str | None
    baseline_title: str = ""


WIDE = {"id": "sample", "discretize": "quantile:0.8"}
CASES = {
    "csv": Case(
        f"CSV, {SAMPLES} × {GENES:,}",
        "wide.csv",
        WIDE,
        UNPIVOT.format(reader="read_csv(?, max_line_size = 4000000)"),
        "`read_csv` with UNPIVOT",
    ),
    "parquet": Case(
        f"Parquet, {SAMPLES} × {GENES:,}",
        "wide.parquet",
        WIDE,
        UNPIVOT.format(reader="read_parquet(?)"),
        "`read_parquet` with UNPIVOT",
    ),
    "long": Case(
        f"CSV, {LONG_ROWS:,} long-form rows",
        "long.csv",
        {"id": "basket", "item": "product"},
        "CREATE TABLE t AS FROM read_csv(?)",
        "`CREATE TABLE AS`",
    ),
    "sparse": Case(
        f"SciPy, {CELLS:,} × {FEATURES:,}, {DENSITY:.0%} filled",
        "sparse.npz",
        {"discretize": "nonzero"},
        None,
    ),
}


def write_source(path: Path) -> None:
    import numpy as np
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.csv
    import pyarrow.parquet

    random = np.random.default_rng(1)
    if path.suffix == ".npz":
        import scipy.sparse

        entries = int(CELLS * FEATURES * DENSITY)
        places = random.integers(0, CELLS, entries), random.integers(0, FEATURES, entries)
        scipy.sparse.save_npz(path, scipy.sparse.csr_array((np.ones(entries), places), (CELLS, FEATURES)))
        return
    if path.stem == "wide":
        values = random.lognormal(5, 1, (GENES, SAMPLES)).round(2)
        columns = {f"gene{number}": column for number, column in enumerate(values)}
        table = pa.table({"sample": [f"s{number}" for number in range(SAMPLES)], **columns})
    else:
        products = pa.array((PRODUCTS * random.random(LONG_ROWS) ** 3).astype(int)).cast(pa.string())
        baskets = np.sort(random.integers(0, LONG_ROWS // 10, LONG_ROWS))
        table = pa.table({"basket": baskets, "product": pc.binary_join_element_wise("p", products, "")})
    if path.suffix == ".parquet":
        pyarrow.parquet.write_table(table, path)
    else:
        pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(quoting_style="none"))


def prepared(case: Case, path: Path, loader: str) -> Callable[[], object]:
    """The work to time, with the connection open and the source at hand."""
    if loader == "duckdb":
        import duckdb

        connection = duckdb.connect()
        connection.execute("SET enable_progress_bar = false")
        return lambda: connection.execute(str(case.baseline), [str(path)])
    import duckmine

    source: object = path
    if path.suffix == ".npz":
        import scipy.sparse

        source = scipy.sparse.load_npz(path)
    db = duckmine.connect()
    return lambda: db.load(source, name="loaded", **case.options)


def child(name: str, path: Path, step: str) -> None:
    if step == "write":
        write_source(path)
        return
    work = prepared(CASES[name], path, step)
    started = time.perf_counter()
    work()
    seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([seconds, peak / 1e6]))


def in_child(name: str, path: Path, step: str) -> str:
    command = [sys.executable, __file__, "--child", name, str(path), step]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def measure(name: str, folder: Path, baselines: bool) -> str:
    case = CASES[name]
    path = folder / case.file
    in_child(name, path, "write")
    seconds, megabytes = json.loads(in_child(name, path, "duckmine"))
    cells = [case.title, f"{seconds:.2f} s", f"{megabytes:,.0f} MB", "", "", "", ""]
    if case.baseline and baselines:
        their_seconds, their_megabytes = json.loads(in_child(name, path, "duckdb"))
        ratio = their_seconds / seconds
        compared = f"{ratio:.1f}× faster" if ratio >= 1 else f"{1 / ratio:.1f}× slower"
        cells[3:] = [case.baseline_title, f"{their_seconds:.2f} s", f"{their_megabytes:,.0f} MB", compared]
    return f"| {' | '.join(cells)} |"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=CASES, action="append", help="measure this source alone")
    parser.add_argument("--no-baselines", action="store_true", help="skip DuckDB's readers, which take a minute")
    parser.add_argument("--child", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args(arguments or [])
    if options.child:
        name, path, step = options.child
        child(name, Path(path), step)
        return
    print("| Source | `db.load` | Peak memory | DuckDB alone | Time | Peak memory | `db.load` is |")
    print("|---|---:|---:|---|---:|---:|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.only or CASES:
            print(measure(name, Path(folder), not options.no_baselines), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
