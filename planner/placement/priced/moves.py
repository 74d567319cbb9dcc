"""Simulated annealing over single changes to a ledger, none of which passes a limit.

Storage and transfers carry prices here too. They rise while none is spare, so that a site lets
go of what gains least and another can take it.
"""

import math
from typing import NamedTuple

import numpy as np

from planner.arrays import Array
from planner.placement.priced.ledger import Ledger, Network, gain_of, store, transfers_of
from planner.runtime.bits import scramble
from planner.runtime.kernels import hot_kernel, inlined

MOVES_PER_SITE = 4
_PRICE_STEP = 1.04
# In the last part of a run the prices fall away, and all that is spare is used.
_CLOSING = 0.9


class Walk(NamedTuple):
    """One chain's `prices` of storage and transfers, and the least `fee` for a transfer.

    A move is drafted in the rows of `draft` (file, chunks). `dice` is a key and a counter.
    `best` is the table with the highest `record[0]`: the share served, less the fees.
    """

    sites: Array
    prices: Array
    fee: float
    draft: Array
    drafted: Array
    dice: Array
    best: Array
    record: Array


class Draft(NamedTuple):
    """The number of changes at one site, their net gain, and the room that they leave."""

    changes: int
    gain: float
    storage: int
    transfers: int


@inlined
def _roll(sides: int, walk: Walk) -> int:
    walk.dice[1] += 1
    return np.int64(scramble(walk.dice[0], walk.dice[1]) >> np.uint64(33)) * sides >> 31  # type: ignore[return-value]


@inlined
def _net(site: int, file: int, chunks: int, network: Network, ledger: Ledger, walk: Walk) -> float:
    storage = (chunks - ledger.table[site, file]) * network.sizes[file]
    transfers = transfers_of(site, file, chunks, network, ledger)
    cost: float = walk.prices[0] * storage + (walk.prices[1] + walk.fee) * transfers
    return gain_of(site, file, chunks, network, ledger) - cost


@inlined
def _with(
    draft: Draft, site: int, file: int, chunks: int, network: Network, ledger: Ledger, walk: Walk
) -> Draft:
    walk.draft[draft.changes, 0], walk.draft[draft.changes, 1] = file, chunks
    walk.drafted[file] = True
    return Draft(
        draft.changes + 1,
        draft.gain + _net(site, file, chunks, network, ledger, walk),
        draft.storage - (chunks - ledger.table[site, file]) * network.sizes[file],
        draft.transfers - transfers_of(site, file, chunks, network, ledger),
    )


@inlined
def _blank(site: int, network: Network, ledger: Ledger) -> Draft:
    storage = min(network.capacities[site] - ledger.loads[site], network.most[0] - ledger.used[0])
    return Draft(np.int64(0), 0.0, storage, network.most[1] - ledger.used[1])  # type: ignore[arg-type]


@inlined
def _filled(draft: Draft, site: int, network: Network, ledger: Ledger, walk: Walk) -> Draft:
    """Add what gains most for its storage, while anything fits and gains."""
    while draft.storage > 0:
        best_file, best_chunks, best_rate = -1, 0, 0.0
        for file in range(len(network.sizes)):
            held, size = ledger.table[site, file], network.sizes[file]
            if walk.drafted[file]:
                continue
            for chunks in range(held + 1, network.chunks + 1):
                storage = (chunks - held) * size
                if storage > draft.storage:
                    break
                if transfers_of(site, file, chunks, network, ledger) > draft.transfers:
                    break
                net = _net(site, file, chunks, network, ledger, walk)
                if net > best_rate * storage:
                    best_file, best_chunks, best_rate = file, chunks, net / storage
        if best_file < 0:
            break
        draft = _with(draft, site, best_file, best_chunks, network, ledger, walk)
    return draft


@inlined
def _close(
    draft: Draft, accepted: bool, site: int, network: Network, ledger: Ledger, walk: Walk
) -> None:
    for change in range(draft.changes):
        file = walk.draft[change, 0]
        walk.drafted[file] = False
        if accepted:
            store(site, file, walk.draft[change, 1], network, ledger)


