"""Getting the machine code of kernels: from the cache, or else from a compiler in a process of its own.

There the user's numba settings do not reach it, its memory is given back, and it can be stopped at any moment.
"""

from __future__ import annotations

import os
import pickle
import re
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

from duckmine.engines.native import cache
from duckmine.engines.native.targets import Target
from duckmine.errors import DuckmineError

POLL_SECONDS = 0.05
_COMPILER = "duckmine.engines.native.kernels.compiler"
# Each takes some 300 MB.
_MOST_COMPILERS = 4


def machine_code(name: str, targets: Sequence[Target], waiting: Callable[[], None]) -> dict[str, bytes]:
    """A kernel for each target, by file name. The targets agree on `checks_bounds`."""
    files = {target: cache.file_name(name, target) for target in targets}
    codes = {file: code for file in files.values() if (code := cache.find(file))}
    if missing := [target for target in targets if files[target] not in codes]:
        for file, code in _compiled(name, missing, waiting).items():
            cache.keep(file, code)
            codes[file] = code
    if codes.keys() != set(files.values()):
        raise DuckmineError("duckmine or llvmlite has been changed since this program started. Start it again.")
    return codes


def build(home: Path, targets: Sequence[Target]) -> None:
    """Fill a folder with every kernel for each target, in place of those that it has."""
    home.mkdir(exist_ok=True)
    for stale in home.iterdir():
        stale.unlink()
    names = [*cache.SEARCH_LOOPS, *cache.OTHER_KERNELS]
    with ThreadPoolExecutor(min(_MOST_COMPILERS, os.cpu_count() or 1)) as threads:
        for codes in threads.map(lambda name: machine_code(name, targets, lambda: None), names):
            for file, code in codes.items():
                cache.write(home, file, code)


def _compiled(name: str, targets: Sequence[Target], waiting: Callable[[], None]) -> dict[str, bytes]:
    # The path is set after Python has started, since pip's isolated builds rewrite it during start-up.
    path = [str(Path(__file__).parents[3]), *map(str, sys.path)]
    start = f"import runpy, sys; sys.path[:] = {path!a}; runpy.run_module({_COMPILER!r}, run_name='__main__')"
    command = [sys.executable, "-P", "-c", start, name, *(target.processor for target in targets)]
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")} | {
        "NUMBA_BOUNDSCHECK": str(int(targets[0].checks_bounds)),
        "NUMBA_DISABLE_JIT": "0",
        # numba only translates. The compiler optimises afterwards, for each target.
        "NUMBA_OPT": "0",
    }
    pipe = subprocess.PIPE
    try:
        # The compiler ends when its input closes, so it does not outlive even a parent that is killed.
        compiler = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment)
    except OSError as error:
        raise DuckmineError(_failure(name, f"{sys.executable!r} does not start: {error.strerror}")) from error
    assert compiler.stdout and compiler.stderr
    with compiler, ThreadPoolExecutor(2) as readers:
        try:
            output, complaints = readers.submit(compiler.stdout.read), readers.submit(compiler.stderr.read)
            while wait([output, complaints], POLL_SECONDS).not_done:
                waiting()
            status = compiler.wait()
        finally:
            compiler.kill()
    if status:
        # Python indents the lines of a traceback, and not the error that follows them.
        cause = re.split(r'(?m)^  File ".*\n(?:    .*\n)*', complaints.result().decode(errors="replace"))[-1].strip()
        raise DuckmineError(_failure(name, cause or f"the compiler ended with status {status}"))
    codes: dict[str, bytes] = pickle.loads(output.result())
    return codes


def _failure(name: str, cause: str) -> str:
    return f"Cannot compile the kernel {name}: {cause.rstrip('.')}. Install duckmine again, or use --engine sql."
