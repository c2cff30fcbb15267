"""How well the planner chooses the side, and how close `explain` comes to the number of patterns."""

from __future__ import annotations

import re
from collections.abc import Callable

from benchmarks.common import in_child, print_header, print_row
from benchmarks.speed import measured_mining
from benchmarks.workloads import Workload, mining, workloads

# A forced side that takes this many times longer than the planner's choice is not waited for.
_PATIENCE = 4


def estimate(workload: Workload) -> Callable[[], float]:
    dataset = workload.load()
    plan = dataset.explain(workload.where or None, min_support=workload.min_support, engine="native")
    return lambda: float(re.findall(r"Estimate: about ([\d,.e+]+)", plan)[0].replace(",", ""))


def main() -> None:
    print_header("workload", "auto", "objects", "attributes", "auto over the better", "estimate over the count")
    for workload in workloads("wide", "tall", "constrained"):
        auto = measured_mining(workload)
        timeout = _PATIENCE * auto.seconds + 0.1
        forced = [in_child(mining, workload, False, {"search": s}, timeout=timeout) for s in ("objects", "attributes")]
        guess = in_child(estimate, workload)
        assert guess is not None
        assert all(measured.answer == auto.answer for measured in forced if measured)
        better = min((measured.seconds for measured in forced if measured), default=timeout)
        print_row(
            workload.name,
            f"{auto.seconds:.3f} s",
            *(f"{measured.seconds:.3f} s" if measured else f"over {timeout:.1f} s" for measured in forced),
            f"{auto.seconds / better:.2f}",
            f"{guess.answer / auto.answer:.2f}",
        )
