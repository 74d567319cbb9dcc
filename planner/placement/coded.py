"""Best responses with coded chunks, where neighbours can each hold a part of a file."""

import numpy as np

from planner.arrays import Array
from planner.model.plan import Plan
from planner.placement.problem import Problem
from planner.runtime.kernels import kernel
from planner.runtime.progress import report
from planner.runtime.threads import spans

_MOST_FILES = 2000
_MOST_CELLS = 100_000_000
_WORK = 3e10


def refined(problem: Problem, plan: Plan, free: Array | None = None) -> Plan:
    """A plan at least as good, in which the free sites have re-chosen the top files' chunks."""
    coverage, sites = problem.coverage, plan.sites
    files = min(len(problem.popularity), _MOST_FILES, _MOST_CELLS // sites)
    files = min(files, 2 * int(plan.stops.max(initial=0)) + 16)
    site = plan.run_sites
    top = Plan.from_runs(sites, site, plan.starts, np.minimum(plan.stops, files), plan.chunks)
    rest = plan.beyond(top)
    overfull = plan.loads() > problem.capacities
    rest = rest.take(np.where(rest.loads() > problem.capacities, -1, np.arange(sites)))
    held = np.zeros((sites, files), np.int16)
    site, file, chunks = top.entries()
    held[site, file] = chunks

    free = (np.ones(sites, bool) if free is None else free) | overfull
    room, unsettled = problem.capacities - rest.loads(), free.copy()
    work = float(((coverage.reach + 16.0) * coverage.reach).sum()) * files / 8 + 1
    order = coverage.site_order[free[coverage.site_order]]
    geometry = *coverage.by_site, coverage.offsets, coverage.sites, coverage.weights
    for _ in range(int(np.clip(_WORK / work, 1, 40))):
        for start, stop in spans(len(order), int(np.clip(1e8 * sites / work, 1, 256))):
            report("Splitting files between sites", start / len(order))
            inputs = problem.popularity, problem.chunks, room
            _respond(order[start:stop], *geometry, *inputs, held, unsettled)
        if not unsettled[free].any():
            break
    site, file = np.nonzero(held)
    return Plan.from_runs(
        sites,
        np.append(site, rest.run_sites),
        np.append(file, rest.starts),
        np.append(file + 1, rest.stops),
        np.append(held[site, file], rest.chunks),
    )


@kernel
def _respond(
    order: Array,
    site_offsets: Array,
    patches: Array,
    offsets: Array,
    sites: Array,
    weights: Array,
    popularity: Array,
    chunks: int,
    room: Array,
    held: Array,
    unsettled: Array,
) -> None:
    files = held.shape[1]
    gains, nearby = np.empty((files, chunks + 1)), np.empty(files, np.int32)
    for site in order:
        if not unsettled[site]:
            continue
        mine = patches[site_offsets[site] : site_offsets[site + 1]]
        gains[:] = 0
        for patch in mine:
            nearby[:] = 0
            for other in sites[offsets[patch] : offsets[patch + 1]]:
                if other != site:
                    for file in range(files):
                        nearby[file] += held[other, file]
            for file in range(files):
                gains[file, max(chunks - nearby[file], 0)] += weights[patch]
        # From the demand that lacks exactly n chunks to the gain of storing n.
        for file in range(files):
            gains[file, 0] = 0
            for n in range(1, chunks + 1):
                gains[file, n] = gains[file, n - 1] + gains[file, n] * popularity[file]
        choice = _fill(gains, room[site])
        old = new = 0.0
        old_load = new_load = 0
        for file in range(files):
            old, new = old + gains[file, held[site, file]], new + gains[file, choice[file]]
            old_load, new_load = old_load + held[site, file], new_load + choice[file]
        if new > old * 1.001 or old_load > room[site] or (new >= old and new_load > old_load):
            for file in range(files):
                held[site, file] = choice[file]
            for patch in mine:
                for other in sites[offsets[patch] : offsets[patch + 1]]:
                    unsettled[other] = True
        unsettled[site] = False


@kernel
def _fill(gains: Array, room: int) -> Array:
    """Take the step with the most gain per chunk that still fits, again and again."""
    files, chunks = gains.shape[0], gains.shape[1] - 1
    choice, targets = np.zeros(files, np.int64), np.zeros(files, np.int64)
    rates = np.full(files, np.inf)  # Upper bounds, worked out again when they lead.
    while room:
        file = 0
        for other in range(files):
            file = other if rates[other] > rates[file] else file
        if rates[file] <= 0:
            break
        if 0 < targets[file] - choice[file] <= room:
            room, choice[file] = room - (targets[file] - choice[file]), targets[file]
        rates[file], now = 0.0, choice[file]
        for n in range(now + 1, min(chunks, now + room) + 1):
            if (gains[file, n] - gains[file, now]) / (n - now) > rates[file]:
                rates[file], targets[file] = (gains[file, n] - gains[file, now]) / (n - now), n
    # Spare chunks start new files, which neighbours' spare chunks may then complete.
    for started in (False, True):
        for file in range(files):
            if started or choice[file] == 0:
                extra = min(room, chunks - choice[file])
                choice[file], room = choice[file] + extra, room - extra
    return choice
