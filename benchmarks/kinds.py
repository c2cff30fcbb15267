"""Top k against mining everything, and the condensed kinds against PyFIM. Each miner has one thread."""

from __future__ import annotations

import csv
import gzip
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckmine
from benchmarks.common import Measured, in_child, print_header, print_row, shared_folder
from benchmarks.speed import print_mean

TOP = 100
PYFIM_TARGETS = {"maximal": "m", "generators": "g"}
OPTIONS: dict[str, Any] = {"engine": "native", "threads": 1}


def _colon(shared: Path) -> duckmine.Dataset:
    source = shared / "data/expression/colon_alon.csv.gz"
    return duckmine.connect().load(source, id="sample", labels=["class"], discretize="quantile:0.8")


def _warmed(work: Callable[[], Any]) -> Callable[[], Any]:
    """Loading or compiling a kernel is not timed."""
    work()
    return work


def top_by_area(shared: Path, pushed: bool) -> Callable[[], int]:
    import pyarrow.compute as pc

    colon = _colon(shared)

    def total_area() -> int:
        rows = (colon.mine(top=TOP, by="area", **OPTIONS) if pushed else colon.mine(**OPTIONS)).to_arrow()
        areas = pc.multiply(rows["size"], rows["support"])
        best = rows.take(pc.array_sort_indices(areas, order="descending")[:TOP])
        return int(pc.sum(pc.multiply(best["size"], best["support"])).as_py())

    return _warmed(total_area)


def ours(source: Path, kind: str, min_support: int) -> Callable[[], int]:
    dataset = duckmine.connect().load(source)
    # PyFIM leaves out the empty itemset, which is a generator.
    return _warmed(lambda: len(dataset.mine(kind=kind, min_support=min_support, **OPTIONS)) - (kind == "generators"))


def pyfim(source: Path, kind: str, min_support: int, algorithm: str) -> Callable[[], int]:
    import fim

    text = gzip.decompress(source.read_bytes()).decode() if source.suffix == ".gz" else source.read_text()
    rows = [[int(item) for item in line.split()] for line in text.splitlines()]
    return lambda: len(getattr(fim, algorithm)(rows, target=PYFIM_TARGETS[kind], supp=-min_support))


def _seconds(measured: Measured | None) -> str:
    return f"{measured.seconds:.3f}" if measured else "failed"


def _ratio(top: Measured | None, bottom: Measured | None) -> str:
    if not top or not bottom:
        return "–"
    return f"{top.seconds / bottom.seconds:.2f}" if top.answer == bottom.answer else "the answers differ"


def main() -> None:
    if (shared := shared_folder()) is None:
        print("Set DUCKMINE_SHARED to the folder of public data sets.")
        return
    pushed, everything = (in_child(top_by_area, shared, flag) for flag in (True, False))
    print_header("Colon, quantile:0.8", "--top, s", "Mine all and sort, s", "Times faster")
    print_row(f"best {TOP} by area", _seconds(pushed), _seconds(everything), _ratio(everything, pushed))

    print_header("Workload", "Kind", "Patterns", "duckmine, s", "Best of PyFIM's eclat and fpgrowth, s", "Faster by")
    gains = []
    workloads = csv.DictReader((shared / "workloads.csv").read_text().splitlines())
    for workload in (row for row in workloads if row["group"] == "tall"):
        for kind in PYFIM_TARGETS:
            job = shared / workload["source"], kind, int(workload["min_support"])
            mine = in_child(ours, *job)
            rivals = [in_child(pyfim, *job, algorithm, timeout=30) for algorithm in ("eclat", "fpgrowth")]
            theirs = min(filter(None, rivals), key=lambda measured: measured.seconds, default=None)
            count = f"{mine.answer:,}" if mine else "–"
            print_row(workload["name"], kind, count, _seconds(mine), _seconds(theirs), _ratio(theirs, mine))
            gains += [theirs.seconds / mine.seconds] if kind == "generators" and mine and theirs else []
    print_mean("Generators, faster than pyfim", gains, "3×")


if __name__ == "__main__":
    main()
