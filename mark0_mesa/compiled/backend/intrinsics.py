"""The few things that generated code needs and Numba's Python cannot say, written in LLVM."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

FLOATS, BYTES, WORDS = map(types.CPointer, (types.float64, types.uint8, types.int64))
REAL = ir.DoubleType()
Build = Callable[..., Any]  # takes Numba's context, LLVM's builder, and the arguments


def instruction(signature: Any, build: Build) -> Any:
    """A function that compiled code can call, and whose code `build` writes in its place."""

    def code(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        result = build(context, builder, *arguments)
        return context.get_dummy_value() if signature.return_type == types.none else result

    return intrinsic(_with_named_arguments(len(signature.args))(lambda *_: (signature, code)))


@cache
def _with_named_arguments(count: int) -> Any:
    """A function that wraps a typer. Numba counts the arguments by their names."""
    names = ", ".join(f"a{i}" for i in range(count))
    return eval(f"lambda typer: lambda typing, {names}: typer(typing, {names})")


def external(name: str, signature: Any) -> Any:
    """A function that calls the C function of this name."""

    def build(context: Any, builder: Any, *arguments: Any) -> Any:
        result, *kinds = map(context.get_value_type, (signature.return_type, *signature.args))
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(result, kinds), name
        )
        return builder.call(function, arguments)

    return instruction(signature, build)


def pointer(kind: Any) -> Any:
    """A function from an address to the record, or the numbers, that lie there."""
    kind = numba.from_dtype(kind) if isinstance(kind, np.dtype) else kind
    return instruction(kind(types.int64), lambda c, b, at: b.inttoptr(at, c.get_value_type(kind)))


def record_on_stack(dtype: np.dtype[Any]) -> Any:
    """A function that gives a record of the caller's own, which LLVM then keeps in registers."""
    kind = numba.from_dtype(dtype)
    return instruction(kind(), lambda c, b: cgutils.alloca_once(b, c.get_data_type(kind)))


def floats_on_stack(count: int, zeros: bool = False) -> Any:
    """A function that gives room for this many numbers, starting on a cache line."""

    def build(context: Any, builder: Any) -> Any:
        kind = ir.VectorType(REAL, count) if zeros else ir.ArrayType(REAL, count)
        with builder.goto_entry_block():  # Numba's own way would fill it with zeros
            room = builder.alloca(kind)
        room.align = 64
        if zeros:
            builder.store(ir.Constant(kind, None), room)
        return builder.bitcast(room, REAL.as_pointer())

    return instruction(FLOATS(), build)


def _fold(count: int, combine: Build) -> Any:
    def build(context: Any, builder: Any, lanes: Any) -> Any:
        vector = builder.load(builder.bitcast(lanes, ir.VectorType(REAL, count).as_pointer()))
        for half in (4, 2, 1) if count == 8 else ():
            places = ir.VectorType(ir.IntType(32), half)
            low, high = (places([*range(start, start + half)]) for start in (0, half))
            halves = (builder.shuffle_vector(vector, vector, part) for part in (low, high))
            vector = combine(builder, *halves)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return instruction(types.float64(FLOATS), build)


def _any(count: int) -> Any:
    def build(context: Any, builder: Any, lanes: Any) -> Any:
        kind, mask = ir.VectorType(REAL, count), ir.IntType(count)
        vector = builder.load(builder.bitcast(lanes, kind.as_pointer()))
        is_set = builder.fcmp_ordered("!=", vector, ir.Constant(kind, None))
        return builder.icmp_unsigned("!=", builder.bitcast(is_set, mask), mask(0))

    return instruction(types.boolean(FLOATS), build)


def _store(count: int) -> Any:
    def build(context: Any, builder: Any, numbers: Any, index: Any, lanes: Any) -> None:
        vector, place = ir.VectorType(REAL, count).as_pointer(), builder.gep(numbers, [index])
        value = builder.load(builder.bitcast(lanes, vector))
        store = builder.store(value, builder.bitcast(place, vector), align=8)
        text = str(store).replace("store", "store volatile", 1)  # llvmlite has no word for it
        store.descr = lambda lines: lines.append(text)
        store._clear_string_cache()

    return instruction(types.none(FLOATS, types.int64, FLOATS), build)


def mark_not_unrolled(builder: Any) -> None:
    """The next jump closes a loop, which LLVM is not to unroll."""

    def branch(target: Any) -> Any:
        del builder.branch
        module, jump = builder.module, builder.branch(target)
        hint = module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")])
        loop = ir.MDValue(module, [], name=str(len(module.metadata)))
        loop.operands = (loop, hint)
        jump.set_metadata("llvm.loop", loop)
        return jump

    builder.branch = branch


