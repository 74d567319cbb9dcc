"""Bit tricks for kernels: counting, and random numbers that need no shared state."""

from typing import Any

import numpy as np

from planner.runtime.kernels import Deferred, inlined


def _counting_bits(numba: Any) -> Any:
    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    def typed(_context: Any, _word: Any) -> Any:
        return numba.int64(numba.uint64), emit

    return numba.extending.intrinsic(typed)


def _prefetching(numba: Any) -> Any:
    from llvmlite import ir

    def emit(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = target.make_array(signature.args[0])(target, builder, arguments[0]).data
        byte, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        index = target.cast(builder, arguments[1], signature.args[1], numba.intp)
        kind = ir.FunctionType(ir.VoidType(), [byte, number, number, number])
        hint = numba.core.cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(builder.gep(data, [index]), byte)
        builder.call(hint, [address, number(0), number(3), number(1)])
        return target.get_dummy_value()

    def typed(_context: Any, array: Any, index: Any) -> Any:
        return numba.void(array, index), emit

    return numba.extending.intrinsic(typed)


def _choosing(numba: Any) -> Any:
    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    def typed(context: Any, _test: Any, yes: Any, no: Any) -> Any:
        kind = context.unify_types(yes, no)
        return kind(numba.boolean, kind, kind), emit

    return numba.extending.intrinsic(typed)


count_bits = Deferred(_counting_bits)
# either(test, yes, no) has no branch. The compiler turns arithmetic to that end back into one.
either = Deferred(_choosing)
# prefetch(array, flat_index) asks the processor to load that item; any index is safe.
prefetch = Deferred(_prefetching)


@inlined
def scramble(key: Any, counter: Any) -> Any:
    """64 random bits that depend only on the key and the counter (Steele et al.'s SplitMix)."""
    bits = np.uint64(key) + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(key: Any, counter: Any) -> float:
    """A number in [0, 1) that depends only on the key and the counter."""
    return float(np.int64(scramble(key, counter) >> np.uint64(11))) * 2.0**-53


def key_for(seed: int, *purpose: str | int) -> int:
    """A key for `scramble` that is unrelated to the key of any other seed or purpose."""
    words = [int.from_bytes(str(part).encode()) for part in purpose]
    return int(np.random.SeedSequence([seed, *words]).generate_state(1, np.uint64)[0]) >> 1
