"""What a backtest found, as plain values that can be saved."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from planner.arrays import Array, seal
from planner.backtesting.entries import NOTHING, entries_of, sites_and_files
from planner.model.methods import TITLES
from planner.model.plan import Plan
from planner.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Score:
    """One recipe on the scored requests. With no `planned_share`, it is the policy alone.

    `cost` is the miss plus the price of the `fills` per request: planned files that were fetched,
    and copies that a policy fetched beyond the one that a miss needs. `interval` holds, with 95 %
    confidence, this cost less that of the best policy alone; it is None for that policy, and if the
    log is too short. `period_misses` and `period_fills` are counts, one for each period.
    """

    name: str
    policy: str
    planned_share: float
    miss: float
    byte_miss: float
    fills: int
    cost: float
    interval: tuple[float, float] | None
    period_misses: Array
    period_fills: Array

    def __post_init__(self) -> None:
        seal(self.period_misses, self.period_fills)

    @property
    def first_fills(self) -> int:
        """The fills of the first renewal that had any, beyond those of a usual one."""
        if not self.planned_share or not self.fills:
            return 0
        first, *later = self.period_fills[np.argmax(self.period_fills > 0) :].tolist()
        return max(int(first - np.mean(later or [0])), 0)

    @property
    def title(self) -> str:
        if not self.planned_share:
            name = TITLES[self.policy]
            return f"{name} (no plan)" if " at " in name else f"{name} alone"
        if self.planned_share == 1:
            return "All planned"
        return f"{100 * self.planned_share:.3g} % planned + {TITLES[self.policy]}"


@dataclass(frozen=True, eq=False)
class Schedule:
    """A recipe's lists, as changes. At renewal k, each entry from `offsets[k]` up to
    `offsets[k + 1]` puts its file on its site's list or, if it is there, takes it off."""

    offsets: Array
    sites: Array
    files: Array

    def __post_init__(self) -> None:
        seal(self.offsets, self.sites, self.files)

    def lists(self) -> Iterator[tuple[Array, Array]]:
        """The sites and files of every planned entry, renewal by renewal."""
        held = NOTHING
        for first, stop in zip(self.offsets[:-1], self.offsets[1:], strict=True):
            changed = entries_of(self.sites[first:stop], self.files[first:stop])
            held = np.setxor1d(held, changed, assume_unique=True)
            yield sites_and_files(held)


@dataclass(frozen=True, eq=False)
class Backtest:
    """Recipes and policies, scored on the same requests.

    `plan` is tonight's: the planned lists of `recipe` for the period after the log, renewed from
    the lists `before`. It is empty if the recipe plans nothing. Its files, and the schedule's, are
    positions in the catalogue of `scenario`, which is the forecast for that period.

    `every`, `score_from` and `period_starts` are (Unix) seconds if the log is `timed`, and
    otherwise numbers of requests. Only periods with requests are listed. `clear` says that the
    interval of the difference between recipe and rival leaves out zero.
    """

    verdict: tuple[str, ...]
    methods: tuple[Score, ...]
    recipe_name: str
    clear: bool
    scenario: Scenario
    plan: Plan
    before: Plan
    schedule: Schedule
    log_name: str
    timed: bool
    every: float
    score_from: float
    fill_cost: float
    uncovered: float
    period_starts: Array
    period_requests: Array
    warnings: tuple[str, ...]

    def __post_init__(self) -> None:
        seal(self.period_starts, self.period_requests)

    @property
    def requests(self) -> int:
        """The number scored."""
        return int(self.period_requests.sum())

    @property
    def recipe(self) -> Score:
        """The share that was asked for, or else the cheapest. That can be the policy alone."""
        return self.method(self.recipe_name)

    @property
    def rival(self) -> Score:
        """The best policy alone."""
        return min((m for m in self.methods if not m.planned_share), key=lambda m: m.cost)

    @property
    def best(self) -> Score:
        return self.recipe if self.recipe.cost <= self.rival.cost else self.rival

    def method(self, name: str) -> Score:
        """A policy alone goes by its own name, such as `lru`."""
        return {method.name: method for method in self.methods}[name]

    def over_time(self, method: Score, most_points: int = 120) -> tuple[Array, Array]:
        """When spans of whole periods start, and the method's miss in each."""
        firsts = np.arange(0, len(self.period_starts), -(-len(self.period_starts) // most_points))
        misses = np.add.reduceat(method.period_misses, firsts)
        return self.period_starts[firsts], misses / np.add.reduceat(self.period_requests, firsts)
