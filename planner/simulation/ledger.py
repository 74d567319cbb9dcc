"""Counting what became of requests: misses, bytes, their prices and airtime.

A request weighs the bytes that it was sent. A cache that keeps a missed file fetches all of it;
where none does, only the bytes that were sent cross the backhaul.
"""

import math
from dataclasses import dataclass

import numpy as np

from planner.arrays import Array
from planner.model.sources import LINK, RADIO, UPSTREAM, Served
from planner.runtime.bits import either
from planner.runtime.kernels import hot_kernel
from planner.simulation.requests import (
    COPIES,
    COPIES_FROM_ORIGIN,
    NOWHERE,
    OUT_OF_REACH,
    PRICE_OF_COPIES,
    Outcome,
    Requests,
    Topology,
)

# A ledger's rows. The first five split the requests by their source. FILLED are planned files, and
# copies beyond the one that a miss needs. NO_CACHES is what the requests would have cost.
MISSED, UNCOVERED, FILLED, NO_CACHES = range(UPSTREAM + 1, UPSTREAM + 5)
# Its columns. PRICE counts each request or fill at its price, and BYTE_PRICE each byte moved.
COUNT, BYTES, ORIGIN_BYTES, PRICE, BYTE_PRICE, AIRTIME = range(6)
SHAPE = NO_CACHES + 1, AIRTIME + 1
_REQUESTS, _MISSES = slice(FILLED), slice(MISSED, FILLED)


def _ratio(part: Array, whole: Array) -> float:
    return float(part.sum() / whole.sum()) if whole.any() else 0.0


@dataclass(frozen=True, eq=False)
class Ledger:
    """A table of the `SHAPE`, or one for each span of time. Counts keep the spans apart, and
    ratios are of them all. `by_bytes` says what is minimised."""

    table: Array
    by_bytes: bool = False

    def _sum(self, rows: slice | int, column: int) -> Array:
        cells: Array = self.table[..., rows, column]
        return cells.sum(axis=-1) if isinstance(rows, slice) else cells

    @property
    def requests(self) -> Array:
        return self._sum(_REQUESTS, COUNT)

    @property
    def misses(self) -> Array:
        return self._sum(_MISSES, COUNT)

    @property
    def fills(self) -> Array:
        return self._sum(FILLED, COUNT)

    @property
    def sent(self) -> Array:
        return self._sum(_REQUESTS, BYTES)

    @property
    def origin_bytes(self) -> Array:
        return self._sum(slice(NO_CACHES), ORIGIN_BYTES)

    @property
    def priced_bytes(self) -> Array:
        return self._sum(slice(NO_CACHES), BYTE_PRICE)

    @property
    def priced_bytes_without_caches(self) -> Array:
        return self._sum(NO_CACHES, BYTE_PRICE)

    @property
    def costs(self) -> tuple[Array, Array, Array]:
        """What is minimised: for the requests, for the fills, and without caches."""
        column = BYTE_PRICE if self.by_bytes else PRICE
        return self._sum(_REQUESTS, column), self._sum(FILLED, column), self._sum(NO_CACHES, column)

    @property
    def miss(self) -> float:
        return _ratio(self.misses, self.requests)

    @property
    def uncovered(self) -> float:
        return _ratio(self._sum(UNCOVERED, COUNT), self.requests)

    @property
    def byte_miss(self) -> float:
        return _ratio(self._sum(_MISSES, BYTES), self.sent)

    @property
    def byte_fills(self) -> float:
        return _ratio(self._sum(FILLED, BYTES), self.sent)

    @property
    def backhaul(self) -> float:
        return _ratio(self.origin_bytes, self.sent)

    @property
    def byte_cost_ratio(self) -> float:
        return _ratio(self.priced_bytes, self.priced_bytes_without_caches)

    def cost(self, fill_cost: float = 0.0) -> float:
        requests, fills, without_caches = self.costs
        return _ratio(requests + fill_cost * fills, without_caches)

    @property
    def airtime(self) -> float | None:
        return _ratio(self._sum(_REQUESTS, AIRTIME), self._sum(NO_CACHES, AIRTIME)) or None

    @property
    def served(self) -> Served:
        column = BYTES if self.by_bytes else COUNT
        rows, whole = (RADIO, LINK, UPSTREAM, _MISSES), self._sum(_REQUESTS, column)
        return Served(*(_ratio(self._sum(row, column), whole) for row in rows))


