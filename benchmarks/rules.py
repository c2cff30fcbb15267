"""Itemsets and rules from a one-hot frame, against mlxtend; and duckmine's own rules and bases."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.common import Measured, in_child, print_header, print_row, shared_folder

GROCERIES = "baskets/groceries.csv"
# The least support and the least confidence.
THRESHOLDS = ((0.001, 0.8), (0.001, 0.2), (0.0005, 0.8))
QUERIES: tuple[tuple[str, dict[str, Any]], ...] = (
    (GROCERIES, {"min_support": 3}),
    (GROCERIES, {"min_support": 3, "top": 10, "by": "lift"}),
    (GROCERIES, {"min_support": 3, "drop_redundant": True}),
    ("fimi/chess.dat", {"min_support": 2300, "min_confidence": 0.9}),
    ("fimi/retail.dat.gz", {"min_support": 20, "min_confidence": 0.5}),
    ("fimi/mushroom.dat", {"min_support": 100, "min_confidence": 0.8, "basis": "nonredundant"}),
    ("cxt/bob-ross.cxt", {"basis": "canonical"}),
    ("cxt/mushroom.cxt", {"basis": "canonical"}),
)


def _through_frames(module: str, path: Path, min_support: float, min_confidence: float) -> Callable[[], int]:
    import pandas as pd
    from mlxtend.preprocessing import TransactionEncoder

    baskets = [line.split(",") for line in path.read_text().splitlines()]
    encoder = TransactionEncoder().fit(baskets)
    frame, library = pd.DataFrame(encoder.transform(baskets), columns=encoder.columns_), importlib.import_module(module)

    def work() -> int:
        itemsets = library.fpgrowth(frame, min_support, use_colnames=True)
        return len(library.association_rules(itemsets, min_threshold=min_confidence))

    return work


def _own_rules(path: Path, options: dict[str, Any]) -> Callable[[], int]:
    import duckmine

    dataset = duckmine.connect().load(path)
    return lambda: len(dataset.rules(**options))


def _seconds(measured: Measured | None) -> str:
    return f"{measured.seconds:.3f}" if measured else "failed"


def main() -> None:
    if (shared := shared_folder()) is None:
        print("Set DUCKMINE_SHARED to the folder of public data sets.")
        return
    print_header(
        "groceries: first calls of fpgrowth and association_rules", "rules", "mlxtend, s", "duckmine, s", "times faster"
    )
    for thresholds in THRESHOLDS:
        theirs, ours = (
            in_child(_through_frames, module, shared / "data" / GROCERIES, *thresholds, repeats=1)
            for module in ("mlxtend.frequent_patterns", "duckmine.compat.mlxtend")
        )
        assert theirs and ours and theirs.answer == ours.answer, (theirs, ours)
        title = "support {}, confidence {}".format(*thresholds)
        print_row(title, f"{ours.answer:,}", _seconds(theirs), _seconds(ours), f"{theirs.seconds / ours.seconds:.1f}")
    print_header("Dataset.rules", "rules", "seconds", "peak MB")
    for file, options in QUERIES:
        found = in_child(_own_rules, shared / "data" / file, options, timeout=60)
        title = f"{Path(file).name}: {', '.join(f'{name}={value}' for name, value in options.items())}"
        print_row(title, f"{found.answer:,}" if found else "", _seconds(found), round(found.megabytes) if found else "")


if __name__ == "__main__":
    main()
