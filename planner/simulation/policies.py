"""What a network of caches does with each request.

A policy is one function of the request and a line in `serve`. `node` holds the file at `site`,
the nearest holder; on a miss it is 0, and `site` is the nearest one that can hold the file.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array, Index
from planner.model.parameters import POLICIES
from planner.runtime.bits import prefetch, uniform
from planner.runtime.kernels import hot_kernel, inlined
from planner.simulation.caches import (
    FETCHES,
    HAND,
    HEAP,
    HELD,
    HITS,
    NEWER,
    Caches,
    can_hold,
    drop,
    find,
    lacks_room,
    oldest,
    prefetch_site,
    refresh,
    size_of,
    store,
)

NUMBERS = {name: number for number, name in enumerate(POLICIES)}
_LRU, _LRU_ALL, _QLRU_LAZY = NUMBERS["lru"], NUMBERS["lru-all"], NUMBERS["qlru-lazy"]
_FIFO, _LFU, _SIEVE, _STATIC = NUMBERS["fifo"], NUMBERS["lfu"], NUMBERS["sieve"], NUMBERS["static"]
_AHEAD = 6
# Tables with fewer entries stay in the processor's cache by themselves.
_SMALL = 2000


class Requests(NamedTuple):
    """Request k asks for `files[k]` from patch `patches[k]`, whose sites are nearest first.

    A patch's first `serving` sites reach it by radio, and only they store what it misses.
    """

    offsets: Array
    sites: Array
    patches: Array
    files: Array
    serving: Array


class Policy(NamedTuple):
    number: int
    q: float = 1.0
    key: int = 0
    chunks: int = 1


@inlined
def _store_over_oldest(caches: Caches, site: Index, file: int) -> None:
    while lacks_room(caches, site, file):
        drop(caches, site, oldest(caches, site))
    store(caches, site, file)


@inlined
def _lru(caches: Caches, site: Index, node: Index, file: int) -> None:
    """Avrachenkov, Bai and Goseling, *Optimization of Caching Devices with Geometric
    Constraints*."""
    if node:
        refresh(caches, site, node)
    else:
        _store_over_oldest(caches, site, file)


@inlined
def _fifo(caches: Caches, site: Index, node: Index, file: int) -> None:
    """Sleator and Tarjan, *Amortized Efficiency of List Update and Paging Rules*."""
    if not node:
        _store_over_oldest(caches, site, file)


@inlined
def _lru_all(caches: Caches, near: Array, site: Index, node: Index, file: int) -> None:
    """Giovanidis and Avranas, *Spatial multi-LRU: Distributed Caching for Wireless Networks with
    Coverage Overlaps*."""
    for other in near:
        if node:
            held = find(caches, other, file)
            if held:
                refresh(caches, other, held)
        elif can_hold(caches, other, file):
            _store_over_oldest(caches, other, file)
            caches.sites[other, FETCHES] += other != site


@inlined
def _qlru_lazy(
    caches: Caches, near: Array, site: Index, node: Index, file: int, policy: Policy, now: int
) -> None:
    """Leonardi and Neglia, *Implicit Coordination of Caches in Small Cell Networks under Unknown
    Popularity Profiles*."""
    for other in near:
        if node:
            if other != site and find(caches, other, file):
                return
        elif uniform(policy.key + other, now) < policy.q and can_hold(caches, other, file):
            _store_over_oldest(caches, other, file)
            caches.sites[other, FETCHES] += other != site
    if node:
        refresh(caches, site, node)


@inlined
def _sieve(caches: Caches, site: Index, node: Index, file: int) -> None:
    """Zhang, Yang, Yue, Vigfusson and Rashmi, *SIEVE is Simpler than LRU*. A mark is a visit."""
    if node:
        caches.marks[node, 0] = 1
        return
    while lacks_room(caches, site, file):
        hand = np.uint32(caches.sites[site, HAND] or oldest(caches, site))
        following = caches.nodes[hand, NEWER]
        caches.sites[site, HAND] = 0 if following == site else following
        if caches.marks[hand, 0]:
            caches.marks[hand, 0] = 0
        else:
            drop(caches, site, hand)
    store(caches, site, file)


@inlined
def _lfu(caches: Caches, site: Index, node: Index, file: int, now: int) -> None:
    """In-cache LFU, as in Podlipnig and Böszörményi, *A Survey of Web Cache Replacement
    Strategies*. The marks are a file's uses since it was stored and, to break ties, its last."""
    first = caches.sites[site, HEAP]
    if node:
        caches.marks[node, 0], caches.marks[node, 1] = caches.marks[node, 0] + 1, now
        _place_in_heap(caches, site, node, np.int64(caches.heaps[node, 1]))
        return
    while lacks_room(caches, site, file):
        drop(caches, site, caches.heaps[first, 0])
        caches.sites[site, HELD] -= 1
        _place_in_heap(caches, site, caches.heaps[first + caches.sites[site, HELD], 0], np.int64(0))
    new = store(caches, site, file)
    caches.marks[new, 0], caches.marks[new, 1] = 1, now
    caches.sites[site, HELD] += 1
    _place_in_heap(caches, site, new, caches.sites[site, HELD] - 1)


