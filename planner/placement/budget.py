"""One total of storage, spread over the sites where it pays most."""

import numpy as np

from planner.arrays import Array
from planner.model.plan import Plan
from planner.placement.annealing import sweeps_for
from planner.placement.blocks import Blocks
from planner.placement.problem import Problem
from planner.placement.search import Search, blocks_per_site, cooling
from planner.runtime.bits import key_for
from planner.runtime.progress import report
from planner.runtime.threads import Crew

_MOST_SLOTS = 30_000_000
_PRICE_STEPS = 150


def spread_budget(problem: Problem, budget: int, effort: float, seed: int) -> tuple[Array, Plan]:
    """Capacities within the problem's that total at most `budget`, and a plan that fits them.

    Sites buy storage at one price while they anneal, and the price follows the total.
    """
    caps = problem.capacities
    sites = max(int((caps > 0).sum()), 1)
    typical = min(budget / sites, float(caps.max()))
    blocks = Blocks.of(problem, blocks_per_site(problem), typical)
    search = Search(problem, blocks, most_blocks=max(_MOST_SLOTS // sites, 64))
    with Crew() as crew:
        if caps.sum(dtype=float) <= budget or not len(blocks):
            search.settle(crew)
            return np.minimum(caps, budget) if len(blocks) else 0 * caps, search.plan()
        usual = min(int(np.searchsorted(np.cumsum(blocks.sizes), typical)), len(blocks) - 1)
        price = blocks.worth[usual] * search.overlaps.demand.mean() / 2 + 1e-30
        fullness = (usual + 1) / np.diff(search.lists.offsets).max()
        sweeps = sweeps_for(max(effort, 0.5), 3 * fullness * search.sweep_work)
        stages = np.array_split(cooling(sweeps), min(sweeps, _PRICE_STEPS))
        for stage, temperatures in enumerate([*stages, *np.zeros((10, 1))]):
            report("Spreading the budget", stage / (len(stages) + 10))
            search.rules = search.rules._replace(price=price)
            search.unsettled[:] = search.free
            search.anneal(crew, temperatures, key_for(seed, "budget", stage))
            price *= np.clip((search.loads().sum() + 1) / (budget + 1), 0.3, 3) ** 0.6
        search.rules = search.rules._replace(price=0.0)
        _meet_budget(search, crew, caps, budget)
    return search.rules.capacities, search.plan()


def _meet_budget(search: Search, crew: Crew, caps: Array, budget: int) -> None:
    """Take the least useful blocks away, or add the most useful, until the total is met."""
    capacities, lists, sizes = search.rules.capacities, search.lists, search.blocks.sizes
    while True:
        report("Spreading the budget", 1)
        capacities[:] = search.loads()
        search.settle(crew, 2)
        capacities[:] = search.loads()
        spare = budget - int(capacities.sum())
        if spare >= 0:
            break
        holders = np.flatnonzero(lists.counts)
        holders = holders[np.argsort(search.margins.weakest[holders])][: 1 + len(holders) // 4]
        freed = np.cumsum(sizes[lists.blocks[lists.offsets[holders] + lists.counts[holders] - 1]])
        lists.counts[holders[: np.searchsorted(freed, -spare) + 1]] -= 1

    for _ in range(2000):
        wanted = np.minimum(sizes[search.margins.runner_up], caps - capacities)
        if search.blocks.single:
            wanted[sizes[search.margins.runner_up] > np.minimum(caps - capacities, spare)] = 0
        takers = np.flatnonzero(search.free & (search.margins.runner_up >= 0) & (wanted > 0))
        if not spare or not len(takers):
            return
        takers = takers[np.argsort(-search.margins.runner_up_worth[takers])][: 1 + len(takers) // 4]
        given = np.clip(spare - (np.cumsum(wanted[takers]) - wanted[takers]), 0, wanted[takers])
        capacities[takers] += given
        spare -= int(given.sum())
        search.settle(crew, 2)
