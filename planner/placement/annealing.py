"""A new plan by simulated annealing."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from planner.arrays import Array
from planner.model.plan import Plan
from planner.placement.engine.search import MOST_SETTLING_SWEEPS, ONE_TILE, Search, cooling
from planner.placement.engine.setting_up import search_for
from planner.placement.equipping import sites_to_equip
from planner.placement.limits import Limits
from planner.placement.polishing import polished
from planner.placement.problem import Problem, empty_plan
from planner.runtime.bits import key_for
from planner.runtime.progress import report
from planner.runtime.threads import ThreadPool

# At effort 1: about two seconds of one core, within limits on the number of sweeps.
_WORK = 7e9
_FEWEST_SWEEPS, _MOST_SWEEPS = 20, 3000
# A small network has too few tiles to share out, so its threads anneal separate chains.
_CHAINS = 2


class Incumbent:
    """The best plan offered so far. `on_better` hears of each improvement."""

    def __init__(self, problem: Problem, on_better: Callable[[Plan], None] | None = None) -> None:
        self.problem, self.on_better = problem, on_better
        self.miss = self._miss_shown = np.inf
        self.plan = empty_plan(len(problem.capacities))

    def offer(self, plan: Plan, draft: bool = False) -> None:
        """A `draft` is only shown, so the outcome is the same whether or not anyone listens."""
        miss = self.problem.miss(plan)
        if miss <= self.miss + 1e-12 and not draft:
            self.miss, self.plan = miss, plan
        if miss <= self._miss_shown + 1e-12 and self.on_better:
            self._miss_shown = miss
            self.on_better(plan)


def plan_afresh(
    best: Incumbent, limits: Limits, effort: float, seed: int, rivals: Iterable[Plan] = ()
) -> None:
    """Offer ever better plans for a ranked problem, and the `rivals` too."""
    problem, starts = best.problem, []
    if limits.equip is not None:
        equipped, plan = sites_to_equip(problem, limits, effort, seed)
        best.offer(plan)
        problem = replace(problem, capacities=problem.capacities * equipped)
    whole, budget = problem.in_whole_files(), (limits.budget or 0) // problem.chunks
    if problem.chunks > 1 and whole.capacities.any() and (budget or limits.budget is None):
        _anneal(search_for(whole, Limits(budget or None)), best, effort, seed)
        starts.append(best.plan)
    _anneal(search_for(problem, limits), best, effort, seed)
    if problem.sizes is not None:
        # Now the neighbours see the parts of blocks that fill the caches up.
        starts.append(best.plan)
    for rival in rivals:
        best.offer(rival)
        if problem.chunks > 1:
            starts.append(rival)
    for start in starts:
        search = search_for(problem, limits, start=start)
        with ThreadPool() as pool:
            search.settle_in_place(pool)
        best.offer(search.plan())
    if better := polished(best.problem, limits, best.plan, effort, seed):
        best.offer(better)


def sweeps_for(effort: float, sweep_work: float) -> int:
    """Counted in work, not in seconds, so that the plan does not depend on the machine."""
    return round(effort * min(max(_WORK / sweep_work, _FEWEST_SWEEPS), _MOST_SWEEPS))


def _anneal(search: Search, best: Incumbent, effort: float, seed: int) -> None:
    """Offer a plan at once, then better ones until the effort is spent.

    The search may be in whole files where the best plan is in chunks.
    """
    chunks_each = np.int32(best.problem.chunks // search.blocks.chunks)

    def plan_of(chain: Search) -> Plan:
        plan = chain.plan()
        return replace(plan, chunks=plan.chunks * chunks_each)

    def advance(temperatures: Array, stage: int, number: int) -> Plan | None:
        chain, last = chains[number], stage == stages - 1
        chain.anneal(tiles, temperatures, key_for(seed, "annealing", number, stage))
        if not last and (number or not best.on_better):
            return None
        chain = chain.fork()
        chain.settle(tiles, MOST_SETTLING_SWEEPS if last else 2)
        return plan_of(chain)

    with ThreadPool() as tiles, ThreadPool() as across:
        report("Placing files", 0)
        search.find_prices(tiles)
        search.settle(tiles, 4 if effort else MOST_SETTLING_SWEEPS)
        best.offer(plan_of(search))
        chains = [search.fork() for _ in range(_CHAINS if search.free.sum() <= ONE_TILE else 1)]
        sweeps = sweeps_for(effort, len(chains) * search.sweep_work)
        stages = min(sweeps, int(np.clip(sweeps // 10, 3, 12)))
        for stage, temperatures in enumerate(np.array_split(cooling(sweeps), max(stages, 1))):
            report("Improving the plan", stage / max(stages, 1))
            for plan in across.map(partial(advance, temperatures, stage), range(len(chains))):
                if plan:
                    best.offer(plan, draft=stage < stages - 1)
