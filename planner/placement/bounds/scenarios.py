"""From a scenario to its floor."""

from planner.geometry.coverage import training_coverage
from planner.geometry.geography import Geography
from planner.model.plan import Plan
from planner.model.scenario import Scenario
from planner.placement.problem import Problem

_LEAST_EFFORT = 0.1


def scenario_floor(scenario: Scenario, plan: Plan | None = None) -> float:
    """No plan that the scenario allows misses less than this, and neither does `plan`.

    A plan from outside may have equipped other sites in place of the locked ones.
    """
    # The bounds need scipy, which the window does not load until it has work for it.
    from planner.placement.bounds.floor import floor_of

    locked = scenario.sites.values("locked") & (scenario.capacities > 0)
    if plan and scenario.equip is not None:
        used = (plan.file_counts > 0) & (scenario.capacities > 0)
        locked &= used | ((used | locked).sum() <= scenario.equip)
    return floor_of(
        Problem.of(scenario, training_coverage(Geography.of(scenario))),
        None if scenario.budget is None else scenario.in_units(scenario.budget),
        max(scenario.effort, _LEAST_EFFORT),
        equip=scenario.equip,
        locked=locked,
    )
