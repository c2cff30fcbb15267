"""The best slices of a made-up log, alone and beside pysubgroup and sliceline, which are skipped if not installed.

pysubgroup asks for numpy 1, but runs on numpy 2. So install them without their dependencies:

    pip install --no-deps --target peers pysubgroup==0.9.0 sliceline==0.3.0 statsmodels patsy
    PYTHONPATH=peers python -m benchmarks slices
"""

from __future__ import annotations

import importlib.util
import resource
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.csv
import pyarrow.parquet as pq

import duckmine
from benchmarks.common import Measured, in_child, print_header, print_row, shared_folder
from examples.make_logs import CATEGORIES, NUMBERS, requests

LABELS, ROWS = ["failed", "latency"], 1_000_000
RANGES: dict[str, Any] = {"labels": LABELS, "negate": ["region"], "discretize": "ranges:10"}
QUESTIONS: list[tuple[str, str, dict[str, Any]]] = [
    ("failures", "parquet", {"outcome": "failed", "top": 10}),
    ("failures, from CSV", "csv", {"outcome": "failed", "top": 10}),
    ("latency", "parquet", {"outcome": "latency", "top": 10}),
    ("failures as a target", "parquet", {"target": "failed", "top": 10}),
    ("failures, top 5 that overlap by 0.25 or less", "parquet", {"outcome": "failed", "top": 5, "max_overlap": 0.25}),
]
# What a peer is given for one run.
PEER_SECONDS, PEER_BYTES = 25, 6 << 30
Work = Callable[[], Any]


def from_file(path: Path, options: dict[str, Any]) -> Work:
    def work() -> list[str]:
        found = duckmine.connect().load(path, **RANGES).contrast(where="size <= 4", drop_redundant=True, **options)
        return [", ".join(items) for items in found.to_arrow()["items"].to_pylist()[:2]]

    return work


def _warm(work: Work) -> Work:
    """Imports, and the loading or compiling of kernels, are not timed."""
    work()
    return work


def _best_wracc(dataset: duckmine.Dataset, target: str, longest: int) -> float:
    options: dict[str, Any] = {"kind": "all", "alpha": 1, "top": 10, "by": "wracc", "threads": 1}
    return float(dataset.contrast(target, f"size <= {longest}", **options).to_arrow()["wracc"][0].as_py())


def ours_on_mushrooms(path: Path) -> Work:
    dataset = duckmine.connect().load(path, labels=["type"])
    return _warm(lambda: _best_wracc(dataset, "type = 'p'", 4))


def ours_by_wracc(rows: int, longest: int) -> Work:
    table = requests(rows)
    return _warm(lambda: _best_wracc(duckmine.connect().load(table, **RANGES), "failed", longest))


def ours_on_bins(rows: int) -> Work:
    table, options = requests(rows), {"where": "size <= 4", "kind": "all", "min_support": "1%", "threads": 1}

    def work() -> int:
        dataset = duckmine.connect().load(table, labels=LABELS, discretize="frequency:10")
        return len(dataset.contrast(outcome="failed", alpha=1, top=10, **options))

    return _warm(work)


def _as_peer() -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (PEER_BYTES, PEER_BYTES))
    warnings.simplefilter("ignore")


def _pysubgroup(search: str, frame: Any, target: tuple[str, Any], selectors: list[Any], longest: int) -> Work:
    import pysubgroup as ps

    _as_peer()
    task = ps.SubgroupDiscoveryTask(frame, ps.BinaryTarget(*target), selectors, ps.WRAccQF(), 10, longest)
    algorithm = ps.Apriori(use_numba=False) if search == "Apriori" else ps.DFS()
    return lambda: float(algorithm.execute(task).to_descriptions()[0][0])


def pysubgroup_on_mushrooms(search: str, path: Path) -> Work:
    import pandas as pd
    import pysubgroup as ps

    frame = pd.read_csv(path)
    return _pysubgroup(search, frame, ("type", "p"), ps.create_selectors(frame, ignore=["type"]), 4)


