"""What each policy does with one request. `policies.py` runs these steps over many."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array, Index
from planner.runtime.bits import uniform
from planner.runtime.kernels import inlined
from planner.simulation.caches import (
    COPIED,
    FETCHES,
    HAND,
    HEAP,
    HELD,
    NEWER,
    Caches,
    can_hold,
    drop,
    find,
    is_pinned,
    lacks_room,
    oldest,
    refresh,
    size_of,
    store,
)


class Policy(NamedTuple):
    number: int
    q: float = 1.0
    key: int = 0
    chunks: int = 1


class Request(NamedTuple):
    """`node` holds the file at `site`, the nearest holder among those `near`. On a miss it is 0,
    `near` has only the serving sites, and `site` is the nearest of them that can hold the file."""

    file: Index
    near: Array
    site: Index
    node: Index
    now: int


@inlined
def _store_over_oldest(caches: Caches, site: Index, file: int) -> None:
    while lacks_room(caches, site, file):
        drop(caches, site, oldest(caches, site))
    store(caches, site, file)


@inlined
def _store_copy(caches: Caches, site: Index, request: Request) -> None:
    if can_hold(caches, site, request.file):
        _store_over_oldest(caches, site, request.file)
        if site != request.site:
            caches.sites[site, FETCHES] += 1
            caches.sites[site, COPIED] += size_of(caches, request.file)


@inlined
def lru(caches: Caches, _policy: Policy, request: Request) -> None:
    """Avrachenkov, Bai and Goseling, *Optimization of Caching Devices with Geometric
    Constraints*."""
    if request.node:
        refresh(caches, request.site, request.node)
    else:
        _store_over_oldest(caches, request.site, request.file)


@inlined
def fifo(caches: Caches, _policy: Policy, request: Request) -> None:
    """Sleator and Tarjan, *Amortized Efficiency of List Update and Paging Rules*."""
    if not request.node:
        _store_over_oldest(caches, request.site, request.file)


@inlined
def lru_all(caches: Caches, _policy: Policy, request: Request) -> None:
    """Giovanidis and Avranas, *Spatial multi-LRU: Distributed Caching for Wireless Networks with
    Coverage Overlaps*."""
    for site in request.near:
        if not request.node:
            _store_copy(caches, site, request)
            continue
        held = find(caches, site, request.file)
        if held:
            refresh(caches, site, held)


@inlined
def qlru_lazy(caches: Caches, policy: Policy, request: Request) -> None:
    """Leonardi and Neglia, *Implicit Coordination of Caches in Small Cell Networks under Unknown
    Popularity Profiles*."""
    for site in request.near:
        if request.node:
            if site != request.site and find(caches, site, request.file):
                return
        elif uniform(policy.key + site, request.now) < policy.q:
            _store_copy(caches, site, request)
    if request.node:
        refresh(caches, request.site, request.node)


@inlined
def sieve(caches: Caches, _policy: Policy, request: Request) -> None:
    """Zhang, Yang, Yue, Vigfusson and Rashmi, *SIEVE is Simpler than LRU*. A mark is a visit."""
    if request.node:
        caches.marks[request.node, 0] = 1
        return
    while lacks_room(caches, request.site, request.file):
        drop(caches, request.site, sieved(caches, request.site))
    caches.marks[store(caches, request.site, request.file), 0] = 0


@inlined
def sieved(caches: Caches, site: Index) -> Index:
    """Move the hand past the next node without a visit, and return that node."""
    while True:
        node = np.uint32(caches.sites[site, HAND] or oldest(caches, site))
        move_hand_past(caches, site, node)
        if not caches.marks[node, 0]:
            return node
        caches.marks[node, 0] = 0


@inlined
def move_hand_past(caches: Caches, site: Index, node: Index) -> None:
    following = caches.nodes[node, NEWER]
    caches.sites[site, HAND] = 0 if following == site else following


@inlined
def lfu(caches: Caches, _policy: Policy, request: Request) -> None:
    """In-cache LFU, as in Podlipnig and Böszörményi, *A Survey of Web Cache Replacement
    Strategies*. The marks are a file's uses since it was stored and, to break ties, its last."""
    site, node = request.site, request.node
    if not node:
        while lacks_room(caches, site, request.file):
            unused = least_used(caches, site)
            leave_heap(caches, site, unused)
            drop(caches, site, unused)
        node = store(caches, site, request.file)
        caches.marks[node, 0], caches.heaps[node, 1] = 0, caches.sites[site, HELD]
        caches.sites[site, HELD] += 1
    if not is_pinned(caches, node):
        caches.marks[node, 0], caches.marks[node, 1] = caches.marks[node, 0] + 1, request.now
        _place_in_heap(caches, site, node, np.int64(caches.heaps[node, 1]))


@inlined
def least_used(caches: Caches, site: Index) -> Index:
    return caches.heaps[caches.sites[site, HEAP], 0]


@inlined
def leave_heap(caches: Caches, site: Index, node: Index) -> None:
    caches.sites[site, HELD] -= 1
    last = caches.heaps[caches.sites[site, HEAP] + caches.sites[site, HELD], 0]
    if last != node:
        _place_in_heap(caches, site, last, np.int64(caches.heaps[node, 1]))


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
