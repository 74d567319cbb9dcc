"""A sparse matrix times a table of levels, which is most of the relaxation's work.

scipy adds each row to memory. Here the sum stays in vector registers, and comes out the same.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from planner.arrays import Array
from planner.placement.bounds.levels import LEVELS
from planner.runtime.kernels import Deferred, hot_kernel


def summed(rows: csr_array, table: Array) -> Array:
    """`rows @ table`, in single precision."""
    sums: Array
    if table.shape[1] == LEVELS:
        sums = np.empty((rows.shape[0], LEVELS), np.float32)
        _sum_rows(rows.indptr, rows.indices, rows.data, np.ascontiguousarray(table), sums)
    else:
        sums = rows @ table
    return sums


def _summing(numba: Any) -> Any:
    from llvmlite import ir

    def emit(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        columns, weights, table, out = (
            target.make_array(kind)(target, builder, array)
            for kind, array in zip(signature.args, arguments, strict=True)
        )
        vector, number = ir.VectorType(ir.FloatType(), LEVELS), ir.IntType(32)
        rows = builder.bitcast(table.data, vector.as_pointer())
        total = numba.core.cgutils.alloca_once_value(builder, vector(None))
        with numba.core.cgutils.for_range(builder, columns.nitems) as loop:
            column, weight = (
                builder.load(builder.gep(array.data, [loop.index])) for array in (columns, weights)
            )
            weight = builder.insert_element(vector(None), weight, number(0))
            weight = builder.shuffle_vector(weight, weight, ir.VectorType(number, LEVELS)(None))
            term = builder.fmul(weight, builder.load(builder.gep(rows, [column]), align=4))
            builder.store(builder.fadd(builder.load(total), term), total)
        builder.store(builder.load(total), builder.bitcast(out.data, vector.as_pointer()), align=4)
        return target.get_dummy_value()

    def typed(_context: Any, columns: Any, weights: Any, table: Any, out: Any) -> Any:
        single = weights.dtype == table.dtype == out.dtype == numba.float32
        return (numba.void(columns, weights, table, out), emit) if single else None

    return numba.extending.intrinsic(typed)


# _sum_row(columns, weights, table, out) sets `out` to `weights @ table[columns]`.
_sum_row = Deferred(_summing)


@hot_kernel
def _sum_rows(offsets: Array, columns: Array, weights: Array, table: Array, sums: Array) -> None:
    for row in range(len(sums)):
        first, stop = offsets[row], offsets[row + 1]
        _sum_row(columns[first:stop], weights[first:stop], table, sums[row])
