"""Site-specific lists by simulated annealing."""

from collections.abc import Callable
from functools import partial

import numpy as np

from planner.arrays import Array
from planner.model.plan import Plan
from planner.placement.problem import Problem
from planner.placement.search import ONE_TILE, Search, cooling, empty_plan
from planner.runtime.bits import key_for
from planner.runtime.progress import report
from planner.runtime.threads import Crew

_WORK = 7e9
_FEWEST_SWEEPS, _MOST_SWEEPS = 30, 3000


class Best:
    """The best plan offered so far. `on_better` hears of each improvement."""

    def __init__(self, problem: Problem, on_better: Callable[[Plan], None] | None = None) -> None:
        self.problem, self._on_better = problem, on_better
        self.miss = np.inf
        self.plan = empty_plan(len(problem.capacities))

    def offer(self, plan: Plan) -> None:
        miss = self.problem.miss(plan)
        if miss <= self.miss + 1e-12:
            self.miss, self.plan = miss, plan
            if self._on_better:
                self._on_better(plan)


def sweeps_for(effort: float, sweep_work: float) -> int:
    """Counted in work, not in seconds, so that the plan does not depend on the machine."""
    return round(effort * min(max(_WORK / sweep_work, _FEWEST_SWEEPS), _MOST_SWEEPS))


def anneal(
    search: Search, offer: Callable[[Plan], None], effort: float, seed: int, most_stages: int = 12
) -> None:
    """Offer a plan at once, then one after each stage of cooling, until the effort is spent."""

    def settled(chain: Search, sweeps: int = 60) -> Plan:
        chain = chain.fork()
        chain.settle(tiles, sweeps)
        return chain.plan()

    def advance(stage: int, temperatures: Array, chain: int) -> Plan:
        chains[chain].anneal(tiles, temperatures, key_for(seed, "annealing", chain, stage))
        return settled(chains[chain], 60 if stage == stages - 1 else 2)

    with Crew() as tiles, Crew() as across:
        report("Placing files", 0)
        count = search.chains if search.free.sum() <= ONE_TILE else 1
        sweeps = sweeps_for(effort, count * search.sweep_work)
        search.find_prices(tiles)
        search.settle(tiles, 4 if sweeps else 60)
        offer(settled(search, 0))
        chains = [search.fork() for _ in range(count)]
        stages = min(sweeps, int(min(max(sweeps // 10, 3), most_stages)))
        for stage, temperatures in enumerate(np.array_split(cooling(sweeps), max(stages, 1))):
            report("Improving the plan", stage / max(stages, 1))
            for plan in across.map(partial(advance, stage, temperatures), range(count)):
                offer(plan)
