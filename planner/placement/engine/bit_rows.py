"""Rows of bits, worked on four words at a time. Every row's length is a multiple of that.

The compiler would only use vector instructions on rows much longer than these.
"""

from typing import Any

import numpy as np

from planner.arrays import Array, Index
from planner.runtime.bits import count_bits
from planner.runtime.kernels import Deferred, inlined

_WORDS_AT_ONCE = 4
_CACHE_LINE_WORDS = 8


def blank_rows(rows: int, words: int) -> Array:
    """Zeros that start on a cache line, so that no four words straddle two."""
    room = np.zeros(rows * words + _CACHE_LINE_WORDS, np.uint64)
    start = -room.ctypes.data // room.itemsize % _CACHE_LINE_WORDS
    return room[start : start + rows * words].reshape(rows, words)


def _merging(numba: Any) -> Any:
    from llvmlite import ir

    def emit(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(64), _WORDS_AT_ONCE)
        places = []
        for k in (0, 2):
            data = target.make_array(signature.args[k])(target, builder, arguments[k]).data
            index = target.cast(builder, arguments[k + 1], signature.args[k + 1], numba.intp)
            places.append(builder.bitcast(builder.gep(data, [index]), vector.as_pointer()))
        words = [builder.load(place, align=8) for place in places]
        builder.store(builder.or_(*words), places[0], align=8)
        return target.get_dummy_value()

    def typed(_context: Any, into: Any, at: Any, source: Any, start: Any) -> Any:
        return numba.void(into, at, source, start), emit

    return numba.extending.intrinsic(typed)


# _merge_words(into, flat_index, source, flat_index) sets the bits that are set in four words.
_merge_words = Deferred(_merging)


@inlined
def merge_row(into: Array, row: Index, source: Array, source_row: Index) -> None:
    """`into[row] |= source[source_row]`."""
    words = into.shape[1]
    for word in range(0, words, _WORDS_AT_ONCE):
        _merge_words(into, row * words + word, source, source_row * words + word)


@inlined
def take_count(rows: Array, row: Index) -> int:
    """The number of bits that are set in a row, which is then blank."""
    count = 0
    for word in range(np.uint64(rows.shape[1])):
        count += count_bits(rows[row, word])
        rows[row, word] = 0
    return count
