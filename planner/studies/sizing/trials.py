"""One method's miss at chosen capacities, by quick runs and by full ones."""

from dataclasses import replace
from typing import NamedTuple

from planner.geometry.coverage import scoring_survey
from planner.geometry.geography import Geography
from planner.model import parameters as p
from planner.model.scenario import Scenario
from planner.model.units import describe_storage
from planner.placement.evaluation import score
from planner.placement.hits import patch_hits
from planner.placement.strategies import optimise
from planner.runtime.progress import report, watching
from planner.simulation.simulator import simulate
from planner.studies.sizing import miniature

_QUICK_EFFORT = 0.03
_QUICK_FILES = 48


class Point(NamedTuple):
    capacity: int
    miss: float
    byte_miss: float


class Trials:
    """Runs are remembered by capacity. Only multiples of `step` up to `most` are worth trying."""

    def __init__(self, scenario: Scenario, method: str, step: int) -> None:
        self.method, self.step = method, step
        self.policy = method if method in p.POLICIES else None
        self.scenario = scenario if self.policy else replace(scenario, strategy=method)
        catalogue = scenario.catalogue
        everything = catalogue.files * scenario.chunks + (catalogue.sizes is not None)
        self.most = min(everything, int(p.CAPACITY.maximum) // step * step)
        self.quick_points: dict[int, Point] = {}
        self.full_points: dict[int, Point] = {}

    def quick(self, capacity: int) -> Point:
        """The point may lie a little beside the capacity asked for."""
        if capacity not in self.quick_points:
            effort = min(self.scenario.effort, _QUICK_EFFORT)
            trial = replace(self.scenario, capacity=capacity, effort=effort)
            self._report("Trying", capacity)
            with watching(None):
                self.quick_points[capacity] = self._run(trial, _QUICK_FILES)
        return self.quick_points[capacity]

    def full(self, capacity: int) -> Point:
        if capacity not in self.full_points:
            self._report("Checking", capacity)
            with watching(None):
                self.full_points[capacity] = self._run(replace(self.scenario, capacity=capacity))
        return self.full_points[capacity]

    def _report(self, doing: str, capacity: int) -> None:
        storage = describe_storage(capacity, self.scenario.chunks)
        report(f"{doing} {self.method} with {storage} per site")

    def _run(self, trial: Scenario, files_per_site: int | None = None) -> Point:
        if files_per_site is None or not miniature.shrinks(trial, files_per_site):
            run = simulate(trial, self.policy) if self.policy else score(trial, optimise(trial))
            return Point(trial.capacity, run.miss, run.byte_miss)
        if self.policy:
            small = miniature.for_policies(trial, files_per_site)
            run = simulate(small.scenario, self.policy)
            return Point(small.capacity, run.miss, run.byte_miss)
        small = miniature.for_plans(trial, files_per_site)
        plan, coverage = optimise(small.scenario), scoring_survey(Geography.of(trial)).coverage
        miss, byte_miss = (
            coverage.mean(1 - patch_hits(coverage, plan, shares, trial.chunks))
            for shares in (small.requests, small.bytes)
        )
        return Point(small.capacity, miss, byte_miss)
