"""Re-planning from a deployed plan, moving few files."""

from dataclasses import replace

import numpy as np

from planner.arrays import Array
from planner.model.plan import Plan
from planner.placement.annealing import sweeps_for
from planner.placement.engine.search import cooling
from planner.placement.engine.setting_up import search_for
from planner.placement.equipping import choices_of_sites
from planner.placement.limits import Limits
from planner.placement.polishing import polished
from planner.placement.problem import Problem, empty_plan
from planner.placement.ranking import Ranking
from planner.runtime.bits import key_for
from planner.runtime.progress import report
from planner.runtime.threads import ThreadPool

# If more of the files than this want to move, the old plan is no longer a good place to start.
_CHURN_THRESHOLD = 0.08
# Annealing lists longer than this takes long, and gains little.
_LONGEST_ANNEALED = 500
# A plan with more transfers must lower the miss by this much in all, or else for each of them
# by this share of what a stored file serves on average.
_WORTH_ANY_CHURN = 0.002
_WORTH_A_TRANSFER = 0.25
# Two plans are compared on a sample of the demand if all of it would take over about 0.2 s.
_COMPARING_WORK = 1e8


class _Choice:
    """The best plan offered, among those whose further transfers are worth making."""

    def __init__(self, problem: Problem, limits: Limits, deployed: Plan, fits: bool) -> None:
        self._problem, self._price, self._deployed = problem, limits.fill_price, deployed
        self.plan, self._fits, self._first = deployed, fits, True
        self._transfers, self._paid, self._changed = 0, 0.0, np.zeros(deployed.sites, bool)

    def offer(self, plan: Plan) -> int:
        """The first plan, which is the most careful, need only gain. Returns the transfers."""
        fetched = plan.beyond(self._deployed)
        transfers = int(fetched.file_counts.sum())
        paid = self._price.of(fetched, self._problem.sizes)
        changed = (fetched.file_counts > 0) | (plan.loads() != self._deployed.loads())
        first, self._first = self._first, False
        if self._fits:
            local = self._round(changed | self._changed, plan)
            miss = local.miss(plan)
            gain = local.miss(self.plan) - miss - (paid - self._paid)
            served = 1 - miss / max(float(local.coverage.weights.sum()), 1e-100)
            each = _WORTH_A_TRANSFER * served / max(plan.file_counts.sum(), 1)
            needed = np.clip(each * (transfers - self._transfers), 1e-12, _WORTH_ANY_CHURN)
            if gain <= (-1e-12 if first else needed):
                return transfers
        self.plan, self._fits = plan, True
        self._transfers, self._paid, self._changed = transfers, paid, changed
        return transfers

    def _round(self, sites: Array, plan: Plan) -> Problem:
        """The demand that these sites reach; a sample of it, if their lists are long."""
        coverage = self._problem.coverage
        coverage = coverage.take(np.flatnonzero(coverage.total_in_reach(sites)))
        step = len(coverage.sites) * len(plan.starts) / plan.sites / _COMPARING_WORK
        if step > 2:
            share = coverage.weights.sum() * step / len(coverage.weights)
            draws = np.diff(np.rint(np.cumsum(coverage.weights) / share), prepend=0)
            coverage = replace(
                coverage.take(np.flatnonzero(draws)), weights=share * draws[draws > 0]
            )
        return replace(self._problem, coverage=coverage)


def reworked(
    problem: Problem,
    deployed: Plan,
    free: Array | None = None,
    *,
    limits: Limits | None = None,
    effort: float = 1.0,
    seed: int = 0,
) -> Plan:
    """Only `free` caches change, and only where that gains more than the sampling could explain.

    The plan is never worse than the deployed one, if that fits. A budget or a number of sites to
    equip needs every cache to be free.
    """
    report("Re-planning")
    deployed = _without_surplus(_only_at(deployed, problem.capacities > 0), problem.chunks)
    limits = limits or Limits()
    fits = limits.allow(problem.capacities, deployed.loads(problem.sizes))
    if fits and limits.max_transfers == 0:
        return deployed
    ranking = Ranking.of(problem)
    problem, deployed = ranking.problem, ranking.ranked(deployed)
    limits = replace(limits, deployed=deployed)
    choice = _Choice(problem, limits, deployed, fits)
    for equipped in choices_of_sites(problem, limits, effort, seed):
        start = _only_at(deployed, equipped)
        within = replace(problem, capacities=problem.capacities * equipped)
        search = search_for(within, replace(limits, deployed=start), free)
        with ThreadPool() as pool:
            within_budget = start.loads(problem.sizes).sum() <= limits.totals[0]
            if search.limited and limits.max_transfers is None and within_budget:
                careful = search.fork()
                careful.settle_in_place(pool)
                choice.offer(careful.plan())
            search.find_prices(pool)
            search.settle(pool)
            plan = search.plan()
            churn = choice.offer(plan) / max(plan.file_counts.sum(), 1)
            short = search.state.lists.counts.sum() <= _LONGEST_ANNEALED * search.free.sum()
            if free is None and churn > _CHURN_THRESHOLD and short and effort:
                temperatures = cooling(sweeps_for(effort, search.sweep_work), hottest=0.3)
                search.anneal(pool, temperatures, key_for(seed, "rework"))
                search.settle(pool)
                choice.offer(search.plan())
    if free is None and (better := polished(problem, limits, choice.plan, effort, seed)):
        choice.offer(better)
    return ranking.restored(choice.plan)


def _without_surplus(plan: Plan, chunks: int) -> Plan:
    """The kernels take each file once at a site, and no more chunks of it than rebuild it."""
    site = plan.run_sites
    if ((plan.starts[1:] < plan.stops[:-1]) & (site[1:] == site[:-1])).any():
        plan = plan.beyond(empty_plan(plan.sites))
    if plan.chunks.max(initial=0) <= chunks:
        return plan
    held = np.minimum(plan.chunks, chunks)
    return Plan.from_runs(plan.sites, plan.run_sites, plan.starts, plan.stops, held)


def _only_at(plan: Plan, sites: Array) -> Plan:
    return plan if sites.all() else plan.take(np.where(sites, np.arange(plan.sites), -1))
