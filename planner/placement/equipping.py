"""Which sites should get a cache, when only some can: a facility location problem."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Array
from planner.model.plan import Plan
from planner.placement.engine.search import Search, cooling
from planner.placement.engine.setting_up import search_for
from planner.placement.limits import Limits
from planner.placement.problem import Problem
from planner.placement.ranking import Ranking
from planner.runtime.bits import key_for
from planner.runtime.progress import report
from planner.runtime.threads import ThreadPool

# At effort 1, exchanges take about three seconds of one core. Each anneals the whole plan briefly:
# many short trials find better sites than few long ones.
_EXCHANGE_WORK, _MOST_EXCHANGES, _SWEEPS = 1.5e10, 1500, 20
# In place of one site, the best few of its neighbours and of the best bare sites are tried.
_FAR_RIVALS, _RIVALS = 8, 2
# Effort that is left goes into exchanging again from so many random choices.
_RESTARTS = 3


def sites_to_equip(
    problem: Problem, limits: Limits, effort: float, seed: int
) -> tuple[Array, Plan]:
    """The sites, the locked ones among them, and a plan for those.

    Sites are added greedily, then exchanged one for one while that lowers the miss. That is done
    in whole files, which is quicker, unless some site has room only for a part of one.
    """
    whole = problem.in_whole_files()
    if np.count_nonzero(whole.capacities) < np.count_nonzero(problem.capacities):
        whole = problem
    locked, search = limits.locked_among(problem.capacities), search_for(whole, Limits())
    search.state.capacities[~locked] = 0
    movable = np.flatnonzero((whole.capacities > 0) & ~locked)
    places = (limits.equip or 0) - int(locked.sum())
    with ThreadPool() as pool:
        search.settle(pool)
        bare = search.fork()
        gains = _add_greedily(search, whole, places)
        _replan(search, pool, 0.4, key_for(seed, "equip"))
        work = _SWEEPS * search.sweep_work
        allowed = int(effort * min(_EXCHANGE_WORK / work, _MOST_EXCHANGES))
        exchanges = _Exchanges(whole, locked, gains, allowed, seed)
        found = [exchanges.improved(search, pool)]
        while exchanges.tried < allowed and len(found) <= _RESTARTS:
            search = bare.fork()
            for site in np.random.default_rng([seed, len(found)]).permutation(movable)[:places]:
                _equip(search, whole, site)
            _replan(search, pool, 0.4, key_for(seed, "restart", len(found)))
            found.append(exchanges.improved(search, pool))
    search = min(found, key=lambda search: whole.miss(search.plan()))
    plan = search.plan()
    return search.free, replace(plan, chunks=plan.chunks * np.int32(problem.chunks // whole.chunks))


@dataclass
class _Exchanges:
    """Up to `allowed` trials of one site in place of another. `gains` are the last known."""

    problem: Problem
    locked: Array
    gains: Array
    allowed: int
    seed: int
    tried: int = 0

    def improved(self, search: Search, pool: ThreadPool) -> Search:
        miss, improved = self.problem.miss(search.plan()), True
        while improved:
            improved = False
            movable = np.flatnonzero(search.free & ~self.locked)
            for leaving in movable[np.argsort(search.state.gains[movable])]:
                for trial in self._without(search, leaving):
                    if self.tried >= self.allowed:
                        return search
                    report("Exchanging sites", self.tried / self.allowed)
                    self.tried += 1
                    _replan(trial, pool, 0.2, key_for(self.seed, "exchange", self.tried))
                    if (trial_miss := self.problem.miss(trial.plan())) < miss - 1e-12:
                        search, miss, improved = trial, trial_miss, True
                        break
        return search

    def _without(self, search: Search, leaving: int) -> Iterator[Search]:
        """The search with other sites in place of one, the likeliest first."""
        without, gains = search.fork(), self.gains
        _unequip(without, leaving)
        bare = np.flatnonzero((self.problem.capacities > 0) & ~search.free)
        near = np.intersect1d(search.overlaps.near(leaving), bare)
        rivals = np.union1d(near, bare[np.argsort(-gains[bare])[:_FAR_RIVALS]])
        gains[rivals] = _lone_gains(without, self.problem, rivals)
        for joining in rivals[np.argsort(-gains[rivals])[:_RIVALS]]:
            trial = without.fork()
            _equip(trial, self.problem, joining)
            yield trial


def choices_of_sites(problem: Problem, limits: Limits, effort: float, seed: int) -> list[Array]:
    """For re-planning: the deployed sites, most of them, and a fresh choice, as transfers allow."""
    if limits.equip is None or limits.deployed is None:
        return [problem.capacities > 0]
    search = search_for(problem, Limits(deployed=limits.deployed))
    choices, counts = [_mostly_deployed(search, problem, limits, 0)], limits.deployed.file_counts
    affordable = int(limits.totals[1] / max(counts.sum() / max(np.count_nonzero(counts), 1), 1))
    if effort and affordable:
        moved = min(-(-affordable // 2), -(-limits.equip // 4))
        choices.append(_mostly_deployed(search, problem, limits, moved))
    if effort and affordable >= limits.equip / 2:
        choices.append(sites_to_equip(problem, limits, effort, seed)[0])
    return list({choice.tobytes(): choice for choice in choices}.values())


def _mostly_deployed(search: Search, problem: Problem, limits: Limits, moved: int) -> Array:
    """The sites of the plan that the search starts from, but for `moved` of the weakest."""
    search, keeping = search.fork(), search.fork()
    # No file is worth more than all requests, so this search fetches nothing.
    keeping.terms = keeping.terms._replace(transfer_price=2.0)
    locked = limits.locked_among(problem.capacities)
    movable = np.flatnonzero((keeping.state.lists.counts > 0) & ~locked)
    places = (limits.equip or 0) - int(locked.sum())
    staying = min(len(movable), max(places - moved, 0))
    # A site's gain only rises as others go, so a stale gain bounds the true one.
    queue = [(-np.inf, site) for site in movable.tolist()]
    while len(queue) > staying:
        report("Choosing the sites")
        site = heapq.heappop(queue)[1]
        gain = _equip(keeping, problem, site)
        if queue and gain > queue[0][0]:
            heapq.heappush(queue, (gain, site))
        else:
            _unequip(keeping, site)
    equipped = locked.copy()
    equipped[[site for _, site in queue]] = True
    _unequip(search, ~equipped)
    _add_greedily(search, problem, places - staying)
    chosen: Array = search.state.capacities > 0
    return chosen


def gains_of_caches(problem: Problem, plan: Plan, bare: Array) -> Array:
    """What each of some sites, empty in the plan, would gain if it alone got its best list."""
    ranking, free = Ranking.of(problem), np.zeros(plan.sites, bool)
    free[bare] = True
    search = search_for(ranking.problem, Limits(), free, ranking.ranked(plan))
    return _lone_gains(search, problem, bare)


def _lone_gains(search: Search, problem: Problem, sites: Array) -> Array:
    gains = np.zeros(len(sites))
    for number, site in enumerate(sites.tolist()):
        gains[number] = _equip(search, problem, site)
        _unequip(search, site)
    return gains


def _replan(search: Search, pool: ThreadPool, hottest: float, key: int) -> None:
    search.restrict_to(search.state.capacities > 0)
    search.anneal(pool, cooling(_SWEEPS, hottest), key)
    search.settle(pool)


def _equip(search: Search, problem: Problem, site: int) -> float:
    """Give a site its cache and best list. Returns the gain."""
    search.state.capacities[site], search.state.unsettled[site] = problem.capacities[site], True
    search.visit(np.array([site]))
    return float(search.state.gains[site])


def _unequip(search: Search, sites: int | Array) -> None:
    state = search.state
    state.capacities[sites] = state.lists.counts[sites] = state.usage[sites] = 0


def _add_greedily(search: Search, problem: Problem, count: int) -> Array:
    """Lazy greedy: a site's gain only falls as others are added. Returns the last known gains."""
    gains = np.zeros(len(search.free))
    bare = np.flatnonzero(problem.capacities > search.state.capacities)
    queue = [(-np.inf, site) for site in bare.tolist()]
    for added in range(count):
        while True:
            report("Choosing the sites", added / count)
            site = heapq.heappop(queue)[1]
            gains[site] = _equip(search, problem, site)
            if not queue or gains[site] >= -queue[0][0]:
                break
            _unequip(search, site)
            heapq.heappush(queue, (-gains[site], site))
    return gains
