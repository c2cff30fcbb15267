"""What the three search methods share in SQL.

A form supplies the constant tables, the first nodes and the fragments of its statement in `sql/search/`.
Tally k is the column `tally_k` on a node's own sets, and `far_k` at the other end of its descendants' range:
going down the tree, elements are only gained and transactions only lost. The root is the only child, by the made-up
element −1, of the first nodes.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
from numpy.typing import NDArray

from duckmine.engines.native.walker import Job
from duckmine.engines.sql.expressions import added
from duckmine.engines.sql.old_predicates import Predicates
from duckmine.sets import IdLists
from duckmine.sides import Side
from duckmine.store.arrow import id_lists, to_numpy
from duckmine.store.sqltext import statement

Fragments = dict[str, object]


class Form(ABC):
    # Seconds for each unit of a node's `work`.
    unit_seconds: float
    # What a round may hold for each second that it runs.
    bytes_per_second = 1 << 30
    accepted = True

    def __init__(self, job: Job) -> None:
        self.job = job
        self.layout = job.layout
        self.program = job.layout.predicate
        tallies = list(enumerate(self.program.tallies))
        self.on_elements = {k: tally for k, tally in tallies if tally.side is self.layout.side}
        self.on_transactions = {k: tally for k, tally in tallies if tally.side is not self.layout.side}

    @abstractmethod
    def constants(self) -> dict[str, pa.Table]:
        """The tables that every round reads, by their fragment names."""

    @abstractmethod
    def first_nodes(self) -> pa.Table: ...

    @abstractmethod
    def fragments(self, tables: Mapping[str, str], root: bool) -> Fragments:
        """`tables` gives the SQL name of each constant table."""

    def members(self, rows: pa.Table) -> tuple[Side, IdLists, NDArray[Any]]:
        """The patterns in some output rows: a side, their original ids on it, and their counts on the other."""
        carried = to_numpy(rows["carried"]) - self.layout.phantom
        return self.layout.side, id_lists(rows["members"]).expand(self.layout.elements), carried

    def round(self, tables: Mapping[str, str], nodes: str, root: bool = False, sampled: str = "true") -> str:
        """The statement that makes the children of `nodes`, or those for which `sampled` holds."""
        predicates = Predicates(self.program)
        common = {
            "nodes": nodes,
            "sampled": sampled,
            "barred": self.layout.barred,
            "verdict": predicates.verdict(),
            "viable": predicates.may_pass(self._bounds),
            "measured": predicates.over("measured"),
        }
        return statement(f"search/{self.layout.method}", **{**common, **tables, **self.fragments(tables, root)})

    def _bounds(self, k: int) -> tuple[str, str]:
        return (f"tally_{k}", f"far_{k}") if k in self.on_elements else (f"far_{k}", f"tally_{k}")

    def words(self, pattern: str) -> list[str]:
        """A piece of SQL once for each word of a mask, with the word's number in place of #."""
        return [pattern.replace("#", str(word)) for word in range(self.layout.words)]

    def bit_count(self, pattern: str) -> str:
        return added(self.words(f"bit_count({pattern})::INTEGER"))


def with_masks(tables: Mapping[str, str]) -> str:
    """What joins the table of constant masks to a FROM clause, if there is one."""
    return f", {tables['masks']} AS g" if "masks" in tables else ""
