"""From the requests so far to the outlook that a renewal goes by."""

import numpy as np

from planner.arrays import Array
from planner.backtesting.forecast import Forecaster
from planner.backtesting.patience import Patience
from planner.backtesting.renewal import Outlook
from planner.backtesting.storage import Storage
from planner.backtesting.whereabouts import Whereabouts
from planner.model.coverage import Coverage
from planner.model.scenario import Scenario
from planner.placement.overlaps import Overlaps, overlaps_of

# Even a free fill must gain this share of a request, or lists would churn for nothing.
_LEAST_PRICE = 1e-3
# Up to this many stored files, overlaps are measured four times as finely.
_FEW_FILES = 20_000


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
        self._scenario, self._storage, self._max_transfers = scenario, storage, max_transfers
        self._price = max(fill_cost, _LEAST_PRICE)
        self.whereabouts = Whereabouts(scenario)
        self._measured: tuple[Coverage, Overlaps] | None = None
        coverage = self.whereabouts.coverage()
        caches = coverage.total_in_reach(storage.capacities > 0)
        self._reach = max(coverage.mean(caches) / max(coverage.mean(caches > 0), 1e-9), 1)
        self._in_reach = min(storage.files_per_site * self._reach, 1e8)
        self.forecaster = Forecaster(files, max(int(2 * self._in_reach), 50), scenario.seed)
        self.expected = np.zeros(0)
        stored = storage.capacities[storage.capacities > 0]
        fills = len(stored) / max(coverage.mean(caches), 1e-9)
        self._patience = Patience(float(stored.mean()) * self._reach, self._price * fills)

    def outlook(self, gap: float, sizes: Array) -> Outlook:
        """At the end of a period. `sizes` has one entry if all files are equal."""
        forecasts = self.forecaster.renew(gap)
        seen, volume = self.forecaster.seen, self.forecaster.requests_per_period
        sizes = sizes[:seen] if len(sizes) > 1 else np.full(seen, sizes[0])
        order = np.argsort(-forecasts[1] / sizes, kind="stable")
        room = 6 * self._reach * self._storage.capacities.max()
        leading = order[: np.searchsorted(np.cumsum(sizes[order]), room) + 200]
        stay, row = self._patience.choose(
            self.forecaster.last_counts, forecasts * volume, leading, sizes
        )
        self.expected = forecasts[row] * volume
        return Outlook(
            self.expected * stay,
            volume * stay,
            sizes,
            leading,
            self._overlaps(),
            self._price,
            self._max_transfers,
            self._scenario.effort,
            self._scenario.seed,
        )

    def _overlaps(self) -> Overlaps:
        coverage, with_cache = self.whereabouts.coverage(), self._storage.capacities > 0
        if self._measured is None or self._measured[0] is not coverage:
            words = 16 if self._storage.files_in_all <= _FEW_FILES else 4
            self._measured = coverage, overlaps_of(coverage, with_cache, with_cache, words)
        return self._measured[1]
