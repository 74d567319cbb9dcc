"""The best plan as an integer programme, solved by HiGHS. It shares no code with the optimisers."""

import itertools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from planner.arrays import Array
from planner.geometry.coverage import scoring_survey
from planner.geometry.geography import Geography
from planner.model.plan import Plan
from planner.model.scenario import Scenario

# HiGHS takes gains near its tolerances for zero.
_SCALE = 1e4


@dataclass(frozen=True)
class Optimum:
    """The least miss lies between the proven `bound` and the `miss` of the solver's plan."""

    bound: float
    miss: float

    @property
    def proven(self) -> bool:
        return self.miss - self.bound < 2e-4


class _Programme:
    """Binary variables, and rows that each hold a weighted sum at or under a limit."""

    def __init__(self) -> None:
        self.gains: list[float] = []
        self.whole: list[bool] = []
        self._entries: list[tuple[int, int, float]] = []
        self._limits: list[float] = []

    def variables(self, gains: Array, whole: bool = True) -> Array:
        first = len(self.gains)
        self.gains += gains.ravel().tolist()
        self.whole += [whole] * gains.size
        return first + np.arange(gains.size).reshape(gains.shape)

    def at_most(self, limit: float, *terms: tuple[Array, Array | float]) -> None:
        for variables, weights in terms:
            pairs = np.broadcast(variables, weights)
            self._entries += [(len(self._limits), int(v), float(w)) for v, w in pairs]
        self._limits.append(limit)

    def solve(self, nodes: int | None) -> tuple[float, float]:
        """The most that can be gained, from above and from below."""
        row, column, weight = zip(*self._entries, strict=True)
        shape = len(self._limits), len(self.gains)
        solution = optimize.milp(
            -_SCALE * np.array(self.gains),
            integrality=self.whole,
            bounds=optimize.Bounds(0, 1),
            constraints=optimize.LinearConstraint(
                sparse.csr_array((weight, (row, column)), shape), ub=self._limits
            ),
            options={"mip_rel_gap": 0} if nodes is None else {"node_limit": nodes},
        )
        return -solution.mip_dual_bound / _SCALE, -solution.fun / _SCALE


def table_of(plan: Plan, files: int) -> Array:
    table = np.zeros((plan.sites, files), int)
    site, file, chunks = plan.entries()
    np.add.at(table, (site, file), chunks)
    return table


def demand_of(scenario: Scenario) -> dict[tuple[int, ...], float]:
    """The share of clients by the caches that they reach."""
    coverage = scoring_survey(Geography.of(scenario)).coverage
    demand: dict[tuple[int, ...], float] = defaultdict(float)
    patches = np.split(coverage.sites, coverage.offsets[1:-1])
    for near, weight in zip(patches, coverage.weights.tolist(), strict=True):
        demand[tuple(sorted(near[scenario.capacities[near] > 0].tolist()))] += weight
    return demand


def optimum_of(
    scenario: Scenario,
    deployed: Plan | None = None,
    max_transfers: int | None = None,
    nodes: int | None = None,
) -> Optimum:
    """Exact, unless the search is cut off after some `nodes`."""
    catalogue, chunks, capacities = scenario.catalogue, scenario.chunks, scenario.capacities
    sites, files = len(capacities), catalogue.files
    unit = 1 if catalogue.sizes is None else int(np.gcd.reduce(catalogue.sizes))
    sizes = np.ones((files, 1)) if catalogue.sizes is None else catalogue.sizes[:, None] // unit
    programme = _Programme()
    # stores[s, i, n]: site s holds more than n chunks of file i.
    stores = programme.variables(np.zeros((sites, files, chunks)))
    for site, file, n in itertools.product(range(sites), range(files), range(1, chunks)):
        programme.at_most(0, (stores[site, file, n], 1), (stores[site, file, n - 1], -1))
    for near, weight in demand_of(scenario).items():
        served = programme.variables(weight * catalogue.popularity, whole=chunks > 1)
        for file in range(files):
            held = stores[list(near), file]
            programme.at_most(0, (served[file], chunks), (held, -1))
            # However N - 1 chunks are dealt to the sites, one of them must hold more than its deal.
            for deal in itertools.combinations_with_replacement(range(len(near)), chunks - 1):
                if deal:
                    more = held[np.arange(len(near)), np.bincount(deal, minlength=len(near))]
                    programme.at_most(0, (served[file], 1), (more, -1))

    if scenario.equip is None:
        for site in range(sites):
            programme.at_most(capacities[site] // unit, (stores[site], sizes))
    else:
        equipped = programme.variables(np.zeros(sites))
        locked = scenario.sites.values("locked") & (capacities > 0)
        programme.at_most(scenario.equip - locked.sum(), (equipped[~locked], 1))
        for site in range(sites):
            programme.at_most(
                0, (stores[site], sizes), (equipped[site], -(capacities[site] // unit))
            )
            for file in range(files):
                programme.at_most(0, (stores[site, file, 0], 1), (equipped[site], -1))
    if scenario.budget is not None:
        programme.at_most(scenario.in_units(scenario.budget) // unit, (stores, sizes))
    if deployed is not None and max_transfers is not None:
        had = table_of(deployed, files)
        site, file = np.nonzero(had < chunks)  # type: ignore[assignment]
        programme.at_most(max_transfers, (stores[site, file, had[site, file]], 1))
    most, found = programme.solve(nodes)
    return Optimum(1 - most, 1 - found)
