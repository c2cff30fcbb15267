"""What is asked of rules beyond the query options, checked."""

from __future__ import annotations

import re
from dataclasses import dataclass, fields
from decimal import Decimal
from fractions import Fraction
from typing import Any

from duckmine.constraints.support import as_share
from duckmine.errors import InputError
from duckmine.mining.significance.request import checked_alpha
from duckmine.query import as_json

BASES = ("nonredundant", "canonical")
MinConfidence = int | float | str | Decimal | Fraction
_RATIO = re.compile(r"(\d{1,30}/[1-9]\d{0,30}) *(%?)", re.ASCII)


@dataclass(frozen=True)
class Request:
    min_confidence: MinConfidence | None = None
    body: str | None = None
    head: str | None = None
    basis: str | None = None
    drop_redundant: bool = False
    alpha: float | None = None

    def __post_init__(self) -> None:
        for name in ("body", "head"):
            if not isinstance(value := getattr(self, name), str | None):
                raise InputError(f"{name} must be a constraint as text, such as \"items = ['milk']\", not {value!r}.")
        if self.basis not in (None, *BASES):
            raise InputError(f"basis must be one of {', '.join(BASES)}, not {self.basis!r}.")
        if self.basis and self.drop_redundant:
            raise InputError("--basis and --drop-redundant are two ways to thin rules out. Give one of them.")
        self.confidence()
        checked_alpha(self.alpha)

    @property
    def is_tested(self) -> bool:
        """At alpha 1 nothing is corrected, and every rule comes."""
        return self.alpha not in (None, 1)

    def confidence(self) -> Fraction:
        """The least confidence, exactly: a float stands for its shortest decimal."""
        given = 0 if self.min_confidence is None else self.min_confidence
        if ratio := _RATIO.fullmatch(str(given).strip()):
            given = Fraction(ratio[1]) / (100 if ratio[2] else 1)
        if (share := as_share(given)) is not None:
            return share
        raise InputError(
            f"min_confidence is {self.min_confidence!r}. Give a fraction from 0 to 1 (0.8, 2/3) or a percentage (80%)."
        )

    def described(self) -> dict[str, Any]:
        """The options that were set, as JSON values."""
        chosen = {option.name: getattr(self, option.name) for option in fields(self)}
        chosen["alpha"] = self.alpha and float(self.alpha)
        return {name: as_json(value) for name, value in chosen.items() if value}
