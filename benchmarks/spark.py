"""Spark executors against MLlib and against one local thread, and the speed-up to expect on many cores.

DUCKMINE_SPARK_SECONDS sets how long the search should take one thread, in seconds; the default is 20.
"""

from __future__ import annotations

import heapq
import os
import statistics
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pyarrow as pa

import duckmine
from benchmarks.common import best_time, print_header, print_row
from benchmarks.scale import write_lines
from benchmarks.workloads import first_plan
from duckmine.engines.native.engine import NativeEngine
from duckmine.engines.spark.engine import task_count
from duckmine.limits import Limits

_SAMPLES, _GENES = 64, 4000
_CORES = (100, 1000)


@contextmanager
def local_cluster(executors: int, folder: Path, driver_takes: str = "48m", megabytes: int = 1024) -> Iterator[Any]:
    """A session whose executors are processes of one core each, all on the loopback interface.

    `driver_takes` is the most that one job may send to the driver, and `megabytes` the heap of each executor.
    """
    import pyspark
    from pyspark.sql import SparkSession

    # Workers write under Spark's home, so it gets one that is not the installed package.
    for part in ("bin", "jars", "python"):
        (folder / part).symlink_to(Path(pyspark.__file__).parent / part)
    environment = {"SPARK_HOME": str(folder), "SPARK_LOCAL_IP": "127.0.0.1", "SPARK_SCALA_VERSION": "2.13"}
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.maxResultSize": driver_takes,
        "spark.executor.memory": f"{megabytes}m",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "OFF",
        "spark.default.parallelism": executors,
        "spark.scheduler.minRegisteredResourcesRatio": 1,
        "spark.cores.max": executors,
        "spark.sql.shuffle.partitions": executors,
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
    }
    with mock.patch.dict(os.environ, environment):
        session = (
            SparkSession.builder.master(f"local-cluster[{executors},1,{megabytes}]").config(map=settings).getOrCreate()
        )
    try:
        yield session
    finally:
        session.stop()
        # The JVM remembers its home, so the next cluster needs a new one.
        gateway = pyspark.SparkContext._gateway
        pyspark.SparkContext._gateway = pyspark.SparkContext._jvm = None
        gateway.shutdown()
        gateway.proc.stdin.close()
        gateway.proc.wait()


def _dataset() -> duckmine.Dataset:
    """Random samples whose genes share a few hidden factors, so that the search tree is uneven, as real ones are."""
    random = np.random.default_rng(1)
    levels = random.normal(size=(_GENES, 5)) @ random.normal(size=(5, _SAMPLES))
    levels += 3 * random.normal(size=levels.shape)
    table = pa.table({f"g{gene}": row for gene, row in enumerate(levels)})
    return duckmine.connect().load(table, discretize="quantile:0.5")


def _job(dataset: duckmine.Dataset, support: int) -> Any:
    return NativeEngine().job(first_plan(dataset, support), Limits(threads=1), counting=True)


def _seconds(dataset: duckmine.Dataset, support: int, **options: Any) -> tuple[float, int]:
    return best_time(lambda: dataset.count(min_support=support, **options), repeats=1)


