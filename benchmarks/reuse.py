"""An answer filtered from a stored result, against mining it again with the native engine on one thread."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

import duckmine
from benchmarks.common import best_time, geometric_mean, print_header, print_row, shared_folder

_STORED_SUPPORT = 22
_OPTIONS: dict[str, Any] = {"engine": "native", "threads": 1}


def _load(db: duckmine.Database) -> duckmine.Dataset:
    """The colon table of Alon et al., or else correlated random columns of its shape."""
    if shared := shared_folder():
        source: object = shared / "data/expression/colon_alon.csv.gz"
    else:
        random = np.random.default_rng(0)
        levels = random.normal(size=(2000, 4)) @ random.normal(size=(4, 62)) + 1.5 * random.normal(size=(2000, 62))
        labels = {"sample": [f"s{n}" for n in range(62)], "class": ["n"] * 22 + ["t"] * 40}
        source = pa.table(labels | {f"gene{n}": column for n, column in enumerate(levels)})
    return db.load(source, "colon", id="sample", labels=["class"], discretize="quantile:0.5")


def _size_of_result(dataset: duckmine.Dataset, where: str | None, **options: Any) -> int:
    return len(dataset.mine(where, **options))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, duckmine.connect(Path(folder) / "reuse.duckdb") as db:
        dataset = _load(db)
        stored = dataset.mine(min_support=_STORED_SUPPORT, name="stored", engine="native")
        questions = [
            (None, _STORED_SUPPORT + 1),
            ("size >= 5", _STORED_SUPPORT),
            ("support(class = 'n') <= 6", _STORED_SUPPORT),
            ("area >= 200", _STORED_SUPPORT),
        ]
        print(f"\nStored: {len(stored):,} closed sets at support {_STORED_SUPPORT} or more.")
        print_header("query", "patterns", "mined, s", "reused, s", "ratio")
        ratios = []
        for where, minimum in questions:
            for label, ask in (("count", dataset.count), ("mine", partial(_size_of_result, dataset))):
                # The first run may compile a kernel.
                ask(where, min_support=minimum, reuse=False, **_OPTIONS)
                mined, expected = best_time(partial(ask, where, min_support=minimum, reuse=False, **_OPTIONS))
                reused, found = best_time(partial(ask, where, min_support=minimum, **_OPTIONS))
                if found != expected:
                    raise SystemExit(f"Reuse gives {found:,} patterns, and mining {expected:,}.")
                ratios.append(mined / reused)
                query = f"{label} `{where or f'support >= {minimum}'}`"
                print_row(query, f"{found:,}", f"{mined:.3f}", f"{reused:.3f}", f"{ratios[-1]:.0f}×")
        print_row("geometric mean", "", "", "", f"{geometric_mean(ratios):.0f}×")


if __name__ == "__main__":
    main()
