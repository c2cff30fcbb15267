"""Calling a compiled kernel. numba is not imported for that."""

from __future__ import annotations

import ctypes
import struct
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from duckmine.engines.native import building, linking, targets

# numba's calling convention: a status comes back, and the first two arguments take the result and an exception.
# ctypes releases the GIL during the call.
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p)
# In numpy's C interface, an array's first field is the address of its data. `array.ctypes.data` takes far longer.
_DATA_FIELD, _word_at = object.__basicsize__, ctypes.c_size_t.from_address
_loaded: dict[str, _Kernel] = {}
_lock = threading.Lock()


def kernel(name: str, waiting: Callable[[], None]) -> Callable[..., int]:
    """`waiting` is called every 50 ms while a compiler is at work, and stops it by raising."""
    if name not in _loaded:
        while not _lock.acquire(timeout=building.POLL_SECONDS):
            waiting()
        try:
            if name not in _loaded:
                target = targets.of_host()
                (code,) = building.machine_code(name, [target], waiting).values()
                _loaded[name] = _Kernel(name, code, target)
        finally:
            _lock.release()
    return _loaded[name]


class _Kernel:
    """`code` is a line with the type of each value that the kernel takes, and then an object file."""

    def __init__(self, name: str, code: bytes, target: targets.Target) -> None:
        signature, _, object_file = code.partition(b"\n")
        kinds = signature.decode().split()
        self._name = name
        self._dtypes = [np.dtype(kind[:-2]) if kind.endswith("[]") else None for kind in kinds]
        self._block = struct.Struct(
            "".join("Qq" if "[]" in kind else "d" if kind == "float64" else "q" for kind in kinds)
        )
        self._linked = linking.link(object_file, target)
        self._entry = _ENTRY(self._linked.entry)

    def __call__(self, *arguments: Any) -> int:
        """The values go in one block of words: a number as itself, and an array as its address and length."""
        words: list[Any] = []
        for value, dtype in zip(_flattened(arguments), self._dtypes, strict=True):
            if dtype is None:
                words.append(value if type(value) is not np.bool_ else bool(value))
            elif (
                isinstance(value, np.ndarray) and value.dtype == dtype and value.ndim == 1 and value.flags.c_contiguous
            ):
                words += _word_at(id(value) + _DATA_FIELD).value, len(value)
            else:
                raise TypeError(f"{self._name} takes a flat, contiguous array of {dtype} in place of {value!r}")
        result, exception = ctypes.c_int64(), ctypes.c_void_p()
        if self._entry(ctypes.byref(result), ctypes.byref(exception), self._block.pack(*words)):
            raise IndexError(f"{self._name} went out of the bounds of an array")
        return result.value


def _flattened(arguments: tuple[Any, ...]) -> list[Any]:
    values = []
    for argument in arguments:
        if isinstance(argument, tuple):
            values += _flattened(argument)
        else:
            values.append(argument)
    return values
