"""From a scenario to its floor."""

import numpy as np

from planner.geometry.coverage import training_coverage
from planner.geometry.geography import Geography
from planner.model.scenario import Scenario
from planner.placement.bounds.floor import floor_of
from planner.placement.problem import Problem

_LEAST_EFFORT = 0.1


def scenario_floor(scenario: Scenario) -> float:
    """No plan that the scenario allows misses less than this."""
    problem = Problem.of(scenario, training_coverage(Geography.of(scenario)))
    total = None if scenario.budget is None else scenario.in_units(scenario.budget)
    if scenario.equip is not None:
        total = int(np.sort(scenario.capacities)[-scenario.equip :].sum())
    return floor_of(problem, total, max(scenario.effort, _LEAST_EFFORT))
