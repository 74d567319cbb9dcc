"""From the requests so far to the outlook that a renewal goes by."""

import numpy as np

from planner.arrays import Array
from planner.backtesting.entries import sites_and_files
from planner.backtesting.learning.forecast import Forecaster, largest
from planner.backtesting.learning.patience import Patience
from planner.backtesting.learning.tastes import Tastes
from planner.backtesting.learning.whereabouts import Whereabouts
from planner.backtesting.renewal import Outlook
from planner.backtesting.storage import Storage
from planner.model.coverage import Coverage
from planner.model.request_log import LogRows
from planner.model.scenario import Scenario
from planner.placement.overlaps import Overlaps, overlaps_of
from planner.simulation.policies import Requests

# Even a free fill must gain this share of a request, or lists would churn for nothing.
_LEAST_PRICE = 1e-3
# Up to this many stored files, overlaps are measured four times as finely.
_FEW_FILES = 20_000
_SPARE_FILES = 200
_MOST_TASTES = 4_000_000


class Planner:
    """Sees each request after the caches have, and so never knows more than an operator would.

    `expected` is each file's requests per period, by the last outlook.
    """

    def __init__(
        self,
        scenario: Scenario,
        storage: Storage,
        files: int,
        fill_cost: float,
        max_transfers: int | None,
    ) -> None:
        self.expected = np.zeros(0)
        self._scenario, self._storage, self._max_transfers = scenario, storage, max_transfers
        self._price = max(fill_cost, _LEAST_PRICE)
        self._whereabouts = Whereabouts(scenario)
        self._measured: tuple[Coverage, Overlaps] | None = None

        coverage, with_cache = self._whereabouts.coverage(), storage.capacities > 0
        caches = coverage.total_in_reach(with_cache)
        self._reach = max(coverage.mean(caches) / max(coverage.mean(caches > 0), 1e-9), 1)
        contested = max(int(2 * storage.files_per_site * self._reach), 50)
        self._forecaster = Forecaster(files, contested, scenario.seed)
        remembered = int(min(4 * storage.files_in_all + 200 * len(with_cache), _MOST_TASTES))
        self._tastes = Tastes(len(with_cache), files, remembered, contested)
        room_in_reach = float(storage.capacities[with_cache].mean()) * self._reach
        fills_to_reach_all = with_cache.sum() / max(coverage.mean(caches), 1e-9)
        self._patience = Patience(room_in_reach, self._price * fills_to_reach_all)

    def observe(self, requests: Requests, rows: LogRows, phases: Array) -> None:
        """`phases` is the share of the period that had passed at each request."""
        self._forecaster.observe(requests.files, phases)
        self._whereabouts.observe(requests, rows)
        self._tastes.observe(requests, rows)

    def outlook(self, gap: float, sizes: Array) -> Outlook:
        """At the end of a period. `sizes` has one entry if all files are equal."""
        forecasts = self._forecaster.renew(gap)
        seen, volume = self._forecaster.seen, self._forecaster.requests_per_period
        forecasts *= volume
        sizes = sizes[:seen] if len(sizes) > 1 else np.full(seen, sizes[0])
        leading = self._leading(forecasts[1] / sizes, sizes)
        stay, row = self._patience.choose(self._forecaster.last_counts, forecasts, leading, sizes)
        self.expected = forecasts[row].copy()
        if favourites := self._tastes.renew():
            repeated = sites_and_files(favourites.entries[favourites.counts > 1])[1]
            leading = np.append(leading, repeated)
        return Outlook(
            self.expected * stay,
            volume * stay,
            sizes,
            leading,
            self._overlaps(),
            self._price,
            favourites,
            self._max_transfers,
            self._scenario.effort,
            self._scenario.seed,
        )

    def _leading(self, worth: Array, sizes: Array) -> Array:
        """Enough of the best files to fill the largest caches in anyone's reach many times."""
        room = 6 * self._reach * float(self._storage.capacities.max())
        order = largest(worth, int(min(room / sizes.min() + _SPARE_FILES, len(worth))))
        return order[: np.searchsorted(np.cumsum(sizes[order]), room) + _SPARE_FILES]

    def _overlaps(self) -> Overlaps:
        coverage, with_cache = self._whereabouts.coverage(), self._storage.capacities > 0
        if self._measured is None or self._measured[0] is not coverage:
            words = 16 if self._storage.files_in_all <= _FEW_FILES else 4
            self._measured = coverage, overlaps_of(coverage, with_cache, with_cache, words)
        return self._measured[1]
