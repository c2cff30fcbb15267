"""Contrasts: how often a study with nothing to find has a discovery, and the time of permutations."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

import duckmine
from benchmarks.common import in_child, print_header, print_row, shared_folder

STUDIES, OBJECTS, ITEMS = 200, 200, 100
CORRECTIONS = ("tarone", "permutation", "fdr")
PAIRS: dict[str, Any] = {"where": "size <= 2", "kind": "generators", "correction": "permutation"}
NULL_DESIGNS = {
    "target": {"target": "even"},
    "rare target, strata": {"target": "rare", "strata": "site"},
    "skewed outcome": {"outcome": "months"},
    "survival": {"outcome": "months", "event": "died"},
    "confounded target, no strata": {"target": "confounded"},
    "confounded target, strata": {"target": "confounded", "strata": "batch"},
}


def _null_study(db: duckmine.Database, seed: int) -> duckmine.Dataset:
    """A fifth of the items follow the batch, and so does one target. Nothing else is related."""
    random = np.random.default_rng(seed)
    batch = np.arange(OBJECTS) % 2 == 0
    labels = {
        "batch": batch,
        "site": random.integers(0, 2, OBJECTS),
        "even": random.random(OBJECTS) < 0.5,
        "rare": random.permutation(OBJECTS) < 10,
        "confounded": random.random(OBJECTS) < np.where(batch, 0.8, 0.2),
        "months": random.lognormal(size=OBJECTS),
        "died": random.random(OBJECTS) < 0.6,
    }
    chances = [np.where(batch, 0.6, 0.1) if n % 5 == 0 else random.uniform(0.02, 0.3) for n in range(ITEMS)]
    items = {f"g{n}": random.random(OBJECTS) < chance for n, chance in enumerate(chances)}
    return db.load(pa.table(labels | items), labels=list(labels))


def null_studies(studies: int = STUDIES) -> None:
    errors = {(name, correction): 0 for name in NULL_DESIGNS for correction in CORRECTIONS}
    for seed in range(studies):
        with duckmine.connect() as db:
            dataset = _null_study(db, seed)
            for name, correction in errors:
                drawn = {"permutations": 199, "seed": seed} if correction == "permutation" else {}
                options = {**PAIRS, **NULL_DESIGNS[name], **drawn, "correction": correction, "threads": 1}
                errors[name, correction] += dataset.ask(**options).count() > 0
    print_header(f"share of {studies} null studies with a discovery among pairs; alpha 5%", *CORRECTIONS)
    for name in NULL_DESIGNS:
        print_row(name, *(f"{errors[name, correction] / studies:.1%}" for correction in CORRECTIONS))


def _timed(dataset: duckmine.Dataset, **options: Any) -> Callable[[], int]:
    """Loading or compiling the kernels is not timed."""
    dataset.contrast(**options | {"where": "size <= 1", "kind": "all"})
    return lambda: len(dataset.contrast(**options))


def prostate_pairs(shared: Path) -> Callable[[], int]:
    source, options = shared / "data/expression/prostate_singh.csv.gz", {"id": "sample", "labels": ["class"]}
    dataset = duckmine.connect().load(source, discretize="quantile:0.5", most_variable=6033, **options)
    return _timed(dataset, target="class = 'Tumor'", **PAIRS)


def _mushrooms(shared: Path) -> duckmine.Dataset:
    return duckmine.connect().load(shared / "data/baskets/mushrooms.csv", labels=["type"])


def mushrooms_closed(shared: Path) -> Callable[[], int]:
    return _timed(_mushrooms(shared), target="type = 'p'", correction="permutation")


def cohort_pairs(samples: int, genes: int) -> Callable[[], int]:
    random, ill = np.random.default_rng(0), np.arange(samples) % 2 == 0
    columns = {f"g{n}": random.normal(size=samples) + 0.5 * ill * (n < 50) for n in range(genes)}
    dataset = duckmine.connect().load(pa.table({"ill": ill, **columns}), labels="ill", discretize="quantile:0.5")
    return _timed(dataset, target="ill", top=100, **PAIRS)


def main() -> None:
    jobs: list[tuple[Any, ...]] = [
        ("800 × 20,000, top 100 pairs, 1,000 permutations", "300", cohort_pairs, 800, 20_000)
    ]
    if shared := shared_folder():
        jobs[:0] = [
            ("mushrooms, closed sets, 1,000 permutations", "2", mushrooms_closed, shared),
            ("prostate, pairs of 6,033 genes, 1,000 permutations", "30", prostate_pairs, shared),
        ]
    print_header("contrast", "rows", "seconds", "target", "peak MB")
    for name, target, *job in jobs:
        found = in_child(*job, timeout=900)
        print_row(
            name, *((found.answer, f"{found.seconds:.3g}", target, f"{found.megabytes:.0f}") if found else ["failed"])
        )
    null_studies()
