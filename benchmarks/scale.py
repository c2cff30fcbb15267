"""From large to huge: more lines than fit in memory, a second thread, and fifty million patterns to a file.

DUCKMINE_BENCH_INPUTS names a folder in which the generated lines, 1 GB in all, are kept for the next run.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import duckdb

from benchmarks.common import in_child, print_header, print_row
from benchmarks.speed import measured_mining, shown
from benchmarks.workloads import Workload, first_plan, scratch_folder, workloads, write_baskets

_MANY_PATTERNS, _PRODUCTS = 50_000_000, 30_000


def _lowered(workload: Workload, enough: Callable[[float, float], bool]) -> Workload:
    """The workload at a lower support, where the estimated patterns and seconds are enough."""
    dataset, support = workload.load(), workload.min_support
    while support > 1:
        estimate = first_plan(dataset, support).estimate
        if enough(estimate.patterns, estimate.seconds):
            break
        support -= max(1, support // 40)
    return replace(workload, min_support=support, closed_sets=None)


def _threads() -> None:
    print_header("workload", "closed sets", "one thread", "two threads", "faster by")
    for workload in workloads("wide", "tall"):
        longer = _lowered(workload, lambda patterns, seconds: seconds > 1.5)
        if (one := measured_mining(longer)).seconds > 1:
            two = measured_mining(longer, threads=2)
            assert one.answer == two.answer
            times = f"{one.seconds:.2f} s", f"{two.seconds:.2f} s", f"{one.seconds / two.seconds:.2f}×"
            print_row(f"{workload.name} at support {longer.min_support}", f"{one.answer:,}", *times)


def load_and_count(path: str) -> Callable[[], int]:
    import duckmine

    def work() -> int:
        with duckmine.connect() as db:
            return db.load(path).count(min_support="0.02%", threads=1, engine="native")

    duckmine.connect().load([[item % 97, item] for item in range(2000)]).count(engine="native")
    return work


def _growth() -> None:
    print_header("baskets, at 0.02%", "closed sets", "load and count", "time ratio", "memory ratio")
    first = None
    for baskets in (200_000, 2_000_000):
        measured = in_child(load_and_count, write_baskets("growth", baskets, 5000))
        assert measured is not None
        first = first or measured
        ratios = f"{measured.seconds / first.seconds:.1f}", f"{measured.megabytes / first.megabytes:.1f}"
        print_row(f"{baskets:,}", f"{measured.answer:,}", shown(measured), *ratios)


def stream(workload: Workload, path: Path) -> Callable[[], int]:
    dataset = workload.load()
    return lambda: dataset.mine_to(path, min_support=workload.min_support, limit=_MANY_PATTERNS)["rows"]


def _streaming(folder: Path) -> None:
    print_header("streamed to Parquet", "patterns", "time and peak memory", "file")
    workload = _lowered(workloads("wide")[1], lambda patterns, seconds: patterns > 1.3 * _MANY_PATTERNS)
    measured = in_child(stream, workload, path := folder / "many.parquet", timeout=900)
    assert measured is not None
    size = f"{path.stat().st_size / 1e6:,.0f} MB"
    print_row(f"{workload.name} at support {workload.min_support}", f"{measured.answer:,}", shown(measured), size)
    path.unlink()


def kept_parquet(name: str, query: str) -> Path:
    path = Path(os.environ.get("DUCKMINE_BENCH_INPUTS") or scratch_folder().name, f"{name}.parquet")
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".draft")
        duckdb.connect().execute(f"SET enable_progress_bar = false; COPY ({query}) TO '{draft}' (FORMAT parquet)")
        draft.rename(path)
    return path


def write_lines(lines: int) -> Path:
    """Order lines, ten to a basket. Products follow Zipf's law, and a fifth of the lines go with the basket's first."""
    chance = "(hash({}) % 1000003) / 1000003".format
    own, first = (f"floor(pow({_PRODUCTS + 1}, {chance(line)}))::INT" for line in ("range", "range // 10 * 10"))
    companion = f"({first} * 7 + range % 3) % {_PRODUCTS} + 1"
    product = f"CASE WHEN range % 10 IN (1, 2) AND {chance('-range')} < 0.9 THEN {companion} ELSE {own} END"
    rows = f"SELECT range // 10 AS basket, ({product})::INT AS product FROM range({lines})"
    return kept_parquet(f"lines-{lines}", rows)


def count_lines(path: Path, where: str | None, kind: str) -> Callable[[], int]:
    """From a Parquet file, or from the dataset `sales` of a store."""
    import duckmine

    options = {"min_support": "0.1%", "memory": "1GB", "kind": kind}
    if path.suffix == ".parquet":
        return lambda: duckmine.connect().ask(path, where, id="basket", item="product", **options).count()
    return lambda: duckmine.connect(path, read_only=True)["sales"].count(where, **options)


def store_lines(path: Path, store: Path) -> Callable[[], None]:
    """The lines as a dataset, and as a plain table with no repeats."""
    import duckmine

    def work() -> None:
        with duckmine.connect(store) as db:
            db.load(path, "sales", id="basket", item="product")
            db.sql(f"CREATE TABLE stored AS SELECT DISTINCT basket, product FROM '{path}'")

    return work


def join_lines(path: Path, fewest: int) -> Callable[[], int]:
    """With all the memory that it wants: under 1 GB it takes over twice as long."""
    is_file = path.suffix == ".parquet"
    lines = f"'{path}'" if is_file else "stored"
    query = f"""
        WITH common AS (SELECT product FROM {lines} GROUP BY product HAVING count(*) >= {fewest}),
        kept AS (SELECT {"DISTINCT" * is_file} basket, product FROM {lines} SEMI JOIN common USING (product))
        SELECT count(*) FROM (
            SELECT a.product, b.product FROM kept AS a JOIN kept AS b ON a.basket = b.basket AND a.product < b.product
            GROUP BY ALL HAVING count(*) >= {fewest})"""
    connection = duckdb.connect(":memory:" if is_file else path, not is_file)
    connection.execute("SET enable_progress_bar = false")
    return lambda: connection.execute(query).fetchall()[0][0]


def larger_than_memory(lines: int = 200_000_000) -> None:
    """From Parquet to the count, under a budget of 1 GB."""
    runs = []
    print_header("order lines, closed sets at 0.1%", "closed sets", "time and peak memory", "time ratio", "target")
    for count, target in ((lines // 10, ""), (lines, "at most 12×, and 1,450 MB: 1 GB, a quarter and 200 MB")):
        runs.append(run := in_child(count_lines, write_lines(count), None, "closed", timeout=1800))
        assert run is not None
        print_row(f"{count:,}", f"{run.answer:,}", shown(run), f"{run.seconds / runs[0].seconds:.1f}×", target)


def frequent_pairs(lines: int = 40_000_000) -> None:
    """duckmine has a budget of 1 GB, and the self-join has none."""
    file, store = write_lines(lines), Path(scratch_folder().name, "lines.duckdb")
    in_child(store_lines, file, store, repeats=1)
    print_header(f"pairs of {lines:,} lines at 0.1%", "pairs", "duckmine", "DuckDB's self-join", "faster by", "target")
    for name, path in (("from Parquet", file), ("stored", store)):
        ours, theirs = in_child(count_lines, path, "size = 2", "all"), in_child(join_lines, path, -(-lines // 10_000))
        assert ours is not None and theirs is not None and ours.answer == theirs.answer
        print_row(name, f"{ours.answer:,}", shown(ours), shown(theirs), f"{theirs.seconds / ours.seconds:.1f}×", "2×")
    store.unlink()


def main(lines: int = 200_000_000) -> None:
    folder = Path(scratch_folder().name)
    larger_than_memory(lines)
    frequent_pairs(lines // 5)
    _threads()
    _growth()
    _streaming(folder)