def pysubgroup_by_wracc(search: str, rows: int, longest: int) -> Work:
    """With a selector for each of duckmine's attributes."""
    import pysubgroup as ps

    table = requests(rows)
    selectors = [ps.EqualitySelector(column, value) for column, values in CATEGORIES.items() for value in values]
    selectors += [ps.NegatedSelector(ps.EqualitySelector("region", value)) for value in CATEGORIES["region"]]
    for name in duckmine.connect().load(table, **RANGES).attributes["attribute"].to_pylist():
        column, is_bound, cut = name.partition("<")
        for ends in [(-np.inf, float(cut)), (float(cut), np.inf)] if is_bound else ():
            selectors.append(ps.IntervalSelector(column, *ends))
    return _pysubgroup(search, table.to_pandas(), ("failed", 1), selectors, longest)


def sliceline_on_bins(rows: int) -> Work:
    """It has neither negations nor intervals, and a score of its own. The settings are those of its paper."""
    from sliceline import Slicefinder

    _as_peer()
    table = requests(rows)
    columns = [table[name].combine_chunks().dictionary_encode().indices.to_numpy() for name in CATEGORIES]
    columns += [table[name].to_numpy() * 10 // end for name, end in NUMBERS.items()]
    cells, errors = np.transpose(columns), table["failed"].to_numpy().astype(np.float64)
    finder = Slicefinder(alpha=0.95, k=10, max_l=4, min_sup=rows // 100, verbose=False)
    finder.fit(cells[:2000, :4], errors[:2000])

    def work() -> int:
        try:
            return len(finder.fit(cells, errors).top_slices_)
        except MemoryError:
            raise SystemExit from None

    return work


def _alone() -> None:
    print_header(f"top 10 slices of {ROWS:,} rows, from a file; target 10 s, 1,000 MB", "s", "MB", "first", "second")
    with tempfile.TemporaryDirectory() as folder:
        pq.write_table(table := requests(ROWS), Path(folder, "logs.parquet"))
        pyarrow.csv.write_csv(table, Path(folder, "logs.csv"))
        for name, suffix, options in QUESTIONS:
            found = in_child(from_file, Path(folder, f"logs.{suffix}"), options, timeout=60, repeats=1)
            print_row(
                name, *([f"{found.seconds:.1f}", f"{found.megabytes:.0f}", *found.answer] if found else ["failed"])
            )


def _compare(name: str, target: str, ours: Measured | None, theirs: list[Measured | None]) -> None:
    best = min(filter(None, theirs), key=lambda found: found.seconds, default=None)
    if ours is None or (best and isinstance(best.answer, float) and not np.isclose(ours.answer, best.answer)):
        print_row(name, "failed, or the answers differ")
    elif best is None:
        print_row(name, f"{ours.seconds:.3g}", f"over {PEER_SECONDS} s or {PEER_BYTES >> 30} GB", "", target)
    else:
        print_row(name, f"{ours.seconds:.3g}", f"{best.seconds:.3g}", f"{best.seconds / ours.seconds:.1f}×", target)


def _beside_pysubgroup() -> None:
    """It is timed by the better of its two quickest exact searches."""
    print_header("top 10 by wracc, one thread", "duckmine, s", "pysubgroup, s", "faster by", "target")
    jobs: list[tuple[Any, ...]] = [
        (f"log, {rows:,} rows, size up to {longest}", "5×", ours_by_wracc, pysubgroup_by_wracc, rows, longest)
        for rows, longest in ((10_000, 3), (100_000, 2), (100_000, 4))
    ]
    if shared := shared_folder():
        path = shared / "data/baskets/mushrooms.csv"
        jobs.insert(0, ("mushrooms, loaded, size up to 4", "3×", ours_on_mushrooms, pysubgroup_on_mushrooms, path))
    for name, target, ours, theirs, *arguments in jobs:
        peers = [in_child(theirs, search, *arguments, timeout=PEER_SECONDS) for search in ("Apriori", "DFS")]
        _compare(name, target, in_child(ours, *arguments), peers)


def _beside_sliceline() -> None:
    print_header("top 10 in 10 bins, support 1%, one thread", "duckmine, s", "sliceline, s", "faster by", "target")
    for rows in (10_000, 100_000):
        peer = in_child(sliceline_on_bins, rows, timeout=PEER_SECONDS)
        _compare(f"log, {rows:,} rows, size up to 4", "5×", in_child(ours_on_bins, rows), [peer])


def main() -> None:
    _alone()
    for peer, compare in (("pysubgroup", _beside_pysubgroup), ("sliceline", _beside_sliceline)):
        if importlib.util.find_spec(peer):
            compare()
        else:
            print(f"\n{peer} is not installed, so it is not timed. benchmarks/slices.py says how to install it.")
