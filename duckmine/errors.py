"""The errors that duckmine raises on purpose, and helpers that word them."""

from __future__ import annotations

import difflib
import importlib
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

_URL_PASSWORD = re.compile(r"(:/{1,2}[^:/@\s]*:)\S*@")
_PASSWORD_SETTING = re.compile(r"([?&]password=)[^&\s'\"]+")


def masked(text: str) -> str:
    """The text without the password of any URL in it."""
    return _URL_PASSWORD.sub(r"\1***@", _PASSWORD_SETTING.sub(r"\1***", text))


class DuckmineError(Exception):
    """A failure whose message names the cause and the fix. `advice` has options with which the query would work."""

    def __init__(self, message: str, *, advice: Mapping[str, str] | None = None) -> None:
        super().__init__(masked(message))
        self.advice = advice


class InputError(DuckmineError, ValueError):
    """A source, option or name that cannot be used as given."""


class ConstraintError(InputError):
    """A constraint that does not parse, or names something that does not exist."""


class StoreError(DuckmineError):
    """A database or output file that cannot be opened, read or written."""


class ResourceError(DuckmineError):
    """Work refused or stopped for lack of time or memory."""


class OutOfTime(ResourceError):
    """The time budget ran out. A search catches it and keeps what it has found."""


class OutOfMemory(ResourceError):
    """The memory budget ran out. A search catches it and keeps what it has found."""


def whole_number(name: str, value: object, lowest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < lowest:
        raise InputError(f"{name} must be a whole number, {lowest} or more, not {value!r}.")
    return int(value)


def nearest_names(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known names most like `name`, with a leading space; empty if none."""
    spellings: dict[str, list[str]] = {}
    for candidate in known:
        spellings.setdefault(candidate.casefold(), []).append(candidate)
    wanted = name.casefold()
    close = difflib.get_close_matches(wanted, spellings, n=3, cutoff=0.6)
    close = close or [folded for folded in spellings if wanted and wanted in folded][:3]
    if close:
        return f" Did you mean {' or '.join(repr(spellings[folded][0]) for folded in close)}?"
    if spellings:
        return f" Known: {some_names([names[0] for names in spellings.values()])}."
    return ""


def some_names(names: Iterable[str], most: int = 8) -> str:
    """The first few names, quoted, and how many are left out."""
    listed = list(names)
    shown = ", ".join(repr(name) for name in listed[:most])
    return shown if len(listed) <= most else f"{shown} and {len(listed) - most:,} more"


def import_extra(module: str, extra: str) -> Any:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs the package {module.partition('.')[0]}, which is not installed. "
            f'Install duckmine with its "{extra}" extra: pip install ".[{extra}]" in its source folder.'
        ) from error