@inlined
def _change_files(
    site: int, least_gain: float, network: Network, ledger: Ledger, walk: Walk
) -> None:
    """Change one file's chunks, make room for that, and now and then fill what is left."""
    count = ledger.counts[site]
    file = _roll(len(network.sizes), walk)
    if count and not _roll(4, walk):
        file = ledger.files[site, _roll(count, walk)]
    chunks = _roll(network.chunks, walk)
    chunks += chunks >= ledger.table[site, file]
    if chunks * network.sizes[file] > network.capacities[site]:
        return
    draft = _with(_blank(site, network, ledger), site, file, chunks, network, ledger, walk)
    first, stride = _roll(count, walk), 1 if _roll(2, walk) else count - 1
    for turn in range(count):
        if draft.storage >= 0 and draft.transfers >= 0:
            break
        other = ledger.files[site, (first + turn * stride) % count]
        held = ledger.table[site, other]
        if walk.drafted[other]:
            continue
        if draft.storage >= 0:
            left = min(held, network.at_home[site, other])
        else:
            left = max(held + draft.storage // network.sizes[other], 0) if _roll(4, walk) else 0
        if left < held:
            draft = _with(draft, site, other, left, network, ledger, walk)
    fits = draft.storage >= 0 and draft.transfers >= 0
    if fits and draft.storage > 0 and not _roll(4, walk):
        draft = _filled(draft, site, network, ledger, walk)
    accepted = fits and draft.gain > least_gain
    if accepted:
        _close(draft, accepted, site, network, ledger, walk)
    else:
        for change in range(draft.changes):
            walk.drafted[walk.draft[change, 0]] = False


@inlined
def _move_cache(
    joining: int, least_gain: float, network: Network, ledger: Ledger, walk: Walk
) -> None:
    """Empty a neighbour or any other site, and fill this one."""
    first, stop = network.neighbour_offsets[joining], network.neighbour_offsets[joining + 1]
    leaving = walk.sites[_roll(len(walk.sites), walk)]
    if first < stop and _roll(2, walk):
        leaving = network.neighbours[first + _roll(stop - first, walk)]
    count = ledger.counts[leaving]
    if network.locked[leaving] or not count:
        return
    draft, old = _blank(leaving, network, ledger), walk.draft[len(network.sizes) :]
    for place in range(count):
        file = ledger.files[leaving, place]
        old[place, 0], old[place, 1] = file, ledger.table[leaving, file]
        draft = _with(draft, leaving, file, 0, network, ledger, walk)
    _close(draft, count > 0, leaving, network, ledger, walk)
    filled = _filled(_blank(joining, network, ledger), joining, network, ledger, walk)
    accepted = draft.gain + filled.gain > least_gain
    _close(filled, accepted, joining, network, ledger, walk)
    for place in range(0 if accepted else count):
        walk.draft[place, 0], walk.draft[place, 1] = old[place, 0], old[place, 1]
    _close(draft, not accepted, leaving, network, ledger, walk)


@hot_kernel
def start_from(table: Array, network: Network, ledger: Ledger) -> None:
    for site in range(table.shape[0]):
        for file in range(table.shape[1]):
            if table[site, file] != ledger.table[site, file]:
                store(site, file, table[site, file], network, ledger)


@hot_kernel
def cool(
    temperatures: Array, slack: float, usual: Array, network: Network, ledger: Ledger, walk: Walk
) -> None:
    """A few moves per site at each temperature. Prices stay within reach of the `usual` ones,
    and that of storage keeps up to `slack` spare."""
    for step in range(len(temperatures)):
        progress = step / len(temperatures)
        for limit in range(2):
            wanted = slack * (1 - progress) if limit == 0 else 0.0
            scarce = network.most[limit] - ledger.used[limit] <= wanted and progress < _CLOSING
            price = walk.prices[limit] * (_PRICE_STEP if scarce else 1 / _PRICE_STEP)
            walk.prices[limit] = min(max(price, 1e-3 * usual[limit]), 10 * usual[limit])
        for _ in range(MOVES_PER_SITE * len(walk.sites)):
            site = walk.sites[_roll(len(walk.sites), walk)]
            least_gain = temperatures[step] * math.log((_roll(2**20, walk) + 0.5) / 2**20)
            if ledger.counts[site] or network.locked[site] or ledger.used[2] < network.most[2]:
                _change_files(site, least_gain, network, ledger, walk)
            elif not _roll(4, walk):
                _move_cache(site, least_gain, network, ledger, walk)
            outcome = ledger.served[0] - walk.fee * ledger.used[1]
            if outcome > walk.record[0] + 1e-13:
                walk.record[0] = outcome
                for site in range(walk.best.shape[0]):
                    for file in range(walk.best.shape[1]):
                        walk.best[site, file] = ledger.table[site, file]
