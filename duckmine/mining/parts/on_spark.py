"""The parts of a search whose data stays on Spark. Spark counts and projects, and each executor mines whole parts."""

from __future__ import annotations

import math
import operator
import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from duckmine.constraints.model import only_counts
from duckmine.context.patterns import Patterns, has_few_objects
from duckmine.context.reduction import Reduction
from duckmine.context.rows import Rows, pairs_at_once
from duckmine.engines.spark.cluster import acted, our_python_where_local
from duckmine.engines.spark.spread import SpreadContext, coded_rows
from duckmine.errors import OutOfTime
from duckmine.mining.parts.counting import PairCounts, kernel_named
from duckmine.mining.parts.executors import (
    Order,
    Report,
    estimated,
    is_batch,
    is_report,
    mined_part,
    pair_counts,
    pickled,
    unpickled,
)
from duckmine.mining.parts.part import Part
from duckmine.mining.parts.projection import Projection
from duckmine.mining.parts.search import Driver, SplitSearch
from duckmine.mining.parts.splitting import obstacle
from duckmine.plan.plan import Estimate, Plan
from duckmine.query import Query
from duckmine.sides import Side
from duckmine.store.arrow import from_numpy

_PARTS_A_CORE, _MOST_PARTS = 3, 10_000
# The pair counts pass through the driver's JVM, and so do the patterns that are not written by executors.
_MOST_CELLS, _BYTES_AT_ONCE = 1 << 22, 16 << 20
# The budget of each executor core, unless the query has one.
_USUAL_BUDGET = 1 << 30


def obstacle_on_spark(reduction: Reduction, query: Query) -> str | None:
    if has_few_objects(reduction.context):
        return "it has few objects"
    return (
        obstacle(reduction, query) if only_counts(reduction.formula, Side.OBJECTS) else "the query tells objects apart"
    )


class SparkSplitSearch(SplitSearch):
    def __init__(self, driver: Driver, reduction: Reduction, kind: str | None) -> None:
        super().__init__(driver, reduction, kind)
        self._baskets = cast(SpreadContext, reduction.context).baskets.select("items")
        self._spark, self._whole = self._baskets.sparkSession.sparkContext, Part.of_all(reduction)
        self._limits = replace(driver.limits.untimed(), threads=1)
        if driver.query.memory is None:
            self._limits = replace(self._limits, memory=min(driver.limits.memory, _USUAL_BUDGET))
        self.splitter.limits = self._limits

    def _mapped(self, work: Callable[[Iterator[Rows]], Iterator[Any]], baskets: Any) -> Any:
        """An RDD of what `work` makes of the rows of each partition."""
        ids = np.r_[self._whole.attributes, self._whole.required]
        names = self.reduction.context.names(Side.ITEMS).take(from_numpy(ids))
        coded = partial(
            coded_rows, names=names, required=len(self._whole.required), pairs=pairs_at_once(self._limits.room)
        )
        with our_python_where_local(self._spark):
            return baskets.mapInArrow(partial(pickled, work, coded), "value binary").rdd.map(unpickled)

    def _acted(self, action: Callable[[], Any], task: str) -> Any:
        def check() -> None:
            self.driver.trace.progress(task, None)
            self.driver.limits.check()

        return acted(self._spark, action, check)

    @cached_property
    def _projected(self) -> tuple[Patterns, Projection, Any]:
        """What the counts alone give, the parts, and an RDD with a partition for the rows of each."""
        whole, cores = self._whole, self._spark.defaultParallelism
        zeros = partial(PairCounts.zeros, len(whole.attributes), _MOST_CELLS)
        counting = self._mapped(partial(pair_counts, zeros), self._baskets.coalesce(cores))
        counts = self._acted(partial(counting.treeReduce, operator.add), "Counting pairs on Spark")
        projection = self.splitter.projection(whole, counts, min(_PARTS_A_CORE * cores, _MOST_PARTS))
        project = partial(projection.project, kernels=kernel_named, pairs=pairs_at_once(self._limits.room))
        rows = self._mapped(project, self._baskets)
        with our_python_where_local(self._spark):
            parts = rows.partitionBy(max(1, len(projection.parts)), int)
        return self.splitter.counted(whole, counts, counts.objects), projection, parts

    def _on_executors(self, work: Callable[..., Iterator[Any]], **more: Any) -> Any:
        driver, reduction = self.driver, self.reduction
        # What a task has found is lost unless it reports in time.
        seconds = driver.limits.seconds and 0.8 * (driver.limits.seconds - driver.limits.elapsed)
        query = replace(driver.query, engine="native", spark=None)
        asked = reduction.context, reduction.formula, reduction.closed, self.splitter.needs.kind
        order = Order(
            type(driver),
            driver.careful,
            query,
            self._limits,
            seconds and time.time() + seconds,
            *asked,
            self._projected[1].parts,
        )
        return self._projected[2].mapPartitionsWithIndex(partial(work, order, **more))

    def plans(self) -> list[Plan]:
        return []

    @cached_property
    def estimates(self) -> list[Estimate | None]:
        numbers = self._sampled(len(self._projected[1].parts))
        probing = partial(self._spark.runJob, self._on_executors(estimated), list, list(numbers))
        return list(self._acted(probing, "Planning on Spark")) if numbers else []

    def step(self) -> str:
        return (
            f"Leave the data on Spark, which splits it by attribute into {len(self._projected[1].parts):,} parts. A "
            "part has one of some attributes, and none of the rarer ones. An executor plans and searches each."
        )

    def run(self, counting: bool, task: str) -> Generator[tuple[Patterns, int]]:
        from pyspark import StorageLevel

        (counted, projection, _), trace = self._projected, self.driver.trace
        trace.ways["spark engine, parts by attribute"] = None
        yield counted, 0
        if not projection.parts:
            return
        first, sink = trace.facts.get("spark_tasks", 0) + 1, getattr(self.driver.engine, "sink", None)
        trace.facts["spark_tasks"] = first - 1 + len(projection.parts)
        mined, lists = self._on_executors(mined_part, counting=counting, sink=sink, first=first), not (counting or sink)
        try:
            with our_python_where_local(self._spark):
                reporting = (mined.persist(StorageLevel.DISK_ONLY) if lists else mined).filter(is_report)
            reports: list[Report] = self._acted(reporting.collect, f"{task}, in {len(projection.parts):,} parts")
            for report in reports:
                report.add_to(trace, sink)
            yield counted.take(slice(0)), sum(report.rows for report in reports) * counting
            if lists:
                yield from ((batch, 0) for batch in self._fetched(mined, sum(report.nbytes for report in reports)))
        finally:
            if lists:
                mined.unpersist()
        if any(report.is_late for report in reports):
            raise OutOfTime("Stopped at the time limit. Raise --timeout, or ask for less.")

    def _fetched(self, mined: Any, nbytes: int) -> Iterator[Patterns]:
        """The patterns that wait on the executors' disks, no more at a time than the driver's JVM can take."""
        with our_python_where_local(self._spark):
            batches = mined.filter(is_batch)
            batches = batches.repartition(math.ceil(nbytes / _BYTES_AT_ONCE)) if nbytes > _BYTES_AT_ONCE else batches
        numbers = list(range(batches.getNumPartitions()))
        for some in [[number] for number in numbers] if nbytes > _BYTES_AT_ONCE else [numbers]:
            yield from acted(self._spark, partial(self._spark.runJob, batches, list, some), lambda: None)
