"""Renewing planned lists from those that are deployed, fetching only what should repay its fill."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Array
from planner.backtesting.entries import entries_of, sites_and_files
from planner.placement.engine.blocks import Blocks
from planner.placement.engine.lists import Lists
from planner.placement.engine.overlaps import Overlaps
from planner.placement.engine.pricing import PricedSearch
from planner.placement.engine.response import TRANSFERS, LocalWeights
from planner.placement.engine.search import Search, cooling
from planner.placement.limits import FillPrice, Limits
from planner.runtime.bits import key_for
from planner.runtime.threads import ThreadPool

# A backtest renews its lists hundreds of times, so each renewal gets few sweeps. They end once one
# gains less than this share of the total. Long lists cost more to sweep, and settle for less.
_MOST_SWEEPS = 12
_SETTLED, _SETTLED_IF_LONG, _LONG = 3e-5, 3e-4, 50_000
# The first lists set a pattern that later renewals keep, so they are annealed, for about 0.1 s.
_ANNEALING_WORK, _MOST_ANNEALING = 4e8, 200


@dataclass(frozen=True, eq=False)
class LocalPopularity:
    """The request `counts` of some `entries` (site and file), where sites differ in popularity.

    Site s would have seen `by_site[s] * by_file[f]` requests for file f if its clients were like
    all others. The ratio of local to overall popularity has, for each file, one of the `variances`.
    """

    entries: Array
    counts: Array
    by_site: Array
    by_file: Array
    variances: Array


@dataclass(frozen=True, eq=False)
class RenewalProblem:
    """`weights` are the requests or bytes forecast for each file while it stays planned, of a
    `total`. Only the `leading` files, and those deployed, are considered."""

    weights: Array
    total: float
    sizes: Array
    leading: Array
    overlaps: Overlaps
    fill_price: FillPrice
    local: LocalPopularity | None = None
    max_transfers: int | None = None
    effort: float = 1.0
    seed: int = 0


def renewed(problem: RenewalProblem, room: Array, deployed: Array, cached: Array) -> Array:
    """The new lists. Files that a policy has `cached` at a site can be planned there for free."""
    caches = len(room)
    deployed = deployed[room[sites_and_files(deployed)[0]] > 0]
    files = _by_density(problem, np.append(problem.leading, sites_and_files(deployed)[1]))
    if not len(files) or not room.any():
        return deployed
    places = np.full(len(problem.weights), -1, np.int32)
    places[files] = np.arange(len(files))
    blocks = Blocks.at(np.arange(len(files) + 1), problem.weights[files], problem.sizes[files])

    def new_search(kind: type[Search], limits: Limits) -> Search:
        return kind(
            blocks,
            problem.overlaps,
            room,
            order=np.flatnonzero(room),
            limits=limits,
            start=_lists(deployed, places, caches),
            at_hand=_lists(np.sort(np.append(deployed, cached)), places, caches),
            local=_local_weights(problem.local, files, places, caches) if problem.local else None,
        )

    search = new_search(Search, Limits(fill_price=problem.fill_price))
    with ThreadPool() as pool:
        if not len(deployed):
            search.settle(pool, 1)
            sweeps = problem.effort * min(_ANNEALING_WORK / search.sweep_work, _MOST_ANNEALING)
            search.anneal(pool, cooling(int(sweeps), 0.3), key_for(problem.seed, "renewal"))
        enough = _SETTLED_IF_LONG if search.state.lists.counts.sum() > _LONG else _SETTLED
        search.settle(pool, _MOST_SWEEPS, enough * problem.total)
        limits = Limits(max_transfers=problem.max_transfers, fill_price=problem.fill_price)
        if search.state.usage[:, TRANSFERS].sum() > limits.totals[TRANSFERS]:
            search = new_search(PricedSearch, limits)
            search.find_prices(pool)
            search.settle(pool)
    cache, place, _ = search.state.lists.entries()
    return np.sort(entries_of(cache, files[place]))


def _by_density(problem: RenewalProblem, files: Array) -> Array:
    """Each of the files once, by falling weight per byte."""
    wanted = np.zeros(len(problem.weights), bool)
    wanted[files] = True
    files = np.flatnonzero(wanted)
    return files[np.argsort(-problem.weights[files] / problem.sizes[files], kind="stable")]


def _lists(entries: Array, places: Array, caches: int) -> Lists:
    """Of the files that have a place."""
    cache, file = sites_and_files(entries)
    place = places[file]
    return Lists.of(np.zeros(caches, int), cache[place >= 0], place[place >= 0])


def _local_weights(
    local: LocalPopularity, files: Array, places: Array, caches: int
) -> LocalWeights:
    counts = local.counts[places[sites_and_files(local.entries)[1]] >= 0]
    values = counts, local.by_site, local.by_file[files], local.variances[files]
    lists = _lists(local.entries, places, caches)
    return LocalWeights(lists, *(np.array(each, float) for each in values))