@hot_kernel
def record(
    tables: Array,
    spans: Array,
    requests: Requests,
    outcome: Outcome,
    sizes: Array,
    topology: Topology,
) -> None:
    """Enter request k in `tables[spans[k]]`, or without `spans` in the first table.

    `sizes` are the files' bytes, with one entry if all are equal.
    """
    reach = requests.reach
    for k in range(np.uint32(0), np.uint32(len(requests.files))):
        table = tables[spans[k] if len(spans) else np.uint32(0)]
        patch, place = requests.patches[k], outcome.places[k]
        share = requests.shares[k] if len(requests.shares) else 1.0
        size = float(sizes[requests.files[k] if len(sizes) > 1 else np.uint32(0)])
        sent = requests.sent[k] if len(requests.sent) else size
        first, missed = reach.offsets[patch], place < 0
        price = whole_way = reach.origin_prices[patch] if topology.priced else 1.0
        row = np.uint32(UNCOVERED)
        if place != OUT_OF_REACH:
            entry = np.uint32(first + either(missed, 0, place))
            row = np.uint32(either(missed, MISSED, reach.kinds[entry]))
            price = either(missed, whole_way, reach.prices[entry] if topology.priced else 0.0)
            if len(reach.airtime):
                table[row, AIRTIME] += sent * reach.airtime[entry]
                table[NO_CACHES, AIRTIME] += sent * reach.airtime[first]
        table[row, COUNT] += share
        table[row, BYTES] += sent
        table[row, ORIGIN_BYTES] += sent * missed
        table[row, PRICE] += share * price
        table[row, BYTE_PRICE] += sent * price
        table[NO_CACHES, PRICE] += share * whole_way
        table[NO_CACHES, BYTE_PRICE] += sent * whole_way
        if size > sent and outcome.stored_at[k] != NOWHERE:
            # The rest of the file comes down only as far as the lowest cache that keeps it.
            hops_below = whole_way - topology.origin_prices[outcome.stored_at[k]]
            table[row, ORIGIN_BYTES] += (size - sent) * missed
            table[row, BYTE_PRICE] += (size - sent) * (price - hops_below)
        if len(outcome.copies) and outcome.copies[k, COPIES]:
            copies = outcome.copies[k]
            table[FILLED, COUNT] += copies[COPIES]
            table[FILLED, BYTES] += size * copies[COPIES]
            table[FILLED, ORIGIN_BYTES] += size * copies[COPIES_FROM_ORIGIN]
            table[FILLED, PRICE] += copies[PRICE_OF_COPIES]
            table[FILLED, BYTE_PRICE] += size * copies[PRICE_OF_COPIES]


def record_plainly(
    table: Array, size: int, airtime_share: float, requests: Requests, outcome: Outcome
) -> None:
    """As `record`, and far quicker, for whole files of one `size`, no links and no prices. The
    airtime is that of a share of the requests, and is not split by their source."""
    places, copies, reach = outcome.places, outcome.copies, requests.reach
    if len(reach.airtime):
        sample = np.flatnonzero(places[: math.ceil(airtime_share * len(places))] != OUT_OF_REACH)
        best = reach.offsets[requests.patches[sample]]
        used = best + np.maximum(places[sample], 0)
        table[[RADIO, NO_CACHES], AIRTIME] += reach.airtime[[used, best]].sum(axis=1, dtype=float)
    counts = np.zeros(len(table))
    counts[MISSED] = np.count_nonzero(places == NOWHERE)
    counts[UNCOVERED] = np.count_nonzero(places == OUT_OF_REACH)
    counts[RADIO], counts[NO_CACHES] = len(places) - counts.sum(), len(places)
    counts[FILLED] = copies[:, COPIES].sum(dtype=float)
    table[:NO_CACHES, [COUNT, BYTES]] += np.outer(counts[:NO_CACHES], [1, size])
    table[MISSED:, [PRICE, BYTE_PRICE]] += np.outer(counts[MISSED:], [1, size])
    table[MISSED:NO_CACHES, ORIGIN_BYTES] += size * counts[MISSED:NO_CACHES]


def table_of_fills(sizes: Array, prices: Array, from_origin: Array) -> Array:
    table = np.zeros(SHAPE)
    table[FILLED, COUNT], table[FILLED, PRICE] = len(sizes), prices.sum()
    table[FILLED, BYTES], table[FILLED, BYTE_PRICE] = sizes.sum(), (sizes * prices).sum()
    table[FILLED, ORIGIN_BYTES] = sizes[from_origin].sum()
    return table
