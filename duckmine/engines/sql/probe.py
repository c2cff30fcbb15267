"""The size of a search, from a random part of each level of its tree.

A sampled node has a weight, the number of nodes that it stands for, so every sum is unbiased. Nodes with many
candidates hold most of the tree and are kept more often, which keeps the variance low.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from duckmine.engines.sql.rounds import Rounds, expandable, rows_where
from duckmine.plan.plan import Estimate
from duckmine.plan.predicate import UNSURE
from duckmine.sides import Floats, Ids, Side
from duckmine.store.arrow import from_numpy, to_numpy

# Probing a search and running it take at least this many statements, as a rule.
_LIKELY_STATEMENTS, _SLOW_STATEMENT = 20, 0.05
# The work that each level may do: this much for a unit of effort, or what a statement costs anyway.
_SECONDS_PER_EFFORT = 1.5e-5
_FEWEST_CHILDREN = 32
_DEEPEST = 64
# A level with less than this share of the work so far is the last one looked at.
_NEGLIGIBLE = 0.01
_SURELY_SLOWER = 5
_HASH_RANGE = 1 << 30


def estimate(rounds: Rounds, effort: int, rival_seconds: float) -> Estimate:
    if rounds.is_small:
        tree = rounds.whole_tree()
        sizes = _sizes(rounds, rows_where(tree, to_numpy(tree["verdict"]) >= UNSURE))
        return Estimate(len(sizes), len(tree), sizes.sum() / max(len(sizes), 1), 0.0, 2 * rounds.statement_seconds)
    if rounds.statement_seconds > _SLOW_STATEMENT and _LIKELY_STATEMENTS * rounds.statement_seconds > rival_seconds:
        return Estimate(0, 0, 0, 0, _LIKELY_STATEMENTS * rounds.statement_seconds)
    random = np.random.default_rng(0)
    children = rounds.roots()
    weights = np.ones(len(children))
    patterns = nodes_seen = items = seconds = 0.0
    for depth in range(_DEEPEST):
        rounds.form.job.limits.check()
        answers = to_numpy(children["verdict"]) >= UNSURE
        patterns += weights[answers].sum()
        items += float(weights[answers] @ _sizes(rounds, rows_where(children, answers)))
        nodes_seen += weights.sum()
        chosen = expandable(children)
        nodes, weights = rounds.frontier(children, chosen), weights[chosen]
        level_seconds = float(weights @ rounds.seconds(nodes))
        is_tail = level_seconds < _NEGLIGIBLE * seconds and weights @ _candidates(nodes) < _NEGLIGIBLE * patterns
        if not len(nodes) or is_tail:
            break
        seconds += level_seconds
        if seconds > _SURELY_SLOWER * rival_seconds:
            break
        nodes, weights = _thinned(nodes, weights, 4 * effort, random)
        allowance = max(effort * _SECONDS_PER_EFFORT, rounds.statement_seconds / 2)
        share = max(allowance / rounds.seconds(nodes).sum(), _FEWEST_CHILDREN / _candidates(nodes).sum())
        children, parents = _some_children(rounds, nodes, share, depth)
        weights = weights[parents] / min(share, 1.0)
    total = float(seconds + (depth + 1) * rounds.statement_seconds)
    return Estimate(float(patterns), float(nodes_seen), float(items / max(patterns, 1)), float(seconds), total)


def _candidates(nodes: pa.Table) -> Floats:
    return to_numpy(nodes["candidates"]).astype(np.float64)


def _sizes(rounds: Rounds, answers: pa.Table) -> Floats:
    side, members, others = rounds.form.members(answers)
    return (members.lengths if side is Side.ITEMS else others).astype(np.float64)


def _thinned(nodes: pa.Table, weights: Floats, wanted: int, random: np.random.Generator) -> tuple[pa.Table, Floats]:
    """About `wanted` nodes, by systematic sampling, with their new weights."""
    if len(nodes) <= wanted:
        return nodes, weights
    importance = weights * _candidates(nodes) ** 2
    chances = np.minimum(1.0, wanted * importance / importance.sum())
    kept = np.diff(np.floor(np.cumsum(np.r_[random.random(), chances]))) > 0
    return nodes.filter(from_numpy(kept)), weights[kept] / chances[kept]


def _some_children(rounds: Rounds, nodes: pa.Table, share: float, depth: int) -> tuple[pa.Table, Ids]:
    sampled = f"hash(node, element, {depth}) % {_HASH_RANGE} < {max(1, int(share * _HASH_RANGE))}"
    children = rounds.children(nodes, sampled if share < 1 else "true")
    # Threads deliver rows in any order, and the estimate must not depend on it.
    ordered = children.take(from_numpy(np.lexsort([to_numpy(children[key]) for key in ("first_element", "parent")])))
    return ordered, to_numpy(ordered["parent"])