def _long_search(dataset: duckmine.Dataset, wanted: float) -> tuple[int, float, int]:
    """The highest support at which one thread takes `wanted` seconds, with those seconds and the count."""
    _seconds(dataset, _SAMPLES // 2, engine="native")
    for support in range(_SAMPLES // 2, 0, -1):
        seconds, count = _seconds(dataset, support, engine="native", threads=1)
        if seconds >= wanted:
            break
    return support, seconds, count


def _makespan(durations: Sequence[float], cores: int) -> float:
    """Each task in turn goes to the core that is free first."""
    free_at = [0.0] * cores
    for duration in durations:
        heapq.heapreplace(free_at, free_at[0] + duration)
    return max(free_at)


def _task_seconds(job: Any, count: int) -> tuple[float, list[float]]:
    """How long splitting takes, and each task."""
    engine = NativeEngine()
    splitting, tasks = best_time(lambda: engine.split(job, count), repeats=1)
    return splitting, [
        best_time(lambda task=task: sum(1 for _ in engine.run_job(job, 0.0, [task])), 1)[0] for task in tasks
    ]


def against_mllib(lines: int = 600_000, partitions: Sequence[int] = (8, 32)) -> None:
    """All frequent itemsets of a DataFrame of baskets, which is the form that FPGrowth takes.

    FPGrowth gets heaps of 4 GB, and the best of some numbers of partitions.
    """
    from pyspark.ml.fpm import FPGrowth
    from pyspark.sql.functions import collect_set

    print_header("baskets", "support", "itemsets", "duckmine", "MLlib's FPGrowth", "faster by", "target")
    with tempfile.TemporaryDirectory() as folder, local_cluster(2, Path(folder), "1g", 4096) as session:
        source = session.read.parquet(str(write_lines(lines)))
        baskets = source.groupBy("basket").agg(collect_set("product").alias("items")).select("items")
        objects = (baskets := baskets.repartition(2).cache()).count()

        def ours(least: int) -> int:
            # Only duckmine counts the empty set.
            options = {"kind": "all", "min_support": least, "engine": "spark", "spark": session}
            return duckmine.connect().ask(baskets, **options).count() - 1

        def theirs(least: int, count: int) -> int:
            return FPGrowth(minSupport=(least - 0.5) / objects, numPartitions=count).fit(baskets).freqItemsets.count()

        # Both start their workers and load their code.
        assert ours(objects // 50) == theirs(objects // 50, 2)
        for least in (objects // 1000, objects // 10_000):
            seconds, found = best_time(partial(ours, least), 1)
            rival, expected, best = min((*best_time(partial(theirs, least, n), 1), n) for n in partitions)
            assert found == expected
            times, partitions = (f"{seconds:.1f} s", f"{rival:.1f} s in {best} partitions"), [best]
            print_row(f"{objects:,}", least, f"{expected:,}", *times, f"{rival / seconds:.1f}×", "5×")


def main() -> None:
    against_mllib()
    dataset = _dataset()
    support, local, count = _long_search(dataset, float(os.environ.get("DUCKMINE_SPARK_SECONDS", 20)))
    print(f"Counting {count:,} closed sets of {_SAMPLES} × {_GENES:,} at support {support}; start-up is left out.")
    print_header("run on", "seconds", "speed-up")
    print_row("one local thread", f"{local:.1f}", "1.00")
    for executors in (1, 2):
        with tempfile.TemporaryDirectory() as folder, local_cluster(executors, Path(folder), "1g") as session:
            options = {"engine": "spark", "spark": session}
            # A like search makes each executor load the kernel; a short one then shows the fixed cost of a query.
            _seconds(dataset, support + 4, **options)
            fixed = min(_seconds(dataset, _SAMPLES // 2, **options)[0] for _ in range(4))
            seconds, found = _seconds(dataset, support, **options)
        assert found == count
        print_row(f"{executors} executor{'s' * (executors > 1)}", f"{seconds:.1f}", f"{local / seconds:.2f}")
    print_estimates(_job(dataset, support), local, fixed)


def print_estimates(job: Any, local: float, fixed: float) -> None:
    print(f"\nEstimates from measured tasks. Each task is charged {fixed:.2f} s, the time of a whole short query.")
    print_header("cores", "tasks", "split, s", "largest / mean task", "this search", "1 hour", "1 day")
    for cores in _CORES:
        most = task_count(float("inf"), cores)
        splitting, durations = _task_seconds(job, most)
        speed_ups = []
        for length in (local, 3600, 86400):
            # A shorter search gets fewer tasks, each a run of the measured ones.
            runs = np.array_split(durations, min(task_count(length, cores), len(durations)))
            scaled = [fixed + run.sum() * length / sum(durations) for run in runs]
            speed_ups.append(f"{length / (splitting + _makespan(scaled, cores)):.0f}×")
        unevenness = max(durations) / statistics.mean(durations)
        print_row(f"{cores:,}", f"{len(durations):,}", f"{splitting:.1f}", f"{unevenness:.1f}", *speed_ups)
