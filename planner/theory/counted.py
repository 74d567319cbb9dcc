"""The paper's placements where the number of usable caches has any distribution.

`chances[n]` is the share of clients that can use n caches. The paper's is Poisson's.
"""

import numpy as np

from planner.arrays import Array

_GRID = np.linspace(0, 1, 1025)


def miss_by_chunks(chances: Array, chunks: int) -> Array:
    """f(0) to f(N): the chance of too few caches to rebuild a file of which each has n chunks."""
    needed = np.minimum(-(-chunks // np.arange(1, chunks + 1)), len(chances))
    return np.concatenate([[1.0], np.cumsum(chances)[needed - 1]])


def average_miss(popularity: Array, q: Array, chances: Array) -> float:
    """Σ p_i G(1 - q_i), where G is the generating function of the chances."""
    stored = q > 0
    missed = np.polynomial.polynomial.polyval(1 - q[stored], chances)
    return float((popularity[stored] * missed).sum() + popularity[~stored].sum())


def optimal_probabilities(popularity: Array, chances: Array, capacity: float) -> Array:
    """G is convex, so at the optimum p_i G'(1 - q_i) is one price wherever 0 < q_i < 1."""
    if capacity >= len(popularity):
        return np.ones(len(popularity))
    slope = np.polynomial.polynomial.polyval(_GRID, np.polynomial.polynomial.polyder(chances))
    # The tilt keeps it rising where nobody has a second cache, and G is a straight line.
    log_slope = np.log(np.maximum(slope, 1e-200)) + 1e-9 * _GRID
    log_p = np.log(np.maximum(popularity, 1e-300))

    def at(log_price: float) -> Array:
        q = np.zeros(len(log_p))
        worth_it = np.searchsorted(-log_p, log_slope[-1] - log_price, "right")
        q[:worth_it] = 1 - np.interp(log_price - log_p[:worth_it], log_slope, _GRID)
        return q

    low, high = log_p[-1] + log_slope[0] - 1, log_p[0] + log_slope[-1] + 1
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (middle, high) if at(middle).sum() >= capacity else (low, middle)
    more, less = at(low), at(high)
    mix = (capacity - less.sum()) / max(more.sum() - less.sum(), 1e-300)
    q: Array = less + mix * (more - less)
    return q
