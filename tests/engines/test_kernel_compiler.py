"""The internals of numba that the kernels lean on. When one of these fails, numba has moved them."""

import ctypes
import tomllib

import numba
import numpy as np
import pytest
from packaging.requirements import Requirement

from duckmine.engines.native import loading, targets
from duckmine.engines.native.kernels import compiler, words
from duckmine.engines.native.kernels.jit import called, inlined
from tests.conftest import ROOT

INT64S = numba.int64[::1]


def compiled(function, *kinds):
    """Through the compiler and the loader, and never from a cache, whose key does not hold numba's version."""
    arguments, target = numba.types.Tuple(kinds), targets.of_host()
    (code,) = compiler.machine_code(function, arguments, [target])
    return loading._Kernel(function.__name__, code, target)


def test_numba_is_within_the_bounds_that_the_package_and_its_build_share():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    (shared,) = set(project["build-system"]["requires"]) & set(project["project"]["dependencies"])
    requirement = Requirement(shared)
    assert requirement.name == "numba" and numba.__version__ in requirement.specifier
    assert "999" not in requirement.specifier


def test_arguments_and_the_result_pass_through_the_calling_convention():
    def mix(numbers, pair, flag, out):
        out[0] = numbers[1] * pair[1] if flag else -1.0
        return len(numbers) - pair[0]

    pair = numba.types.Tuple([numba.int64, numba.float64])
    kernel, out = compiled(mix, numba.int32[::1], pair, numba.boolean, numba.float64[::1]), np.zeros(1)
    assert (kernel(np.array([5, 6, 7], np.int32), (1 << 40, 0.5), np.True_, out), out[0]) == (3 - (1 << 40), 3.0)
    assert (kernel(np.array([5, 6], np.int32), (np.int32(-1), 2), False, out), out[0]) == (3, -1.0)


def test_a_call_releases_the_gil():
    assert not loading._ENTRY._flags_ & ctypes._FUNCFLAG_PYTHONAPI


def test_a_function_is_compiled_once_for_all_constants():
    double = called(lambda number: 2 * number)
    assert compiled(lambda number: double(1) + double(2) + double(number), numba.int64)(3) == 12
    assert len(double.signatures) == 1


def test_an_inlined_function_is_marked_so():
    function = inlined(lambda number: number + 1)
    function.compile((numba.int64,))
    assert "alwaysinline" in function.inspect_llvm((numba.int64,))


def test_masks_stay_a_type_of_their_own_with_operators_and_instructions():
    def lowest_bits(memory, rank):
        mask = words.load((0, 0), memory, 0, 1)
        words.store(memory, 2, 1, mask & words.up_to_rank(mask, rank))
        return words.popcount(mask)

    memory = np.array([0b1010, 0b1101, 0, 0])
    assert compiled(lowest_bits, INT64S, numba.int64)(memory, 3) == 5
    assert memory[2:].tolist() == [0b1010, 0b0101]


def test_a_failed_bounds_check_comes_back_as_a_status(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    kernel = compiled(lambda memory, at: int(words.has_any(words.load_lanes((0,), memory, at, 1))), INT64S, numba.int64)
    assert kernel(np.ones(5, np.int64), 1) == 1
    with pytest.raises(IndexError):
        kernel(np.ones(5, np.int64), 2)


def test_a_kernel_that_needs_a_library_is_refused():
    def shout(number):
        print(number)

    with pytest.raises(RuntimeError, match="stand alone"):
        compiled(shout, numba.int64)
