"""`plot`: which picture is asked for, and whether the result and the options suit it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from duckmine.errors import InputError, import_extra, whole_number
from duckmine.output.atomic import Target
from duckmine.output.formats import PICTURE_FORMATS, format_of
from duckmine.output.outlet import Outlet
from duckmine.output.pictures import OPTIONS, canvas, diagram, heatmap, network, scatter, survival, values, volcano
from duckmine.readers.options import flag
from duckmine.results.rows import ResultRows

_OF_RULES = ("rules", "network")
_DRAW: dict[str, Callable[..., Any]] = {
    "support": scatter.support_against_size,
    "heatmap": heatmap.heat_map,
    "lattice": diagram.lattice,
    "rules": scatter.rules_by_measures,
    "values": values.heat_map,
    "volcano": volcano.volcano,
    "survival": survival.curves,
    "network": network.network,
}


def plot(result: ResultRows, outlet: Outlet, path: Target | None, kind: str | None, options: Mapping[str, Any]) -> Any:
    given = {key: value for key, value in options.items() if value is not None}
    kind = kind or ("heatmap" if "pattern" in given else "support" if result.has_patterns else "rules")
    _check(result, kind, given)
    import_extra("matplotlib", "plot")
    if path is None:
        return _DRAW[kind](result, **given)
    format = format_of(path, None, PICTURE_FORMATS)
    with outlet.open(path) as file:
        canvas.rendered(figure := _DRAW[kind](result, **given), format, file)
    return figure


def _check(result: ResultRows, kind: str, given: dict[str, Any]) -> None:
    if not isinstance(kind, str) or kind not in OPTIONS:
        raise InputError(f"The kind of picture must be one of {', '.join(OPTIONS)}, not {kind!r}.")
    if kind in _OF_RULES and result.has_patterns:
        raise InputError("This result holds patterns, not rules. Find rules with duckmine rules.")
    if kind not in _OF_RULES and not result.has_patterns:
        raise InputError("This needs a result of patterns, not of rules. Make one with duckmine mine.")
    if "pattern" in OPTIONS[kind] and "pattern" not in given:
        raise InputError(f"--kind {kind} draws one pattern. Give its pattern_id with --pattern.")
    for option in [option for option in given if option not in OPTIONS[kind]]:
        kinds = " or ".join(other for other in OPTIONS if option in OPTIONS[other])
        reason = f"{flag(option)} is for --kind {kinds}, and not for {kind}"
        if option != "labels" or kind not in ("support", "lattice", "rules"):
            raise InputError(f"{reason}. Leave it out, or change the kind.")
        # Programs pass it to these kinds, and must keep running.
        canvas.warn(f"{reason}, so it was not used.")
        del given[option]
    if "top" in given:
        given["top"] = whole_number("--top", given["top"], 0 if kind == "volcano" else 1)
