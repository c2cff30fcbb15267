"""Where compiled kernels are kept, and whether one is there. Asking does not import numba."""

from __future__ import annotations

import functools
import hashlib
import importlib.util
import os
import platform
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from duckmine.plan.plan import Method

_FILTER_WIDTHS = (1, 2, 3, 4, 8)
_INTERSECT_WIDTHS = (1, 2, 3)


class Variant(NamedTuple):
    """`words` is the width of a mask as the kernel is compiled for it, or 0 for any."""

    method: Method
    words: int

    @classmethod
    def of(cls, method: Method, words: int) -> Variant:
        if method == "filter":
            return cls(method, next(width for width in _FILTER_WIDTHS if width >= words))
        return cls(method, words if method == "intersect" and words in _INTERSECT_WIDTHS else 0)

    def __str__(self) -> str:
        return f"{self.method}_{self.words}"


# The variants that this process has loaded.
loaded: set[Variant] = set()


@functools.cache
def _key() -> str:
    here = Path(__file__).parent
    sources = [here / "shapes.py", here.parents[1] / "plan" / "predicate.py", *sorted(here.glob("kernels/*.py"))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources))
    numba = importlib.util.find_spec("numba")
    installed = numba and numba.origin and Path(numba.origin).stat().st_mtime_ns
    settings = [os.environ.get(f"NUMBA_{name}") for name in ("BOUNDSCHECK", "CPU_NAME", "CPU_FEATURES")]
    stamp = (here / "kernels" / "walk.py").stat().st_mtime_ns
    digest.update(repr((str(here), stamp, installed, sys.version, platform.machine(), settings)).encode())
    return digest.hexdigest()[:16]


def _homes() -> list[Path]:
    if chosen := os.environ.get("DUCKMINE_CACHE"):
        return [Path(chosen)]
    homes = []
    with suppress(RuntimeError):
        homes.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "duckmine")
    if hasattr(os, "getuid"):
        homes.append(Path(tempfile.gettempdir()) / f"duckmine-kernels-{os.getuid()}")
    return homes


def folder() -> Path | None:
    """A folder that the user owns and can write to; None if there is none."""
    for home in _homes():
        with suppress(OSError):
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            # What is found there gets executed, so another user's folder will not do.
            if not hasattr(os, "getuid") or home.stat().st_uid == os.getuid():
                (home / _key()).mkdir(exist_ok=True)
                if os.access(home / _key(), os.W_OK):
                    return home / _key()
    return None


def is_compiled(variant: Variant) -> bool:
    return variant in loaded or any(any((home / _key()).glob(f"*/*.{variant}-*.nbc")) for home in _homes())