@partial(instruction, types.none(FLOATS, types.int64))
def prefetch(context: Any, builder: Any, numbers: Any, index: Any) -> None:
    """Fetch into the second-level cache, which allows more loads in flight than the first."""
    word, place = ir.IntType(32), builder.gep(numbers, [index])
    kind = ir.FunctionType(ir.VoidType(), [place.type, word, word, word])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [place, word(0), word(2), word(1)])


def caller(count: int) -> Any:
    """A function that calls the compiled function at an address, with so many words."""
    word = ir.IntType(64)
    kind = ir.FunctionType(ir.VoidType(), [word] * count).as_pointer()
    signature = types.none(*[types.int64] * (count + 1))
    return instruction(signature, lambda c, b, at, *words: b.call(b.inttoptr(at, kind), words))


@partial(instruction, types.none())
def tune_for_vectors(context: Any, builder: Any) -> None:
    """Use the widest vectors, which LLVM avoids on Intel."""
    # An environment variable would do this too, but for the user's other Numba code as well.
    set.add(builder.function.attributes, '"prefer-vector-width"="512"')
    builder.function.attributes.add("noinline")


@partial(instruction, types.none())
def no_overlap(context: Any, builder: Any) -> None:
    """Promise that the memory behind each argument is reached through that argument alone."""
    for argument in builder.function.args[2:]:
        if isinstance(argument.type, ir.PointerType):
            argument.add_attribute("noalias")


def _select(sign: str) -> Any:
    signature = types.float64(types.float64, types.float64)
    return instruction(signature, lambda c, b, x, y: b.select(b.fcmp_ordered(sign, y, x), y, x))


def _atomic(name: str) -> Any:
    signature = types.int64(types.int64, types.int64)
    word = ir.IntType(64).as_pointer()
    return instruction(
        signature, lambda c, b, at, x: b.atomic_rmw(name, b.inttoptr(at, word), x, "seq_cst")
    )


def _load(context: Any, builder: Any, address: Any) -> Any:
    word = ir.IntType(64)
    return builder.load_atomic(builder.inttoptr(address, word.as_pointer()), "acquire", 8, typ=word)


def _fault(context: Any, builder: Any, before: Any, happens: Any, code: Any) -> Any:
    is_first = builder.fcmp_ordered("<", before, REAL(1))
    return builder.select(builder.and_(happens, is_first), code, before)


def _rare_fault(context: Any, builder: Any, before: Any, happens: Any, code: Any) -> Any:
    start = builder.block
    with builder.if_then(happens, likely=False):
        new, taken = _fault(context, builder, before, happens, code), builder.block
    result = builder.phi(REAL)
    result.add_incoming(before, start)
    result.add_incoming(new, taken)
    return result


@partial(instruction, types.uint64(types.uint64, types.uint64))
def multiply_high(context: Any, builder: Any, x: Any, y: Any) -> Any:
    """The upper half of the product of two unsigned words."""
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(x, wide), builder.zext(y, wide))
    return builder.trunc(builder.lshr(product, wide(64)), x.type)


# As the last line of a short loop: leave it to be vectorised, rather than unroll it.
do_not_unroll = instruction(types.none(), lambda c, b: mark_not_unrolled(b))

# The sum and the largest of one lane, or of eight.
total1, total8 = (_fold(count, lambda b, x, y: b.fadd(x, y)) for count in (1, 8))
largest1, largest8 = (
    _fold(count, lambda b, x, y: b.select(b.fcmp_ordered(">", y, x), y, x)) for count in (1, 8)
)

# Whether any of so many lanes is other than 0.
any1, any4, any8 = map(_any, (1, 4, 8))

# Copy so many lanes to a place among some numbers, by one store that LLVM leaves as it is.
store4, store8 = map(_store, (4, 8))

# The first number if the test holds, or else the second. Both are worked out.
choose = instruction(
    types.float64(types.boolean, types.float64, types.float64), lambda c, b, *xs: b.select(*xs)
)

# Python's min and max, which keep the first argument unless the second beats it.
smaller, larger = _select("<"), _select(">")

# A new fault replaces a warning, but never an earlier fault. The second takes a jump to do so.
fault = instruction(types.float64(types.float64, types.boolean, types.float64), _fault)
rare_fault = instruction(types.float64(types.float64, types.boolean, types.float64), _rare_fault)

# Whether two numbers differ in any bit. Unlike !=, it is plainly false for a number and itself.
differ = instruction(
    types.boolean(types.float64, types.float64),
    lambda c, b, *pair: b.icmp_unsigned("!=", *(b.bitcast(x, ir.IntType(64)) for x in pair)),
)

# x * y + z, rounded once.
fused = instruction(types.float64(*[types.float64] * 3), lambda c, b, *xyz: b.fma(*xyz))

floats_at, bytes_at, words_at = pointer(FLOATS), pointer(BYTES), pointer(WORDS)
unsigned_at = pointer(types.CPointer(types.uint64))
atomic_add, atomic_max = _atomic("add"), _atomic("max")
atomic_load = instruction(types.int64(types.int64), _load)
