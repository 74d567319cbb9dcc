"""From a scenario to a plan."""

from collections.abc import Callable
from dataclasses import replace

from planner.errors import InputError
from planner.geometry.coverage import training_coverage
from planner.geometry.geography import Geography
from planner.model.plan import Plan
from planner.model.scenario import Scenario
from planner.placement.annealing import Best, anneal, in_whole_files
from planner.placement.budget import spread_budget
from planner.placement.coded import refined
from planner.placement.equipping import choose_sites
from planner.placement.paper import paper_plan, why_not
from planner.placement.problem import Problem
from planner.placement.rework import reworked


def optimise(scenario: Scenario, on_better: Callable[[Plan], None] | None = None) -> Plan:
    """The plan of the scenario's strategy. `on_better` hears of each improvement on the way."""
    if scenario.strategy != "site-specific":
        return paper_plan(scenario, scenario.strategy)
    problem, allocated = _problem(scenario)
    best = Best(problem, on_better)
    if allocated is not None:
        best.offer(allocated)
    anneal(best, scenario.effort, scenario.seed)
    if scenario.chunks > 1:
        best.offer(refined(problem, best.plan))
    for strategy in ("per-cache", "average"):
        if not why_not(scenario, strategy):
            rival = paper_plan(scenario, strategy)
            best.offer(refined(problem, rival) if scenario.chunks > 1 else rival)
    return best.plan


def reoptimise(scenario: Scenario, deployed: Plan, max_transfers: int | None = None) -> Plan:
    """A plan for the scenario that keeps as much of a deployed one as pays."""
    if scenario.strategy != "site-specific":
        if max_transfers is not None:
            raise InputError("A limit on transfers needs the site-specific strategy.")
        return optimise(scenario)
    problem, _ = _problem(scenario)
    return reworked(problem, deployed, None, max_transfers, scenario.effort, scenario.seed)


def _problem(scenario: Scenario) -> tuple[Problem, Plan | None]:
    """The problem with each site's storage decided, and the plan found while deciding it."""
    problem = Problem.of(scenario, training_coverage(Geography.of(scenario)))
    whole, chunks, how = in_whole_files(problem), scenario.chunks, (scenario.effort, scenario.seed)
    if scenario.budget is not None:
        files, plan = spread_budget(whole, scenario.in_units(scenario.budget) // chunks, *how)
        capacities = files * chunks
    elif scenario.equip is not None:
        if not whole.capacities.any():
            raise InputError("Choosing sites to equip needs room for a whole file at a site.")
        files, plan = choose_sites(whole, scenario.equip, scenario.sites.values("locked"), *how)
        capacities = problem.capacities * (files > 0)
    else:
        return problem, None
    return replace(problem, capacities=capacities), replace(plan, chunks=plan.chunks * chunks)
