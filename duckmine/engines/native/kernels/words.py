"""Masks of a few words that stay in the processor's registers, and instructions that numba does not offer.

A word is 64 bits. A `width` is a tuple whose length is the number of words in a mask: numba knows a tuple's length
when it compiles, so loops over the words disappear. `Words` holds one mask, or LANES masks side by side in vector
registers. In memory, word w of the mask at `at` is `memory[at + w * stride]`, and the next mask is at `at + 1`.

Each `@instruction` runs at compile time: it gets the types of its arguments, and returns code that writes LLVM.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from duckmine.engines.native.kernels.jit import instruction

LANES = 4
FLAGS_AT_ONCE = 16
_WORD, _INDEX = ir.IntType(64), ir.IntType(32)
_VECTOR = ir.VectorType(_WORD, LANES)
# The compiler links these in place of the loops below, for processors that have the instructions.
WITH_BMI2 = """
declare i64 @llvm.x86.bmi.pdep.64(i64, i64)
declare i64 @llvm.x86.bmi.pext.64(i64, i64)
define i64 @bit_of_rank(i64 %word, i64 %rank) {
    %one = shl i64 1, %rank
    %bit = call i64 @llvm.x86.bmi.pdep.64(i64 %one, i64 %word)
    ret i64 %bit
}
define i64 @gathered(i64 %word, i64 %chosen) {
    %bits = call i64 @llvm.x86.bmi.pext.64(i64 %word, i64 %chosen)
    ret i64 %bits
}
"""


class Words(types.Type):  # type: ignore[misc]
    def __init__(self, count: int, side_by_side: bool) -> None:
        self.count, self.side_by_side = count, side_by_side
        super().__init__(f"DuckmineWords({count}, {side_by_side})")


def _part_type(kind: Words) -> Any:
    return _VECTOR if kind.side_by_side else _WORD


register_model(Words)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.ArrayType(_part_type(kind), kind.count))
)


def _typed(result: Any, arguments: tuple[Any, ...], generate: Callable[..., Any]) -> Any:
    """An instruction whose `generate` takes the builder, then the arguments.

    An integer comes as a word, `Words` as a list of parts, and memory as a function from an index and a type to
    a pointer. A list that is returned becomes `Words`.
    """

    def unpacked(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, Words):
            return cgutils.unpack_tuple(builder, value, kind.count)
        if isinstance(kind, types.Array | types.CPointer):
            return lambda index, part: _pointer(context, builder, kind, value, index, part)
        return context.cast(builder, value, kind, types.int64) if isinstance(kind, types.Integer) else value

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        made = generate(builder, *(unpacked(context, builder, *pair) for pair in zip(arguments, values, strict=True)))
        return cgutils.pack_array(builder, made) if isinstance(made, list) else made or context.get_dummy_value()

    return result(*arguments), codegen


def _pointer(context: Any, builder: Any, kind: Any, memory: Any, index: Any, part: Any) -> Any:
    """The address of `memory[index]`. With bounds checks on, the first and the last lane are both checked."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, memory)
        for offset in (0, getattr(part, "count", 1) - 1):
            cgutils.do_boundscheck(context, builder, builder.add(index, _WORD(offset)), array.nitems)
        memory = array.data
    return builder.bitcast(builder.gep(memory, [index], inbounds=True), part.as_pointer())


def _places(builder: Any, at: Any, stride: Any, count: int) -> list[Any]:
    return [builder.add(at, builder.mul(stride, _WORD(word))) for word in range(count)]


def _spread(builder: Any, word: Any, lanes: int = LANES) -> Any:
    """A vector with the word in every lane."""
    first = builder.insert_element(ir.VectorType(_WORD, lanes)(None), word, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, lanes)(None))


@instruction
def bare(typing: Any, fields: Any) -> Any:
    """A named tuple with pointers in place of its arrays, so that indexing is one instruction.

    Under NUMBA_BOUNDSCHECK the arrays stay, and every access is checked.
    """
    stripped = [isinstance(kind, types.Array) and not config.BOUNDSCHECK for kind in fields]
    kinds = [types.CPointer(kind.dtype) if strip else kind for kind, strip in zip(fields, stripped, strict=True)]
    result = types.NamedTuple(kinds, fields.instance_class)

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = zip(fields, cgutils.unpack_tuple(builder, values[0]), stripped, strict=True)
        made = [context.make_array(kind)(context, builder, part).data if strip else part for kind, part, strip in parts]
        return context.make_tuple(builder, result, made)

    return result(fields), codegen


