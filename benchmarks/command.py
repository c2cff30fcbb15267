"""The whole command, from the file to the count, beside a short script that reads the file and calls pyfim."""

from __future__ import annotations

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckmine
from benchmarks import peers
from benchmarks.common import Measured, print_header, print_row
from benchmarks.speed import print_mean, pyfim_finishers, shown
from benchmarks.workloads import Workload, workloads

_RUNS = 3
_SCRIPT = """
import csv, gzip, sys, fim
path, quantile, support, algorithm, transposed = sys.argv[1:]
lines = (gzip.open if path.endswith(".gz") else open)(path, "rt")
if quantile:
    import numpy as np
    values = np.array([row[2:] for row in csv.reader(lines)][1:], float)
    high = values > np.sort(values, axis=0)[int(float(quantile) * (len(values) - 1) + 1e-9)]
    rows = [np.flatnonzero(row).tolist() for row in (high.T if transposed else high)]
else:
    rows = [line.split() for line in lines]
floors = {"supp": -1, "zmin": int(support)} if transposed else {"supp": -int(support)}
print(round(sum(getattr(fim, algorithm)([*rows, []], target="c", report="#", **floors).values())))
"""
# A child starts with its parent's peak of memory, so a small process runs the command and reports on it.
_WATCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def _run(arguments: list[str], **settings: str) -> Measured:
    started, one_thread = time.perf_counter(), os.environ | {"OPENBLAS_NUM_THREADS": "1"} | settings
    command = [sys.executable, "-S", "-c", _WATCHER, sys.executable, *arguments]
    count, kilobytes = subprocess.run(command, check=True, capture_output=True, env=one_thread).stdout.split()
    return Measured(time.perf_counter() - started, int(kilobytes) * 1024 / 1e6, int(count))


def _our_command(workload: Workload) -> list[str]:
    wide = ["--id", "sample", "--labels", "class", "--discretize", workload.discretize] * bool(workload.discretize)
    support = ["--min-support", str(workload.min_support)]
    return ["-m", "duckmine", "mine", workload.source, *wide, *support, "--count", "--threads", "1"]


def first_run() -> None:
    print_header("with an empty cache", "first run", "next run", "first run's extra", "target")
    for workload in (workloads("wide")[0], workloads("tall")[-1]):
        with tempfile.TemporaryDirectory() as cache:
            first, later = (_run(_our_command(workload), DUCKMINE_CACHE=cache).seconds for _ in range(2))
        print_row(workload.name, f"{first:.2f} s", f"{later:.2f} s", f"{first - later:.2f} s", "under 2 s")


def _both_commands(workload: Workload, call: peers.Call) -> list[Measured]:
    """The fastest run of each. They take turns, so that a drift in the machine's speed falls on both."""
    support, quantile = str(workload.min_support), workload.discretize.partition(":")[2]
    theirs = ["-c", _SCRIPT, workload.source, quantile, support, call.algorithm, "yes" * call.transposed]
    turns = [(_run(_our_command(workload)), _run(theirs)) for _ in range(_RUNS)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True)]


def main() -> None:
    # pip does this as it installs a wheel. A checkout may have no byte code, where Python is told to write none.
    compileall.compile_dir(Path(duckmine.__file__).parent, quiet=1)
    first_run()
    for group, target in (
        ("wide", "2×, none under 0.8×, and 150 MB for the first"),
        ("tall", "1.25×, none under 0.8×"),
    ):
        print_header(group, "duckmine", "pyfim's best", "a script with it", "faster by")
        ratios = []
        for workload in workloads(group):
            best = next(iter(pyfim_finishers(workload)))
            ours, theirs = _both_commands(workload, best)
            # pyfim leaves out the empty itemset.
            assert ours.answer - theirs.answer in (0, 1), f"{workload.name}: {ours.answer} against {theirs.answer}"
            ratios.append(theirs.seconds / ours.seconds)
            print_row(workload.name, shown(ours), best, shown(theirs), f"{ratios[-1]:.1f}×")
        print_mean("Whole command, faster than the script", ratios, target)
