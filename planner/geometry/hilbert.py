"""An order of points in which neighbours on the ground are neighbours in memory."""

import numpy as np

from planner.arrays import Array
from planner.runtime.kernels import kernel

_BITS = 24


def spatial_order(xy: Array) -> Array:
    """The points' indices along a Hilbert curve."""
    if len(xy) == 0:
        return np.empty(0, np.int64)
    shifted = xy - xy.min(axis=0)
    cells = (shifted * ((2**_BITS - 1) / (shifted.max() or 1))).astype(np.int64, order="C")
    return np.argsort(_distance_along_curve(cells), kind="stable")


@kernel
def _distance_along_curve(cells: Array) -> Array:
    distances = np.zeros(len(cells), np.int64)
    for point in range(len(cells)):
        x, y = cells[point, 0], cells[point, 1]
        for bit in range(_BITS - 1, -1, -1):
            right, upper = (x >> bit) & 1, (y >> bit) & 1
            distances[point] = 4 * distances[point] + ((3 * right) ^ upper)
            if not upper:
                x, y = (~y, ~x) if right else (y, x)
    return distances