@instruction
def prefetch(typing: Any, memory: Any, at: Any) -> Any:
    def generate(builder: Any, pointer: Any, at: Any) -> None:
        address = pointer(at, ir.IntType(8))
        signature = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])

    return _typed(types.none, (memory, at), generate)


def _loader(side_by_side: bool) -> Any:
    def load(typing: Any, width: Any, memory: Any, at: Any, stride: Any) -> Any:
        kind = Words(len(width), side_by_side)

        def generate(builder: Any, _: Any, pointer: Any, at: Any, stride: Any) -> Any:
            places = _places(builder, at, stride, kind.count)
            return [builder.load(pointer(place, _part_type(kind)), align=8) for place in places]

        return _typed(kind, (width, memory, at, stride), generate)

    return instruction(load)


load, load_lanes = _loader(False), _loader(True)


@instruction
def store(typing: Any, memory: Any, at: Any, stride: Any, mask: Any) -> Any:
    def generate(builder: Any, pointer: Any, at: Any, stride: Any, parts: Any) -> None:
        for place, part in zip(_places(builder, at, stride, len(parts)), parts, strict=True):
            builder.store(part, pointer(place, part.type), align=8)

    return _typed(types.none, (memory, at, stride, mask), generate)


@instruction
def filled(typing: Any, width: Any, word: Any) -> Any:
    """A mask with this value in each word: 0 for the empty mask, and -1 for the full one."""
    return _typed(Words(len(width), False), (width, word), lambda _, __, word: [word] * len(width))


@instruction
def filled_lanes(typing: Any, width: Any, word: Any) -> Any:
    return _typed(Words(len(width), True), (width, word), lambda b, _, word: [_spread(b, word)] * len(width))


def _define_operator(function: Callable[[Any, Any], Any], name: str) -> None:
    def result_type(context: Any) -> Any:
        return lambda left, right: left if isinstance(left, Words) and left == right else None

    def partwise(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = (cgutils.unpack_tuple(builder, value) for value in values)
        return cgutils.pack_array(builder, list(map(getattr(builder, name), left, right)))

    type_callable(function)(result_type)
    lower_builtin(function, Words, Words)(partwise)


for _function, _name in ((operator.and_, "and_"), (operator.or_, "or_"), (operator.xor, "xor")):
    _define_operator(_function, _name)


@instruction
def without(typing: Any, left: Any, right: Any) -> Any:
    """The bits of `left` that are not in `right`."""
    return _typed(left, (left, right), lambda b, x, y: [b.and_(p, b.not_(q)) for p, q in zip(x, y, strict=True)])


@instruction
def has_any(typing: Any, mask: Any) -> Any:
    def generate(builder: Any, parts: Any) -> Any:
        whole = builder.bitcast(reduce(builder.or_, parts), ir.IntType(64 * (LANES if mask.side_by_side else 1)))
        return builder.icmp_unsigned("!=", whole, whole.type(0))

    return _typed(types.boolean, (mask,), generate)


def _as_list(parts: Any) -> list[Any]:
    return parts if isinstance(parts, list) else [parts]


@instruction
def popcount(typing: Any, bits: Any) -> Any:
    """How many bits of a mask or a word are set."""
    return _typed(types.int64, (bits,), lambda b, parts: reduce(b.add, map(b.ctpop, _as_list(parts))))


@instruction
def lowest(typing: Any, bits: Any) -> Any:
    """The position of the lowest bit of a mask or a word; its length in bits if there is none."""

    def generate(builder: Any, parts: Any) -> Any:
        position = None
        for part in reversed(_as_list(parts)):
            here = builder.cttz(part, ir.IntType(1)(0))
            found = builder.icmp_unsigned("!=", part, _WORD(0))
            position = builder.select(found, here, builder.add(position, _WORD(64))) if position else here
        return position

    return _typed(types.int64, (bits,), generate)


@instruction
def without_lowest(typing: Any, mask: Any) -> Any:
    def generate(builder: Any, parts: Any) -> Any:
        borrow, remaining = ir.IntType(1)(1), []
        for part in parts:
            remaining.append(builder.and_(part, builder.sub(part, builder.zext(borrow, _WORD))))
            borrow = builder.and_(borrow, builder.icmp_unsigned("==", part, _WORD(0)))
        return remaining

    return _typed(mask, (mask,), generate)


def _replaceable(builder: Any, name: str, define: Callable[..., Any], *two_words: Any) -> Any:
    """Call a function that `WITH_BMI2` may replace. `define` writes the version for any processor."""
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_WORD, [_WORD, _WORD]), name)
    if function.is_declaration:
        function.linkage = "weak"
        body = ir.IRBuilder(function.append_basic_block())
        body.ret(define(body, *function.args))
    return builder.call(function, two_words)


