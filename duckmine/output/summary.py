"""The summaries of a load and of a query, in words."""

from __future__ import annotations

from collections.abc import Container, Mapping
from typing import Any

from duckmine.errors import some_names

_KINDS = {"all": "itemset", "generators": "generator", "nonderivable": "non-derivable itemset"}
_STOPS = {
    "limit": "the limit. Raise or drop --limit to get the rest",
    "timeout": "the time limit. Raise --timeout or --min-support",
    "memory": "the memory budget. Raise --memory or --min-support, or write to a file",
}
# Options that change the cost of a query, and not its answer.
_TUNING = ("engine", "search", "threads", "memory", "reuse", "timeout")


def dataset_lines(summary: Mapping[str, Any]) -> list[str]:
    shape = f"{summary['objects']:,} objects × {summary['attributes']:,} attributes, {summary['pairs']:,} pairs"
    lines = [f"{summary['origin']}: {shape}." if summary["origin"] else f"{shape}.", *summary["notes"]]
    for side in ("object", "attribute"):
        if columns := summary[f"{side}_columns"]:
            lines.append(f"Constraints can use the {side} columns {some_names(columns, 20)}.")
    return lines


def _amount(summary: Mapping[str, Any]) -> str:
    rows, kind = summary["rows"], summary["kind"]
    noun = "rule" if summary["type"] == "rules" else _KINDS.get(kind, f"{kind} pattern")
    noun = "module" if "noise" in summary["query"] else noun
    number = f"{rows:,}" if rows < 1 << 100 else f"about 2^{rows.bit_length() - 1}"
    return f"{number} {noun}{'s' * (rows != 1)}"


def headline(summary: Mapping[str, Any]) -> str:
    incomplete = "" if summary["complete"] else f", incomplete ({summary['stopped_by']})"
    count = len(summary.get("segments", ()))
    segments = f" in {count:,} segment{'s' * (count != 1)}," * bool(count)
    # A query that ran out of time before it was planned has no minimum count.
    support = f" at support {summary['min_count']} or more" * (summary["min_count"] is not None)
    return f"{_amount(summary)}{segments}{support}{incomplete}"


def stop_notice(summary: Mapping[str, Any]) -> str:
    return f"Incomplete: stopped after {_amount(summary)}, at {_STOPS[summary['stopped_by']]}."


def ran_out(summary: Mapping[str, Any]) -> bool:
    """Whether time or memory stopped the query. To reach the limit is to do what was asked."""
    return summary["stopped_by"] in ("timeout", "memory")


def has_every_concept(summary: Mapping[str, Any], longest: int | None = None) -> bool:
    """Whether the rows are all closed sets that an object has; given the `longest` size, the bottom concept too."""
    is_whole = summary["complete"] and summary["kind"] == "closed" and summary["type"] == "patterns"
    selecting = {"where", "top", "target", "outcome", "per", "coverage"} & summary["query"].keys()
    is_whole = is_whole and not selecting and summary["min_count"] in (0, 1)
    return bool(is_whole and longest in (None, summary["attributes"]))


def query_lines(summary: Mapping[str, Any]) -> list[str]:
    lines = [f"{headline(summary)}, in {summary['seconds']:.2f} s."]
    if summary["plan"]:
        effort = f"{summary['nodes_visited']:,} nodes visited, {summary['nodes_cut']:,} cut"
        lines.append(f"Plan: {'; '.join(summary['plan'])}. {effort}.")
    return [*lines, *summary["notes"], *([] if summary["complete"] else [stop_notice(summary)])]


def asked_text(summary: Mapping[str, Any]) -> str:
    """The question in one line."""
    return ", ".join(f"{key}={value}" for key, value in summary["query"].items() if key not in _TUNING)


def column_of(by: str | None, columns: Container[str]) -> str | None:
    """The column that holds what a query ranked `by`. Modules have a `score` of their own, so theirs is `by_value`."""
    candidates = (by.strip("() ").lower(), "by_value", "score") if by else ()
    return next((name for name in candidates if name in columns), None)
