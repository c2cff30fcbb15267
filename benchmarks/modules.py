"""Modules: planted ones against peers, chance, speed, and the tumour types of SRBCT. Covers against GreConD.

ISA is R's package isa2. It runs if `Rscript`, or the program named by DUCKMINE_RSCRIPT, can load that.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import duckmine
from benchmarks.common import best_time, in_child, print_header, print_row, shared_folder

TABLES = ("colon_alon", "leukemia_golub", "srbct_khan", "prostate_singh", "lung_gordon", "sage_cancer")
LOAD = {"id": "sample", "labels": ["class"], "discretize": "quantile:0.8"}
# The share of its cells that each planted module loses, and whether it overlaps the one before.
PLANTED = ((0.15, False), (0.1, True), (0.05, False), (0.15, False), (0.1, True))
# A real table has strong modules of its own, among which the planted ones must rank.
TOP, FACTORS = 60, 30
# GreConD's patterns for 90% and for all of the ones.
GRECOND = {"mushroom": (46, 120), "chess": (33, 124)}
ISA = """
paths <- commandArgs(TRUE); set.seed(1)
found <- isa2::isa(as.matrix(read.table(paths[1])))
listed <- function(scores) paste(which(scores != 0) - 1, collapse = " ")
for (at in seq_len(ncol(found$rows))) cat(listed(found$columns[, at]), ";", listed(found$rows[, at]), "\\n")
"""
# Row numbers and column numbers.
Block = tuple[Any, Any]


def _ones(path: Path) -> Any:
    """The table as `quantile:0.8` cuts it."""
    import pandas as pd

    values = pd.read_csv(path).iloc[:, 2:].to_numpy(float)
    return values > np.sort(values, axis=0)[(len(values) - 1) * 4 // 5]


def _plant(ones: Any, random: np.random.Generator, scale: int = 1) -> list[Block]:
    """Modules of 10 to 20 samples, times `scale`, and 50 to 200 genes. Overlap is a third and a quarter of those."""
    blocks: list[Block] = []
    for loss, overlaps in PLANTED:
        lengths = scale * random.integers(10, 21), random.integers(50, 201)
        sides = []
        for axis, length in enumerate(lengths):
            shared = blocks[-1][axis][: length // (3 + axis)] if overlaps else []
            sides.append(np.array([*dict.fromkeys([*shared, *random.permutation(ones.shape[axis])])][:length]))
        blocks.append((sides[0], sides[1]))
        ones[np.ix_(*sides)] = random.random(lengths) >= loss
    return blocks


def _recovery(planted: list[Block], found: list[Block]) -> float:
    """The mean, over the planted modules, of the highest Jaccard index of their cells with those of one found."""

    def jaccard(one: Block, other: Block) -> float:
        shared = len(np.intersect1d(one[0], other[0])) * len(np.intersect1d(one[1], other[1]))
        return shared / (len(one[0]) * len(one[1]) + len(other[0]) * len(other[1]) - shared)

    return float(np.mean([max((jaccard(one, other) for other in found), default=0) for one in planted]))


def _loaded(ones: Any) -> Any:
    from scipy import sparse

    return duckmine.connect().load(sparse.csr_matrix(ones))


def _blocks(dataset: Any, result: Any) -> list[Block]:
    columns = {name: at for at, name in enumerate(dataset.attributes["attribute"].to_pylist())}
    rows = result.to_arrow(objects=True).to_pylist()
    return [([int(name) - 1 for name in row["objects"]], [columns[name] for name in row["items"]]) for row in rows]


def _scikit_learn(ones: Any) -> Iterator[tuple[str, list[Block]]]:
    from sklearn.cluster import SpectralBiclustering, SpectralCoclustering
    from sklearn.decomposition import NMF

    with warnings.catch_warnings(action="ignore"):
        for model in (SpectralCoclustering(10, random_state=0), SpectralBiclustering(6, n_init=2, random_state=0)):
            model.fit(ones + 1e-3)
            yield type(model).__name__, [model.get_indices(at) for at in range(len(model.rows_))]
        weights = (model := NMF(FACTORS, init="nndsvd", random_state=0)).fit_transform(ones.astype(np.float32))
    factors = zip(weights.T, model.components_, strict=True)
    yield "NMF", [(np.flatnonzero(w > w.max() / 2), np.flatnonzero(h > h.max() / 2)) for w, h in factors]


def _rscript() -> str | None:
    program = shutil.which(os.environ.get("DUCKMINE_RSCRIPT", "Rscript"))
    works = program and not subprocess.run([program, "-e", "library(isa2)"], capture_output=True).returncode
    return program if works else None


def _isa(program: str, ones: Any) -> list[Block]:
    """All that it finds with its default thresholds, however many."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(table := Path(folder, "table.txt"), ones.T, fmt="%d")
        (script := Path(folder, "isa.R")).write_text(ISA)
        printed = subprocess.run([program, script, table], capture_output=True, text=True, check=True).stdout
    lines = (line.split(";") for line in printed.splitlines())
    return [(np.array(rows.split(), int), np.array(columns.split(), int)) for rows, columns in lines]


