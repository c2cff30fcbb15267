"""The rounds of the SQL engine. Batches are taken depth first, so the frontier stays bounded."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Mapping
from contextlib import ExitStack, contextmanager

import numpy as np
import pyarrow as pa

from duckmine.engines.interface import Estimate, Found, Job
from duckmine.engines.sql.forms import Form, form_for
from duckmine.engines.sql.predicates import UNSURE, YES
from duckmine.planner.layout import Layout
from duckmine.sides import Counts, Flags, Side
from duckmine.store.arrow import from_numpy, to_numpy
from duckmine.store.relation import slices_by_cost
from duckmine.store.session import Session

_ROUND_SECONDS = 0.4
# What a round may hold for each second that it runs, and what each child costs beyond its `work`.
_BYTES_PER_SECOND = 1 << 30
_CHILD_SECONDS = 3e-7
_STATEMENT_SECONDS = 0.008
_SAMPLE_RANGE = 1 << 30
_DEEPEST_PROBE = 64
_REPORTED = ("verdict", "viable", "carried")
_DRIVING = ("candidates", "work")


class SqlEngine:
    name = "sql"

    def __init__(self, session: Session) -> None:
        self._session = session

    def accepts(self, layout: Layout) -> bool:
        return form_for(Job(layout, None)).accepted

    def run(self, job: Job) -> Generator[Found]:
        form = form_for(job)
        round_seconds = min(_ROUND_SECONDS, job.budget / 4 / _BYTES_PER_SECOND)
        with self._constants(form) as tables:
            stack = [iter([_with_range(form.first_nodes(), -1, 0)])]
            while stack:
                job.heartbeat()
                nodes = next(stack[-1], None)
                if nodes is None:
                    stack.pop()
                    continue
                rows = self._round(form, tables, nodes, root=len(stack) == 1, workers=job.workers)
                yield _found(form, rows, float(_seconds(form, nodes).sum()) if len(stack) > 1 else 0.0)
                stack.append(_batches(form, _frontier(rows), round_seconds))

    def probe(self, job: Job, effort: int) -> Estimate:
        """Go level by level, keeping a random share of each level's children and scaling up what they show."""
        form = form_for(job)
        patterns = nodes_seen = members = seconds = 0.0
        scale = share = 1.0
        with self._constants(form) as tables:
            nodes = _with_range(form.first_nodes(), -1, 0)
            for depth in range(_DEEPEST_PROBE):
                sampled = f"hash(node, element, {depth}) % {_SAMPLE_RANGE} < {max(1, int(share * _SAMPLE_RANGE))}"
                rows = self._round(form, tables, nodes, depth == 0, 1, sampled if share < 1 else "true")
                found = _found(form, rows, 0.0)
                patterns += scale * (len(found.others) + found.counted)
                listed = found.members.ids if found.members is not None else ()
                members += scale * (len(listed) if found.side is Side.ITEMS else int(found.others.sum()))
                nodes_seen += scale * len(rows)
                nodes = _with_end(_frontier(rows), len(job.layout.elements))
                if not len(nodes):
                    break
                candidates = int(to_numpy(nodes["candidates"]).sum())
                seconds += scale * float(_seconds(form, nodes).sum()) + _STATEMENT_SECONDS
                share = min(1.0, effort / candidates)
                scale /= share
        return Estimate(patterns, nodes_seen, members / max(patterns, 1), seconds, seconds)

    @contextmanager
    def _constants(self, form: Form) -> Iterator[dict[str, str]]:
        with ExitStack() as stack:
            yield {name: stack.enter_context(self._session.registered(t, name)) for name, t in form.constants().items()}

    def _round(
        self,
        form: Form,
        tables: Mapping[str, str],
        nodes: pa.Table,
        root: bool,
        workers: int,
        sampled: str = "true",
    ) -> pa.Table:
        numbered = nodes.drop_columns([name for name in _DRIVING if name in nodes.column_names]).append_column(
            "node", from_numpy(np.arange(len(nodes), dtype=np.int32))
        )
        # DuckDB gives each Arrow batch to one thread.
        chunked = pa.Table.from_batches(numbered.to_batches(len(nodes) // (4 * workers - 3) + 1))
        with self._session.registered(chunked, "nodes") as view:
            return self._session.table(form.round(tables, view, root, sampled))


def _select(rows: pa.Table, flags: Flags) -> pa.Table:
    return rows if flags.all() else rows.filter(from_numpy(flags))


def _frontier(rows: pa.Table) -> pa.Table:
    return _select(rows.drop_columns(_REPORTED), to_numpy(rows["viable"]) & (to_numpy(rows["candidates"]) > 0))


def _seconds(form: Form, nodes: pa.Table) -> np.typing.NDArray[np.float64]:
    return to_numpy(nodes["work"]) * form.unit_seconds + to_numpy(nodes["candidates"]) * _CHILD_SECONDS


def _with_end(nodes: pa.Table, end: int | Counts) -> pa.Table:
    return nodes.append_column("end_element", from_numpy(np.broadcast_to(end, len(nodes)).astype(np.int32)))


def _with_range(nodes: pa.Table, first: int | Counts, end: int | Counts) -> pa.Table:
    """The nodes, each to make its children by the elements from `first` up to `end`."""
    firsts = from_numpy(np.broadcast_to(first, len(nodes)).astype(np.int32))
    return _with_end(nodes.append_column("first_element", firsts), end)


def _batches(form: Form, nodes: pa.Table, round_seconds: float) -> Iterator[pa.Table]:
    """The nodes in runs of about one round's work. A node that is heavier by itself is split by element."""
    end = len(form.layout.elements)
    seconds = _seconds(form, nodes)
    for run in slices_by_cost(np.ceil(seconds * 1e9).astype(np.int64), int(round_seconds * 1e9)):
        batch = nodes.slice(run.start, run.stop - run.start)
        pieces = int(np.ceil(seconds[run.start] / round_seconds))
        if pieces <= 1:
            yield _with_end(batch, end)
            continue
        cuts = np.unique(np.linspace(to_numpy(batch["first_element"])[0], end, pieces + 1).astype(np.int64))
        for name in _DRIVING:
            share = from_numpy(to_numpy(batch[name]) // (len(cuts) - 1))
            batch = batch.set_column(batch.column_names.index(name), name, share)
        for first, stop in zip(cuts[:-1].tolist(), cuts[1:].tolist(), strict=True):
            yield _with_range(batch.drop_columns("first_element"), first, stop)


def _found(form: Form, rows: pa.Table, work: float) -> Found:
    verdicts = to_numpy(rows["verdict"])
    listed = verdicts == UNSURE if form.job.counting else verdicts >= UNSURE
    chosen = _select(rows, listed)
    side, members, others = form.members(chosen)
    return Found(
        side,
        members,
        others=others.astype(np.int32),
        unsure=verdicts[listed] == UNSURE,
        counted=int((verdicts == YES).sum()) if form.job.counting else 0,
        visited=len(rows),
        cut=int((~to_numpy(rows["viable"])).sum()),
        work=work,
    )
