"""How long work tells its caller how far it is."""

from __future__ import annotations

from collections.abc import Callable

# Called with what is being done and the share done, from 0 to 1, or None where that is unknown.
Progress = Callable[[str, float | None], None]


def silent(task: str, share: float | None) -> None:
    """Report to nobody."""
