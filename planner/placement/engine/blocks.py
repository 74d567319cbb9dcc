"""Blocks of files, placed as one so that the search costs the same for any size of cache."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array, offsets_of, ranges
from planner.model.plan import Plan
from planner.placement.engine.lists import Lists
from planner.placement.problem import Problem


class Blocks(NamedTuple):
    """Files by falling weight per unit of storage, cut at `edges`. Any `chunks` rebuild a file.

    `before` is the storage that one chunk of each earlier file needs. A block has some `files`,
    the `sizes` of one chunk of each, and a `density`: its weight over that size. From each block
    on, `smallest` is the least size and `heaviest` the greatest mean weight of a file.
    """

    before: Array
    edges: Array
    files: Array
    sizes: Array
    density: Array
    smallest: Array
    heaviest: Array
    chunks: int
    equal_files: bool

    @classmethod
    def at(cls, edges: Array, weights: Array, sizes: Array | None, chunks: int = 1) -> "Blocks":
        before = np.arange(len(weights) + 1) if sizes is None else offsets_of(sizes)
        files, totals = np.diff(edges), np.diff(before[edges])
        weights = np.add.reduceat(weights, edges[:-1])
        return cls(
            before=before,
            edges=edges,
            files=files,
            sizes=totals,
            density=weights / totals,
            smallest=np.minimum.accumulate(totals[::-1])[::-1].copy(),
            heaviest=np.maximum.accumulate((weights / files)[::-1])[::-1].copy(),
            chunks=chunks,
            equal_files=sizes is None or bool((sizes == sizes[:1]).all()),
        )

    @classmethod
    def of(cls, problem: Problem, edges: Array | None = None) -> "Blocks":
        """Without `edges`, each file of the ranked problem is a block."""
        edges = np.arange(len(problem.popularity) + 1) if edges is None else edges
        return cls.at(edges, problem.popularity, problem.sizes, problem.chunks)

    @property
    def single(self) -> bool:
        return len(self.sizes) == int(self.edges[-1])

    def lists_of(self, plan: Plan) -> Lists:
        """The blocks that a plan stores alike throughout."""
        first = np.searchsorted(self.edges, plan.starts)
        whole = np.maximum(np.searchsorted(self.edges, plan.stops, "right") - 1 - first, 0)
        cache, chunks = np.repeat(plan.run_sites, whole), np.repeat(plan.chunks, whole)
        return Lists.of(np.zeros(plan.sites, int), cache, ranges(first, whole), chunks)

    def runs_within(self, block: Array, room: Array) -> list[tuple[Array, Array, Array]]:
        """The starts, stops and chunks of the first files of each block, which fill its `room`."""
        whole, odd_chunks = np.divmod(room, self.chunks)
        starts, ends = self.edges[block], self.edges[block + 1]
        stops = np.searchsorted(self.before, self.before[starts] + whole, "right") - 1
        stops = np.minimum(stops, ends)
        return [
            (starts, stops, np.full(len(block), self.chunks)),
            (stops, np.minimum(stops + 1, ends), odd_chunks),
        ]


def usual_storage(capacities: Array, budget: int | None) -> float:
    """The median capacity of the caches, or else their even share of the budget."""
    caches = capacities[capacities > 0]
    if not len(caches):
        return 1.0
    return min(float(np.median(caches)), np.inf if budget is None else budget / len(caches))


def blocks_for(problem: Problem, budget: int | None, plan: Plan | None = None) -> Blocks:
    """As coarse as does no harm, and such that a `plan` stores each block alike throughout."""
    sizes = problem.unit_sizes
    # Finer blocks gain under 0.0005 of miss, and cost time in proportion.
    per_cache = 48 if problem.coverage.site_count <= 5000 else 16
    width = _block_size(problem, usual_storage(problem.capacities, budget), per_cache)
    position = offsets_of(sizes)[:-1] / width
    # Only outsize caches, such as hubs, hold what lies beyond the usual storage in a client's
    # reach. Blocks grow from there on, or every cache below would have to read a long list.
    in_reach = per_cache * max(int(problem.coverage.reach.max(initial=0)), 2)
    growth = np.ones(len(sizes))
    if problem.capacities.max() / problem.chunks > 2 * in_reach * width:
        growth = 2.0 ** np.floor(np.log2(np.maximum(position / in_reach, 1)))
    starts = (np.diff(position // growth, prepend=-1) != 0) | (sizes >= width * growth)
    is_edge = np.append(starts, True)
    if plan is not None:
        is_edge[plan.starts] = is_edge[plan.stops] = True
    return Blocks.of(problem, np.flatnonzero(is_edge))


def _block_size(problem: Problem, storage: float, per_cache: int) -> float:
    """About `per_cache` blocks fill the storage. A cache of few files takes them one by one."""
    room, sizes = storage / problem.chunks, problem.sizes
    size = room / per_cache
    if sizes is not None:
        # A file larger than a block stands alone, and has no say in whether blocks are needed.
        small_files = np.searchsorted(np.cumsum(sizes[sizes < size]), room, "right")
        return size if small_files > 2 * per_cache else float(sizes.min(initial=2**62))
    if min(int(room), len(problem.popularity)) <= 2 * per_cache:
        return 1
    sizes = np.arange(int(size), int(1.5 * size) + 1)
    return int(sizes[np.argmin(int(room) % sizes)])
