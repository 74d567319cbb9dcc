"""How much storage a target needs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from planner.errors import InputError
from planner.geometry.coverage import scoring_survey
from planner.geometry.geography import Geography
from planner.model import parameters as p
from planner.model.scenario import Scenario
from planner.model.units import Bytes, describe_storage, percent
from planner.placement.evaluation import score
from planner.placement.paper import why_not
from planner.placement.strategies import optimise
from planner.runtime.progress import report, watching
from planner.runtime.threads import in_parallel
from planner.simulation.simulator import simulate

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Size:
    """The least storage per site that meets the target. Without a `capacity`, `note` says why."""

    method: str
    capacity: int | None
    miss: float | None = None
    bytes: Bytes | None = None
    note: str = ""

    def describe(self, chunks: int) -> str:
        if self.capacity is None:
            return "–"
        return describe_storage(self.capacity, chunks) + (f" ({self.bytes})" if self.bytes else "")


def size(scenario: Scenario, target_miss: float, method: str | None = None) -> Size:
    """For a strategy (by default the scenario's) or a policy. One chunk less misses the target.

    Every site gets the same storage, except that those without a cache stay without.
    """
    method = method or scenario.strategy
    p.TARGET_MISS.check(target_miss)
    enough = target_miss + _ROUNDING
    p.check_choice("strategy or policy", method, p.STRATEGIES | p.POLICIES)
    scenario = _evenly_equipped(scenario)
    _check_reachable(scenario, target_miss)
    if method in p.STRATEGIES and (reason := why_not(scenario, method)):
        return Size(method, None, note=reason)
    catalogue = scenario.catalogue
    everything = catalogue.files * scenario.chunks + (catalogue.sizes is not None)
    everything = min(everything, int(p.CAPACITY.maximum))

    @cache
    def miss(capacity: int, strategy: str, effort: float, policy: str | None = None) -> float:
        report(f"Trying {method} with {describe_storage(capacity, scenario.chunks)} per site")
        trial = replace(scenario, capacity=capacity, strategy=strategy, effort=effort)
        with watching(None):
            return simulate(trial, policy).miss if policy else score(trial, optimise(trial)).miss

    strategy = method if method in p.STRATEGIES else scenario.strategy
    policy = method if method in p.POLICIES else None
    try:
        guess = _least(lambda c: miss(c, strategy, 0) <= enough, 1, 1, everything)
        step = max(1, (guess or 0) // (4 if policy else 30))
        found = _least(
            lambda c: miss(c, strategy, scenario.effort, policy) <= enough,
            guess or everything,
            step,
            everything,
        )
    except InputError as refusal:
        return Size(method, None, note=str(refusal))
    if found is None:
        return Size(method, None, note=f"No amount of storage brings {method} to this target.")
    in_bytes = scenario.in_bytes(scenario.in_units(found))
    return Size(method, found, miss(found, strategy, scenario.effort, policy), in_bytes)


def sizes(scenario: Scenario, target_miss: float, methods: Sequence[str]) -> dict[str, Size]:
    """Side by side, since a simulation leaves cores idle."""
    _check_reachable(_evenly_equipped(scenario), target_miss)
    found = in_parallel(lambda method: size(scenario, target_miss, method), methods)
    return dict(zip(methods, found, strict=True))


def sizes_in_words(planned: Size, lru: Size, chunks: int, target_miss: float) -> str:
    if planned.capacity is None:
        return planned.note
    words = f"A miss of {percent(target_miss)} takes {planned.describe(chunks)} per site."
    if lru.capacity is None:
        return f"{words} {lru.note}"
    times = lru.capacity / planned.capacity
    return f"{words} LRU needs {times:.1f} times the storage of this plan: {lru.describe(chunks)}."


def _evenly_equipped(scenario: Scenario) -> Scenario:
    sites = scenario.sites
    if sites.capacity is not None or sites.capacity_bytes is not None:
        bare = (sites.values("capacity") == 0) | (sites.values("capacity_bytes") == 0)
        even = replace(sites, capacity=np.where(bare, 0, np.nan), capacity_bytes=None)
        scenario = scenario.with_sites(even)
    return replace(scenario, budget=None, cap=None, capacity=1)


def _check_reachable(scenario: Scenario, target_miss: float) -> None:
    coverage = scoring_survey(Geography.of(scenario)).coverage
    uncovered = coverage.mean(coverage.total_in_reach(scenario.capacities) == 0)
    if target_miss < uncovered:
        raise InputError(
            f"No storage can bring the miss down to {percent(target_miss, 2)}: "
            f"{percent(uncovered, 2)} of requests are uncovered, with no cache in reach. Choose "
            "a higher target, lengthen the range or add sites."
        )


def _least(meets: Callable[[int], bool], start: int, step: int, most: int) -> int | None:
    """A number that meets the test while the one below does not, sought outwards from `start`."""
    fails, passes = 0, math.inf
    trial = start
    while passes - fails > 1:
        if meets(trial):
            passes = trial
        elif trial == most:
            return None
        else:
            fails = trial
        if passes == math.inf:
            trial = min(fails + step, most)
        else:
            middle = (fails + int(passes)) // 2
            trial = max(int(passes) - step, middle) if not fails else middle
        step *= 2
    return int(passes)
