"""From the requests so far to the problem that a renewal solves."""

import numpy as np

from planner.arrays import Array
from planner.backtesting.entries import sites_and_files
from planner.backtesting.learning.amortisation import Amortisation
from planner.backtesting.learning.forecast import Forecaster, largest
from planner.backtesting.learning.local_popularity import PopularityBySite
from planner.backtesting.learning.sizes import Sizes
from planner.backtesting.learning.spatial_demand import SpatialDemand
from planner.backtesting.learning.weights import RequestWeights
from planner.backtesting.renewal import RenewalProblem
from planner.backtesting.storage import Storage
from planner.model.coverage import Coverage
from planner.model.request_log import LogRows
from planner.model.scenario import Scenario
from planner.placement.engine.overlaps import Overlaps, overlaps_of
from planner.placement.limits import FillPrice
from planner.simulation.requests import Requests

# Even a free fill must gain this share of a miss, or lists would churn for nothing.
_LEAST_FILL_COST = 1e-3
# Up to this many stored files, overlaps are measured four times as finely.
_FEW_FILES, _FINE_WORDS, _COARSE_WORDS = 20_000, 16, 4
# The forecast attends to twice the files that a client's sources hold, and to at least this many.
_FEWEST_CONTESTED = 50
# A renewal considers enough files to fill a client's sources this many times, and a few more.
_CANDIDATE_FILLINGS, _SPARE_FILES = 6, 200
# Counts by site are kept for a few times the stored files, within about 64 MB.
_COUNTS_PER_STORED_FILE, _MOST_COUNTS = 4, 4_000_000


class Planner:
    """Sees each request after the caches have, and so never knows more than an operator would.

    By the last problem, `expected` is each file's rows in the log per period, and a fill has
    `horizon` periods to repay itself.
    """

    def __init__(
        self,
        scenario: Scenario,
        storage: Storage,
        sizes: Sizes,
        fill_cost: float,
        max_transfers: int | None,
    ) -> None:
        self.expected, self.horizon = np.zeros(0), 1
        self.weights = RequestWeights(sizes, scenario.minimise == "bytes")
        self.fill_cost = max(fill_cost, _LEAST_FILL_COST)
        self._scenario, self._storage, self._sizes = scenario, storage, sizes
        self._max_transfers, self._demand = max_transfers, SpatialDemand(scenario)
        self._measured: tuple[Coverage, Overlaps] | None = None

        coverage, with_cache = self._demand.coverage(), storage.capacities > 0
        caches = coverage.total_in_reach(with_cache)
        covered = max(coverage.mean(caches > 0), 1e-9)
        self._reach = max(coverage.mean(caches) / covered, 1)
        room_in_reach = coverage.mean(coverage.total_in_reach(storage.capacities)) / covered
        contested = max(int(2 * room_in_reach / storage.usual_size), _FEWEST_CONTESTED)
        self._forecaster = Forecaster(sizes.files, contested, scenario.seed)
        counts = _COUNTS_PER_STORED_FILE * storage.files_each.sum() + _SPARE_FILES * len(with_cache)
        self._by_site = PopularityBySite(
            len(with_cache), sizes.files, int(min(counts, _MOST_COUNTS)), contested
        )
        fills_to_reach_all = with_cache.sum() / max(coverage.mean(caches), 1e-9)
        self._amortisation = Amortisation(
            room_in_reach, self.fill_cost * fills_to_reach_all, self.weights.by_bytes
        )

    def observe(self, requests: Requests, rows: LogRows, phases: Array) -> None:
        """`phases` is the share of the period that had passed at each request."""
        self._forecaster.observe(requests.files, phases)
        self.weights.observe(requests)
        if rows.lon is not None or rows.sites is not None:
            self._demand.observe(requests)
            self._by_site.observe(requests)

    def next_problem(self, gap: float) -> RenewalProblem:
        """At the end of a period, which `gap` periods without requests follow."""
        shares = self._forecaster.renew(gap)
        seen, volume = self._forecaster.seen, self._forecaster.requests_per_period
        sizes = np.broadcast_to(self._sizes.stored, self._sizes.files)[:seen].copy()
        weights, asked = self.weights.of_files(seen), self._forecaster.last_counts
        forecasts = shares * (volume * weights)
        leading = self._leading(forecasts[1] / sizes, sizes)
        per_miss = sizes if self.weights.by_bytes else 1
        self.horizon, row = self._amortisation.choose(
            asked * weights / per_miss, forecasts / per_miss, leading, sizes
        )
        self.expected = shares[row] * volume
        if local := self._by_site.renew():
            leading = np.append(leading, sites_and_files(local.entries[local.counts > 1])[1])
        return RenewalProblem(
            weights=forecasts[row] * self.horizon,
            total=volume * self.horizon * float(np.average(weights, weights=shares[row])),
            sizes=sizes,
            leading=leading,
            overlaps=self._overlaps(),
            fill_price=self._fill_price(),
            local=local,
            max_transfers=self._max_transfers,
            effort=self._scenario.effort,
            seed=self._scenario.seed,
        )

    def _fill_price(self) -> FillPrice:
        """A fill is expected to come all the way from the origin."""
        topology = self._storage.topology
        by_cache = topology.origin_prices / topology.origin_prices[: topology.site_count].mean()
        if self.weights.by_bytes:
            return FillPrice(per_byte=self.fill_cost, by_cache=by_cache)
        return FillPrice(per_file=self.fill_cost, by_cache=by_cache)

    def _leading(self, worth: Array, sizes: Array) -> Array:
        room = _CANDIDATE_FILLINGS * self._reach * float(self._storage.capacities.max())
        order = largest(worth, int(min(room / sizes.min() + _SPARE_FILES, len(worth))))
        return order[: np.searchsorted(np.cumsum(sizes[order]), room) + _SPARE_FILES]

    def _overlaps(self) -> Overlaps:
        coverage, with_cache = self._demand.coverage(), self._storage.capacities > 0
        if self._measured is None or self._measured[0] is not coverage:
            words = _FINE_WORDS if self._storage.files_each.sum() <= _FEW_FILES else _COARSE_WORDS
            self._measured = coverage, overlaps_of(coverage, with_cache, with_cache, words)
        return self._measured[1]
