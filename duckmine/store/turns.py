"""Threads take turns at creating what they share, since DuckDB fails the second transaction that tries."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from duckmine.store.session import Session

_POLL_SECONDS = 0.05
_guard = threading.Lock()
_locks: weakref.WeakValueDictionary[object, threading.Semaphore] = weakref.WeakValueDictionary()


@contextmanager
def first_to_create(session: Session, what: str, exists: Callable[[], bool]) -> Iterator[None]:
    """While `what` does not exist, let one thread at a time into the block."""
    with _guard:
        lock = _locks.setdefault((session.place, what), threading.Semaphore())
    while not exists():
        if lock.acquire(timeout=_POLL_SECONDS):
            try:
                if not exists():
                    yield
                    return
            finally:
                lock.release()
        session.check_deadline()
    yield
