"""Closed sets on wide and tall data, on one thread, beside pyfim at its best.

With DUCKMINE_CHART set to a file name, also draws the ratios.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Sequence
from dataclasses import replace

from benchmarks import peers
from benchmarks.common import Measured, geometric_mean, in_child, print_header, print_row
from benchmarks.workloads import Workload, mining, workloads

_MLXTEND_SECONDS = 5
# For counting with kernels, and with the SQL engine.
_TARGETS = {"wide": ("20×", "within 3×"), "tall": ("5×, none under 2×", "within 10×")}


def measured_mining(workload: Workload, whole: bool = False, **options: object) -> Measured:
    measured = in_child(mining, workload, whole, options)
    assert measured, f"duckmine failed on {workload.name}"
    assert workload.closed_sets in (None, measured.answer), f"{workload.name}: {measured.answer} patterns"
    return measured


@functools.cache
def pyfim_finishers(workload: Workload) -> dict[peers.Call, Measured]:
    """The ways of calling pyfim that are about the fastest at counting, best first."""
    few_rows = workload.group == "wide" and workload.min_support < 24
    calls = peers.every_call(peers.Call("carpenter" if few_rows else "fpgrowth", False))
    calls = [call for call in calls if workload.group == "wide" or not call.transposed]
    return peers.ranked(peers.closed_sets, calls, workload.rows(), workload.min_support)


def shown(measured: Measured) -> str:
    return f"{measured.seconds:.3f} s, {measured.megabytes:,.0f} MB"


def print_mean(what: str, ratios: list[float], target: str = "") -> None:
    spread = f"{geometric_mean(ratios):.1f}× in geometric mean, from {min(ratios):.1f}× to {max(ratios):.1f}×"
    print(f"\n{what}: {spread}.{f' Target: {target}.' * bool(target)}")


def main(groups: Sequence[str] = ("wide", "tall")) -> None:
    ratios: dict[str, tuple[float, float]] = {}
    for group in groups:
        titles = ("count", "pyfim", "faster by", "whole result", "pyfim", "faster by", "SQL engine, count", "mlxtend")
        print_header(group, "closed sets", "pyfim's best", *titles)
        in_sql = []
        for workload in workloads(group):
            rows, support = workload.rows(), workload.min_support
            finishers = pyfim_finishers(workload)
            best, their_count = next(iter(finishers.items()))
            listing = [replace(call, whole=True) for call in finishers]
            _, their_list = peers.fastest(peers.closed_sets, listing, rows, support)
            count, whole = measured_mining(workload), measured_mining(workload, whole=True)
            sql = measured_mining(workload, engine="sql")
            empty = not set(rows[0]).intersection(*rows)
            answers = {count.answer, whole.answer, sql.answer, their_count.answer + empty, their_list.answer + empty}
            assert len(answers) == 1, f"{workload.name}: the answers differ: {answers}"
            mlxtend = in_child(peers.mlxtend_itemsets, rows, support, timeout=_MLXTEND_SECONDS, repeats=1)
            gains = ratios[workload.name] = their_count.seconds / count.seconds, their_list.seconds / whole.seconds
            in_sql.append(sql.seconds / their_count.seconds)
            print_row(
                *(workload.name, f"{count.answer:,}", best),
                *(shown(count), shown(their_count), f"{gains[0]:.1f}×"),
                *(shown(whole), shown(their_list), f"{gains[1]:.1f}×"),
                *(shown(sql), shown(mlxtend) if mlxtend else f"over {_MLXTEND_SECONDS} s"),
            )
        counting, listing = zip(*(ratios[workload.name] for workload in workloads(group)), strict=True)
        print_mean("Counting, faster than pyfim", list(counting), _TARGETS[group][0])
        print_mean("Whole result, faster than pyfim", list(listing))
        print_mean("SQL engine, slower than pyfim", in_sql, _TARGETS[group][1])
    if path := os.environ.get("DUCKMINE_CHART"):
        draw(ratios, path)


def draw(ratios: dict[str, tuple[float, float]], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.6), layout="constrained")
    axes = figure.subplots()
    for column, (label, colour, marker) in enumerate((("count", "#0072B2", "o"), ("whole result", "#D55E00", "D"))):
        axes.scatter([pair[column] for pair in ratios.values()], list(ratios), c=colour, marker=marker, label=label)
    ticks = [0.5, 1, 2, 5, 10, 20, 50]
    axes.axvline(1, color="black", linewidth=1)
    axes.set(xscale="log", xlabel="times faster than pyfim's best algorithm, on one thread")
    axes.set_xticks(ticks, [f"{tick}×" for tick in ticks])
    axes.minorticks_off()
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=110)
