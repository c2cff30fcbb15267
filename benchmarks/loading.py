"""Time and peak memory of `db.load` on large sources, beside DuckDB's own readers."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.common import Measured, in_child, print_header, print_row

SAMPLES, GENES = 100, 60_000
LONG_ROWS, PRODUCTS, BASKETS = 10_000_000, 20_000, 1_000_000
CELLS, FEATURES, DENSITY = 10_000, 20_000, 0.01
UNPIVOT = "CREATE TABLE t AS UNPIVOT (FROM {reader}) ON COLUMNS(* EXCLUDE sample)"
WIDE = {"id": "sample", "discretize": "quantile:0.8"}
LOG_ROWS, LOG_WORDS, LOG_NUMBERS = 1_000_000, (2, 3, 4, 5, 6, 8, 10, 12, 20, 30), 5
LOGS = {"negate": "word*", "discretize": "ranges:10"}
LONG = {"id": "basket", "item": "product"}
# For long form, in time and in memory.
TARGET = 1.5


class Case(NamedTuple):
    """`baseline` is the statement that DuckDB alone would use, with `?` for the path."""

    title: str
    options: dict[str, Any]
    baseline: str | None = None
    baseline_title: str = ""


CASES = {
    "wide.csv": Case(
        f"CSV, {SAMPLES} × {GENES:,}",
        WIDE,
        UNPIVOT.format(reader="read_csv(?, max_line_size = 4000000)"),
        "`read_csv` with UNPIVOT",
    ),
    "wide.parquet": Case(
        f"Parquet, {SAMPLES} × {GENES:,}", WIDE, UNPIVOT.format(reader="read_parquet(?)"), "`read_parquet` with UNPIVOT"
    ),
    "long.csv": Case(
        f"CSV, {LONG_ROWS:,} long-form rows",
        LONG,
        "CREATE TABLE t AS FROM read_csv(?)",
        "`CREATE TABLE AS`",
    ),
    "long.parquet": Case(
        f"Parquet, {LONG_ROWS:,} long-form rows", LONG, "CREATE TABLE t AS FROM read_parquet(?)", "`CREATE TABLE AS`"
    ),
    "logs.parquet": Case(f"Parquet, {LOG_ROWS:,} × 15, with opposites and ranges", LOGS),
    "logs.csv": Case(f"CSV, {LOG_ROWS:,} × 15, with opposites and ranges", LOGS),
    "baskets.csv": Case(f"CSV, {BASKETS:,} baskets", {}),
    "baskets.dat": Case(f"FIMI, {BASKETS:,} baskets", {}),
    "sparse.npz": Case(f"SciPy, {CELLS:,} × {FEATURES:,}, {DENSITY:.0%} filled", {"discretize": "nonzero"}),
}


def write_source(path: Path) -> None:
    import numpy as np
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.csv
    import pyarrow.parquet
    import scipy.sparse

    random = np.random.default_rng(1)
    if path.stem == "sparse":
        entries = int(CELLS * FEATURES * DENSITY)
        places = random.integers(0, CELLS, entries), random.integers(0, FEATURES, entries)
        scipy.sparse.save_npz(path, scipy.sparse.csr_array((np.ones(entries), places), (CELLS, FEATURES)))
        return
    if path.stem == "wide":
        values = random.lognormal(5, 1, (GENES, SAMPLES)).round(2)
        columns = {f"gene{number}": column for number, column in enumerate(values)}
        table = pa.table({"sample": [f"s{number}" for number in range(SAMPLES)], **columns})
    elif path.stem == "logs":
        words = {
            f"word{n}": pa.array([f"v{at}" for at in range(n)]).take(random.integers(0, n, LOG_ROWS)) for n in LOG_WORDS
        }
        table = pa.table(words | {f"x{n}": random.lognormal(3, 1, LOG_ROWS).round(n) for n in range(LOG_NUMBERS)})
    else:
        numbers = pa.array((PRODUCTS * random.random(LONG_ROWS) ** 3).astype(int)).cast(pa.string())
        products = numbers if path.suffix == ".dat" else pc.binary_join_element_wise("p", numbers, "")
        owners = np.sort(random.integers(0, BASKETS, LONG_ROWS))
        table = pa.table({"basket": owners, "product": products})
    if path.stem == "baskets":
        lists = pa.ListArray.from_arrays(np.searchsorted(owners, np.arange(BASKETS + 1)), products)
        path.write_text("\n".join(pc.binary_join(lists, " " if path.suffix == ".dat" else ",").to_pylist()))
    elif path.suffix == ".parquet":
        pyarrow.parquet.write_table(table, path)
    else:
        pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(quoting_style="none"))


def with_duckmine(path: Path) -> Callable[[], object]:
    import duckmine

    source: object = path
    if path.suffix == ".npz":
        import scipy.sparse

        source = scipy.sparse.load_npz(path)
    db = duckmine.connect()
    return lambda: db.load(source, "loaded", **CASES[path.name].options).shape


def with_duckdb(path: Path) -> Callable[[], object]:
    import duckdb

    connection = duckdb.connect()
    connection.execute("SET enable_progress_bar = false")
    return lambda: connection.execute(str(CASES[path.name].baseline), [str(path)]).fetchall()


def figures(measured: Measured | None) -> list[str]:
    return [f"{measured.seconds:.2f} s", f"{measured.megabytes:,.0f} MB"] if measured else ["failed", ""]


def compare(path: Path) -> None:
    case = CASES[path.name]
    ours = in_child(with_duckmine, path, repeats=1)
    if case.baseline is None:
        print_row(case.title, *figures(ours), "", "", "", "")
        return
    theirs, verdict = in_child(with_duckdb, path, repeats=1), ""
    if ours and theirs:
        verdict = f"{ours.seconds / theirs.seconds:.2f}× the time, {ours.megabytes / theirs.megabytes:.2f}× the memory"
        verdict += f" (target: {TARGET}× each)" * (case.options is LONG)
    print_row(case.title, *figures(ours), case.baseline_title, *figures(theirs), verdict)


def main(*names: str) -> None:
    """Measure the named cases, or all."""
    print_header("Source", "`db.load`", "Peak memory", "DuckDB alone", "Time", "Peak memory", "`db.load` takes")
    with tempfile.TemporaryDirectory() as folder:
        for name in names or CASES:
            write_source(path := Path(folder, name))
            compare(path)
            path.unlink()


if __name__ == "__main__":
    main(*sys.argv[1:])
