"""The workloads of the shared folder, or generated tables of the same shapes where it is absent."""

from __future__ import annotations

import csv
import functools
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import shared_folder

_REQUIRED = "items @> ['g0','g1','g2','g3']"


@dataclass(frozen=True)
class Workload:
    group: str
    name: str
    source: str
    discretize: str
    min_support: int
    where: str = ""
    attribute_table: str = ""
    closed_sets: int | None = None

    def load(self) -> Any:
        import duckmine

        wide = {"id": "sample", "labels": ["class"], "discretize": self.discretize} if self.discretize else {}
        return duckmine.connect().load(self.source, attribute_table=self.attribute_table or None, **wide)

    def rows(self) -> list[list[int]]:
        """For the peers: the attribute numbers of each object."""
        from duckmine.sides import Side

        lists = self.load().__duckmine_context__().frequent_part(0).lists(Side.OBJECTS)
        return [lists[row].tolist() for row in range(len(lists))]


def first_plan(dataset: Any, min_support: int) -> Any:
    """The native engine's Plan for the closed sets, with its estimate."""
    from duckmine.limits import Trace
    from duckmine.mining.binding import bind
    from duckmine.mining.search import Search, Searcher
    from duckmine.query import Query

    context, query = dataset.__duckmine_context__(), Query(engine="native", threads=1)
    searcher = Searcher(context, query, query.limits(), Trace(), careful=True)
    return Search(searcher, bind(context, None, min_support).formula).plans()[0]


def workloads(*groups: str) -> list[Workload]:
    return [workload for workload in _all_workloads() if workload.group in groups]


@functools.cache
def _all_workloads() -> list[Workload]:
    if (folder := shared_folder()) is None:
        return _generated()
    with (folder / "workloads.csv").open() as file:
        listed = [Workload(**row) for row in csv.DictReader(file)]
    return [
        replace(
            w,
            source=str(folder / w.source),
            attribute_table=w.attribute_table and str(folder / w.attribute_table),
            min_support=int(w.min_support),
            closed_sets=int(w.closed_sets),
        )
        for w in listed
    ]


def mining(workload: Workload, whole: bool, options: dict[str, Any]) -> Callable[[], int]:
    """Work for `in_child`: count the patterns or fetch them all as Arrow, from the dataset as it is when loaded."""
    dataset = workload.load()
    context, options = dataset.__duckmine_context__(), {"min_support": workload.min_support, "threads": 1, **options}

    def work() -> int:
        # Nothing that an earlier run packed or derived may help this one.
        context.__init__(context.catalog, context.record)
        if whole:
            return len(dataset.mine(workload.where or None, **options).to_arrow())
        return dataset.count(workload.where or None, **options)

    if options.get("engine") != "sql":
        # Loading the kernels is start-up, which is measured by itself.
        dataset.explain(workload.where or None, **options | {"engine": "native"})
    return work


@functools.cache
def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="duckmine-bench-")


def write_expression(name: str, samples: int, genes: int) -> str:
    """Genes that follow a few hidden factors, of which the first sets the class."""
    random = np.random.default_rng(samples)
    factors, loadings = random.normal(size=(samples, 6)), 0.5 * random.normal(size=(6, genes))
    loadings[:, :4] = [[1], [0], [0], [0], [0], [0]]
    values = (factors @ loadings + random.normal(size=(samples, genes))).round(3)
    classes = np.where(factors[:, 0] > np.quantile(factors[:, 0], 0.65), "AML", "ALL")
    path = Path(scratch_folder().name) / f"{name}.csv"
    with path.open("w") as file:
        header = ["sample", "class", *(f"g{gene}" for gene in range(genes))]
        csv.writer(file).writerows([header, *([f"s{n}", classes[n], *values[n].tolist()] for n in range(samples))])
    return str(path)


def write_baskets(name: str, baskets: int, products: int) -> str:
    """Baskets made of two popular bundles and a few products with a long tail."""
    random = np.random.default_rng(products)
    bundles = (products * random.random((2000, 4)) ** 2).astype(int)
    chosen = bundles[(2000 * random.random((baskets, 2)) ** 2).astype(int)].reshape(baskets, -1)
    items = np.c_[chosen, (products * random.random((baskets, 6)) ** 3).astype(int)]
    kept = random.random(items.shape) < 0.75
    return _write_fimi(name, [sorted(set(row[flags].tolist())) for row, flags in zip(items, kept, strict=True)])


def _write_categories(name: str, rows: int, columns: int, skew: float) -> str:
    random = np.random.default_rng(rows)
    kinds = (4 * random.random((30, columns)) ** skew).astype(int)[random.integers(0, 30, rows)]
    values = np.where(random.random(kinds.shape) < 0.08, random.integers(0, 4, kinds.shape), kinds)
    return _write_fimi(name, (values + 4 * np.arange(columns)).tolist())


def _write_fimi(name: str, rows: list[list[int]]) -> str:
    path = Path(scratch_folder().name) / f"{name}.dat"
    path.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
    return str(path)


def _generated() -> list[Workload]:
    shapes = {"small": (62, 2000), "medium": (72, 7129), "large": (181, 12533)}
    small, medium, large = (write_expression(name, *shape) for name, shape in shapes.items())
    weights = Path(scratch_folder().name) / "weights.csv"
    weights.write_text("gene,weight\n" + "".join(f"g{gene},{gene % 7 + 1}\n" for gene in range(7129)))
    constraints = {
        "superset": _REQUIRED,
        "min-size": "size >= 900",
        "either": f"{_REQUIRED} OR size >= 900",
        "emerging": "support(class = 'AML') >= 20 AND support(class = 'ALL') = 0",
        "sum": "sum(items.weight) >= 3600",
        "avg": "size >= 1100 AND avg(items.weight) > 4.05",
    }
    return [
        Workload("wide", "62×2000-low", small, "quantile:0.8", 2),
        Workload("wide", "62×2000-dense", small, "quantile:0.5", 21),
        Workload("wide", "72×7129-mid", medium, "quantile:0.8", 7),
        Workload("wide", "72×7129-high", medium, "quantile:0.5", 28),
        Workload("wide", "181×12533-low", large, "quantile:0.95", 3),
        Workload("wide", "181×12533-high", large, "quantile:0.8", 23),
        Workload("tall", "dense", _write_categories("dense", 3196, 37, 8), "", 1000),
        Workload("tall", "categories", _write_categories("categories", 8124, 23, 2), "", 100),
        Workload("tall", "long-tail", write_baskets("long-tail", 88_162, 16_470), "", 3),
        Workload("tall", "sparse", write_baskets("sparse", 100_000, 870), "", 10),
        *(
            Workload("constrained", name, medium, "quantile:0.5", 1, where, str(weights))
            for name, where in constraints.items()
        ),
    ]
