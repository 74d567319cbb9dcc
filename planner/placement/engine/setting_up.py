"""Setting up the search that suits a problem and its limits."""

import math
from dataclasses import replace

import numpy as np

from planner.arrays import Array
from planner.model.plan import Plan
from planner.placement.engine.blocks import Blocks, blocks_for, usual_storage
from planner.placement.engine.lists import Lists
from planner.placement.engine.overlaps import all_overlaps, overlaps_of, words_for
from planner.placement.engine.pricing import PricedSearch
from planner.placement.engine.search import Search
from planner.placement.limits import UNLIMITED, Limits
from planner.placement.problem import Problem

# Transfers that are counted are chosen file by file, as long as the lists fit in memory.
_MOST_SINGLE_FILES = 20_000_000
# A deployed list moves only for this share of its gain. A list of blocks needs more, because
# the part of a block that fills it up was chosen without regard to the neighbours' parts.
_LEAST_GAIN, _LEAST_GAIN_OF_BLOCKS = 5e-4, 3e-3


def search_for(
    problem: Problem, limits: Limits, free: Array | None = None, start: Plan | None = None
) -> Search:
    """A search of a ranked problem, from `start` or else the deployed plan, among `free` caches."""
    coverage, capacities, deployed = problem.coverage, problem.capacities, limits.deployed
    start = start or deployed
    if limits.counts_transfers and start and start.file_counts.sum() <= _MOST_SINGLE_FILES:
        blocks = Blocks.of(problem)
    else:
        blocks = blocks_for(problem, limits.budget, start)
    storage = usual_storage(capacities, limits.budget) / problem.chunks
    words = words_for(len(capacities), int(np.searchsorted(np.cumsum(blocks.sizes), storage)))
    with_cache = capacities > 0
    if free is None:
        free, overlaps = with_cache, all_overlaps(coverage, with_cache, words)
    else:
        free = free & with_cache
        overlaps = overlaps_of(coverage, free, with_cache, words)
    if limits.budget is not None and limits.budget >= capacities.sum(dtype=float):
        limits = replace(limits, budget=None)
    shared = min(limits.totals) < UNLIMITED and len(blocks.sizes) and free.any()
    search = (PricedSearch if shared else Search)(
        blocks,
        overlaps,
        capacities,
        order=coverage.site_order[free[coverage.site_order]].astype(np.int64),
        limits=limits,
        start=blocks.lists_of(start) if start else Lists.empty(len(capacities)),
        at_hand=blocks.lists_of(deployed) if deployed else None,
    )
    if deployed is not None:
        # This is about the error of a share that is measured with so many bits.
        search.terms = search.terms._replace(hysteresis=0.7 / math.sqrt(64 * words))
        if not limits.counts_transfers:
            least_gain = _LEAST_GAIN if blocks.single else _LEAST_GAIN_OF_BLOCKS
            search.terms = search.terms._replace(least_gain=least_gain)
    elif start is None and not shared and problem.chunks == 1 and not blocks.single:
        search.terms = search.terms._replace(divisible=len(np.unique(blocks.sizes[:-1])) > 1)
    return search
