"""A small plan as a table of sites by files, with the exact gain of every change to it."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array
from planner.runtime.kernels import inlined

# Of two plans that serve the same, the fuller is the better.
_TIE_BREAK = 1e-9


class Network(NamedTuple):
    """Site s reaches the `patches` from `patch_offsets[s]`, with the `weights` at the same places,
    and shares some with the `neighbours` from `neighbour_offsets[s]`.

    `at_home` is the deployed plan's table. `most` is the most storage, transfers and caches.
    """

    patch_offsets: Array
    patches: Array
    weights: Array
    neighbour_offsets: Array
    neighbours: Array
    popularity: Array
    sizes: Array
    chunks: int
    capacities: Array
    locked: Array
    at_home: Array
    most: Array


class Ledger(NamedTuple):
    """`table[s, i]` is the chunks of file i at site s, and `in_reach[i, a]` those round patch a.

    Site s holds the first `counts[s]` files of `files[s]`, and `places` says where each stands.
    `gains[s, i, n]` is what n chunks would gain there, unless `stale[i, s]`. `used` is the
    storage, transfers and caches in all, and `served[0]` the share of requests that is served.
    """

    table: Array
    in_reach: Array
    counts: Array
    files: Array
    places: Array
    loads: Array
    gains: Array
    stale: Array
    used: Array
    served: Array


def empty_ledger(network: Network, patches: int) -> Ledger:
    sites, files = network.at_home.shape
    return Ledger(
        np.zeros((sites, files), np.int16),
        np.zeros((files, patches), np.int32),
        np.zeros(sites, np.int64),
        np.zeros((sites, files), np.int32),
        np.zeros((sites, files), np.int32),
        np.zeros(sites, np.int64),
        np.zeros((sites, files, network.chunks + 1)),
        np.ones((files, sites), np.bool_),
        np.array([0, 0, network.locked.sum()]),
        np.zeros(1),
    )


@inlined
def gain_of(site: int, file: int, chunks: int, network: Network, ledger: Ledger) -> float:
    """How much more is served if the site holds so many chunks of the file instead."""
    gains, held = ledger.gains[site, file], ledger.table[site, file]
    if ledger.stale[file, site]:
        ledger.stale[file, site] = False
        in_reach = ledger.in_reach[file]
        for n in range(len(gains)):
            gains[n] = 0
        for k in range(network.patch_offsets[site], network.patch_offsets[site + 1]):
            lacking = network.chunks + held - in_reach[np.uint32(network.patches[np.uint64(k)])]
            gains[np.uint64(max(lacking, 0))] += network.weights[np.uint64(k)]
        gains[0] = 0
        for n in range(1, len(gains)):
            gains[n] = gains[n - 1] + (gains[n] + _TIE_BREAK) * network.popularity[file]
    gain: float = gains[chunks] - gains[held]
    return gain


@inlined
def transfers_of(site: int, file: int, chunks: int, network: Network, ledger: Ledger) -> int:
    """How many more transfers the same change takes: 1, 0 or -1."""
    at_home = network.at_home[site, file]
    return int(chunks > at_home) - int(ledger.table[site, file] > at_home)


@inlined
def store(site: int, file: int, chunks: int, network: Network, ledger: Ledger) -> None:
    held, had_cache = ledger.table[site, file], ledger.loads[site] > 0
    ledger.served[0] += gain_of(site, file, chunks, network, ledger)
    ledger.loads[site] += (chunks - held) * network.sizes[file]
    ledger.used[0] += (chunks - held) * network.sizes[file]
    ledger.used[1] += transfers_of(site, file, chunks, network, ledger)
    if not network.locked[site]:
        ledger.used[2] += int(ledger.loads[site] > 0) - int(had_cache)
    ledger.table[site, file] = chunks
    if chunks and not held:
        ledger.files[site, ledger.counts[site]] = file
        ledger.places[site, file] = ledger.counts[site]
        ledger.counts[site] += 1
    elif held and not chunks:
        ledger.counts[site] -= 1
        last, place = ledger.files[site, ledger.counts[site]], ledger.places[site, file]
        ledger.files[site, place], ledger.places[site, last] = last, place
    in_reach = ledger.in_reach[file]
    for k in range(network.patch_offsets[site], network.patch_offsets[site + 1]):
        in_reach[np.uint32(network.patches[np.uint64(k)])] += chunks - held
    for k in range(network.neighbour_offsets[site], network.neighbour_offsets[site + 1]):
        ledger.stale[file, np.uint32(network.neighbours[np.uint64(k)])] = True
