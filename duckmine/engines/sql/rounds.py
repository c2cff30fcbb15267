"""One job's statements: tables of nodes go in, and tables of their children come out.

Beside the state that its form gives it, a node makes its children by the elements from `first_element` up to
`end_element`, and has `candidates` and `work`, from which its cost is foreseen. A child also has its `parent`'s row
number, its `verdict` as a pattern, and `viable`, which is false where no descendant can be an answer.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cached_property

import numpy as np
import pyarrow as pa

from duckmine.engines.native.walker import Job
from duckmine.engines.sql.deliver import DeliverForm
from duckmine.engines.sql.filter import FilterForm
from duckmine.engines.sql.form import Form
from duckmine.engines.sql.intersect import IntersectForm
from duckmine.sides import Flags, Floats
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.session import Session
from duckmine.store.sqltext import statement

# What each child costs beyond its `work`.
_CHILD_SECONDS = 3e-7
# What it costs to plan a statement, and each character of its text.
_STATEMENT_SECONDS, _CHARACTER_SECONDS = 0.002, 7e-6
# A tree is small if this bounds its nodes times the pairs of the data.
_SMALL_TREE = 1 << 23
_REPORTED = ("parent", "verdict", "viable", "carried")


def form_for(job: Job) -> Form:
    if job.layout.method == "filter":
        return FilterForm(job)
    return IntersectForm(job) if job.layout.method == "intersect" else DeliverForm(job)


@contextmanager
def rounds_of(session: Session, job: Job) -> Iterator[Rounds]:
    form = form_for(job)
    with ExitStack() as stack:
        constants = form.constants().items()
        yield Rounds(session, form, {name: stack.enter_context(session.registered(t, name)) for name, t in constants})


class Rounds:
    def __init__(self, session: Session, form: Form, tables: Mapping[str, str]) -> None:
        self.form = form
        self._session = session
        self._tables = tables
        self._end = len(form.layout.elements)

    @property
    def is_small(self) -> bool:
        """Whether planning a statement for each level would take longer than the search itself."""
        layout = self.form.layout
        doublings = min(len(layout.elements), len(layout.transactions)) if layout.closed else len(layout.elements)
        return doublings < 64 and max(layout.pairs, 1) << doublings <= _SMALL_TREE

    @cached_property
    def statement_seconds(self) -> float:
        """What a round costs however few its nodes. With masks of a hundred words that is a second."""
        return _STATEMENT_SECONDS + _CHARACTER_SECONDS * len(self.form.round(self._tables, "nodes"))

    def roots(self) -> pa.Table:
        with self._registered(self._first_nodes()) as nodes:
            return self._session.table(self.form.round(self._tables, nodes, root=True))

    def children(self, nodes: pa.Table, sampled: str = "true") -> pa.Table:
        with self._registered(nodes) as view:
            return self._session.table(self.form.round(self._tables, view, sampled=sampled))

    def whole_tree(self) -> pa.Table:
        """Every node, from one statement. Only where `is_small`."""
        with self._registered(self._first_nodes()) as nodes:
            roots = self.form.round(self._tables, nodes, root=True)
            children = self.form.round(self._tables, "frontier")
            return self._session.table(statement("search/whole_tree", roots=roots, children=children, end=self._end))

    def _first_nodes(self) -> pa.Table:
        return with_range(self.form.first_nodes(), -1, 0)

    @contextmanager
    def _registered(self, nodes: pa.Table) -> Iterator[str]:
        numbered = nodes.append_column("node", from_numpy(np.arange(len(nodes), dtype=np.int32)))
        # DuckDB gives each Arrow batch to one thread.
        batches = numbered.to_batches(len(nodes) // (4 * self.form.job.limits.threads - 3) + 1)
        with self._session.registered(pa.Table.from_batches(batches, numbered.schema), "nodes") as view:
            yield view

    def frontier(self, children: pa.Table, chosen: Flags) -> pa.Table:
        """Some children, as nodes for a later round."""
        return _with_constant(rows_where(children.drop_columns(_REPORTED), chosen), "end_element", self._end)

    def seconds(self, nodes: pa.Table) -> Floats:
        """The likely time to make each node's children."""
        work, candidates = to_numpy(nodes["work"]), to_numpy(nodes["candidates"])
        return np.asarray(work * self.form.unit_seconds + candidates * _CHILD_SECONDS, np.float64)


def expandable(children: pa.Table) -> Flags:
    return np.asarray(to_numpy(children["viable"]) & (to_numpy(children["candidates"]) > 0), np.bool_)


def rows_where(rows: pa.Table, chosen: Flags) -> pa.Table:
    return rows if chosen.all() else rows.filter(from_numpy(chosen))


def with_range(nodes: pa.Table, first: int, end: int) -> pa.Table:
    return _with_constant(_with_constant(nodes, "first_element", first), "end_element", end)


def _with_constant(nodes: pa.Table, name: str, value: int) -> pa.Table:
    others = nodes.drop_columns(name) if name in nodes.column_names else nodes
    return others.append_column(name, from_numpy(np.full(len(nodes), value, np.int32)))
