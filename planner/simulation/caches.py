"""Every site's cache in a few flat arrays, and the steps that policies are made of.

A cache is a ring of nodes through its site's own node (the first nodes, one per site), found by a
chained hash table. Memory follows what is stored, not the catalogue. A pinned file is in the table
but not in the ring, so it serves requests and no policy can move or evict it.
"""

from typing import Any, NamedTuple

import numpy as np

from planner.arrays import Array, Index, offsets_of
from planner.errors import InputError
from planner.runtime.bits import prefetch
from planner.runtime.kernels import inlined

MAX_STORED_FILES = 100_000_000
_SPARSE_BUCKETS = 2**23
# Columns of `Caches.nodes`. Node 0 belongs to a site, so 0 also means "none".
FILE, NEWER, OLDER, CHAIN = range(4)
# Columns of `Caches.sites`. CAPACITY is what pinned files leave to the policy, and ROOM its unused
# part. HAND is SIEVE's hand; HEAP and HELD place LFU's heap. COPIED is the size of the copies
# fetched beyond the one that a miss needs.
ROOM, FREE, HITS, FETCHES, CAPACITY, HAND, HEAP, HELD, COPIED = range(9)


class Caches(NamedTuple):
    """`marks` and `heaps` are the policy's own. `sizes` has one entry if all files are equal."""

    sites: Array
    nodes: Array
    buckets: Array
    sizes: Array
    marks: Array
    heaps: Array


def most_files(capacities: Array, files: int, sizes: Array | None) -> Array:
    if sizes is None:
        return np.minimum(capacities, files).astype(np.int64)
    return np.searchsorted(np.cumsum(np.sort(sizes)), capacities, "right")


