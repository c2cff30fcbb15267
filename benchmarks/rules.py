"""Itemsets and rules from a one-hot frame, against mlxtend; duckmine's own rules and bases; recommendations."""

from __future__ import annotations

import gzip
import importlib
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.common import Measured, in_child, print_header, print_row, shared_folder

GROCERIES = "baskets/groceries.csv"
# The least support and the least confidence.
THRESHOLDS = ((0.001, 0.8), (0.001, 0.2), (0.0005, 0.8))
QUERIES: tuple[tuple[str, dict[str, Any]], ...] = (
    (GROCERIES, {"min_support": 3}),
    (GROCERIES, {"min_support": 3, "top": 10, "by": "lift"}),
    (GROCERIES, {"min_support": 3, "drop_redundant": True}),
    (GROCERIES, {"min_support": 3, "where": "lift > 2"}),
    (GROCERIES, {"where": "lift > 2", "alpha": 0.05}),
    ("fimi/chess.dat", {"min_support": 2300, "min_confidence": 0.9}),
    ("fimi/retail.dat.gz", {"min_support": 20, "min_confidence": 0.5}),
    ("fimi/mushroom.dat", {"min_support": 100, "min_confidence": 0.8, "basis": "nonredundant"}),
    ("cxt/bob-ross.cxt", {"basis": "canonical"}),
    ("cxt/mushroom.cxt", {"basis": "canonical"}),
)
BASKETS, RULES, TARGET_SECONDS = 1_000_000, 100_000, 30
# Each file, with a support at which it has more rules than that.
SHOPS = ((GROCERIES, 8), ("fimi/retail.dat.gz", 20))
HELD_OUT: tuple[dict[str, Any], ...] = (
    {"min_support": 10},
    {"min_support": 50},
    {"min_support": 10, "min_confidence": 0.5},
    {"min_support": 10, "alpha": 0.05},
    {"min_support": 10, "top": 1000, "by": "lift"},
)


def _through_frames(module: str, path: Path, min_support: float, min_confidence: float) -> Callable[[], int]:
    import pandas as pd
    from mlxtend.preprocessing import TransactionEncoder

    baskets = _baskets(path)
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


def _baskets(path: Path) -> list[list[str]]:
    if path.suffix == ".gz":
        return [line.split() for line in gzip.decompress(path.read_bytes()).decode().splitlines()]
    return [[name.strip() for name in line.split(",")] for line in path.read_text().splitlines()]


def _write_drawn(baskets: list[list[str]], path: Path) -> None:
    """A long table of baskets that are drawn with replacement."""
    drawn = pa.array(baskets).take(np.random.default_rng(0).integers(len(baskets), size=BASKETS))
    pq.write_table(pa.table({"basket": drawn.value_parent_indices(), "product": drawn.flatten()}), path)


def _recommending(mined: Path, min_support: int, new: Path) -> Callable[[], tuple[int, int]]:
    import duckmine

    rules = duckmine.connect().load(mined).rules(min_support=min_support, top=RULES, by="support")
    return lambda: (len(rules), len(rules.recommend(new, layout="long", id="basket", item="product")))


def _print_recommendations(data: Path) -> None:
    import duckmine

    title = f"the top 5 for {BASKETS:,} baskets, read from Parquet"
    print_header(title, "rules", "rows", "seconds", "target, s", "peak MB")
    for file, min_support in SHOPS:
        with tempfile.TemporaryDirectory() as folder:
            _write_drawn(_baskets(data / file), new := Path(folder, "baskets.parquet"))
            found = in_child(_recommending, data / file, min_support, new, repeats=1)
        amounts = (f"{amount:,}" for amount in (found.answer if found else (0, 0)))
        print_row(Path(file).name, *amounts, _seconds(found), TARGET_SECONDS, round(found.megabytes) if found else "")
    print_header(
        "groceries: the top 5 for every fifth basket, held out", "rules", "hit rate", "baseline", "offered any"
    )
    baskets = _baskets(data / GROCERIES)
    mined = duckmine.connect().load([basket for number, basket in enumerate(baskets) if number % 5])
    for options in HELD_OUT:
        rates = (rules := mined.rules(**options)).evaluate(baskets[::5])
        shares = (f"{rates[name]:.1%}" for name in ("hit_rate", "baseline_hit_rate", "coverage"))
        print_row(_described(options), f"{len(rules):,}", *shares)


def _described(options: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in options.items())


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
        title = f"{Path(file).name}: {_described(options)}"
        print_row(title, f"{found.answer:,}" if found else "", _seconds(found), round(found.megabytes) if found else "")
    _print_recommendations(shared / "data")


if __name__ == "__main__":
    main()
