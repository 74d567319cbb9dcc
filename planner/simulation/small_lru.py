"""LRU for a city: few enough sites and files, all of one size, for a table of every pair.

The general kernel spends most of its time on branches that the processor cannot foresee. Here a
hit and a miss take the same steps: some node becomes the newest of its ring, and holds the file.
"""

import numpy as np

from planner.arrays import Array, Index, offsets_of
from planner.runtime.bits import either, prefetch
from planner.runtime.kernels import hot_kernel, inlined
from planner.simulation.caches import COPIED, FETCHES, FILE, HITS, NEWER, OLDER
from planner.simulation.policies import Requests, Totals

_MOST_PAIRS = 2**23
_NO_SITE = 2**16 - 1
# So many of a patch's nearest sites are looked at without a branch.
_FRONT = 8
_AHEAD = 16


class SmallLru:
    """`sites` has the counters of `Caches.sites`, and the nodes form rings as they do there.

    The caches start full of one more file, which nobody asks for.
    """

    @staticmethod
    def suits(capacities: Array, files: int) -> bool:
        nodes = len(capacities) + np.minimum(capacities, files).sum()
        small = max(nodes, files) < _NO_SITE and files * len(capacities) <= _MOST_PAIRS
        return bool(small and capacities.all())

    def __init__(self, capacities: Array, files: int) -> None:
        count = len(capacities)
        firsts = count + offsets_of(np.minimum(capacities, files))
        nodes = np.zeros((firsts[-1], 4), np.uint16)
        nodes[:, FILE], nodes[:, NEWER] = files, np.arange(1, len(nodes) + 1)
        nodes[:count, NEWER], nodes[firsts[1:] - 1, NEWER] = firsts[:-1], np.arange(count)
        nodes[nodes[:, NEWER], OLDER] = np.arange(len(nodes))
        self.sites = np.zeros((count, COPIED + 1), np.int64)
        self._nodes, self._table = nodes.ravel(), np.zeros((files + 1, count), np.uint16)
        self._fronts, self._fronts_of = np.empty(0, np.uint16), np.empty(0)

    def serve(self, requests: Requests, _clock: int, served_by: Array) -> Totals:
        """As `policies.serve`."""
        if self._fronts_of is not requests.sites:
            self._fronts = np.empty(_FRONT * (len(requests.offsets) - 1), np.uint16)
            self._fronts_of = requests.sites
            _list_fronts(requests.offsets, requests.sites, self._fronts)
        state = self._table, self._nodes, self.sites, self._fronts
        misses, uncovered = _serve(*state, requests, served_by)
        return misses, float(misses), float(len(requests.files)), uncovered


@hot_kernel
def _list_fronts(offsets: Array, sites: Array, fronts: Array) -> None:
    """A patch with fewer sites repeats its nearest."""
    for patch in range(len(offsets) - 1):
        first, stop = offsets[patch], offsets[patch + 1]
        for k in range(_FRONT):
            entry = either(first + k < stop, first + k, first)
            fronts[_FRONT * patch + k] = sites[entry] if first < stop else _NO_SITE


@inlined
def _at(node: Index, column: int) -> Index:
    return np.uint64(4 * np.int64(node) + column)


@hot_kernel
def _serve(
    table: Array, nodes: Array, counters: Array, fronts: Array, asked: Requests, by: Array
) -> tuple[int, int]:
    offsets, sites, patches, files, _ = asked
    misses = uncovered = 0
    for k in range(np.uint32(0), np.uint32(len(files))):
        prefetch(fronts, _FRONT * patches[np.uint64(min(k + _AHEAD, len(files) - 1))])
        file, patch = files[k], patches[k]
        holders, front = table[file], np.uint64(_FRONT * patch)
        site = nearest = fronts[front]
        if nearest == _NO_SITE:
            by[k], uncovered = -1, uncovered + 1
            continue
        for place in range(_FRONT - 1, -1, -1):
            other = fronts[front + np.uint64(place)]
            site = either(holders[other] != 0, other, site)
        if either(holders[site] != 0, nearest, fronts[front + np.uint64(_FRONT - 1)]) != nearest:
            for entry in range(offsets[patch] + _FRONT, offsets[patch + 1]):
                if holders[sites[entry]]:
                    site = np.uint16(sites[entry])
                    break

        missed = holders[site] == 0
        by[k], misses = either(missed, -1, site), misses + missed
        counters[site, np.uint64(either(missed, FETCHES, HITS))] += 1
        node = either(missed, nodes[_at(site, NEWER)], holders[site])
        newer, older = nodes[_at(node, NEWER)], nodes[_at(node, OLDER)]
        table[nodes[_at(node, FILE)], site] = 0
        nodes[_at(node, FILE)], holders[site] = file, node
        nodes[_at(newer, OLDER)], nodes[_at(older, NEWER)] = older, newer
        newest = nodes[_at(site, OLDER)]
        nodes[_at(node, NEWER)], nodes[_at(node, OLDER)] = site, newest
        nodes[_at(newest, NEWER)] = nodes[_at(site, OLDER)] = node
    return misses + uncovered, uncovered
