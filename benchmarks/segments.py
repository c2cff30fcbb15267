"""`per` on 1,000 stores, beside loading and mining one store at a time."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from logging.handlers import BufferingHandler
from pathlib import Path

from benchmarks.common import in_child, print_header, print_row
from benchmarks.scale import kept_parquet

STORES, STORES_ALONE, PRODUCTS = 1000, 3, 3000
LONG = {"id": "receipt", "item": "product", "labels": "store"}
QUESTIONS = {
    "closed sets at 0.5%": {"min_support": 0.005},
    "the top 5 by area": {"top": 5, "by": "area"},
    "rules at 0.5%": {"min_support": 0.005, "min_confidence": 0.1},
}


def per_store(path: Path, options: dict[str, object]) -> Callable[[], tuple[int, int]]:
    """The rows, and the statements that read the whole relation."""
    import duckmine

    duckmine.mine([["a", "b"], ["a"]])
    logger, handler = logging.getLogger("duckmine.sql"), BufferingHandler(1 << 30)
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)

    def work() -> tuple[int, int]:
        rows = duckmine.connect().ask(path, per="store", **LONG, **options).count()
        return rows, sum("_incidence" in record.getMessage() for record in handler.buffer)

    return work


def one_by_one(path: Path, options: dict[str, object]) -> float:
    """The seconds for all stores, from those for a few."""
    import duckmine

    started = time.perf_counter()
    for store in range(STORES_ALONE):
        duckmine.connect().ask(path, keep_objects=f"store = {store}", **LONG, **options).count()
    return (time.perf_counter() - started) * STORES / STORES_ALONE


def main(lines: int = 10_000_000) -> None:
    print_header(
        f"{lines:,} lines, {STORES:,} stores", "rows", "`per`, s", "MB", "scans (target: under 10)", "one by one, s"
    )
    columns = f"i // 5 % {STORES} AS store, i // 5 AS receipt, (pow(hash(i) / 2 ** 64, 3) * {PRODUCTS})::INT AS product"
    path = kept_parquet(f"stores-{lines}", f"SELECT {columns} FROM range({lines}) AS t(i)")
    for title, options in QUESTIONS.items():
        found = in_child(per_store, path, options, repeats=1)
        assert found is not None
        (rows, scans), alone = found.answer, one_by_one(path, options)
        print_row(title, f"{rows:,}", f"{found.seconds:.1f}", f"{found.megabytes:.0f}", scans, f"about {alone:.0f}")


if __name__ == "__main__":
    main()
