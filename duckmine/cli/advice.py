"""Advice that changes some flags, as a whole command that is ready to be run."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable, Sequence

from duckmine.errors import masked

_CHANGES = re.compile(r"""run the same command with ((?:--[\w-]+ (?:\w+|"[^"]*"|'.*') ?)+)""")


def advised_commands(messages: Iterable[str], arguments: Sequence[str]) -> list[str]:
    """A line for each message that says to "run the same command with" some flags."""
    changes = (shlex.split(found[1]) for message in messages if (found := _CHANGES.search(message)))
    return [masked(f"  duckmine {shlex.join([*_without(arguments, flags[::2]), *flags])}") for flags in changes]


def _without(arguments: Sequence[str], flags: Sequence[str]) -> list[str]:
    kept, words = [], iter(arguments)
    for word in words:
        if word in flags:
            next(words, None)
        elif word.partition("=")[0] not in flags:
            kept.append(word)
    return kept
