"""Which source serves each request, summed up."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array
from planner.model.plan import Plan
from planner.model.sources import LINK, RADIO, UPSTREAM, Sources
from planner.placement.hits import Segments, pieces_of, segments_of
from planner.runtime.kernels import kernel
from planner.runtime.threads import in_parallel


class Tally(NamedTuple):
    """Shares of all demand. Each pair is with caches, and without.

    `hits` are by kind of source, and `best_site_hits` is part of the first. For each cache, `sent`
    is what it transmits, `passed_up` what its own clients need from its backhaul, and `absorbed`
    what it serves to the sites below it.
    """

    hits: Array
    best_site_hits: float
    price: tuple[float, float]
    airtime: tuple[float, float]
    sent: tuple[Array, Array]
    passed_up: Array
    absorbed: Array

    @property
    def miss(self) -> float:
        return min(max(1 - float(self.hits.sum()), 0.0), 1.0)

    @property
    def cost_ratio(self) -> float:
        return self.price[0] / self.price[1] if self.price[1] else 1.0


class _Rows(NamedTuple):
    offsets: Array
    caches: Array
    weights: Array
    prices: Array
    kinds: Array
    via: Array
    origin_prices: Array
    airtime: Array


def tally(sources: Sources, plan: Plan, shares: Array, chunks: int) -> Tally:
    """For files with these `shares` of the demand. Each patch must list its best site first."""
    coverage, segments = sources.coverage, segments_of(plan, shares)
    parts = in_parallel(
        lambda span: _served(coverage.offsets, coverage.sites, segments, chunks, *span),
        pieces_of(coverage, segments),
    )
    rows = _Rows(
        coverage.offsets,
        coverage.sites,
        coverage.weights,
        sources.prices,
        sources.kinds,
        sources.via,
        sources.origin_prices,
        np.empty(0, np.float32) if sources.airtime is None else sources.airtime,
    )
    return _summed(rows, np.concatenate(parts), coverage.site_count)


@kernel
def _served(
    offsets: Array, caches: Array, plan: Segments, chunks: int, first: int, stop: int
) -> Array:
    """For each source of each patch, the share of the patch's demand that it serves.

    Chunks are taken from the first holders. A file may turn out to lack some, so with chunks a
    first pass counts them.
    """
    served = np.zeros(offsets[stop] - offsets[first])
    held, whole = np.zeros(len(plan.shares), np.int64), np.zeros(len(plan.shares), np.int64)
    base = 0
    for patch in range(first, stop):
        for counting in range(int(chunks > 1), -1, -1):
            for entry in range(offsets[patch], offsets[patch + 1]):
                cache, share = caches[entry], 0.0
                for run in range(plan.offsets[cache], plan.offsets[cache + 1]):
                    for segment in range(plan.starts[run], plan.stops[run]):
                        before = max(held[segment], base)
                        held[segment] = after = min(before + plan.chunks[run], base + chunks)
                        if counting:
                            whole[segment] = after == base + chunks
                        elif chunks == 1 or whole[segment]:
                            share += plan.shares[segment] * (after - before)
                served[entry - offsets[first]] = share / chunks
            base += chunks
    return served


@kernel
def _summed(rows: _Rows, served: Array, cache_count: int) -> Tally:
    """A miss, and a hit upstream, are sent by the best site; a hit over a link by its fetcher."""
    hits = np.zeros(3)
    sent, sent_plain = np.zeros(cache_count), np.zeros(cache_count)
    passed_up, absorbed = np.zeros(cache_count), np.zeros(cache_count)
    best_site_hits = price = plain_price = airtime = plain_airtime = 0.0
    for patch in range(len(rows.weights)):
        start, weight = rows.offsets[patch], rows.weights[patch]
        missed = weight
        for entry in range(start, rows.offsets[patch + 1]):
            share, kind = weight * served[entry], rows.kinds[entry]
            missed -= share
            hits[kind] += share
            price += share * rows.prices[entry]
            sender = entry if kind == RADIO else start + (rows.via[entry] if kind == LINK else 0)
            sent[rows.caches[sender]] += share
            if kind == UPSTREAM:
                passed_up[rows.caches[start]] += share
                absorbed[rows.caches[entry]] += share
            if len(rows.airtime):
                airtime += share * rows.airtime[entry]
        missed = max(missed, 0.0)
        price += missed * rows.origin_prices[patch]
        plain_price += weight * rows.origin_prices[patch]
        if start < rows.offsets[patch + 1]:
            best = rows.caches[start]
            best_site_hits += weight * served[start]
            sent[best] += missed
            sent_plain[best] += weight
            passed_up[best] += missed
            if len(rows.airtime):
                airtime += missed * rows.airtime[start]
                plain_airtime += weight * rows.airtime[start]
    return Tally(
        hits,
        best_site_hits,
        (price, plain_price),
        (airtime, plain_airtime),
        (sent, sent_plain),
        passed_up,
        absorbed,
    )
