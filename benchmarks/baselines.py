"""The two usual methods, compiled, over a table of patches by files."""

import heapq

import numpy as np

from planner.arrays import Array
from planner.model.plan import Plan
from planner.placement.problem import Problem
from planner.runtime.kernels import kernel


def _table(problem: Problem) -> tuple[Array, Array]:
    """The popularity of the files that any plan could want, and an empty count of holders."""
    coverage = problem.coverage
    files = min(int(coverage.total_in_reach(problem.capacities).max()), len(problem.popularity))
    return problem.popularity[:files], np.zeros((len(coverage.weights), files), np.uint8)


def lazy_greedy(problem: Problem) -> Plan:
    """Shanmugam, Golrezaei, Dimakis, Molisch and Caire's FemtoCaching, with stale gains as
    bounds."""
    popularity, holders = _table(problem)
    site, file = _greedy(
        *problem.coverage.by_site,
        problem.coverage.weights,
        popularity,
        problem.capacities.copy(),
        holders,
    )
    return Plan.from_entries(len(problem.capacities), site, file)


def best_response(problem: Problem) -> Plan:
    """Avrachenkov, Goseling and Serbetci: each site in turn takes its best list, until none
    changes."""
    popularity, holders = _table(problem)
    lists = np.full((len(problem.capacities), int(problem.capacities.max())), -1)
    while _round(*problem.coverage.by_site, problem.coverage.weights, popularity, lists, holders):
        pass
    site, _ = np.nonzero(lists >= 0)
    return Plan.from_entries(len(lists), site, lists[lists >= 0])


@kernel
def _greedy(
    offsets: Array, patches: Array, weights: Array, popularity: Array, room: Array, holders: Array
) -> tuple[Array, Array]:
    demand = np.array(
        [weights[patches[offsets[s] : offsets[s + 1]]].sum() for s in range(len(room))]
    )
    # A site's next file joins the queue only when the one before has been looked at.
    queue = [(-demand[site] * popularity[0], site, 0) for site in range(len(room))]
    heapq.heapify(queue)
    queued, sites, files = np.ones(len(room), np.int64), [], []
    while queue:
        _, site, file = heapq.heappop(queue)
        if not room[site]:
            continue
        if file + 1 == queued[site] and file + 1 < len(popularity):
            queued[site] += 1
            heapq.heappush(queue, (-demand[site] * popularity[file + 1], site, file + 1))
        gain = 0.0
        for patch in patches[offsets[site] : offsets[site + 1]]:
            gain += weights[patch] * (holders[patch, file] == 0)
        if queue and gain * popularity[file] < -queue[0][0]:
            heapq.heappush(queue, (-gain * popularity[file], site, file))
            continue
        for patch in patches[offsets[site] : offsets[site + 1]]:
            holders[patch, file] = 1
        room[site] -= 1
        sites.append(site)
        files.append(file)
    return np.array(sites), np.array(files)


@kernel
def _round(
    offsets: Array, patches: Array, weights: Array, popularity: Array, lists: Array, holders: Array
) -> int:
    changed = 0
    for site in range(len(lists)):
        own, old = patches[offsets[site] : offsets[site + 1]], lists[site][lists[site] >= 0]
        gains = np.zeros(len(popularity))
        for patch in own:
            for file in old:
                holders[patch, file] -= 1
            for file in range(len(gains)):
                gains[file] += weights[patch] * (holders[patch, file] == 0)
        gains *= popularity
        best = np.argsort(-gains)[: lists.shape[1]]
        if not len(old) or gains[best].sum() > gains[old].sum() * (1 + 1e-9):
            lists[site, : len(best)], changed = best, changed + 1
        for patch in own:
            for file in lists[site][: len(best)]:
                holders[patch, file] += 1
    return changed
