"""Memory budgets: the default one, and sizes as people write them."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from duckmine.errors import InputError

SMALLEST_BUDGET = 64 * 10**6
_ASSUMED_MACHINE = 8 << 30
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_SIZE = re.compile(r"(\d{1,15}(?:\.\d+)?) *(?:([kmgt])(i?))?b?", re.ASCII | re.IGNORECASE)
_loading_budget: ContextVar[int | None] = ContextVar("loading_budget", default=None)


@functools.cache
def default_budget() -> int:
    """Half of what the machine, its container or `ulimit -v` allows, whichever is least."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((limit for limit in limits if limit > 0), default=_ASSUMED_MACHINE) // 2


def room_within(budget: int) -> int:
    """Half of a budget, unless DUCKMINE_PART_BYTES asks for smaller parts."""
    wanted = os.environ.get("DUCKMINE_PART_BYTES") or str(budget)
    if not wanted.isdecimal():
        raise InputError(f"DUCKMINE_PART_BYTES is {wanted!r}. Give a number of bytes, or unset it.")
    return min(budget // 2, int(wanted))


@contextmanager
def loading_within(budget: int | None) -> Iterator[None]:
    """Let the budget of a query bound its load too, for the length of a block."""
    token = _loading_budget.set(budget)
    try:
        yield
    finally:
        _loading_budget.reset(token)


def room_for_loading() -> int:
    return _loading_budget.get() or 2 * default_budget()


def parse_budget(size: str | int) -> int:
    """Bytes, from a number of them or a text such as 512MB or 4GiB."""
    match = _SIZE.fullmatch(str(size).strip())
    if match:
        amount, prefix, binary = match.groups()
        power = "kmgt".index(prefix.lower()) + 1 if prefix else 0
        if (budget := int(float(amount) * (1024 if binary else 1000) ** power)) >= SMALLEST_BUDGET:
            return budget
    raise InputError(f"memory is {size!r}. Give a size of {in_words(SMALLEST_BUDGET)} or more, such as 4GB.")


def in_words(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"