@inlined
def _less_used(marks: Array, node: Index, other: Index) -> bool:
    if marks[node, 0] == marks[other, 0]:
        return bool(marks[node, 1] < marks[other, 1])
    return bool(marks[node, 0] < marks[other, 0])


@inlined
def _place_in_heap(caches: Caches, site: Index, node: Index, place: Index) -> None:
    """Column 0 of `heaps` is the node at each place, and column 1 the place of each node."""
    heaps, marks = caches.heaps, caches.marks
    first, held = caches.sites[site, HEAP], caches.sites[site, HELD]
    while True:
        swap = 2 * place + 1
        if swap + 1 < held and _less_used(
            marks, heaps[first + swap + 1, 0], heaps[first + swap, 0]
        ):
            swap += 1
        if place and _less_used(marks, node, heaps[first + (place - 1) // 2, 0]):
            swap = (place - 1) // 2
        elif swap >= held or not _less_used(marks, heaps[first + swap, 0], node):
            break
        heaps[first + place, 0] = other = heaps[first + swap, 0]
        heaps[other, 1], place = place, swap
    heaps[first + place, 0], heaps[node, 1] = node, place


@inlined
def _static(caches: Caches, near: Array, file: int, chunks: int) -> bool:
    """Whether the sites in reach hold enough of the plan's chunks, which are the marks."""
    for site in near:
        node = find(caches, site, file)
        chunks -= caches.marks[node, 0]
        if chunks <= 0:
            return True
    return False


@inlined
def _look_ahead(caches: Caches, requests: Requests, k: Index) -> None:
    """A request is a chain of three reads from large tables; start each before its turn."""
    prefetch(requests.offsets, requests.patches[k + np.uint32(2 * _AHEAD)])
    prefetch(requests.sites, requests.offsets[requests.patches[k + np.uint32(_AHEAD)]])
    soon = k + np.uint32(_AHEAD // 2)
    entry = requests.offsets[requests.patches[soon]]
    if entry < len(requests.sites):
        prefetch_site(caches, requests.sites[entry], requests.files[soon])


@hot_kernel
def preload(caches: Caches, sites: Array, files: Array, chunks: Array) -> None:
    for k in range(len(sites)):
        caches.marks[store(caches, sites[k], files[k]), 0] = chunks[k]


@hot_kernel
def serve(
    caches: Caches, policy: Policy, requests: Requests, clock: int, served_by: Array
) -> tuple[int, float, float, int]:
    """Returns the misses, their size, the size of all requests, and those with no site in reach.

    `served_by` is -1 on a miss.
    """
    misses, missed_size, total_size, uncovered = 0, 0.0, 0.0, 0
    looking = len(requests.files) - 2 * _AHEAD if len(requests.sites) > _SMALL else 0
    for k in range(len(requests.files)):
        if k < looking:
            _look_ahead(caches, requests, np.uint32(k))
        patch, file = requests.patches[k], requests.files[k]
        near = requests.sites[requests.offsets[patch] : requests.offsets[patch + np.uint32(1)]]
        site = node = np.uint32(0)
        for site in near:
            node = find(caches, site, file)
            if node:
                break
        if policy.number == _STATIC and not _static(caches, near, file, policy.chunks):
            node = np.uint32(0)
        total_size += size_of(caches, file)
        if node:
            served_by[k] = site
            caches.sites[site, HITS] += 1
        else:
            served_by[k] = -1
            misses, missed_size = misses + 1, missed_size + size_of(caches, file)
            near = near[: requests.serving[patch]]
            for site in near:
                if can_hold(caches, site, file):
                    break
            else:
                if len(near):
                    caches.sites[near[0], FETCHES] += 1
                else:
                    uncovered += 1
                continue
            caches.sites[site, FETCHES] += 1

        if policy.number == _LRU:
            _lru(caches, site, node, file)
        elif policy.number == _FIFO:
            _fifo(caches, site, node, file)
        elif policy.number == _LRU_ALL:
            _lru_all(caches, near, site, node, file)
        elif policy.number == _QLRU_LAZY:
            _qlru_lazy(caches, near, site, node, file, policy, clock + k)
        elif policy.number == _SIEVE:
            _sieve(caches, site, node, file)
        elif policy.number == _LFU:
            _lfu(caches, site, node, file, clock + k)
    return misses, missed_size, total_size, uncovered
