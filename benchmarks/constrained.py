"""Counting under a constraint, on one thread, beside pyfim given every help.

For each kind of constraint the table is reduced or transposed by hand, outside pyfim's time, and what pyfim cannot
express is filtered afterwards with Python's integers as bit sets.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import reduce
from typing import Any

from benchmarks import peers
from benchmarks.common import in_child, print_header, print_row
from benchmarks.peers import Call, Rows
from benchmarks.speed import measured_mining, print_mean, shown
from benchmarks.workloads import Workload, mining, workloads

_SQL_SECONDS = 120


def _bits(members: Iterable[int]) -> int:
    return sum(1 << member for member in set(members))


def _shared_by(masks: list[int], members: Iterable[int]) -> int:
    return reduce(operator.and_, map(masks.__getitem__, members))


def small_sets(call: Call, rows: Rows, below: int) -> Callable[[], int]:
    search = call.prepared(rows)
    return lambda: int(sum(count for key, count in search().items() if key[call.transposed] < below))


def emerging(call: Call, cases: Rows, controls: Rows, minimum: int) -> Callable[[], int]:
    search = call.prepared(cases, minimum)
    if not call.transposed:
        holders = [_bits(column) for column in peers.transpose([*controls, [max(map(max, cases))]])]
        everyone = (1 << len(controls)) - 1
        return lambda: sum(not _shared_by(holders, items) & everyone for items, _ in search())
    rows, lacking = [_bits(row) for row in cases], [~_bits(row) for row in controls]
    return lambda: sum(all(map(_shared_by(rows, objects).__and__, lacking)) for objects, _ in search())


def heavy_sets(call: Call, rows: Rows, weights: list[int], minimum: int) -> Callable[[], int]:
    """Transposed, a sum of weights is the support among weighted transactions."""
    import fim

    weighted: dict[tuple[int, ...], int] = {(): 1}
    for column, weight in zip(peers.transpose(rows), weights, strict=False):
        weighted[tuple(column)] = weighted.get(tuple(column), 0) + weight
    return lambda: peers.number_of(getattr(fim, call.algorithm)(weighted, target="c", supp=-minimum, report="#"))


def high_means(call: Call, rows: Rows, weights: list[int], size: int, mean: Fraction) -> Callable[[], int]:
    search, masks = call.prepared(rows, 1, size), [_bits(row) for row in rows]
    digits = [_bits(a for a, w in enumerate(weights) if w >> d & 1) for d in range(max(weights).bit_length())]

    def passes(objects: Iterable[int], count: int) -> bool:
        items = _shared_by(masks, objects)
        total = sum((items & mask).bit_count() << digit for digit, mask in enumerate(digits))
        return total * mean.denominator > mean.numerator * count

    return lambda: sum(passes(*found) for found in search())


def _helped(workload: Workload) -> list[tuple[Any, ...]]:
    """The arguments of `peers.fastest` for each search that the answer needs."""
    dataset, rows = workload.load(), workload.rows()
    numbers = [Fraction(text) for text in re.findall(r">=? ([\d.]+)", workload.where)]
    whole_numbers = [int(number) for number in numbers]
    either_way = peers.every_call(Call("fpgrowth", True))
    # On the table as it is, no minimum support bounds these searches.
    flipped = [call for call in peers.every_call(Call("eclat", True)) if call.transposed]
    if workload.name in ("superset", "either"):
        names = dataset.attributes["attribute"].to_pylist()
        required = {names.index(name) for name in re.findall(r"'(.*?)'", workload.where)}
        holders = [row for row in rows if required <= set(row)]
        if workload.name == "superset":
            return [(peers.closed_sets, either_way, holders, 1)]
        return [
            (small_sets, either_way, holders, *whole_numbers),
            (peers.closed_sets, flipped, rows, 1, *whole_numbers),
        ]
    if workload.name == "min-size":
        return [(peers.closed_sets, flipped, rows, 1, *whole_numbers)]
    if workload.name == "emerging":
        classes = dataset.objects["class"].to_pylist()
        groups = [[row for row, its in zip(rows, classes, strict=True) if its == name] for name in ("AML", "ALL")]
        return [(emerging, peers.every_call(Call("carpenter", False, whole=True)), *groups, *whole_numbers)]
    weights = dataset.attributes["weight"].to_pylist()
    if workload.name == "sum":
        return [(heavy_sets, flipped, rows, weights, *whole_numbers)]
    listing = [Call(call.algorithm, True, whole=True) for call in flipped]
    return [(high_means, listing, rows, weights, whole_numbers[0], numbers[1])]


def main() -> None:
    print_header("constraint", "closed sets", "duckmine", "pyfim's best", "pyfim", "faster by", "SQL engine")
    ratios, in_sql = [], []
    for workload in workloads("constrained"):
        ours, theirs = measured_mining(workload), [peers.fastest(*search) for search in _helped(workload)]
        their_answer = sum(measured.answer for _, measured in theirs)
        assert their_answer == ours.answer, f"{workload.name}: {ours.answer} against {their_answer}"
        seconds = sum(measured.seconds for _, measured in theirs)
        ratios.append(seconds / ours.seconds)
        calls = " and ".join(dict.fromkeys(str(call) for call, _ in theirs))
        sql = in_child(mining, workload, False, {"engine": "sql"}, timeout=_SQL_SECONDS)
        assert sql is None or sql.answer == ours.answer
        in_sql.append((sql.seconds if sql else _SQL_SECONDS) / seconds)
        figures = (
            shown(ours),
            calls,
            f"{seconds:.3f} s",
            f"{ratios[-1]:.1f}×",
            shown(sql) if sql else f"no end in {_SQL_SECONDS} s",
        )
        print_row(workload.name, f"{ours.answer:,}", *figures)
    print_mean("Faster than pyfim", ratios, "25×")
    print_mean("SQL engine, slower than pyfim, with a run that did not end taken at its limit", in_sql, "within 10×")
