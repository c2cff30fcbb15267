"""pyfim at its best, and mlxtend. pyfim leaves out the empty itemset, and so do the counts here."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from benchmarks.common import Measured, in_child

ALGORITHMS = ("fpgrowth", "eclat", "carpenter", "ista")
_FIRST_TIMEOUT, _QUICK = 12.0, 1.5
Rows = list[list[int]]


@dataclass(frozen=True)
class Call:
    """One way for pyfim to find the closed sets. Transposed, it lists each by its objects, which is less work."""

    algorithm: str
    transposed: bool
    whole: bool = False

    def __str__(self) -> str:
        return self.algorithm + ", transposed" * self.transposed

    def prepared(self, rows: Rows, min_support: int = 1, min_size: int = 1) -> Callable[[], Any]:
        """Gives the list of sets, or else how many there are of each size and support."""
        import fim

        if self.transposed:
            rows, min_support, min_size = transpose(rows), min_size, min_support
        # Without an empty row, pyfim drops the set that every row has.
        rows, report = [*rows, []], "a" if self.whole else "#"
        return lambda: getattr(fim, self.algorithm)(rows, target="c", supp=-min_support, zmin=min_size, report=report)


def transpose(rows: Rows) -> Rows:
    columns: Rows = [[] for _ in range(1 + max(max(row, default=0) for row in rows))]
    for number, row in enumerate(rows):
        for item in row:
            columns[item].append(number)
    return columns


def number_of(found: Any) -> int:
    return int(sum(found.values())) if isinstance(found, dict) else len(found)


def closed_sets(call: Call, rows: Rows, min_support: int, min_size: int = 1) -> Callable[[], int]:
    search = call.prepared(rows, min_support, min_size)
    return lambda: number_of(search())


def every_call(first: Call) -> list[Call]:
    """`first` is the likeliest winner, whose time then bounds the wait for the others."""
    others = [replace(first, algorithm=name, transposed=flip) for flip in (False, True) for name in ALGORITHMS]
    return list(dict.fromkeys([first, *others]))


def ranked(prepare: Callable[..., Callable[[], Any]], calls: Iterable[Call], *arguments: Any) -> dict[Call, Measured]:
    """The calls that end in about the time of the best so far, fastest first. A quick winner is timed again."""
    calls, timeout = list(calls), _FIRST_TIMEOUT
    times: dict[Call, Measured] = {}
    while not times:
        for call in calls:
            if measured := in_child(prepare, call, *arguments, timeout=timeout, repeats=1):
                times[call], timeout = measured, min(timeout, 1.1 * measured.seconds)
        timeout *= 4
    winner = min(times, key=lambda call: times[call].seconds)
    if times[winner].seconds < _QUICK and (again := in_child(prepare, winner, *arguments)):
        times[winner] = min(times[winner], again, key=lambda measured: measured.seconds)
    return dict(sorted(times.items(), key=lambda entry: entry[1].seconds))


def fastest(prepare: Callable[..., Callable[[], Any]], calls: Iterable[Call], *arguments: Any) -> tuple[Call, Measured]:
    return next(iter(ranked(prepare, calls, *arguments).items()))


def mlxtend_itemsets(rows: Rows, min_support: int) -> Callable[[], int]:
    """mlxtend has no closed sets, so this is only its first step: all frequent itemsets."""
    import resource

    import pandas as pd
    from mlxtend.frequent_patterns import fpgrowth
    from mlxtend.preprocessing import TransactionEncoder

    resource.setrlimit(resource.RLIMIT_AS, (8 << 30, 8 << 30))
    frame = pd.DataFrame(TransactionEncoder().fit_transform(rows))
    return lambda: len(fpgrowth(frame, min_support=(min_support - 0.5) / len(rows)))
