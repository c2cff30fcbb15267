"""Running under a tight `ulimit -v`, where libraries fail to load, or abort, instead of raising MemoryError."""

from __future__ import annotations

import ctypes
import os
import resource
import signal
from collections.abc import Callable

from duckmine.errors import ResourceError

# The libraries map about 1 GB. Far above that, only data can reach the limit, and that is a MemoryError.
_TIGHT = 4 << 30
_M_ARENA_MAX, _PR_SET_PDEATHSIG = -8, 1
_PASSED_ON = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
# Exit statuses: an abort, a bad pointer, a library's own exit(1), and the loader's.
_CRASHES = (-signal.SIGABRT, -signal.SIGSEGV, 1, 127)


def watched(command: Callable[[], int]) -> int:
    """Under a tight limit the command runs in a child process, so that this one is left to say why it died."""
    if not 0 < (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) < _TIGHT:
        return command()
    advice = f"The address space is limited to {limit >> 20:,} MB, which is too little. Raise `ulimit -v`."
    unblocked = signal.pthread_sigmask(signal.SIG_BLOCK, {*_PASSED_ON, signal.SIGCHLD})
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if not (child := os.fork()):
        signal.pthread_sigmask(signal.SIG_SETMASK, unblocked)
        # Each thread and each allocator would reserve far more address space than it uses.
        os.environ.update(OPENBLAS_NUM_THREADS="1", ARROW_DEFAULT_MEMORY_POOL="system")
        if hasattr(libc := ctypes.CDLL(None), "mallopt"):
            libc.mallopt(_M_ARENA_MAX, 1)
        libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        try:
            return command()
        except Exception as error:
            raise ResourceError(f"{advice} ({type(error).__name__}: {str(error)[:200]})") from error
    while not (ended := os.waitpid(child, os.WNOHANG))[0]:
        # What the terminal sends has no sender, and reaches the child by itself.
        if (received := signal.sigwaitinfo({*_PASSED_ON, signal.SIGCHLD})).si_signo in _PASSED_ON and received.si_pid:
            os.kill(child, received.si_signo)
    if (status := os.waitstatus_to_exitcode(ended[1])) in _CRASHES:
        raise ResourceError(advice)
    return status if status >= 0 else 128 - status
