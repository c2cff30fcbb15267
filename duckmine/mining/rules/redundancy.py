"""Rules that a shorter body makes needless: Bayardo's "improvement" of 0 or less."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from duckmine.mining.subsets import SubsetWalk, by_size, flagged
from duckmine.results.rules import RuleBatch, united
from duckmine.sets import IdLists
from duckmine.sides import Flags, Ids


def has_better_body(rules: RuleBatch, supports: Callable[[IdLists], Ids]) -> Flags:
    """Whether a part of the body, neither empty nor whole, gives the same head with at least the confidence."""
    beaten = np.zeros(len(rules), np.bool_)
    for numbers, bodies in by_size(rules.body):
        # The walk chooses what to leave out, since leaving out one item settles most rules.
        walk = SubsetWalk(np.zeros(bodies.shape, np.bool_), np.ones(bodies.shape, np.bool_))
        for left_out in walk:
            left_out = left_out.take(np.flatnonzero(~beaten[numbers[left_out.rows]] & ~left_out.chosen.all(axis=1)))
            if left_out.chosen.any():
                own, shorter = numbers[left_out.rows], flagged(bodies[left_out.rows], ~left_out.chosen)
                body_support = supports(shorter).astype(np.int64)
                support = supports(united(shorter, rules.head.take(own))).astype(np.int64)
                as_good = support * rules.body_support[own] >= rules.support[own] * body_support
                # A body that no object has gives confidence 1, which only another rule without exceptions matches.
                beaten[own[np.where(rules.body_support[own] == 0, support == body_support, as_good)]] = True
            walk.extend(left_out.take(np.flatnonzero(~beaten[numbers[left_out.rows]])))
    return beaten
