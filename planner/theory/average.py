"""Each cache stores file i with probability q_i (the paper's Problem 3).

Minimise Σ p_i exp(-q_i x) subject to Σ q_i = C and 0 ≤ q_i ≤ 1.
"""

from bisect import bisect_left, bisect_right

import numpy as np

from planner.arrays import Array


def average_miss(popularity: Array, q: Array, x: float, certain_sites: int = 0) -> float:
    """The miss of a client with `certain_sites` in reach besides the Poisson ones."""
    return float((popularity * (1 - q) ** certain_sites * np.exp(-q * x)).sum())


def optimal_probabilities(popularity: Array, x: float, capacity: float) -> Array:
    """The closed form: 1 for the top files, 0 for the tail, and linear in log p between.

    It is worked in logarithms throughout, because exp(-x) underflows in dense networks.
    """
    files = len(popularity)
    if capacity >= files:
        return np.ones(files)
    log_p = np.log(np.maximum(popularity, 1e-300))
    x = max(x, 1e-12)

    def stored_if(file: int, q: float) -> float:
        return float(np.clip((log_p - log_p[file]) / x + q, 0, 1).sum())

    first = bisect_right(range(files), capacity, key=lambda file: stored_if(file, 1))
    stop = bisect_left(range(files), capacity, key=lambda file: stored_if(file, 0))
    q = np.zeros(files)
    q[:first] = 1
    if stop > first:
        interior = log_p[first:stop] - log_p[first]
        q[first:stop] = (interior - interior.mean()) / x + (capacity - first) / (stop - first)
    return np.clip(q, 0, 1)
