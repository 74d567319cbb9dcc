"""Streams of requests: drawn from the scenario, or read from a log."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from planner.arrays import Array
from planner.errors import InputError, some_of
from planner.geometry.coverage import request_sources
from planner.geometry.geography import Geography
from planner.geometry.hilbert import spatial_order
from planner.geometry.reach import index_of
from planner.geometry.sources import sources_at, with_airtime
from planner.model.request_log import NO_OFFSET, LogRows, RequestLog
from planner.model.scenario import Scenario
from planner.runtime.bits import either, key_for, scramble, uniform
from planner.runtime.kernels import hot_kernel, kernel
from planner.simulation.requests import Reach, Requests, cache_numbers

BATCH = 2**17
# The airtime of a log with positions is measured at about this many of them.
_AIRTIME_SAMPLE = 2**16
# With more exchanges of rank for each request, drift would take longer than the caches do.
_MOST_SWAPS = 20


class Clients:
    """Says which patch each request comes from. That depends on no other request."""

    def __init__(self, scenario: Scenario) -> None:
        self._geography, self._numbers = Geography.of(scenario), cache_numbers(scenario)
        self._key = key_for(scenario.seed, "clients")

    @cached_property
    def _demand(self) -> tuple[Reach, Array]:
        sources = request_sources(self._geography)
        return Reach.of(sources, self._numbers), alias_table(sources.coverage.weights)

    def anywhere(self, numbers: Array) -> tuple[Reach, Array]:
        """Drawn from the demand, by the requests' `numbers`."""
        reach, table = self._demand
        return reach, drawn(table, self._key, numbers)

    @cached_property
    def _cells(self) -> tuple[Reach, Array, Array, Array]:
        """The patches in order of their best site, the demand before each, and each site's first.

        A site that is nobody's best has a patch at its own position.
        """
        geography, demand = self._geography, request_sources(self._geography)
        masts = sources_at(geography, index_of(geography).positions)
        count, weights = len(geography.sites), demand.coverage.weights
        idle = np.bincount(demand.best_sites + 1, weights, count + 1)[1:] == 0
        best, weights = np.append(demand.best_sites, np.arange(count)), np.append(weights, idle)
        order = np.argsort(best, kind="stable")
        reach = Reach.of(demand, self._numbers).followed_by(Reach.of(masts, self._numbers))
        firsts = np.searchsorted(best[order], np.arange(count + 1))
        return reach, order.astype(np.uint32), np.append(0, weights[order].cumsum()), firsts

    def served_best_by(self, sites: Array, numbers: Array) -> tuple[Reach, Array]:
        """Drawn from the demand for which each of the `sites` is the best."""
        reach, patches, before, firsts = self._cells
        picks = np.empty(len(sites), np.int64)
        _draw_within(before, firsts, sites.astype(np.int64), self._key, numbers, picks)
        return reach, patches[picks]

    def at(self, lon: Array, lat: Array, airtime_step: int) -> tuple[Reach, Array]:
        """A patch for each position. The airtime is measured at every `airtime_step`-th."""
        order = spatial_order(np.column_stack([lon, lat]))
        xyz = self._geography.ground.positions(lon[order], lat[order])
        sources = sources_at(self._geography, xyz)
        sample = np.arange(min(airtime_step, len(xyz)) // 2, len(xyz), airtime_step)
        weights = sources.coverage.weights[sample]
        sources = with_airtime(self._geography, sources, xyz[sample], weights, sample)
        patches = np.empty(len(order), np.uint32)
        patches[order] = np.arange(len(order))
        return Reach.of(sources, self._numbers), patches


def independent_requests(scenario: Scenario, half_life: float | None = None) -> Iterator[Requests]:
    """Endless requests by popularity. With a half-life, random pairs keep trading ranks."""
    catalogue, files = scenario.catalogue, scenario.catalogue.files
    swaps = 0.0 if half_life is None else files * math.log(2) / (2 * half_life)
    if swaps > _MOST_SWAPS:
        raise InputError(
            f"With {files:,} files, the half-life (--half-life) must be at least "
            f"{math.ceil(files * math.log(2) / (2 * _MOST_SWAPS)):,} requests."
        )
    clients, table = Clients(scenario), alias_table(catalogue.popularity)
    key, drift_key = key_for(scenario.seed, "files"), key_for(scenario.seed, "drift")
    file_at_rank = np.arange(files if swaps else 0, dtype=np.uint32)
    mean_sent = None
    if catalogue.sent is not None and catalogue.counts is not None:
        mean_sent = catalogue.sent / np.where(catalogue.counts > 0, catalogue.counts, 1)
    numbers = np.arange(-BATCH, 0)
    for clock in range(0, 2**62, BATCH):
        numbers += BATCH
        asked = drawn(table, key, numbers)
        if swaps:
            _drift(asked, file_at_rank, swaps, drift_key, clock)
        requests = Requests(*clients.anywhere(numbers), asked)
        yield requests if mean_sent is None else requests._replace(sent=mean_sent[asked])


def logged_files(scenario: Scenario, log: RequestLog) -> Array:
    """The number of each logged file: its place in the catalogue, or one past the catalogue."""
    if scenario.catalogue.ids is log.catalogue.ids and log.catalogue.ids is not None:
        return np.arange(log.catalogue.files, dtype=np.uint32)
    places = scenario.catalogue.find(log.catalogue.names(np.arange(log.catalogue.files)))
    unknown = places < 0
    places[unknown] = scenario.catalogue.files + np.arange(unknown.sum())
    return places.astype(np.uint32)


def rows_in(log: RequestLog) -> int:
    """In a sliced log, each slice of a request is a row."""
    return log.slice_requests or log.requests


def logged_requests(
    scenario: Scenario, log: RequestLog, numbers: Array
) -> Iterator[tuple[Requests, LogRows]]:
    """Each part of the log as requests for the files `numbers[rows.files]`, beside its rows."""
    clients, numbers, clock = Clients(scenario), numbers.astype(np.uint32, copy=False), 0
    named = None if log.site_ids is None else _named_sites(scenario, log.site_ids)
    for rows in log.rows():
        counted = np.arange(clock, clock + len(rows.files))
        if rows.request_numbers is not None:
            counted = rows.request_numbers.astype(np.int64)
        if rows.lon is not None and rows.lat is not None:
            placed = clients.at(rows.lon, rows.lat, 1 + rows_in(log) // _AIRTIME_SAMPLE)
        elif rows.sites is not None and named is not None:
            placed = clients.served_best_by(named[rows.sites], counted)
        else:
            placed = clients.anywhere(counted)
        requests = Requests(*placed, numbers[rows.files])
        if rows.sent is not None and log.catalogue.sent is not None:
            requests = requests._replace(sent=rows.sent.astype(float))
        if rows.shares is not None:
            requests = requests._replace(shares=rows.shares.astype(float))
        if log.share_without_offsets:
            requests = requests._replace(uncacheable=_of_unknown_bytes(log, rows))
        yield requests, rows
        clock += len(rows.files)


def _of_unknown_bytes(log: RequestLog, rows: LogRows) -> Array:
    """Partial responses that no cache is known to hold. Without its offsets, a range can be
    served only from the whole file, and the row must tell how large that is."""
    unknown: Array = np.asarray(rows.starts == NO_OFFSET)
    if not log.slice_bytes and rows.sizes is not None and rows.sent is not None:
        unknown &= rows.sizes <= rows.sent
    return unknown


def _named_sites(scenario: Scenario, ids: Array) -> Array:
    found = scenario.sites.find(ids)
    if strangers := sorted(ids[found < 0].tolist()):
        raise InputError(
            f"The log names sites that are not in the network: {some_of(strangers)}. Check the "
            "sites' id column (--id-column), the filter (--where) and the log's --site-column."
        )
    return found


def drawn(table: Array, key: int, numbers: Array) -> Array:
    """A row of the alias table for each number."""
    picks = np.empty(len(numbers), np.uint32)
    _draw(table, key, numbers, picks)
    return picks


@kernel
def alias_table(weights: Array) -> Array:
    """Walker's table: row i yields i with the chance in column 0 (of 2³²), else column 1."""
    count = len(weights)
    total = 0.0
    # numpy's sum would make loading this kernel import scipy.linalg, for a fifth of a second.
    for weight in weights:
        total += weight
    table, stack = np.empty((count, 2), np.uint32), np.empty(count, np.int64)
    scaled = np.empty(count)
    small, large = 0, count
    for row in range(count):
        table[row, 0], table[row, 1], scaled[row] = 0, row, weights[row] * (count / total)
        if scaled[row] < 1:
            stack[small], small = row, small + 1
        else:
            stack[large - 1], large = row, large - 1
    while small and large < count:
        poor, rich = stack[small - 1], stack[large]
        table[poor, 0], table[poor, 1] = min(scaled[poor] * 2.0**32, 2.0**32 - 1), rich
        scaled[rich] -= 1 - scaled[poor]
        if scaled[rich] < 1:
            stack[small - 1], large = rich, large + 1
        else:
            small -= 1
    return table


@hot_kernel
def _draw(table: Array, key: int, numbers: Array, picks: Array) -> None:
    half = np.uint64(32)
    for k in range(len(picks)):
        bits = scramble(key, numbers[k])
        row = ((bits >> half) * np.uint64(len(table))) >> half
        picks[k] = either(np.uint32(bits) < table[row, 0], row, table[row, 1])


@hot_kernel
def _draw_within(
    before: Array, firsts: Array, groups: Array, key: int, numbers: Array, picks: Array
) -> None:
    """Group g has the items from `firsts[g]`, and item i the weights `before[i]` ahead of it."""
    for k in range(len(picks)):
        low, high = firsts[groups[k]], firsts[groups[k] + 1]
        target = before[low] + uniform(key, numbers[k]) * (before[high] - before[low])
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if before[middle] <= target else (low, middle)
        picks[k] = low


@hot_kernel
def _drift(asked: Array, file_at_rank: Array, swaps: float, key: int, clock: int) -> None:
    """Turn ranks into files, with `swaps` exchanges of rank per request."""
    files = len(file_at_rank)
    for k in range(len(asked)):
        for swap in range(int((clock + k) * swaps), int((clock + k + 1) * swaps)):
            one, other = (
                int(files * uniform(key, 2 * swap)),
                int(files * uniform(key, 2 * swap + 1)),
            )
            file_at_rank[one], file_at_rank[other] = file_at_rank[other], file_at_rank[one]
        asked[k] = file_at_rank[asked[k]]
