"""Putting an object file's machine code into this process.

llvmlite can do that on any platform, but importing it takes 50 MB and longer than many searches. The kernels for
x86-64 Linux refer to everything by its absolute address, so linking those is only a matter of adding one.
"""

from __future__ import annotations

import ctypes
import mmap
import struct
import sys
from typing import Any, NamedTuple

from duckmine.engines.native.targets import Target

_ENTRY = "duckmine_entry"
# The layouts and constants of ELF, the format of object files on Linux.
_HEADER, _SECTION = struct.Struct("<18xH20xQ12xH2x"), struct.Struct("<4xIQ8xQQIIQ8x")
_SYMBOL, _RELOCATION = struct.Struct("<I2xHQ8x"), struct.Struct("<QIIq")
_X86_64, _ABSOLUTE_ADDRESS = 62, 1
_SYMBOL_TABLE, _RELOCATIONS, _ZEROS, _IS_LOADED = 2, 4, 8, 2


class Linked(NamedTuple):
    """The address of the entry point, which holds as long as `memory` lives."""

    entry: int
    memory: Any


class _Section(NamedTuple):
    kind: int
    flags: int
    offset: int
    size: int
    # The numbers of other sections: the one with its names or symbols, and the one that its relocations apply to.
    link: int
    applies_to: int
    alignment: int


def link(object_file: bytes, target: Target) -> Linked:
    return (link_directly(object_file) if sys.platform == "linux" else None) or link_with_llvm(object_file, target)


def link_with_llvm(object_file: bytes, target: Target) -> Linked:
    import llvmlite.binding as llvm

    linker = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target.machine())
    linker.add_object_file(llvm.ObjectFileRef.from_data(object_file))
    linker.finalize_object()
    return Linked(linker.get_function_address(_ENTRY), linker)


def link_directly(object_file: bytes) -> Linked | None:
    """None if the file needs more than absolute addresses, or the system does not let the memory be executed."""
    machine, table, count = _HEADER.unpack_from(object_file)
    if machine != _X86_64:
        return None
    sections = [_Section(*fields) for fields in _SECTION.iter_unpack(object_file[table:][: count * _SECTION.size])]
    contents = [b"" if part.kind == _ZEROS else object_file[part.offset :][: part.size] for part in sections]
    memory = mmap.mmap(-1, sum(part.size + part.alignment for part in sections), mmap.MAP_PRIVATE)
    base, libc = ctypes.addressof(ctypes.c_char.from_buffer(memory)), ctypes.CDLL(None)
    places, end = {}, 0
    for number, part in enumerate(sections):
        if part.flags & _IS_LOADED:
            places[number] = start = end + -end % max(part.alignment, 1)
            memory[start : start + len(contents[number])], end = contents[number], start + part.size

    symbol_table = next(number for number, part in enumerate(sections) if part.kind == _SYMBOL_TABLE)
    names, symbols = contents[sections[symbol_table].link], []
    for name_at, section, value in _SYMBOL.iter_unpack(contents[symbol_table]):
        name = names[name_at : names.index(0, name_at)].decode()
        # What is in no section is a function of the C library, such as memset.
        is_foreign = name and not section
        address = ctypes.cast(libc[name], ctypes.c_void_p).value if is_foreign else base + places.get(section, 0)
        symbols.append((name, (address or 0) + value))
    for part, content in zip(sections, contents, strict=True):
        if part.kind == _RELOCATIONS and part.applies_to in places:
            for offset, kind, symbol, addend in _RELOCATION.iter_unpack(content):
                if kind != _ABSOLUTE_ADDRESS:
                    return None
                struct.pack_into("<Q", memory, places[part.applies_to] + offset, symbols[symbol][1] + addend)
    failed = libc.mprotect(ctypes.c_void_p(base), ctypes.c_size_t(len(memory)), mmap.PROT_READ | mmap.PROT_EXEC)
    return None if failed else Linked(dict(symbols)[_ENTRY], memory)
