"""Changing the pinned files of caches whose policy goes on with the rest of the storage."""

import numpy as np

from planner.arrays import Array, Index, rows_of
from planner.runtime.kernels import hot_kernel, inlined
from planner.simulation.caches import (
    CAPACITY,
    FILE,
    HAND,
    NEWER,
    ROOM,
    Caches,
    drop,
    find,
    oldest,
    pin,
    size_of,
    store,
)
from planner.simulation.policies import NUMBERS
from planner.simulation.steps import least_used, leave_heap, move_hand_past, sieved

_LFU, _SIEVE = NUMBERS["lfu"], NUMBERS["sieve"]


def cached_files(caches: Caches) -> tuple[Array, Array]:
    """The sites and files that the policy holds."""
    offsets = np.zeros(len(caches.sites) + 1, np.int64)
    # Memory beyond the files that are there is never touched.
    files = np.empty(len(caches.nodes), np.uint32)
    _list_cached(caches, offsets, files)
    return rows_of(offsets), files[: offsets[-1]]


@hot_kernel
def _list_cached(caches: Caches, offsets: Array, files: Array) -> None:
    count = 0
    for site in range(len(caches.sites)):
        node = oldest(caches, np.uint32(site))
        while node != site:
            files[count], count = caches.nodes[node, FILE], count + 1
            node = caches.nodes[node, NEWER]
        offsets[site + 1] = count


@inlined
def _make_room(caches: Caches, policy: int, site: Index, room: int) -> None:
    while caches.sites[site, ROOM] < room and oldest(caches, site) != site:
        node = oldest(caches, site)
        if policy == _SIEVE:
            node = sieved(caches, site)
        elif policy == _LFU:
            node = least_used(caches, site)
            leave_heap(caches, site, node)
        drop(caches, site, node)


@hot_kernel
def repin(
    caches: Caches, policy: int, old_sites: Array, old_files: Array, sites: Array, files: Array
) -> int:
    """Drop some pinned files and pin others. Returns how many of those had to be fetched."""
    for k in range(len(old_sites)):
        site, file = old_sites[k], old_files[k]
        drop(caches, site, find(caches, site, file))
        caches.sites[site, CAPACITY] += size_of(caches, file)
    # What the policy holds is pinned first, so that no fetch can evict it.
    for k in range(len(sites)):
        site = sites[k]
        node = find(caches, site, files[k])
        if node:
            if policy == _LFU:
                leave_heap(caches, site, node)
            if caches.sites[site, HAND] == node:
                move_hand_past(caches, site, node)
            pin(caches, site, node)
    fills = 0
    for k in range(len(sites)):
        site, file = sites[k], files[k]
        if not find(caches, site, file):
            _make_room(caches, policy, site, size_of(caches, file))
            pin(caches, site, store(caches, site, file))
            fills += 1
    return fills


@hot_kernel
def resize(caches: Caches, policy: int, capacities: Array) -> None:
    """After files have changed size: give the policy these capacities, and evict what is over."""
    for number in range(len(capacities)):
        site = np.uint32(number)
        room, node = capacities[site], oldest(caches, site)
        while node != site:
            room -= size_of(caches, caches.nodes[node, FILE])
            node = caches.nodes[node, NEWER]
        caches.sites[site, CAPACITY], caches.sites[site, ROOM] = capacities[site], room
        _make_room(caches, policy, site, 0)
