"""How kernel functions are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])
# No wrappers for Python and no reference counts, so the code stands alone. Division by 0 gives an infinity.
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": False}


def called(function: F, **options: Any) -> F:
    """A kernel function that stays a call, unless LLVM finds it worth inlining."""
    compiled = numba.njit(**options, **_INTERNAL)(function)
    resolve = compiled.get_call_template
    # numba would otherwise compile the function again for each constant that is passed to it.
    compiled.get_call_template = lambda kinds, named: resolve(tuple(map(numba.types.unliteral, kinds)), named)
    return cast(F, compiled)


def inlined(function: F) -> F:
    return called(function, forceinline=True)


def summing(function: F) -> F:
    """Lets floats be added in any order, and so in vector registers."""
    return called(function, fastmath={"reassoc", "nsz"})


def instruction(typer: Callable[..., Any]) -> Any:
    """A function written in LLVM's own instructions. `typer` gives its signature and the code generator."""
    return intrinsic(typer)
