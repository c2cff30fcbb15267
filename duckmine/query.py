"""The query options, checked. Imports nothing heavy, so that the command line can use it for its help."""

from __future__ import annotations

import math
import numbers
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypedDict

from duckmine.constraints.support import MinSupport, support_count
from duckmine.errors import InputError, nearest_names, whole_number
from duckmine.limits import Limits, usable_cores
from duckmine.memory import default_budget, parse_budget

KINDS = ("closed", "all", "maximal", "generators", "nonderivable")
ENGINES = ("auto", "sql", "native", "spark")
SEARCHES = ("auto", "objects", "attributes")
MOST_THREADS = 1024


class QueryKeywords(TypedDict, total=False):
    min_support: MinSupport | None
    kind: str | None
    top: int | None
    by: str | None
    max_overlap: float | None
    per: str | None
    limit: int | None
    timeout: float | None
    engine: str | None
    search: str | None
    threads: int | None
    memory: str | int | None
    reuse: bool | None
    spark: Any


@dataclass(frozen=True)
class Query:
    # What is asked.
    where: str | None = None
    min_support: MinSupport = 1
    kind: str = "closed"
    top: int | None = None
    by: str | None = None
    max_overlap: float | None = None
    # When to stop early.
    limit: int | None = None
    timeout: float | None = None
    # How to compute it. These change the cost, never the answer.
    engine: str = "auto"
    search: str = "auto"
    threads: int | None = None
    memory: str | int | None = None
    reuse: bool = True
    spark: Any = None
    # The object column whose values are each mined as a dataset of their own.
    per: str | None = None

    @classmethod
    def given(cls, keywords: Mapping[str, Any], also_known: Iterable[str] = ()) -> dict[str, Any]:
        """The options that are set: None stands for a default. An unknown one is an error."""
        known = [option.name for option in fields(cls)]
        for keyword in keywords.keys() - set(known):
            raise InputError(f"There is no option {keyword!r}.{nearest_names(keyword, [*known, *also_known])}")
        return {key: value for key, value in keywords.items() if value is not None}

    @classmethod
    def from_keywords(cls, **keywords: Any) -> Query:
        return cls(**cls.given(keywords))

    def __post_init__(self) -> None:
        for name in ("where", "by", "per"):
            if not isinstance(value := getattr(self, name), str | None):
                raise InputError(f"{name} must be text, not {value!r}.")
        for name, choices in (("kind", KINDS), ("engine", ENGINES), ("search", SEARCHES)):
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
        for name, lowest in (("top", 1), ("limit", 0), ("threads", 1)):
            if (value := getattr(self, name)) is not None:
                whole_number(name, value, lowest)
        if (self.threads or 0) > MOST_THREADS:
            raise InputError(f"threads is {self.threads}; the limit is {MOST_THREADS}.")
        if self.timeout is not None and not (_is_a(self.timeout, numbers.Real) and self.timeout > 0):
            raise InputError(f"timeout must be a number of seconds above 0, not {self.timeout!r}.")
        if self.max_overlap is not None and not (_is_a(self.max_overlap, numbers.Real) and 0 <= self.max_overlap <= 1):
            raise InputError(f"max_overlap must be a number from 0 to 1, not {self.max_overlap!r}.")
        if self.top is None and (self.by is not None or self.max_overlap is not None):
            raise InputError("--by and --max-overlap rank the best patterns. Say how many with --top.")
        if self.spark is not None and self.engine != "spark":
            raise InputError("--spark names a cluster for the Spark engine. Add --engine spark.")
        support_count(self.min_support, 0)
        if self.memory is not None:
            parse_budget(self.memory)

    def limits(self, started: float | None = None) -> Limits:
        """The time-out counts from `started`, a `time.monotonic` value: by default from now."""
        return Limits(
            rows=None if self.limit is None else int(self.limit),
            seconds=None if self.timeout is None else float(self.timeout),
            memory=default_budget() if self.memory is None else parse_budget(self.memory),
            threads=int(self.threads or usable_cores()),
            started=time.monotonic() if started is None else started,
        )

    def described(self) -> dict[str, Any]:
        """The options that were set, as JSON values."""
        chosen = {option.name: getattr(self, option.name) for option in fields(self) if option.name != "spark"}
        always = ("kind", "min_support")
        return {name: as_json(v) for name, v in chosen.items() if v != getattr(Query, name) or name in always}


def as_json(value: object) -> object:
    """An option's value for a summary: a finite number as it is, and anything else as text."""
    return value if type(value) in (int, float, bool) and value != math.inf else str(value)


def _is_a(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
