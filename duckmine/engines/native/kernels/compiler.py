"""The program that compiles one kernel. Its arguments are the kernel's name and the classes of processors.

numba translates the kernel once, to LLVM's portable instructions. LLVM then makes an object file for each class.
"""

from __future__ import annotations

import gc
import importlib
import os
import pickle
import sys
import threading
import typing
from collections.abc import Iterator
from itertools import count
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.np.arrayobj import populate_array

from duckmine.engines.native import cache, shapes
from duckmine.engines.native.kernels import walk, words
from duckmine.engines.native.kernels.jit import called, inlined, instruction
from duckmine.engines.native.targets import Target

_WORD = ir.IntType(64)
_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}


def _function_and_types(name: str) -> tuple[Any, Any]:
    """A kernel, and the numba types of its arguments as one tuple. They come from its annotations."""
    if variant := cache.SEARCH_LOOPS.get(name):
        walk.method = importlib.import_module(f"{__package__}.{variant.method}")
        for optional in ("utility_of", "work_at_once"):
            setattr(walk, optional, getattr(walk.method, optional, None))
        function, state = walk.walk, shapes.FilterState if variant.method == "filter" else shapes.ListState
    else:
        function, state = getattr(importlib.import_module(f"{__package__}.{cache.OTHER_KERNELS[name]}"), name), None

    def parts(annotated: Any) -> list[Any]:
        hints = typing.get_type_hints(annotated, include_extras=True)
        return [numba_type(state if field == "state" else hint) for field, hint in hints.items() if field != "return"]

    def numba_type(hint: Any) -> Any:
        if typing.get_origin(hint) is typing.Annotated:
            return getattr(types, hint.__metadata__[0])[::1]
        if variant and typing.get_origin(hint) is tuple:
            return types.Tuple([types.int64] * variant.words)
        return _NUMBERS.get(hint) or types.NamedTuple(parts(hint), hint)

    return function, types.Tuple(parts(function))


def _signature(kind: Any) -> Iterator[str]:
    if isinstance(kind, types.BaseTuple):
        for part in kind:
            yield from _signature(part)
    else:
        yield f"{kind.dtype}[]" if isinstance(kind, types.Array) else str(kind)


def _unpacker(arguments: Any) -> Any:
    """An instruction that reads a kernel's arguments from the block of words that `loading` passes."""

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        block = (builder.load(builder.gep(values[0], [_WORD(at)]), align=1) for at in count())

        def read(kind: Any) -> Any:
            if isinstance(kind, types.BaseTuple):
                return context.make_tuple(builder, kind, [read(part) for part in kind])
            if kind == types.float64:
                return builder.bitcast(next(block), ir.DoubleType())
            if not isinstance(kind, types.Array):
                return context.cast(builder, next(block), types.int64, kind)
            array = context.make_array(kind)(context, builder)
            step = _WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
            data = builder.inttoptr(next(block), array.data.type)
            return populate_array(array, data, [next(block)], [step], step, meminfo=None)._getvalue()

        return read(arguments)

    return instruction(lambda typing, block: (arguments(block), codegen))


def _translated(function: Any, arguments: Any) -> tuple[str, str]:
    """The kernel in LLVM's instructions, and the name of its entry point there."""
    kernel, unpack = inlined(function), _unpacker(arguments)
    entry: Any = called(lambda block: kernel(*unpack(block)))
    entry.compile((types.CPointer(types.int64),))
    (compiled,) = entry.overloads.values()
    return compiled.library.get_llvm_str(), compiled.fndesc.mangled_name


def _object_file(instructions: str, entry: str, target: Target) -> bytes:
    module, machine = llvm.parse_assembly(instructions), target.machine()
    if "bmi2" in target.features:
        module.link_in(llvm.parse_assembly(words.WITH_BMI2))
    # With only the entry point in sight, LLVM may change how the other functions are called, or drop them.
    for symbol in (*module.functions, *module.global_variables):
        if symbol.name == entry:
            symbol.name = "duckmine_entry"
        elif not symbol.is_declaration and not symbol.name.startswith("llvm."):
            symbol.linkage = "internal"
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    if needed := [f.name for f in module.functions if f.is_declaration and not f.name.startswith("llvm.")]:
        raise RuntimeError(f"a kernel must stand alone, and this one calls {', '.join(needed)}")
    return bytes(machine.emit_object(module))


def machine_code(function: Any, arguments: Any, targets: list[Target]) -> list[bytes]:
    """For each target, a line with the type of each value that the function takes, and then an object file."""
    signature, translation = " ".join(_signature(arguments)).encode(), _translated(function, arguments)
    return [signature + b"\n" + _object_file(*translation, target) for target in targets]


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def main(name: str, *processors: str) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # The process is short, and looking for garbage among numba's many small objects only slows it.
    gc.disable()
    targets = [Target(processor, bool(numba.config.BOUNDSCHECK)) for processor in processors]
    files = [cache.file_name(name, target) for target in targets]
    codes = dict(zip(files, machine_code(*_function_and_types(name), targets), strict=True))
    pickle.dump(codes, sys.stdout.buffer)


if __name__ == "__main__":
    main(*sys.argv[1:])
