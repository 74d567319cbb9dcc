"""Re-planning from a deployed plan, moving few files."""

import math

import numpy as np

from planner.arrays import Array
from planner.errors import InputError
from planner.model.plan import Plan
from planner.placement.annealing import sweeps_for
from planner.placement.blocks import Blocks
from planner.placement.coded import refined
from planner.placement.problem import Problem
from planner.placement.search import Search, blocks_per_site, cooling
from planner.runtime.bits import key_for
from planner.runtime.progress import report
from planner.runtime.threads import Crew

_MOST_SINGLE_FILES = 20_000_000
# If more of the files than this want to move, the old plan is no longer a good place to start.
_UPHEAVAL = 0.08
# Annealing then moves many more, so it must lower the miss by this much.
_WORTH_UPHEAVAL = 0.002


def reworked(
    problem: Problem,
    deployed: Plan,
    free: Array | None = None,
    max_transfers: int | None = None,
    effort: float = 1.0,
    seed: int = 0,
) -> Plan:
    """Only `free` sites change, and only where that gains more than the sampling could explain."""
    deployed = deployed.take(np.where(problem.capacities > 0, np.arange(deployed.sites), -1))
    if problem.chunks > 1:
        if max_transfers is not None:
            raise InputError("A limit on transfers needs whole files. Leave out --chunks.")
        return refined(problem, deployed, free)

    blocks = _blocks_for(problem, deployed)
    search = Search(problem, blocks, free, deployed)
    bits = 64 * search.overlaps.masks.shape[1]
    search.rules = search.rules._replace(loyalty=0.7 / math.sqrt(bits))

    def outcome() -> Plan:
        plan, loads = search.plan(), deployed.loads(problem.sizes)
        site, block = search.held()
        whole = blocks.plan(plan.sites, site, block, blocks.sizes[block])
        changed = (whole.beyond(deployed).file_counts > 0) | (loads > problem.capacities)
        if max_transfers is None:
            return deployed.mixed(
                plan, search.free & (changed | (plan.loads(problem.sizes) > loads))
            )
        return deployed.mixed(whole, search.free & changed)

    with Crew() as crew:
        report("Re-planning")
        if max_transfers is not None:
            _most_useful_first(search, crew, max_transfers)
            return outcome()
        search.settle(crew)
        plan = outcome()
        moved = plan.beyond(deployed).file_counts.sum()
        if free is not None or moved <= _UPHEAVAL * plan.file_counts.sum():
            return plan
        if not blocks.single or blocks.most_that_fit(problem.capacities).mean() <= 500:
            sweeps = sweeps_for(effort, 2 * search.sweep_work)
            search.anneal(crew, cooling(sweeps, hottest=0.3), key_for(seed, "rework"))
            search.settle(crew)
        shaken = outcome()
        return shaken if problem.miss(shaken) < problem.miss(plan) - _WORTH_UPHEAVAL else plan


def _blocks_for(problem: Problem, deployed: Plan) -> Blocks:
    """The usual blocks if the deployed plan is made of them, and otherwise single files."""
    blocks = Blocks.of(problem, blocks_per_site(problem))
    stored = deployed.file_counts.sum()
    in_blocks = np.diff(blocks.edges)[blocks.held_in(deployed)[1]].sum()
    if blocks.single or in_blocks >= 0.9 * stored or stored > _MOST_SINGLE_FILES:
        return blocks
    return Blocks.of(problem, len(problem.popularity))


def _most_useful_first(search: Search, crew: Crew, max_transfers: int) -> None:
    """Lower the price of a transfer until the allowance is spent."""
    search.rules = search.rules._replace(allowance=np.array([0]))
    search.settle(crew, 1)
    highest = float(search.margins.runner_up_worth.max())
    search.rules.allowance[0] = max_transfers
    for step in range(41):
        report("Choosing the transfers", step / 41)
        price = highest * 0.8**step if step < 40 else 0.0
        search.rules = search.rules._replace(transfer_price=price)
        search.settle(crew, 3)
        if search.rules.allowance[0] < search.rules.files.min(initial=1):
            break
