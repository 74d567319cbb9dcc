"""What a batch of groups earns at best, by trying every subset of each group's sites.

A term earns its value unless all its sites lack the file. So a group earns the sum of its values,
less the least total, over the subsets of its sites, of the terms inside that subset.
"""

from functools import cache

import numpy as np

from planner.arrays import Array
from planner.placement.bounds.groups import Batch

# Smaller odds count for nothing, and would be slow to work with in single precision.
_FAINTEST = -30


def best_earnings(batch: Batch, values: Array) -> Array:
    """By group and level, for the `values` of the batch's entries."""
    lost = _summed(_table(batch, values), batch.sites)
    earned: Array = lost[:, -1] - lost.min(axis=1)
    return earned


def soft_earnings(batch: Batch, values: Array) -> tuple[Array, Array]:
    """`best_earnings` with log-sum-exp for the maximum, and the chance that each entry earns."""
    odds = _summed(_table(batch, values), batch.sites)
    # In two steps, since numpy is slow on short rows.
    least = odds.reshape(batch.groups, 1 << batch.sites // 2, -1).min(axis=1)
    least = least.reshape(batch.groups, -1, values.shape[1]).min(axis=1)
    earned = odds[:, -1] - least
    np.subtract(least[:, None], odds, out=odds)
    np.maximum(odds, _FAINTEST, out=odds)
    lacking = _summed(np.exp(odds, out=odds), batch.sites, supersets=True)
    total = lacking[:, 0]
    lacks = lacking.reshape(-1, values.shape[1])[batch.rows] / total[batch.rows >> batch.sites]
    return earned + np.log(total), 1 - lacks


def containing(batch: Batch, values: Array) -> Array:
    """For each entry, the total over the entries of its group that have all its sites."""
    totals = _summed(_table(batch, values), batch.sites, supersets=True)
    by_entry: Array = totals.reshape(-1, values.shape[1])[batch.rows]
    return by_entry


def _table(batch: Batch, values: Array) -> Array:
    table = np.zeros((batch.groups << batch.sites, values.shape[1]), values.dtype)
    table[batch.rows] = values
    return table.reshape(batch.groups, -1, values.shape[1])


def _summed(table: Array, sites: int, supersets: bool = False) -> Array:
    """Each row becomes the sum over its subsets, or supersets: half of the sites at a time.

    These products are too small for BLAS to share among threads, so they always round alike.
    """
    low, levels = sites // 2, table.shape[2]
    half = _inclusion(low, supersets, table.dtype) @ table.reshape(-1, 1 << low, levels)
    whole: Array = _inclusion(sites - low, supersets, table.dtype) @ half.reshape(
        len(table), 1 << (sites - low), -1
    )
    return whole.reshape(table.shape)


@cache
def _inclusion(sites: int, supersets: bool, kind: np.dtype[np.floating]) -> Array:
    sets = np.arange(1 << sites)
    return np.ascontiguousarray(
        (sets[:, None] & sets) == (sets[:, None] if supersets else sets), kind
    )
