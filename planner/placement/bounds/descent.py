"""Limited-memory BFGS that keeps what it has learnt while the function grows sharper.

scipy's works in double precision, through BLAS, and starts afresh at each call.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from planner.arrays import Array

Function = Callable[[Array], tuple[float, Array]]

_MEMORY = 4
_BACKTRACKS = 6
# Single precision blurs a share of all requests by about this much.
_NOISE = 1e-7


class Descent:
    """`scale` is a first guess at the inverse of the curvature."""

    def __init__(self, start: Array, scale: float) -> None:
        self.point, self._scale = start, scale
        self._past: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)

    def sharpen(self, times: float) -> None:
        """Expect this many times the curvature."""
        self._scale /= times
        for _ in range(len(self._past)):
            move, turn, product = self._past.popleft()
            self._past.append((move / times, turn, product / times))

    def descend(self, function: Function, steps: int) -> None:
        """`function` gives the value and the gradient."""
        value, gradient = function(self.point)
        for _ in range(steps):
            move = self._direction(gradient)
            for _ in range(_BACKTRACKS):
                point = self.point + move
                new_value, new_gradient = function(point)
                if new_value <= value + _NOISE:
                    break
                move *= 0.3
            else:
                self._past.clear()
                self._scale /= 10
                return
            turn = new_gradient - gradient
            product, square = _dot(move, turn), _dot(turn, turn)
            self.point, value, gradient = point, new_value, new_gradient
            if min(product, square) < 1e-20:
                return
            self._past.append((move, turn, product))
            self._scale = product / square

    def _direction(self, gradient: Array) -> Array:
        direction, shares = -gradient, []
        for move, turn, product in reversed(self._past):
            shares.append(_dot(move, direction) / product)
            direction -= shares[-1] * turn
        direction *= self._scale
        for (move, turn, product), share in zip(self._past, reversed(shares), strict=True):
            direction += (share - _dot(turn, direction) / product) * move
        return direction


def _dot(one: Array, other: Array) -> float:
    # Not through BLAS, which rounds differently for each thread count.
    return float(np.einsum("i,i", one, other))
