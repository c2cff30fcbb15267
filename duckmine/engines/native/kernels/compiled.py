"""A copy of the search loop for each method and width, compiled on first use and cached on disk."""

from __future__ import annotations

import functools
import importlib
import threading
import types
from contextlib import suppress
from typing import Any

import numba

from duckmine.engines.native import cache
from duckmine.engines.native.kernels import minimality, walk

_lock = threading.Lock()


def _cached(function: Any, name: str, **own_globals: Any) -> Any:
    """numba notices changes to a function's own file only, and processes that add to one index can mix it up.
    So each copy has a name of its own, in a folder named after all the sources."""
    copy = types.FunctionType(function.__code__, function.__globals__ | own_globals, name)
    copy.__qualname__ = name
    kernel = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(copy)
    with _lock, suppress(RuntimeError, OSError):
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache.folder() or "")
        try:
            kernel.enable_caching()
        finally:
            numba.config.CACHE_DIR = usual
    return kernel


@functools.cache
def search_loop(variant: cache.Variant) -> Any:
    method = importlib.import_module(f"duckmine.engines.native.kernels.{variant.method}")
    return _cached(walk.walk, str(variant), method=method)


@functools.cache
def minimality_test(step: str) -> Any:
    return _cached(getattr(minimality, step), step)
