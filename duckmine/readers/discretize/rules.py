"""The text of `--discretize`: `RULE` or `COLUMNS=RULE`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction

from duckmine.errors import InputError, nearest_names

MOST_BINS = 1000
_NUMBER = re.compile(r"[+-]?(\d{1,30}\.?\d{0,30}|\.\d{1,30})([eE][+-]?\d{1,2})?")
# For each method: how many numbers it takes, and how it is written.
_FORMS = {
    "threshold": ((1, 2), "threshold:X or threshold:LOW,HIGH, with LOW not above HIGH"),
    "quantile": ((1, 2), "quantile:Q or quantile:LOW,HIGH, from 0 to 1, as in quantile:0.8"),
    "zscore": ((1, 2), "zscore:Z or zscore:LOW,HIGH, as in zscore:-2,2"),
    "midrange": ((0,), "midrange, with no number"),
    "max": ((1,), "max:X%, from 0% to 100%, as in max:25%"),
    "width": ((1,), f"width:N, for 2 to {MOST_BINS} bins"),
    "frequency": ((1,), f"frequency:N, for 2 to {MOST_BINS} bins"),
    "ranges": ((1,), f"ranges:N, for 2 to {MOST_BINS} bins"),
    "supervised": ((), "supervised:COLUMN, with the column that holds the class of each object"),
    "nonzero": ((0,), "nonzero, with no number"),
    "values": ((0,), "values, with no number"),
    "split": ((0,), "split, or split:X with the one character that separates the items, or split:space"),
}


@dataclass(frozen=True)
class Rule:
    """A method and its exact arguments. `columns` is a name or pattern; None means every numeric column.

    Several rules for the same columns are the `parts` of one, whose method is "several".
    `supervisor` is the object column of a supervised rule.
    """

    method: str
    arguments: tuple[Fraction, ...]
    text: str
    columns: str | None = None
    separator: str | None = None
    parts: tuple[Rule, ...] = ()
    supervisor: str = ""

    @property
    def is_supervised(self) -> bool:
        return any(part.supervisor for part in self.parts or [self])

    @property
    def may_overlap(self) -> bool:
        """Whether one cell can give several attributes."""
        return self.method in ("ranges", "several")

    @property
    def reads_text(self) -> bool:
        return self.method in ("values", "split")

    @property
    def depends_on_data(self) -> bool:
        if self.parts:
            return any(part.depends_on_data for part in self.parts)
        return self.method not in ("threshold", "nonzero") and not self.reads_text


def parse_rules(texts: Iterable[str]) -> tuple[Rule, ...]:
    by_columns: dict[str | None, list[Rule]] = {}
    for rule in map(parse_rule, texts):
        if rule.method == "split" and rule.columns is None:
            raise InputError("--discretize split needs the column that holds the lists, as in genres=split.")
        by_columns.setdefault(rule.columns, []).append(rule)
    return tuple(rules[0] if len(rules) == 1 else _together(rules) for rules in by_columns.values())


def _together(rules: list[Rule]) -> Rule:
    text = " and ".join(rule.text for rule in rules)
    if any(rule.reads_text for rule in rules):
        raise InputError(
            f"--discretize gives the same columns the rules {text}, but only rules for numbers go together. "
            "Keep one, or say which columns each is for, as in age=width:4."
        )
    return replace(rules[0], method="several", arguments=(), text=text, parts=tuple(rules))


def parse_rule(text: str) -> Rule:
    columns, equals, body = text.rpartition("=")
    method, _, tail = (part.strip() for part in body.lower().partition(":"))
    if method not in _FORMS:
        raise InputError(
            f"--discretize {text!r} names no rule.{nearest_names(method, _FORMS)} "
            "A rule looks like quantile:0.8, or age=width:4 for one column."
        )
    (counts, form), target = _FORMS[method], columns.strip() if equals else None
    if method == "split" and (len(tail) == 1 or tail == "space"):
        separator = " " if tail == "space" else body.strip()[-1]
        return Rule(method, (), body.strip(), target, separator)
    if method == "supervised" and tail:
        return Rule(method, (), body.strip(), target, supervisor=body.partition(":")[2].strip())
    words = [word.strip() for word in tail.split(",")] if tail else []
    if len(words) in counts and all(_NUMBER.fullmatch(word.removesuffix("%")) for word in words):
        arguments = tuple(Fraction(word.removesuffix("%")) / (100 if "%" in word else 1) for word in words)
        if _in_range(method, arguments, "%" in tail):
            return Rule(method, arguments, body.strip(), target)
    raise InputError(f"--discretize {text!r} is not valid. Write {form}.")


def _in_range(method: str, arguments: tuple[Fraction, ...], percent: bool) -> bool:
    if list(arguments) != sorted(arguments):
        return False
    if method in ("quantile", "max"):
        return all(0 <= share <= 1 for share in arguments) and (percent or method == "quantile")
    if method in ("width", "frequency", "ranges"):
        return arguments[0].denominator == 1 and 2 <= arguments[0] <= MOST_BINS
    return not percent
