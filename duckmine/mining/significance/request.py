"""The keywords of a contrast, checked. Imports nothing heavy."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, fields
from typing import Any

from duckmine.errors import InputError, whole_number

DIRECTIONS = ("more", "less", "both")
CORRECTIONS = ("tarone", "permutation", "fdr")
DEFAULT_ALPHA, DEFAULT_PERMUTATIONS, MOST_PERMUTATIONS = 0.05, 1000, 10_000_000


def checked_alpha(alpha: float | None) -> float:
    if alpha is not None and (isinstance(alpha, bool) or not isinstance(alpha, numbers.Real) or not 0 < alpha <= 1):
        raise InputError(f"alpha is {alpha!r}. Give an error rate above 0, such as 0.05, or 1 for no test.")
    return DEFAULT_ALPHA if alpha is None else float(alpha)


@dataclass
class Request:
    # What is compared, and by which test.
    target: str | None = None
    outcome: str | None = None
    event: str | None = None
    strata: str | None = None
    direction: str = "more"
    # What counts as significant. `correction` is filled in, if it is not given.
    alpha: float = DEFAULT_ALPHA
    correction: str = ""
    permutations: int = DEFAULT_PERMUTATIONS
    seed: int = 0
    drop_redundant: bool = False

    def __post_init__(self) -> None:
        self.alpha = checked_alpha(self.alpha)
        self._check_labels()
        self.correction = self.correction or ("tarone" if self.is_exact else "permutation")
        for name, choices in (("direction", DIRECTIONS), ("correction", CORRECTIONS)):
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
        for name, lowest in (("permutations", 1), ("seed", 0)):
            setattr(self, name, whole_number(name, getattr(self, name), lowest))
        if self.drop_redundant not in (True, False):
            raise InputError(f"drop_redundant must be true or false, not {self.drop_redundant!r}.")
        self.drop_redundant = bool(self.drop_redundant)
        if self.permutations > MOST_PERMUTATIONS:
            raise InputError(f"permutations is {self.permutations:,}; the limit is {MOST_PERMUTATIONS:,}.")
        if self.correction == "permutation" and 1 / (1 + self.permutations) > self.alpha:
            enough = math.ceil(min(1 / self.alpha, MOST_PERMUTATIONS + 1))
            raise InputError(
                f"With {self.permutations:,} permutations no adjusted p-value can be as low as alpha, {self.alpha:g}. "
                + (f"Give --permutations {enough} or more." if enough <= MOST_PERMUTATIONS else "Raise --alpha.")
            )

    def _check_labels(self) -> None:
        if self.outcome is None and not (isinstance(self.target, str) and self.target.strip()):
            raise InputError(
                f"target is {self.target!r}. Give a predicate on the objects, such as --target \"class = 'AML'\", "
                "a column of groups, such as --target class, or a numeric column as --outcome."
            )
        for name in ("outcome", "event", "strata"):
            if not isinstance(value := getattr(self, name), str | None):
                raise InputError(f"{name} must name one column of the objects, and is {value!r}.")
        if self.outcome is not None and self.target is not None:
            raise InputError("A contrast compares by a --target or by an --outcome. Give one of the two.")
        if self.event is not None and self.outcome is None:
            raise InputError("--event says which times ended in an event. Give the times as --outcome, not a --target.")

    @property
    def is_exact(self) -> bool:
        """Whether the test is Fisher's."""
        return self.outcome is None and self.strata is None

    @property
    def columns(self) -> tuple[str, ...]:
        """The numbers in each row, which `where` and `by` may name."""
        if self.outcome is not None:
            own = ("outcome_mean", "other_mean") if self.event is None else ("events", "expected_events")
            return (*own, "z", "p_value", "adjusted_p")
        table = ("target_support", "other_support", "growth_rate", "odds_ratio", "wracc", "p_value")
        return (*table, *(() if self.is_exact else ("z",)), "adjusted_p", "odds_low", "odds_high")

    def described(self) -> dict[str, Any]:
        """The keywords that were set, as JSON values."""
        usual = {field.name: field.default for field in fields(self)} | {"alpha": None}
        usual["correction"] = "tarone" if self.is_exact else ""
        return {name: value for name, value in vars(self).items() if value != usual[name]}