def empty_caches(capacities: Array, files: int, sizes: Array | None = None) -> Caches:
    count, slots = len(capacities), most_files(capacities, files, sizes)
    if slots.sum() > MAX_STORED_FILES:
        raise InputError(
            f"The caches would hold {slots.sum():,} files, and the simulator's limit is "
            f"{MAX_STORED_FILES:,}. Simulate a part of the network (--where), or less storage."
        )
    firsts = count + offsets_of(slots)
    nodes = np.zeros((firsts[-1], 4), np.uint32)
    nodes[:count, NEWER] = nodes[:count, OLDER] = np.arange(count)
    sites = np.zeros((count, 9), np.int64)
    sites[:, ROOM] = sites[:, CAPACITY] = capacities
    sites[:, FREE] = sites[:, HEAP] = firsts[:-1]
    # Sparse tables answer most look-ups with one read; small networks can afford very sparse ones.
    usual = (
        slots.mean() if sizes is None else min(slots.mean(), capacities.mean() / np.median(sizes))
    )
    rows = max(int(4 * usual), min(int(16 * usual), _SPARSE_BUCKETS // count), 2**18 // count, 1)
    rows = min(files, rows)
    return Caches(
        sites,
        nodes,
        np.zeros((1 << (rows - 1).bit_length(), count), np.uint32),
        np.ones(1, np.int64) if sizes is None else sizes.copy(),
        np.zeros((len(nodes), 2), np.int64),
        np.zeros((len(nodes), 2), np.uint32),
    )


@inlined
def size_of(caches: Caches, file: int) -> int:
    size: int = caches.sizes[np.uint32(file if len(caches.sizes) > 1 else 0)]
    return size


@inlined
def _bucket(caches: Caches, file: int) -> Any:
    return np.uint32(file & (len(caches.buckets) - 1))


@inlined
def find(caches: Caches, site: Index, file: int) -> Index:
    """The node that holds a file at a site, or 0."""
    node: Index = caches.buckets[_bucket(caches, file), site]
    while node and caches.nodes[node, FILE] != file:
        node = caches.nodes[node, CHAIN]
    return node


@inlined
def prefetch_site(caches: Caches, site: Index, file: int) -> None:
    """Sites near each other have numbers near each other, so this reads for neighbours too."""
    for other in range(np.int64(site) - 14, np.int64(site) + 15, 14):
        prefetch_bucket(caches, other, file)
    prefetch(caches.sites, np.int64(site) * caches.sites.shape[1])


@inlined
def prefetch_bucket(caches: Caches, site: Index, file: int) -> None:
    prefetch(caches.buckets, np.int64(_bucket(caches, file)) * caches.buckets.shape[1] + site)


@inlined
def prefetch_chain(caches: Caches, site: Index, file: int) -> None:
    prefetch(caches.nodes, 4 * np.int64(caches.buckets[_bucket(caches, file), site]))


@inlined
def prefetch_eviction(caches: Caches, site: Index) -> None:
    """What dropping the oldest file reads, and the node that the next drop will start from."""
    node = oldest(caches, site)
    prefetch_bucket(caches, site, caches.nodes[node, FILE])
    prefetch(caches.nodes, 4 * np.int64(caches.nodes[node, NEWER]))


@inlined
def oldest(caches: Caches, site: Index) -> Index:
    node: Index = caches.nodes[site, NEWER]
    return node


@inlined
def _unlink(nodes: Array, node: Index) -> None:
    newer, older = nodes[node, NEWER], nodes[node, OLDER]
    nodes[newer, OLDER], nodes[older, NEWER] = older, newer


@inlined
def _link_newest(nodes: Array, site: Index, node: Index) -> None:
    newest = nodes[site, OLDER]
    nodes[node, NEWER], nodes[node, OLDER] = site, newest
    nodes[newest, NEWER] = nodes[site, OLDER] = node


@inlined
def is_pinned(caches: Caches, node: Index) -> bool:
    return bool(caches.nodes[node, OLDER] == node)


@inlined
def pin(caches: Caches, site: Index, node: Index) -> None:
    _unlink(caches.nodes, node)
    caches.nodes[node, NEWER] = caches.nodes[node, OLDER] = node
    caches.sites[site, CAPACITY] -= size_of(caches, caches.nodes[node, FILE])


@inlined
def refresh(caches: Caches, site: Index, node: Index) -> None:
    if not is_pinned(caches, node):
        _unlink(caches.nodes, node)
        _link_newest(caches.nodes, site, node)


@inlined
def drop(caches: Caches, site: Index, node: Index) -> None:
    nodes, file = caches.nodes, caches.nodes[node, FILE]
    _unlink(nodes, node)
    before = caches.buckets[_bucket(caches, file), site]
    if before == node:
        caches.buckets[_bucket(caches, file), site] = nodes[node, CHAIN]
    else:
        while nodes[before, CHAIN] != node:
            before = nodes[before, CHAIN]
        nodes[before, CHAIN] = nodes[node, CHAIN]
    nodes[node, CHAIN], caches.sites[site, FREE] = caches.sites[site, FREE], node
    caches.sites[site, ROOM] += size_of(caches, file)


@inlined
def lacks_room(caches: Caches, site: Index, file: int) -> bool:
    return bool(caches.sites[site, ROOM] < size_of(caches, file))


@inlined
def can_hold(caches: Caches, site: Index, file: int) -> bool:
    return bool(caches.sites[site, CAPACITY] >= size_of(caches, file))


@inlined
def store(caches: Caches, site: Index, file: int) -> Any:
    """Add a file as the newest, at a site that has room for it."""
    nodes, node = caches.nodes, np.uint32(caches.sites[site, FREE])
    # Nodes that were never used are not chained, so their memory is never touched.
    caches.sites[site, FREE] = nodes[node, CHAIN] or node + np.uint32(1)
    caches.sites[site, ROOM] -= size_of(caches, file)
    nodes[node, FILE], nodes[node, CHAIN] = file, caches.buckets[_bucket(caches, file), site]
    caches.buckets[_bucket(caches, file), site] = node
    _link_newest(nodes, site, node)
    return node
