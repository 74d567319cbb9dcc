"""One total of storage, spread over the sites where it pays most."""

from planner.arrays import Array
from planner.placement.priced.afresh import allotted_storage
from planner.placement.priced.limits import Limits
from planner.placement.problem import Problem


def spread_budget(problem: Problem, budget: int, effort: float, seed: int) -> tuple[Array]:
    return (allotted_storage(problem, Limits(budget), effort, seed),)
