"""Each site's demand as a row of equal bits, and which of them each neighbour also reaches.

The demand that neighbours already serve with a file is then an OR of a few machine words, and
no table of patches by files is needed.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array, offsets_of
from planner.model.coverage import Coverage
from planner.placement.engine.bit_rows import blank_rows
from planner.runtime.kernels import kernel
from planner.runtime.memoising import memoised
from planner.runtime.threads import ThreadPool, balanced_spans

# The overlaps of a larger coverage take too much memory to keep after the search.
_MOST_REMEMBERED_ENTRIES = 10_000_000


class Overlaps(NamedTuple):
    """Site s has the `neighbours` and `masks` from `offsets[s]`, and `demand[s]` in reach."""

    offsets: Array
    neighbours: Array
    masks: Array
    demand: Array

    def near(self, site: int) -> Array:
        return self.neighbours[self.offsets[site] : self.offsets[site + 1]]


def words_for(caches: int, list_length: int) -> int:
    """How finely a cache's demand is seen, in words of 64 bits.

    Large networks and long lists get fewer, which costs under 0.0005 of miss.
    """
    words = 32 if caches <= 1000 else 16 if caches <= 5000 else 8 if caches <= 50_000 else 4
    return min(words, 8) if list_length > 200 else words


def all_overlaps(coverage: Coverage, with_cache: Array, words: int) -> Overlaps:
    """For every site with a cache. They serve again when only the storage or the files change."""
    if len(coverage.sites) > _MOST_REMEMBERED_ENTRIES:
        return overlaps_of(coverage, with_cache, with_cache, words)
    return _remembered_overlaps(coverage, with_cache.tobytes(), words)


@memoised(1)
def _remembered_overlaps(coverage: Coverage, with_cache: bytes, words: int) -> Overlaps:
    sites = np.frombuffer(with_cache, bool).copy()
    return overlaps_of(coverage, sites, sites, words)


def overlaps_of(coverage: Coverage, wanted: Array, with_cache: Array, words: int) -> Overlaps:
    """For the `wanted` sites, with neighbours among those `with_cache`."""
    inputs = *coverage.by_site, coverage.offsets, coverage.sites, coverage.weights
    mean_reach = len(coverage.sites) / max(len(coverage.weights), 1)
    pieces = balanced_spans(inputs[0], int(4e6 / (mean_reach + 1)))
    counts, demand = np.zeros(coverage.site_count, np.int64), np.zeros(coverage.site_count)

    def run(out: Overlaps, fill: bool) -> None:
        def piece(span: tuple[int, int]) -> None:
            _walk(*inputs, wanted, with_cache, out, counts, fill, *span)

        pool.map(piece, pieces, "Measuring overlaps")

    with ThreadPool() as pool:
        run(Overlaps(counts, np.empty(0, np.int32), np.empty((0, words), np.uint64), demand), False)
        pairs = int(counts.sum())
        masks = blank_rows(pairs, words)
        overlaps = Overlaps(offsets_of(counts), np.empty(pairs, np.int32), masks, demand)
        run(overlaps, True)
    return overlaps


@kernel
def _walk(
    site_offsets: Array,
    patches: Array,
    offsets: Array,
    sites: Array,
    weights: Array,
    wanted: Array,
    with_cache: Array,
    out: Overlaps,
    counts: Array,
    fill: bool,
    first: int,
    stop: int,
) -> None:
    """Count each site's neighbours or, with `fill`, write their masks."""
    bits, ones = 64 * out.masks.shape[1], ~np.uint64(0)
    slots = np.zeros(len(wanted), np.int64)
    used = 0
    for site in range(first, stop):
        mine = patches[site_offsets[site] : site_offsets[site + 1]]
        total = 0.0
        for patch in mine:
            total += weights[patch]
        out.demand[site] = total
        if not wanted[site] or total == 0:
            continue
        base, so_far, high = used, 0.0, 0
        before = out.offsets[site] - base - 1
        for patch in mine:
            so_far += weights[patch]
            low, high = high, int(bits * so_far / total + 0.5)
            if low == high:
                continue
            near = sites[offsets[patch] : offsets[patch + 1]]
            for word in range(low >> 6, ((high - 1) >> 6) + 1 if fill else (low >> 6) + 1):
                below = np.uint64(max(low - 64 * word, 0))
                mask = (ones << below) & (ones >> np.uint64(max(64 * word + 64 - high, 0)))
                for k in range(len(near)):
                    other = np.uint32(near[k])
                    if slots[other] <= base:
                        if other == site or not with_cache[other]:
                            continue
                        slots[other] = used = used + 1
                        if fill:
                            out.neighbours[before + used] = other
                    if fill:
                        out.masks[np.uint64(before + slots[other]), np.uint64(word)] |= mask
        counts[site] = used - base
