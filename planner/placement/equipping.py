"""Which sites should get a cache, when only some can."""

from planner.arrays import Array
from planner.placement.priced.afresh import allotted_storage
from planner.placement.priced.limits import Limits
from planner.placement.problem import Problem


def choose_sites(
    problem: Problem, count: int, locked: Array, effort: float, seed: int
) -> tuple[Array]:
    return (allotted_storage(problem, Limits(equip=count, locked=locked), effort, seed),)
