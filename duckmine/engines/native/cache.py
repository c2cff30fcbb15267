"""Where compiled kernels are kept: one checksummed file for each kernel and target, named after its content."""

from __future__ import annotations

import functools
import hashlib
import os
import platform
import re
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import llvmlite

from duckmine.engines.native import shapes
from duckmine.engines.native.targets import Target

# The widths of a mask, in words, that each method is compiled for. 0 is for any width.
_WIDTHS = {"filter": (1, 2, 3, 4, 8), "intersect": (1, 2, 3, 0), "deliver": (0,), "valued": (0,)}
# The kernels that came with the package.
BUILT = Path(__file__).with_name("built")
MOST_BYTES = 32 << 20
_SUFFIX = ".duckmine-kernel"
_CHECKSUM_BYTES = 32
_IMPORT = re.compile(r"^from duckmine\.engines\.native\.kernels(?:\.(\w+)| import (.+))", re.MULTILINE)


class Variant(NamedTuple):
    """One compiled copy of the search loop."""

    method: str
    words: int

    @classmethod
    def of(cls, method: str, words: int) -> Variant:
        if method == "filter":
            return cls(method, next(width for width in _WIDTHS[method] if width >= words))
        return cls(method, words if words in _WIDTHS[method] else 0)

    def __str__(self) -> str:
        return f"{self.method}_{self.words}"


SEARCH_LOOPS = {str(Variant(method, width)): Variant(method, width) for method in _WIDTHS for width in _WIDTHS[method]}
# Each other kernel is the function of its name in this module of `kernels/`.
OTHER_KERNELS = {
    "enter_sets": "minimality",
    "mark_generators": "minimality",
    "find_covers": "covers",
    "count_pairs": "parts",
    "project_rows": "parts",
    "extreme_sums": "permutations",
    "fill_table": "tabulate",
    "walk_table": "tabulate",
    "add_scores": "sums",
    "size_closures": "closedness",
    "choose_offers": "recommending",
}


def _with_imports(modules: list[str]) -> list[Path]:
    """The files of some modules of `kernels/`, and of those that they import from there."""
    found: dict[str, Path] = {}
    while modules:
        if (module := modules.pop()) not in found:
            found[module] = Path(__file__).with_name("kernels") / f"{module}.py"
            for one, several in _IMPORT.findall(found[module].read_text(encoding="utf-8")):
                modules += [one] if one else several.split(", ")
    return sorted(found.values())


@functools.cache
def _content(name: str) -> bytes:
    """A digest of all that decides a kernel's machine code. `shapes` imports some constants, so values count."""
    here = Path(__file__).parent
    own = [OTHER_KERNELS[name]] if name in OTHER_KERNELS else [SEARCH_LOOPS[name].method, "walk"]
    sources = [here / "shapes.py", here / "targets.py", *_with_imports([*own, "words"]), here / "kernels/compiler.py"]
    constants = sorted((key, value) for key, value in vars(shapes).items() if key.isupper())
    texts = [path.read_text(encoding="utf-8") for path in sources]
    return hashlib.sha256(
        ascii((texts, constants, llvmlite.__version__, sys.platform, platform.machine())).encode()
    ).digest()


def file_name(name: str, target: Target) -> str:
    checked = "-checked" if target.checks_bounds else ""
    return f"{name}-{target.processor}{checked}-{_content(name).hex()[:16]}{_SUFFIX}"


def _checksum(file: str, code: bytes) -> bytes:
    """It covers the name too, so that a file under another kernel's name counts as damaged."""
    return hashlib.sha256(file.encode() + code).digest()


def folder() -> Path | None:
    """The user's cache folder; None if there is none that the user owns and can write to."""
    homes = []
    if chosen := os.environ.get("DUCKMINE_CACHE"):
        homes.append(Path(chosen))
    else:
        with suppress(RuntimeError):
            homes.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "duckmine")
        with suppress(OSError, AttributeError):
            homes.append(Path(tempfile.gettempdir()) / f"duckmine-kernels-{os.getuid()}")
    for home in homes:
        with suppress(OSError):
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            # What is found there gets executed, so another user's folder will not do.
            if (not hasattr(os, "getuid") or home.stat().st_uid == os.getuid()) and os.access(home, os.W_OK):
                return home
    return None


def read(home: Path, file: str) -> bytes | None:
    """None if the file is missing or damaged."""
    with suppress(OSError):
        content = (home / file).read_bytes()
        if content[:_CHECKSUM_BYTES] == _checksum(file, code := content[_CHECKSUM_BYTES:]):
            return code
    return None


def write(home: Path, file: str, code: bytes) -> None:
    """Another process sees the whole file or none of it."""
    draft = home / f"draft-{os.urandom(8).hex()}{_SUFFIX}"
    try:
        draft.write_bytes(_checksum(file, code) + code)
        draft.replace(home / file)
    finally:
        draft.unlink(missing_ok=True)


def find(file: str) -> bytes | None:
    """A kernel from the user's cache, or else from the package, which then shares it with other installations."""
    if (home := folder()) and (code := read(home, file)):
        with suppress(OSError):
            os.utime(home / file)
    elif code := read(BUILT, file):
        keep(file, code)
    return code


def keep(file: str, code: bytes) -> None:
    """Save a kernel in the user's cache if it can be written, and drop those unused longest to stay in bounds."""
    if home := folder():
        with suppress(OSError):
            write(home, file, code)
            size = 0
            for path in sorted(home.glob(f"*{_SUFFIX}"), key=lambda path: path.stat().st_mtime_ns, reverse=True):
                if (size := size + path.stat().st_size) > MOST_BYTES:
                    path.unlink()