def planted(folder: Path, tables: tuple[str, ...] = TABLES) -> None:
    if not (rscript := _rscript()):
        print("\nISA is skipped: no Rscript with the package isa2. DUCKMINE_RSCRIPT may name one.")
    print_header(
        "planted modules: mean Jaccard (target 0.9, above the peers)",
        *(f"top {TOP}", "its first 30", "its first 10", "ISA, all found", "scikit-learn, best method"),
        *("top 10, planted in shuffled columns", "best score after shuffling (target: not above 0)"),
    )
    figures = []
    for name in tables:
        random, ones = np.random.default_rng([100, TABLES.index(name)]), _ones(folder / f"{name}.csv.gz")
        plain = random.permuted(ones, axis=0)
        truth, plain_truth = _plant(ones, random), _plant(plain, random)
        found = _blocks(dataset := _loaded(ones), dataset.modules(top=TOP))
        peer, method = max((_recovery(truth, blocks), method) for method, blocks in _scikit_learn(ones))
        isa = _recovery(truth, _isa(rscript, ones)) if rscript else np.nan
        in_plain = _recovery(plain_truth, _blocks(dataset := _loaded(plain), dataset.modules()))
        chance = _loaded(random.permuted(ones, axis=0)).modules(top=1).to_arrow()["score"][0].as_py()
        figures.append(row := [*(_recovery(truth, found[:count]) for count in (TOP, 30, 10)), isa, peer, in_plain])
        cells = [f"{value:.2f}" for value in row]
        print_row(name, *cells[:4], f"{cells[4]} {method}", cells[5], f"{chance:.0f}")
    print_row("mean", *(f"{value:.2f}" for value in np.mean(figures, axis=0)), "")


def _lung(path: Path) -> Callable[[], str]:
    dataset = duckmine.connect().load(path, **LOAD)
    return lambda: f"{len(dataset.modules())} modules"


def _cells() -> Callable[[], str]:
    """Each gene is on in 2% to 18% of the cells."""
    random = np.random.default_rng(0)
    shares = random.uniform(0.02, 0.18, 20_000)
    ones = np.array([random.random(len(shares)) < shares for _ in range(5_000)])
    truth, dataset = _plant(ones, random, scale=10), _loaded(ones)
    return lambda: f"planted ones with Jaccard {_recovery(truth, _blocks(dataset, dataset.modules())):.2f}"


def speed(folder: Path) -> None:
    print_header("the top 10 modules", "s", "peak MB, loading included", "target", "found")
    for name, target, job in (
        ("lung, 181 × 12,533", "3 s", (_lung, folder / "lung_gordon.csv.gz")),
        ("5,000 × 20,000, generated, 10 million ones", "60 s, 2 GB", (_cells,)),
    ):
        run = in_child(*job, repeats=1)
        print_row(name, *((f"{run.seconds:.1f}", f"{run.megabytes:.0f}", target, run.answer) if run else ["failed"]))


def covers(folder: Path) -> None:
    print_header("cover", "patterns for 90%", "target", "for all", "target", "of those, for 90%", "s (target 2)")
    for name, (most, everything) in GRECOND.items():
        dataset = duckmine.connect().load(folder / f"{name}.dat")
        seconds, whole = best_time(dataset.cover)
        first = int(np.searchsorted(whole.to_arrow()["coverage"].to_numpy(), 0.9)) + 1
        print_row(
            name, len(dataset.cover(coverage=0.9)), most, len(whole), everything * 9 // 10, first, f"{seconds:.2f}"
        )


def tumour_types(folder: Path) -> None:
    """The classes are labels, which the search does not see."""
    dataset = duckmine.connect().load(folder / "srbct_khan.csv.gz", **LOAD)
    classes = dict(zip(*dataset.objects.to_pydict().values(), strict=True))
    rows, totals = dataset.modules().to_arrow(objects=True).to_pylist(), Counter(classes.values())
    print_header("SRBCT: module", "genes", "score", *(f"{name}, of {total}" for name, total in totals.items()))
    for row in rows:
        counts = Counter(classes[name] for name in row["objects"])
        print_row(row["pattern_id"], row["size"], f"{row['score']:.0f}", *(counts[name] for name in totals))


def main() -> None:
    if (shared := shared_folder()) is None:
        print("Set DUCKMINE_SHARED to the folder of public data sets.")
        return
    planted(shared / "data/expression")
    speed(shared / "data/expression")
    covers(shared / "data/fimi")
    tumour_types(shared / "data/expression")
