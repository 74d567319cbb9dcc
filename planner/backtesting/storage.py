"""File sizes and each site's storage, as far as the past tells of them."""

from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Array
from planner.backtesting.learning.whereabouts import Whereabouts
from planner.backtesting.periods import Periods
from planner.errors import InputError
from planner.model.catalogue import Catalogue
from planner.model.parameters import MAX_BYTES
from planner.model.request_log import LogRows, RequestLog
from planner.model.scenario import Scenario
from planner.model.units import Bytes
from planner.placement.priced.afresh import allotted_storage
from planner.placement.priced.limits import Limits
from planner.placement.problem import Problem
from planner.runtime.progress import report
from planner.simulation.workloads import site_numbers, timed_requests


class Sizes:
    """The largest size told of each file so far, by `first_seen`.

    A file whose size has not been told gets the mean of those known when it first appears.
    """

    def __init__(self, log: RequestLog, listed: Array) -> None:
        self.of_file = np.zeros(log.catalogue.files, np.int64)
        self._told = np.zeros(log.catalogue.files, np.int64)
        self._numbers, self._listed = log.first_seen, listed
        self._total = self._known = 0

    @property
    def mean(self) -> int:
        return max(round(self._total / max(self._known, 1)), 1)

    def learn(self, rows: LogRows) -> bool:
        """Returns whether a file of an earlier part has changed its size."""
        files = self._numbers[rows.files]
        told = self._listed[rows.files] if rows.sizes is None else rows.sizes
        news = (told > self._told[files]) | (self.of_file[files] == 0)
        changed = np.unique(files[news])
        before, familiar = self._told[changed], self.of_file[changed].any()
        np.maximum.at(self._told, files[news], told[news])
        now = self._told[changed]
        self._total += int((now - before).sum())
        self._known += int(np.count_nonzero(now) - np.count_nonzero(before))
        self.of_file[changed] = np.where(now > 0, now, self.mean)
        return bool(familiar)


@dataclass(frozen=True, eq=False)
class Storage:
    """`capacities`, by `site_numbers`, count files or, if those differ in size, bytes.

    Then `listed` has sizes in the order of the log's catalogue, for rows that tell none, and
    `smallest` the least that each file ever takes. That only decides how much memory is set aside.
    """

    capacities: Array
    file_bytes: int | None
    listed: Array | None = None
    smallest: Array | None = None

    @property
    def files_in_all(self) -> float:
        return float(self.capacities.sum(dtype=float)) / (
            1 if self.listed is None else self.file_bytes or 1
        )

    @property
    def files_per_site(self) -> float:
        return self.files_in_all / int(np.count_nonzero(self.capacities))


def storage_for(scenario: Scenario, log: RequestLog, periods: Periods) -> Storage:
    """A capacity in files is that many of the mean size before scoring starts. A budget is spread,
    and sites are equipped, for the requests before then."""
    listed, smallest, early = _listed_sizes(scenario, log), None, None
    file_bytes = log.catalogue.file_bytes or scenario.catalogue.file_bytes
    if listed is not None:
        file_bytes, early, smallest = _survey(log, periods, listed)
    # A scenario's capacities end at its catalogue's size, which here lies in the future.
    endless = Catalogue(2, 0.0, sizes=np.full(2, MAX_BYTES), file_bytes=file_bytes or 1)
    roomy = replace(scenario, catalogue=endless)
    unit = 1 if listed is not None else file_bytes or 1
    order = np.argsort(site_numbers(scenario))
    capacities = roomy.capacities[order] // unit
    if capacities.any() and (scenario.budget is not None or scenario.equip is not None):
        problem, how = _past(scenario, log, periods, capacities, early), (roomy.effort, roomy.seed)
        if scenario.budget is not None:
            budget = roomy.in_units(scenario.budget) // unit
            capacities = _all_spent(
                allotted_storage(problem, Limits(budget), *how), capacities, budget
            )
        else:
            limits = Limits(equip=scenario.equip, locked=scenario.sites.values("locked")[order])
            capacities = capacities * (allotted_storage(problem, limits, *how) > 0)
    if not capacities.any():
        size = f" of {Bytes(file_bytes)}" if file_bytes else ""
        raise InputError(
            f"No site is on and has room for a file{size}. Give more storage (--capacity), or "
            "switch a site on."
        )
    return Storage(capacities, file_bytes, listed, smallest)


def _listed_sizes(scenario: Scenario, log: RequestLog) -> Array | None:
    """The log's own sizes or, if it has none, those of the scenario's files of the same ids."""
    table = scenario.catalogue
    if log.catalogue.file_bytes or table.sizes is None:
        return log.catalogue.sizes
    places = table.find(log.catalogue.names(np.arange(log.catalogue.files)))
    return np.where(places >= 0, table.sizes[places], table.file_bytes or 1)


def _survey(log: RequestLog, periods: Periods, listed: Array) -> tuple[int, Array, Array]:
    """The mean and each file's size when scoring starts, and the smallest that each ever has."""
    sizes, done = Sizes(log, listed), 0
    smallest = np.full(log.catalogue.files, MAX_BYTES)
    mean, early = 0, None
    for rows in log.rows():
        report("Finding the sizes of the files", done / log.requests)
        if done and early is None and periods.scores(rows):
            mean, early = sizes.mean, sizes.of_file.copy()
        sizes.learn(rows)
        files = log.first_seen[rows.files]
        smallest[files] = np.minimum(smallest[files], sizes.of_file[files])
        done += len(files)
    return mean or sizes.mean, sizes.of_file if early is None else early, smallest


def _past(
    scenario: Scenario, log: RequestLog, periods: Periods, capacities: Array, sizes: Array | None
) -> Problem:
    whereabouts, counts = Whereabouts(scenario), np.zeros(log.catalogue.files)
    for requests, rows in timed_requests(scenario, log, log.first_seen):
        if periods.scores(rows):
            break
        report("Finding where storage would have paid")
        np.add.at(counts, requests.files, 1)
        whereabouts.observe(requests, rows)
    if not counts.any():
        raise InputError(
            "A budget is spread, and sites are chosen, for the requests before --score-from, and "
            "there are none. Start scoring later, or leave it out."
        )
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    sizes = None if sizes is None else sizes[order]
    room = np.minimum(capacities, len(order) if sizes is None else sizes.sum())
    return Problem(whereabouts.coverage(), counts[order] / counts.sum(), room, sizes)


def _all_spent(given: Array, most: Array, budget: int) -> Array:
    """Storage that the early files could not fill is shared out evenly, for those to come."""
    while (takers := np.count_nonzero(given < most)) and budget - given.sum() >= takers:
        given = np.minimum(given + (budget - given.sum()) // takers, most)
    return given
