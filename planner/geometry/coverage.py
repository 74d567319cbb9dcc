"""Building a coverage: clients that reach the same sites become one patch."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from planner.arrays import Array, offsets_of
from planner.geometry.changes import changes_of, with_fetchers
from planner.geometry.clients import Clients, Points
from planner.geometry.demand import has_exact_demand, scoring_clients, training_clients
from planner.geometry.geography import Geography, enclosed_area
from planner.geometry.reach import index_of
from planner.geometry.sources import cache_order, sources_of, with_airtime
from planner.geometry.usable import check_reach, serving_at, sort_rows
from planner.model.coverage import Coverage
from planner.model.sources import Sources
from planner.runtime.bits import scramble
from planner.runtime.kernels import kernel
from planner.runtime.memoising import memoised
from planner.runtime.threads import in_parallel, spans

_STAGE = "Finding the sites in reach"
_CLIENTS_AT_ONCE = 2**15


@dataclass(frozen=True, eq=False)
class Survey:
    """Clients, the patch that each fell into, and the sites that serve each patch by `radio`.

    The best site comes first only if routes or signals count, or that was asked for. After an
    edit, `edited` marks the clients who looked for their sites again.
    """

    geography: Geography
    radio: Coverage
    clients: Points
    patch_of_client: Array
    edited: Array | None = None

    @cached_property
    def sources(self) -> Sources:
        return sources_of(self.geography, self.radio)

    @property
    def coverage(self) -> Coverage:
        """Every cache that can serve each patch. Its miss is the share that reaches the origin."""
        return self.sources.coverage

    def sources_with_airtime(self) -> Sources:
        clients = self.clients
        return with_airtime(
            self.geography, self.sources, clients.positions, clients.weights, self.patch_of_client
        )


class _Piece(NamedTuple):
    lengths: Array
    sites: Array
    weights: Array
    patch_of_client: Array
    squared_weights: float


@memoised(2)
def training_coverage(geography: Geography) -> Coverage:
    """The sample that plans are optimised on. Its miss is the cost ratio."""
    return local_coverage(geography, None)


def local_coverage(geography: Geography, near: Array | None) -> Coverage:
    """A training sample that is complete only where the caches marked `near` can be used."""
    check_reach(geography)
    clients = training_clients(geography, None if near is None else with_fetchers(geography, near))

    def with_sources(piece: _Piece) -> _Piece:
        radio = Coverage(offsets_of(piece.lengths), piece.sites, piece.weights, np.empty(0))
        sources = sources_of(geography, radio)
        rows = sources.price_steps() if geography.priced else sources.coverage
        offsets, caches = rows.offsets.copy(), rows.sites.copy()
        sort_rows(offsets, caches)
        return _Piece(*merged_rows(offsets, caches, rows.weights.copy()), piece.squared_weights)

    beyond_radio = with_sources if geography.links or geography.routing else None
    pieces = _pieces(geography, clients, bool(geography.routing), False, beyond_radio)
    coverage = _joined(pieces, cache_order(geography))
    if geography.priced:
        prices = geography.routes.origin_prices[: len(geography.sites)]
        total = coverage.weights.sum() if near is None else prices.mean()
        # Dear sites weigh more, which leaves fewer clients' worth of evidence (Kish).
        effective = coverage.clients * prices.mean() ** 2 / (prices**2).mean()
        coverage = replace(coverage, weights=coverage.weights / (total or 1), clients=effective)
    return replace(coverage, clients=np.inf) if has_exact_demand(geography) else coverage


@memoised(4)
def scoring_survey(geography: Geography) -> Survey:
    """The sample that plans are scored on, independent of the one they are optimised on."""
    check_reach(geography)
    if geography.routing or geography.by_signal:
        return ordered_survey(geography)
    return replace(_by_radio(geography.by_radio, False), geography=geography)


def ordered_survey(geography: Geography) -> Survey:
    """The scoring sample, with the best site of each patch first."""
    return replace(_by_radio(geography.by_radio, True), geography=geography)


@memoised(6)
def _by_radio(geography: Geography, best_first: bool) -> Survey:
    """After an edit, only the clients that it can have touched look for their sites again."""
    if geography.sites is geography.anchors or geography.signals:
        return survey(geography, scoring_points(geography), best_first)
    unedited = geography.unedited
    old, changes = _by_radio(unedited, best_first), changes_of(unedited, geography)
    clients, touched = old.clients, np.zeros(old.clients.count, bool)
    # The patches of a deleted site lose all their clients, so any number will do for it.
    number = np.zeros(len(unedited.sites), np.int32)
    number[changes.was[changes.was >= 0]] = np.flatnonzero(changes.was >= 0)
    for network, changed in ((unedited, changes.before), (geography, changes.after)):
        if changed.any():
            touched |= index_of(network).discs_of(changed).hold(clients.positions)
    again = survey(geography, clients.take(touched), best_first)

    rest, patch_of_client = old.radio, old.patch_of_client.copy()
    patch_of_client[touched] = again.patch_of_client + len(rest.weights)
    radio = Coverage(
        np.append(rest.offsets, again.radio.offsets[1:] + rest.offsets[-1]),
        np.append(number[rest.sites], again.radio.sites),
        np.bincount(patch_of_client, clients.weights, len(rest.weights)),
        again.radio.site_order,
        rest.clients,
    )
    return Survey(geography, radio, clients, patch_of_client, touched)


@memoised(2)
def request_sources(geography: Geography) -> Sources:
    """Of the sample that drawn requests come from: the best site first, and with airtime."""
    check_reach(geography)
    clients = _drawn(scoring_clients(geography, "requests"))
    return survey(geography, clients, best_first=True).sources_with_airtime()


def scoring_points(geography: Geography) -> Points:
    """The same clients after any edit, for any choice of sites, and where possible any range."""
    plain = replace(geography.unedited.by_radio, servers=None, margin_db=None)
    if geography.demand != "sites" and enclosed_area(geography.anchors, geography.area).area:
        plain = replace(plain, radius_m=1.0)
    return _scoring_points(plain)


@memoised(2)
def _scoring_points(geography: Geography) -> Points:
    return _drawn(scoring_clients(geography, "scoring"))


def _drawn(clients: Clients) -> Points:
    parts = spans(clients.count, _CLIENTS_AT_ONCE)
    drawn = in_parallel(lambda span: clients.draw(*span), parts, _STAGE)
    positions, weights, _ = zip(*drawn, strict=True)
    return Points(np.concatenate(positions), np.concatenate(weights))


def survey(geography: Geography, clients: Points, best_first: bool = False) -> Survey:
    pieces = _pieces(geography, clients, best_first or bool(geography.routing), True)
    firsts = offsets_of(np.array([len(piece.weights) for piece in pieces]))
    patches = [piece.patch_of_client + first for piece, first in zip(pieces, firsts, strict=False)]
    radio = _joined(pieces, index_of(geography).order)
    return Survey(geography, radio, clients, np.concatenate(patches))


def _pieces(
    geography: Geography,
    clients: Clients,
    best_first: bool,
    keep_clients: bool,
    then: Callable[[_Piece], _Piece] | None = None,
) -> list[_Piece]:
    def piece(span: tuple[int, int]) -> _Piece:
        xyz, weights, squares = clients.draw(*span)
        found = _Piece(*merged_rows(*serving_at(geography, xyz, best_first), weights), squares)
        found = then(found) if then else found
        return found if keep_clients else found._replace(patch_of_client=np.empty(0))

    return in_parallel(piece, spans(clients.count, _CLIENTS_AT_ONCE) or [(0, 0)], _STAGE)


def _joined(pieces: list[_Piece], order: Array) -> Coverage:
    lengths, sites, weights, _, squares = zip(*pieces, strict=True)
    return Coverage(
        offsets_of(np.concatenate(lengths)),
        np.concatenate(sites),
        np.concatenate(weights),
        order,
        1 / sum(squares) if sum(squares) else np.inf,
    )


def merged_rows(offsets: Array, sites: Array, weights: Array) -> tuple[Array, Array, Array, Array]:
    """The lengths, sites and weights of the distinct rows, and which of those each row is.

    Rows are told apart by a 64-bit hash: two different ones agree once in 10¹⁹ pairs.
    """
    lengths, merged, totals, patch_of = _merge(offsets, sites, weights)
    return lengths.copy(), merged.copy(), totals.copy(), patch_of


@kernel
def _merge(offsets: Array, sites: Array, weights: Array) -> tuple[Array, Array, Array, Array]:
    count, slots = len(weights), 2
    while slots < 2 * count:
        slots *= 2
    table, hashes = np.zeros(slots, np.int32), np.empty(count, np.uint64)
    lengths, totals = np.empty(count, np.int32), np.zeros(count)
    merged, patch_of = np.empty(len(sites), np.int32), np.empty(count, np.int32)
    patches = used = 0
    for client in range(count):
        row = sites[offsets[client] : offsets[client + 1]]
        code = np.uint64(len(row))
        for k in range(len(row)):
            code += scramble(row[k], k + 1)
        slot = np.int64(code & np.uint64(slots - 1))
        while table[slot] and hashes[table[slot] - 1] != code:
            slot = (slot + 1) & (slots - 1)
        if not table[slot]:
            hashes[patches], lengths[patches] = code, len(row)
            for k in range(len(row)):
                merged[used + k] = row[k]
            patches, used = patches + 1, used + len(row)
            table[slot] = patches
        patch_of[client] = table[slot] - 1
        totals[table[slot] - 1] += weights[client]
    return lengths[:patches], merged[:used], totals[:patches], patch_of
