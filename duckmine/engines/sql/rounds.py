"""A round is one statement: a table of nodes goes in, and their answers and the children worth expanding come out."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from duckmine.engines.interface import Classes, Found
from duckmine.engines.sql.methods import Method
from duckmine.engines.sql.text import double, step, with_steps
from duckmine.limits import Limits
from duckmine.plan.predicate import ABSOLUTE_SLACK, LARGEST, RELATIVE_SLACK
from duckmine.sides import Floats
from duckmine.store.arrow import from_numpy, numpy_table, to_numpy
from duckmine.store.session import Session

# What it costs to plan a statement, each word of its masks and each character of its text.
_STATEMENT_SECONDS, _WORD_SECONDS, _CHARACTER_SECONDS = 0.004, 0.003, 3e-6
_TOTALS = ("counted", "visited", "cut")


@dataclass(frozen=True)
class Round:
    """Each of `answers` and `nodes` has the row number of its `parent`, and the `element` that made it."""

    answers: pa.Table
    nodes: pa.Table
    totals: dict[str, int]


@contextmanager
def rounds_of(method: Method, limits: Limits, counting: bool, classes: Classes | None = None) -> Iterator[Rounds]:
    """On a connection of their own: an interrupt then aborts no transaction, and its views and macros go with it."""
    with method.plan.reduction.context.session.aside() as session, session.until(limits.deadline):
        yield Rounds(session, method, limits, counting, classes)


class Rounds:
    def __init__(
        self, session: Session, method: Method, limits: Limits, counting: bool, classes: Classes | None
    ) -> None:
        self.method = method
        self.limits = limits
        self._session = session
        self._counting = counting
        self._classes = classes
        for name, table in method.working.tables.items():
            self._show(name, table.select([column for column in table.column_names if column != "ids"]))
        elements = method.working.tables["elements"]
        # The first nodes have one child each, the root, by the made-up element.
        self.root_only = f"element = {to_numpy(elements['element'])[to_numpy(elements['made_up'])].sum()}"
        definitions = method.definitions()
        if not method.plan.predicate.decisive:
            slack = {"relative": RELATIVE_SLACK, "absolute": ABSOLUTE_SLACK, "largest": LARGEST}
            definitions.append(step("ranges", **{name: double(value) for name, value in slack.items()}))
        session.run("\n".join(definitions))
        # What a round costs however few its nodes.
        self.statement_seconds = (
            _STATEMENT_SECONDS + _WORD_SECONDS * method.words + _CHARACTER_SECONDS * len(self._statement("true", {}))
        )

    def first_nodes(self) -> pa.Table:
        if self._classes is None:
            return self._session.table(step(f"{self.method.plan.method}/start"))
        counts = self._classes.support + int(self.method.plan.admits_support_0)
        numbers = {"class": np.arange(len(counts))}
        self._show("classes", numpy_table(**numbers, element_ids=self._classes.elements, class_count=counts))
        return self._session.table(step("intersect/start_from_classes"))

    def expand(self, nodes: pa.Table, chosen: str) -> Round:
        """Make the children for which `chosen`, a condition on (node, element), holds."""
        numbered = nodes.append_column("node", from_numpy(np.arange(len(nodes), dtype=np.int32)))
        # DuckDB gives each Arrow batch to one thread.
        batches = numbered.to_batches(len(nodes) // (4 * self.limits.threads - 3) + 1)
        self._show("nodes", pa.Table.from_batches(batches, numbered.schema))
        rows = self._session.table(self._statement(chosen, self.method.inheritance(nodes)))
        return Round(
            rows.select(["parent", "element", "members", "transaction_count", "unsure"]).filter(rows["is_answer"]),
            rows.drop_columns(["is_answer", "is_node", "is_totals", "unsure", *_TOTALS]).filter(rows["is_node"]),
            rows.select(_TOTALS).filter(rows["is_totals"]).to_pylist()[0],
        )

    def found(self, made: Round, work: float = 0.0) -> Found:
        plan, answers = self.method.plan, made.answers
        others = to_numpy(answers["transaction_count"]) - int(plan.admits_support_0)
        members = self.method.members(answers["members"]) if len(answers) else None
        counted, visited, cut = (made.totals[name] for name in _TOTALS)
        return Found(plan.side, members, others, to_numpy(answers["unsure"]), counted, visited, cut, work)

    def seconds(self, nodes: pa.Table) -> Floats:
        """The likely time to make each node's children."""
        work, candidates = to_numpy(nodes["work"]), to_numpy(nodes["candidates"])
        return np.asarray(work * self.method.unit_seconds + candidates * self.method.child_seconds, np.float64)

    def _statement(self, chosen: str, inheritance: dict[str, str]) -> str:
        method, conditions, regenerating = self.method, self.method.conditions, self._classes is not None
        predicate, bounds = conditions.on_pattern, conditions.on_descendants
        if regenerating:
            # A class holds the subsets that have no more transactions than its closed set.
            predicate += " AND transaction_count = class_count"
            bounds += " AND least_count <= class_count"
        steps = method.steps(chosen, not (self._counting and method.plan.predicate.decisive), regenerating)
        steps["children"] = f"FROM {conditions.with_arithmetic('measured')}"
        pruned = step("prune", predicate=predicate, surely=conditions.surely, bounds=bounds, listed=not self._counting)
        if inheritance:
            steps |= {"pruned": pruned, **inheritance}
        return with_steps(steps, step("hand_down") if inheritance else pruned, kept=("children", *method.kept))

    def _show(self, name: str, table: pa.Table) -> None:
        """Let the steps read an Arrow table under a plain name."""
        self._session.lent[name] = table
        self._session.keep([name])
