"""From large to huge: a second thread, ten times the baskets, and fifty million patterns to a file."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from benchmarks.common import in_child, print_header, print_row
from benchmarks.speed import measured_mining, shown
from benchmarks.workloads import Workload, first_plan, scratch_folder, workloads, write_baskets

_MANY_PATTERNS = 50_000_000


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


def main() -> None:
    folder = Path(scratch_folder().name)
    _threads()
    _growth()
    _streaming(folder)