def _bit_of_rank(builder: Any, word: Any, rank: Any) -> Any:
    """The word's set bit that has `rank` set bits below it, or 0. `rank` is from 0 to 63."""
    rest = cgutils.alloca_once_value(builder, word)
    with cgutils.for_range(builder, rank):
        builder.store(builder.and_(bits := builder.load(rest), builder.sub(bits, _WORD(1))), rest)
    return builder.and_(bits := builder.load(rest), builder.neg(bits))


def _gathered(builder: Any, word: Any, chosen: Any) -> Any:
    rest, found = cgutils.alloca_once_value(builder, chosen), cgutils.alloca_once_value(builder, _WORD(0))
    with cgutils.for_range(builder, builder.ctpop(chosen)) as loop:
        bits = builder.load(rest)
        bit = builder.and_(builder.lshr(word, builder.cttz(bits, ir.IntType(1)(0))), _WORD(1))
        builder.store(builder.or_(builder.load(found), builder.shl(bit, loop.index)), found)
        builder.store(builder.and_(bits, builder.sub(bits, _WORD(1))), rest)
    return builder.load(found)


@instruction
def gathered(typing: Any, word: Any, chosen: Any) -> Any:
    """The bits of a word at the chosen places, moved together to its low end."""
    return _typed(types.int64, (word, chosen), lambda b, *two: _replaceable(b, "gathered", _gathered, *two))


@instruction
def up_to_rank(typing: Any, mask: Any, rank: Any) -> Any:
    """Every position with at most `rank` set bits of the mask below it."""

    def generate(builder: Any, parts: Any, rank: Any) -> Any:
        positions = []
        for part in parts:
            bit = _replaceable(builder, "bit_of_rank", _bit_of_rank, part, builder.and_(rank, _WORD(63)))
            inside = builder.icmp_unsigned("<", rank, _WORD(64))
            all_or_none = builder.not_(builder.ashr(rank, _WORD(63)))
            positions.append(builder.select(inside, builder.xor(bit, builder.sub(bit, _WORD(1))), all_or_none))
            rank = builder.sub(rank, builder.ctpop(part))
        return positions

    return _typed(mask, (mask, rank), generate)


def _lacks_bit(builder: Any, pointer: Any, at: Any, bit: Any, lanes: int) -> Any:
    words = builder.load(pointer(at, ir.VectorType(_WORD, lanes)), align=8)
    return builder.icmp_signed("==", builder.and_(words, _spread(builder, bit, lanes)), words.type(None))


@instruction
def lanes_lacking(typing: Any, width: Any, memory: Any, at: Any, bit: Any) -> Any:
    """Full masks in the lanes whose word, from `at` on, lacks the bit; empty masks in the others."""

    def generate(builder: Any, _: Any, pointer: Any, at: Any, bit: Any) -> Any:
        return [builder.sext(_lacks_bit(builder, pointer, at, bit, LANES), _VECTOR)] * len(width)

    return _typed(Words(len(width), True), (width, memory, at, bit), generate)


@instruction
def flags_having(typing: Any, memory: Any, at: Any, bit: Any) -> Any:
    """Flag i says whether `memory[at + i]` has the bit, for FLAGS_AT_ONCE words."""

    def generate(builder: Any, pointer: Any, at: Any, bit: Any) -> Any:
        lacking = builder.bitcast(_lacks_bit(builder, pointer, at, bit, FLAGS_AT_ONCE), ir.IntType(FLAGS_AT_ONCE))
        return builder.zext(builder.not_(lacking), _WORD)

    return _typed(types.int64, (memory, at, bit), generate)


def _across_lanes(name: str) -> Any:
    """An instruction that combines the masks of all lanes into one, by "and" or by "or"."""

    def fold(typing: Any, lanes: Any) -> Any:
        def generate(builder: Any, parts: Any) -> Any:
            signature = ir.FunctionType(_WORD, [_VECTOR])
            function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.vector.reduce.{name}.v4i64")
            return [builder.call(function, [part]) for part in parts]

        return _typed(Words(lanes.count, False), (lanes,), generate)

    return instruction(fold)


and_of_lanes, or_of_lanes = _across_lanes("and"), _across_lanes("or")
