"""The size of a search, from a random part of each level of its tree.

A sampled node has a weight, the number of nodes that it stands for, so the sums are unbiased. Nodes with many
candidates hold most of the tree and are kept more often, which keeps the variance low.
"""

from __future__ import annotations

import math

import numpy as np
import pyarrow as pa

from duckmine.engines.sql.rounds import Rounds
from duckmine.plan.plan import Estimate
from duckmine.sides import Floats, Side
from duckmine.store.arrow import from_numpy, to_numpy

# Probing a search and running it take at least this many statements, as a rule.
_LIKELY_STATEMENTS, _SLOW_STATEMENT = 20, 0.05
# The work that each level may do: this much for a unit of effort, or what a statement costs anyway.
_SECONDS_PER_EFFORT = 1.5e-5
_FEWEST_CHILDREN = 32
_DEEPEST = 64
# A sampled level with less than this share of the work so far is the last one looked at.
_NEGLIGIBLE = 0.01
_SURELY_SLOWER = 5
_HASH_RANGE = 1 << 30


def estimate(rounds: Rounds, effort: int, rival_seconds: float) -> Estimate:
    if rounds.statement_seconds > _SLOW_STATEMENT and _LIKELY_STATEMENTS * rounds.statement_seconds > rival_seconds:
        return Estimate(0, 0, 0, 0, _LIKELY_STATEMENTS * rounds.statement_seconds)
    random = np.random.default_rng(0)
    nodes, weights, chosen = rounds.first_nodes(), np.ones(1), rounds.root_only
    patterns = visited = items = seconds = 0.0
    for depth in range(_DEEPEST):
        made = rounds.expand(nodes, chosen)
        found, answer_weights = rounds.found(made), weights[to_numpy(made.answers["parent"])]
        sizes = found.members.lengths if found.members and found.side is Side.ITEMS else found.others
        patterns += math.fsum(answer_weights)
        items += math.fsum(answer_weights * sizes)
        visited += found.visited and found.visited * float(np.average(weights, weights=_candidates(nodes)))
        # Threads deliver rows in any order, and the estimate must not depend on it.
        nodes = made.nodes.take(from_numpy(np.lexsort([to_numpy(made.nodes[key]) for key in ("element", "parent")])))
        weights = weights[to_numpy(nodes["parent"])]
        level_seconds = float(weights @ rounds.seconds(nodes))
        is_tail = level_seconds < _NEGLIGIBLE * seconds and weights @ _candidates(nodes) < _NEGLIGIBLE * patterns
        seconds += level_seconds
        if not len(nodes) or (is_tail and weights.max() > 1) or seconds > _SURELY_SLOWER * rival_seconds:
            break
        nodes, weights = _thinned(nodes, weights, 4 * effort, random)
        allowance = max(effort * _SECONDS_PER_EFFORT, rounds.statement_seconds / 2)
        share = min(1.0, max(allowance / rounds.seconds(nodes).sum(), _FEWEST_CHILDREN / _candidates(nodes).sum()))
        chosen = f"hash(node, element, {depth}) % {_HASH_RANGE} < {max(1, int(share * _HASH_RANGE))}"
        weights = weights / share
    total = seconds + (depth + 1) * rounds.statement_seconds
    return Estimate(patterns, visited, items / max(patterns, 1), seconds, total)


def _candidates(nodes: pa.Table) -> Floats:
    return to_numpy(nodes["candidates"]).astype(np.float64)


def _thinned(nodes: pa.Table, weights: Floats, wanted: int, random: np.random.Generator) -> tuple[pa.Table, Floats]:
    """About `wanted` nodes, by systematic sampling, with their new weights."""
    if len(nodes) <= wanted:
        return nodes, weights
    importance = weights * _candidates(nodes) ** 2
    chances = np.minimum(1.0, wanted * importance / importance.sum())
    kept = np.diff(np.floor(np.cumsum(np.r_[random.random(), chances]))) > 0
    return nodes.filter(from_numpy(kept)), weights[kept] / chances[kept]
