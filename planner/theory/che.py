"""One LRU cache, by the approximation of Che, Tung and Wang."""

import numpy as np

from planner.arrays import Array


def lru_miss(popularity: Array, capacity: float) -> float:
    """Σ p_i exp(-p_i T), where the time T that a file stays solves Σ (1 - exp(-p_i T)) = C."""
    asked = popularity[popularity > 0]
    if capacity >= len(asked):
        return 0.0
    # The left side is concave in T, so Newton's steps rise to the root and never overshoot.
    time, step = 0.0, np.inf
    while step > 1e-13 * time:
        miss = (asked * np.exp(-asked * time)).sum()
        step = (capacity + np.expm1(-asked * time).sum()) / miss
        time += step
    return float(miss)
