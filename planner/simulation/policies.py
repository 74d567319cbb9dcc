"""Serving requests from a network of caches.

A policy is one function in `steps.py` and one kernel here, compiled only when it is first used.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planner.arrays import Array, Index
from planner.model.parameters import POLICIES
from planner.runtime.bits import prefetch
from planner.runtime.kernels import hot_kernel, inlined
from planner.simulation import steps
from planner.simulation.caches import (
    FETCHES,
    HITS,
    Caches,
    can_hold,
    find,
    prefetch_bucket,
    prefetch_chain,
    prefetch_eviction,
    prefetch_site,
    size_of,
    store,
)
from planner.simulation.steps import Policy as Policy
from planner.simulation.steps import Request

NUMBERS = {name: number for number, name in enumerate(POLICIES)}
_STATIC = NUMBERS["static"]
_AHEAD = 14
# Tables with fewer entries stay in the processor's cache by themselves.
_SMALL = 2000
_MANY_NODES = 50_000

Totals = tuple[int, float, float, int]


class Requests(NamedTuple):
    """Request k asks for `files[k]` from patch `patches[k]`, whose sites are nearest first.

    A patch's first `serving` sites reach it by radio, and only they store what it misses.
    """

    offsets: Array
    sites: Array
    patches: Array
    files: Array
    serving: Array


def serve(
    caches: Caches, policy: Policy, requests: Requests, clock: int, served_by: Array
) -> Totals:
    """Returns the misses, their size, the size of all requests, and those with no site in reach.

    `served_by` is -1 on a miss.
    """
    return _KERNELS[policy.number](caches, policy, requests, clock, served_by)


@inlined
def _has_enough_chunks(caches: Caches, near: Array, file: int, chunks: int) -> bool:
    """The marks are the chunks that a plan stores."""
    for site in near:
        chunks -= caches.marks[find(caches, site, file), 0]
        if chunks <= 0:
            return True
    return False


@inlined
def _look_ahead(caches: Caches, requests: Requests, k: Index) -> None:
    """A request is a chain of three reads from large tables; start each before its turn."""
    prefetch(requests.offsets, requests.patches[k + np.uint32(2 * _AHEAD)])
    patch = requests.patches[k + np.uint32(_AHEAD)]
    prefetch(requests.serving, patch)
    prefetch(requests.sites, requests.offsets[patch])
    prefetch(requests.sites, np.int64(requests.offsets[patch]) + 6)
    soon = k + np.uint32(_AHEAD // 2)
    entry = requests.offsets[requests.patches[soon]]
    if entry < len(requests.sites):
        prefetch_site(caches, requests.sites[entry], requests.files[soon])


@inlined
def _look_into_caches(caches: Caches, requests: Requests, k: Index) -> None:
    """In large caches, every site in reach costs two more reads from memory."""
    soon = k + np.uint32(_AHEAD // 2)
    patch = requests.patches[soon]
    for entry in range(requests.offsets[patch], requests.offsets[patch + np.uint32(1)]):
        prefetch_bucket(caches, requests.sites[entry], requests.files[soon])
    soon = k + np.uint32(2)
    patch = requests.patches[soon]
    first, stop = requests.offsets[patch], requests.offsets[patch + np.uint32(1)]
    for entry in range(first, stop):
        prefetch_chain(caches, requests.sites[entry], requests.files[soon])
    if first < stop:
        prefetch_eviction(caches, requests.sites[first])


@hot_kernel
def preload(caches: Caches, sites: Array, files: Array, chunks: Array) -> None:
    for k in range(len(sites)):
        caches.marks[store(caches, sites[k], files[k]), 0] = chunks[k]


@inlined
def _serve(
    step: Callable[[Caches, Policy, Request], None],
    caches: Caches,
    policy: Policy,
    requests: Requests,
    clock: int,
    served_by: Array,
) -> Totals:
    misses, missed_size, total_size, uncovered = 0, 0.0, 0.0, 0
    looking = len(requests.files) - 2 * _AHEAD if len(requests.sites) > _SMALL else 0
    for k in range(len(requests.files)):
        if k < looking:
            _look_ahead(caches, requests, np.uint32(k))
            if len(caches.nodes) > _MANY_NODES:
                _look_into_caches(caches, requests, np.uint32(k))
        patch, file = requests.patches[k], requests.files[k]
        near = requests.sites[requests.offsets[patch] : requests.offsets[patch + np.uint32(1)]]
        site = node = np.uint32(0)
        for site in near:
            node = find(caches, site, file)
            if node:
                break
        if policy.number == _STATIC and not _has_enough_chunks(caches, near, file, policy.chunks):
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
        step(caches, policy, Request(file, near, site, node, clock + k))
    return misses, missed_size, total_size, uncovered


@inlined
def _no_step(_caches: Caches, _policy: Policy, _request: Request) -> None:
    pass


@hot_kernel
def _serve_lru(caches: Caches, policy: Policy, asked: Requests, clock: int, by: Array) -> Totals:
    return _serve(steps.lru, caches, policy, asked, clock, by)


@hot_kernel
def _serve_lru_all(
    caches: Caches, policy: Policy, asked: Requests, clock: int, by: Array
) -> Totals:
    return _serve(steps.lru_all, caches, policy, asked, clock, by)


@hot_kernel
def _serve_qlru_lazy(
    caches: Caches, policy: Policy, asked: Requests, clock: int, by: Array
) -> Totals:
    return _serve(steps.qlru_lazy, caches, policy, asked, clock, by)


@hot_kernel
def _serve_fifo(caches: Caches, policy: Policy, asked: Requests, clock: int, by: Array) -> Totals:
    return _serve(steps.fifo, caches, policy, asked, clock, by)


@hot_kernel
def _serve_lfu(caches: Caches, policy: Policy, asked: Requests, clock: int, by: Array) -> Totals:
    return _serve(steps.lfu, caches, policy, asked, clock, by)


@hot_kernel
def _serve_sieve(caches: Caches, policy: Policy, asked: Requests, clock: int, by: Array) -> Totals:
    return _serve(steps.sieve, caches, policy, asked, clock, by)


@hot_kernel
def _serve_static(caches: Caches, policy: Policy, asked: Requests, clock: int, by: Array) -> Totals:
    return _serve(_no_step, caches, policy, asked, clock, by)


_KERNELS = {
    NUMBERS["lru"]: _serve_lru,
    NUMBERS["lru-all"]: _serve_lru_all,
    NUMBERS["qlru-lazy"]: _serve_qlru_lazy,
    NUMBERS["fifo"]: _serve_fifo,
    NUMBERS["lfu"]: _serve_lfu,
    NUMBERS["sieve"]: _serve_sieve,
    NUMBERS["static"]: _serve_static,
}
