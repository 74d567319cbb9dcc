"""Every cache stores the same coded chunks (the paper's Problem 1).

Minimise Σ p_i f(n_i) subject to Σ n_i = C, where f(n) = Q(⌈N / n⌉, x) is the chance that too few
sites are in reach to rebuild a file of which each holds n chunks.
"""

import numpy as np
import scipy

from planner.arrays import Array
from planner.errors import InputError
from planner.runtime.progress import stop_if_cancelled

_MAX_TABLE_CELLS = 600_000_000
_MAX_STEPS = 30_000_000
_TOO_LARGE = (
    "The exact programme is too large for this many chunks per file and this much storage. Use "
    "fewer chunks per file (--chunks)."
)


def miss_by_chunks(x: float, chunks: int, certain_sites: int = 0) -> Array:
    """f(0) to f(N), for a client with `certain_sites` in reach besides the Poisson ones."""
    needed = -(-chunks // np.arange(1, chunks + 1)) - certain_sites
    return np.concatenate(
        [[1.0], np.where(needed > 0, scipy.special.gammaincc(np.maximum(needed, 1), x), 0.0)]
    )


def per_cache_miss(
    popularity: Array, allocation: Array, x: float, chunks: int, certain_sites: int = 0
) -> float:
    return float((popularity * miss_by_chunks(x, chunks, certain_sites)[allocation]).sum())


def optimal_chunks(popularity: Array, x: float, capacity: int, chunks: int) -> Array:
    """The chunks of each file that every cache should store. Exact for any N."""
    return best_allocation(popularity, miss_by_chunks(x, chunks), capacity)


def best_allocation(popularity: Array, miss: Array, capacity: int) -> Array:
    """As `optimal_chunks`, for any falling f, given as `miss`.

    The paper's dynamic programme, run only where the answer is in doubt. The greedy solution on
    the convex hull of f leaves under N chunks unused. An optimum differs from it in fewer than 2N
    files, since among more changes some would cancel in size and could be undone at no loss. Both
    fall with rank, so each file's optimum lies between the greedy values 2N ranks to either side.
    """
    files, chunks = len(popularity), len(miss) - 1
    if capacity >= files * chunks:
        return np.full(files, chunks)
    # Chunks that save no site are wasted.
    levels = np.flatnonzero(np.diff(miss, prepend=2) < 0)
    if np.minimum(capacity // levels[1:], files).sum() > _MAX_STEPS:
        raise InputError(_TOO_LARGE)
    greedy = _greedy(popularity, miss, levels, capacity)
    most = np.concatenate([np.full(2 * chunks, chunks), greedy])[:files]
    allocation = np.concatenate([greedy, np.zeros(2 * chunks, int)])[2 * chunks :]
    doubtful = np.flatnonzero(most > allocation)
    allocation[doubtful] = _programme(
        popularity[doubtful],
        miss,
        [levels[(levels >= allocation[i]) & (levels <= most[i])] for i in doubtful],
        capacity - int(allocation.sum()),
    )
    allocation = np.sort(allocation)[::-1]
    # Spare chunks change nothing under Poisson; on real sites they help the top files most.
    topped_up = np.minimum(np.cumsum(chunks - allocation), capacity - allocation.sum())
    filled: Array = allocation + np.diff(topped_up, prepend=0)
    return filled


def _greedy(popularity: Array, miss: Array, levels: Array, capacity: int) -> Array:
    gains, costs, owners = [np.empty(0)], [np.empty(0, int)], [np.empty(0, int)]
    level = 0
    while len(higher := levels[levels > level]):
        slopes = (miss[level] - miss[higher]) / (higher - level)
        corner = higher[np.argmax(slopes)]
        affordable = popularity[: capacity // corner + 1]
        gains.append(affordable * slopes.max())
        costs.append(np.full(len(affordable), corner - level))
        owners.append(np.arange(len(affordable)))
        level = corner
    order = np.argsort(-np.concatenate(gains), kind="stable")
    cost, owner = np.concatenate(costs)[order], np.concatenate(owners)[order]
    taken = np.cumsum(cost) <= capacity
    return np.bincount(owner[taken], cost[taken], len(popularity)).astype(int)


def _programme(popularity: Array, miss: Array, options: list[Array], spare: int) -> Array:
    """The best option for each file, when all may use `spare` chunks beyond their first ones."""
    if len(options) * spare > _MAX_TABLE_CELLS:
        raise InputError(_TOO_LARGE)
    best = np.zeros(spare + 1)
    choices = np.zeros((len(options), spare + 1), np.uint8)
    for file, allowed in enumerate(options):
        stop_if_cancelled()
        following = best + popularity[file] * miss[allowed[0]]
        for option, extra in enumerate(allowed - allowed[0]):
            if 0 < extra <= spare:
                trial = best[:-extra] + popularity[file] * miss[allowed[option]]
                np.putmask(choices[file, extra:], trial < following[extra:], option)
                np.minimum(following[extra:], trial, out=following[extra:])
        best = following
    allocation = np.zeros(len(options), int)
    for file in reversed(range(len(options))):
        allocation[file] = options[file][choices[file, spare]]
        spare -= allocation[file] - options[file][0]
    return allocation
