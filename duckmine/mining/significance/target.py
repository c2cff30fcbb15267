"""A target group in a dataset: patterns' counts in and out of it, and rankings by the measures of those counts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from duckmine.constraints import model
from duckmine.constraints.model import Formula
from duckmine.constraints.normalise import conjunction
from duckmine.constraints.weights import Weights
from duckmine.context.context import Context
from duckmine.context.measures import totals
from duckmine.context.patterns import Patterns
from duckmine.errors import InputError, some_names
from duckmine.limits import Limits
from duckmine.mining.significance.groups import Groups
from duckmine.mining.top.ranking import PatternRanking
from duckmine.sides import Counts, Flags, Floats, Side
from duckmine.store.sqltext import quote_name

# A staircase with more steps would cost the search more at each node than it cuts.
_MOST_STEPS = 12
_FEW_VALUES = 12


class Target:
    """The objects that match the SQL predicate `text`, against all the others."""

    def __init__(self, context: Context, text: str, limits: Limits) -> None:
        if not isinstance(text, str) or not text.strip():
            raise InputError(f"target is {text!r}. Give a predicate on the objects, such as \"class = 'AML'\".")
        self.context, self.text, self._limits = context, text.strip(), limits.untimed()
        members = _matching(context, text)
        if not members.any() or members.all():
            amount = "Every" if members.any() else "No"
            raise InputError(f"{amount} object matches {text[:80]}, and a contrast needs two groups.{_labels(context)}")
        self.inside, self.outside = Weights.of_flags(Side.OBJECTS, members), Weights.of_flags(Side.OBJECTS, ~members)
        self.groups = Groups(self.inside.gain, self.outside.gain)

    def notes(self) -> Iterator[str]:
        """The sizes of the groups, and what in the data may make a difference between them spurious."""
        yield f"The target group has {self.groups.targets:,} objects, against {self.groups.others:,} others."
        if unlabelled := int(_matching(self.context, f"({self.text}\n) IS NULL").sum()):
            yield (
                f"The target is NULL for {unlabelled:,} of the objects, which count with the others. "
                f'To leave them out, load with --keep-objects "({self.text}) IS NOT NULL".'
            )
        for note in self.context.record.details["notes"]:
            if "missing value" in note and "gave no item" in note:
                yield (
                    f"{note} A value that was not measured counts as absent, so a column that one group lacks "
                    "looks like a discovery. Leave such columns out with --exclude, or the objects with --keep-objects."
                )

    def counts(self, patterns: Patterns) -> tuple[Counts, Counts]:
        """The hits and the misses."""
        if (hits := patterns.extras.get("target_support")) is None:
            hits = totals(self.context, self.inside, patterns, self._limits)
        return hits, patterns.support - hits

    def counted(self, patterns: Patterns) -> Patterns:
        """The patterns with their hits attached, which in tall data are dear to count again."""
        return replace(patterns, extras={"target_support": self.counts(patterns)[0]})

    def measured(self, patterns: Patterns) -> Patterns:
        hits, misses = self.counts(patterns)
        measures = self.groups.growth_rate, self.groups.odds_ratio, self.groups.wracc, self.groups.p_value
        extras = {measure.__name__: measure(hits, misses) for measure in measures}
        return replace(patterns, extras={"target_support": hits, "other_support": misses, **extras})


def _matching(context: Context, predicate: str) -> Flags:
    # Importing sqlglot takes a tenth of a second.
    from duckmine.constraints.parse import parse_measure
    from duckmine.constraints.syntax import parse_text

    # Parsing it alone first keeps the places in syntax errors right, and its brackets its own.
    parse_text(predicate)
    matches = parse_measure(f"support({predicate}\n)", context)
    assert isinstance(matches, model.Total)
    return np.asarray(matches.weights.numerators > 0)


def _labels(context: Context) -> str:
    """A sentence on the values of each column that could name groups."""
    sentences = []
    for column in context.columns(Side.OBJECTS)[1:]:
        values = context.side_table(Side.OBJECTS, f"{quote_name(column)}::VARCHAR").column(0).unique().drop_null()
        if 0 < len(values) <= _FEW_VALUES:
            sentences.append(f" {column} has {some_names(values.to_pylist(), _FEW_VALUES)}.")
    return "".join(sentences[:3])


class ContrastRanking(PatternRanking):
    """By a measure that never falls with a further hit, nor rises with a further miss."""

    def __init__(self, target: Target, name: str) -> None:
        super().__init__(target.context, name)
        self.target, self.whole = target, name == "target_support"
        self._measure: Callable[[Counts, Counts], Floats]
        self._measure = getattr(target.groups, "surprise" if name == "p_value" else name)

    def values(self, rows: Patterns) -> Floats:
        return self._measure(*self.target.counts(rows))

    def exact_ranks(self, rows: Patterns) -> Counts | int:
        is_ratio = self.name in ("growth_rate", "odds_ratio")
        return self.ranks_in_fractions(rows, self._measure, *self.target.counts(rows)) if is_ratio else 0

    def shown(self, score: float) -> float:
        return math.exp(-score) if self.name == "p_value" else score

    def reaching(self, threshold: float) -> Formula:
        """A staircase: more misses need more hits. It is exact unless it has too many steps."""
        groups = self.target.groups
        if threshold == -math.inf or (threshold <= 0 and self.name != "wracc"):
            return model.TRUE
        misses = np.arange(groups.others + 1)
        misses = misses[self._measure(np.full(len(misses), groups.targets), misses) >= threshold]
        if not len(misses):
            return model.FALSE
        most_misses = int(misses[-1])
        misses = misses[:: len(misses) // (16 * _MOST_STEPS) + 1]
        needed, steps = np.unique(self._fewest_hits(misses, threshold), return_index=True)
        stride = math.ceil(len(steps) / _MOST_STEPS)
        needed, allowed = needed[::stride], np.r_[misses[steps[stride::stride]] - 1, most_misses]
        stairs = model.any_of(map(self._corner, needed.tolist(), allowed.tolist()))
        return conjunction(self._corner(int(needed[0]), most_misses), stairs if len(needed) > 1 else model.TRUE)

    def _fewest_hits(self, misses: Counts, threshold: float) -> Counts:
        low, high = np.zeros(len(misses), np.int64), np.full(len(misses), self.target.groups.targets)
        while (low < high).any():
            middle = (low + high) // 2
            enough = self._measure(middle, misses) >= threshold
            low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
        return high

    def _corner(self, hits: int, misses: int) -> Formula:
        return conjunction(
            model.at_least(self.target.inside, hits, f"target_support >= {hits}"),
            model.at_least(self.target.outside.times(-1), -misses, f"other_support <= {misses}"),
        )
