"""A cache's best response: the blocks that serve most of what its neighbours leave unserved, less
the prices of storing and of fetching them.

After Avrachenkov, Goseling and Serbetci, *A Low-Complexity Approach to Distributed Cooperative
Caching with Geographic Constraints*. Noise on the gains turns it into simulated annealing.
Planning, re-planning and a backtest's renewals all run this one kernel.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array, Index
from planner.placement.engine.bit_rows import merge_row, take_count
from planner.placement.engine.blocks import Blocks
from planner.placement.engine.candidates import Candidates, clear, enrol
from planner.placement.engine.coding import ChunkCounts, add_chunks, measure_shares
from planner.placement.engine.knapsack import Room, fill
from planner.placement.engine.lists import Lists
from planner.placement.engine.overlaps import Overlaps
from planner.placement.limits import UNLIMITED
from planner.runtime.bits import scramble
from planner.runtime.kernels import hot_kernel, inlined

# The columns of `State.usage`, and the items of `Terms.spare`.
STORAGE, TRANSFERS = range(2)
# Ranks the blocks that gain nothing, so that spare room starts files that neighbours can finish.
TIE_BREAK = 1e-7
# Gumbel's distribution about zero, by quantile. With it, the best noisy gain is a Gibbs sample.
_NOISE = -np.log(-np.log((np.arange(4096) + 0.5) / 4096)) - np.euler_gamma
# Noise exceeds this once in a hundred draws.
_HIGH_NOISE = 4.0
# Blocks that nobody nearby holds are weighed until they would fill the cache, and this many more.
_EXTRA = 8
# Times the temperature: what a part of a file earns, so that neighbours come to share files.
_PART_CREDIT = 2.5
# The noise on each number of chunks, against that on a file, and the sweeps that it lasts.
_SPLIT_NOISE, _SWEEPS_PER_SPLIT = 0.5, 3


class LocalWeights(NamedTuple):
    """Where caches differ in popularity; otherwise `variances` is empty.

    Cache c saw `requests` for the blocks on its `lists`, where `by_cache[c] * by_block[b]` were
    expected. The ratio of local to overall popularity has a gamma prior with the block's variance.
    """

    lists: Lists
    requests: Array
    by_cache: Array
    by_block: Array
    variances: Array


class Terms(NamedTuple):
    """Prices are in the units of the weights, for a unit of storage and for a transfer.

    What is not `at_hand` also pays `per_file` and `per_byte`, times the cache's `fill_factors`.
    What is counts the share `hysteresis` more of the cache's demand as unserved. A list changes
    only for the share `least_gain`. While `rationed`, no more than what is `spare` can be taken.
    """

    at_hand: Lists
    local: LocalWeights
    fill_factors: Array
    per_file: float
    per_byte: float
    spare: Array
    rationed: bool = False
    storage_price: float = 0.0
    transfer_price: float = 0.0
    hysteresis: float = 0.0
    least_gain: float = 1e-12
    divisible: bool = False


class State(NamedTuple):
    """Only `unsettled` caches may want to change. From each cache's last visit come its list's net
    `gains`, its `usage`, and the `runners_up`: the best block of several files that it left out.
    """

    lists: Lists
    capacities: Array
    unsettled: Array
    gains: Array
    usage: Array
    runners_up: Array


class Sweeps(NamedTuple):
    """The `caches` are visited in turn, once for each temperature. `key` seeds the noise."""

    caches: Array
    temperatures: Array
    key: int


class Inputs(NamedTuple):
    overlaps: Overlaps
    blocks: Blocks
    terms: Terms


class _Visit(NamedTuple):
    """One cache's turn, with the prices that it pays."""

    cache: int
    demand: float
    temperature: float
    key: int
    shared_key: int
    per_stored: float
    per_file: float
    per_byte: float
    hysteresis: float


@hot_kernel
def respond(
    sweeps: Sweeps, inputs: Inputs, state: State, candidates: Candidates, coded: ChunkCounts | None
) -> float:
    """Returns the sum of what the changes gained, which is positive if there was one."""
    overlaps, blocks, terms = inputs
    gained = 0.0
    for sweep in range(len(sweeps.temperatures)):
        for cache in sweeps.caches:
            first, stop = overlaps.offsets[cache], overlaps.offsets[cache + 1]
            temperature = sweeps.temperatures[sweep] if first < stop else 0.0
            if temperature == 0 and not state.unsettled[cache]:
                continue
            state.unsettled[cache] = False
            visit = _Visit(
                cache,
                # Even a cache that reaches nobody is filled in a sensible order.
                max(overlaps.demand[cache], 1e-100),
                temperature,
                scramble(sweeps.key, sweep * len(state.unsettled) + cache),
                scramble(sweeps.key + 1, sweep // _SWEEPS_PER_SPLIT),
                terms.storage_price,
                terms.transfer_price + terms.per_file * terms.fill_factors[cache],
                terms.per_byte * terms.fill_factors[cache],
                terms.hysteresis,
            )
            room = _room_at(cache, terms, state)
            count = _enrol_own(cache, state.lists, terms, candidates)
            count = _enrol_nearby(cache, count, overlaps, state.lists, candidates, coded)
            for candidate in range(np.uint64(count)):
                weight = _local_weight(cache, candidate, terms.local, candidates)
                _appraise(candidate, weight, visit, blocks, candidates, coded)
            cut = _cut(state.lists.counts[cache], room, visit, blocks, candidates)
            nearby, count = count, _enrol_others(count, room, cut, visit, blocks, candidates)
            for candidate in range(np.uint64(nearby), np.uint64(count)):
                weight = _local_weight(cache, candidate, terms.local, candidates)
                _appraise(candidate, weight, visit, blocks, candidates, coded)
            gain = fill(count, room, cut, blocks, candidates)
            change = _adopt(cache, count, gain, inputs, state, candidates)
            if temperature == 0 and len(blocks.sizes) < blocks.edges[-1]:
                state.runners_up[cache] = _runner_up(cache, count, blocks, state.lists, candidates)
            clear(count, candidates)
            gained += change
            for pair in range(first, stop if change and temperature == 0 else first):
                state.unsettled[overlaps.neighbours[pair]] = True
    return gained


@inlined
def _room_at(cache: int, terms: Terms, state: State) -> Room:
    storage, transfers = state.capacities[cache], UNLIMITED
    if terms.rationed:
        storage = min(storage, state.usage[cache, STORAGE] + terms.spare[STORAGE])
        transfers = state.usage[cache, TRANSFERS] + terms.spare[TRANSFERS]
    slots = state.lists.offsets[cache + 1] - state.lists.offsets[cache]
    return Room(storage, transfers, slots, terms.divisible)


@inlined
def _places(cache: Index, lists: Lists) -> range:
    return range(
        np.uint64(lists.offsets[cache]), np.uint64(lists.offsets[cache] + lists.counts[cache])
    )


@inlined
def _enrol_own(cache: int, lists: Lists, terms: Terms, candidates: Candidates) -> Index:
    """The blocks that the cache holds, has at hand, or has seen requests for."""
    count = np.int64(0)
    for place in _places(cache, lists):
        _, count = enrol(lists.blocks[place], count, candidates)
    for place in _places(cache, terms.at_hand):
        candidate, count = enrol(terms.at_hand.blocks[place], count, candidates)
        candidates.at_hand[candidate] = terms.at_hand.chunks[place]
    for place in _places(cache, terms.local.lists):
        candidate, count = enrol(terms.local.lists.blocks[place], count, candidates)
        candidates.local_requests[candidate] = terms.local.requests[place]
    return count


@inlined
def _enrol_nearby(
    cache: int,
    count: Index,
    overlaps: Overlaps,
    lists: Lists,
    candidates: Candidates,
    coded: ChunkCounts | None,
) -> Index:
    """The blocks that neighbours hold, with the demand that they serve."""
    for pair in range(np.uint64(overlaps.offsets[cache]), np.uint64(overlaps.offsets[cache + 1])):
        for place in _places(np.uint32(overlaps.neighbours[pair]), lists):
            candidate, count = enrol(lists.blocks[place], count, candidates)
            if coded is not None and lists.chunks[place] < len(coded.shares) - 1:
                digits, served = coded.digits[candidate], candidates.served[candidate]
                add_chunks(lists.chunks[place], overlaps.masks[pair], digits, served)
            else:
                merge_row(candidates.served, candidate, overlaps.masks, np.int64(pair))
    return count


@inlined
def _enrol_others(
    count: Index, room: Room, cut: float, visit: _Visit, blocks: Blocks, candidates: Candidates
) -> Index:
    """The best blocks that nobody nearby holds, as far as they could get in."""
    left, extra, too_large = room.storage, 0, 0
    demand = visit.demand * (1 + _HIGH_NOISE * visit.temperature + TIE_BREAK)
    least = max(cut + visit.per_byte + visit.per_stored * blocks.chunks, 0.0)
    for block in range(np.uint64(len(blocks.sizes))):
        size, fee = blocks.sizes[block], visit.per_file * blocks.files[block]
        gain = (blocks.density[block] * demand - least) * size
        if gain < 0 or blocks.heaviest[block] * demand < visit.per_file:
            break
        if extra == _EXTRA or count == len(candidates.blocks) - 1:
            break
        if candidates.number[block] >= 0 or size > room.storage or gain < fee:
            continue
        if left < blocks.smallest[block]:
            extra += 1
        elif size > left:
            too_large += 1
            if too_large > _EXTRA:
                continue
        elif gain > 2 * fee or blocks.equal_files:
            # Where the fee takes most of the gain, a later and larger block may be the better.
            left -= size * blocks.chunks
        _, count = enrol(block, count, candidates)
    return count


@inlined
def _local_weight(
    cache: int, candidate: Index, local: LocalWeights, candidates: Candidates
) -> float:
    """The posterior mean of the ratio of local to overall popularity."""
    if not len(local.variances):
        return 1.0
    block, seen = candidates.blocks[candidate], candidates.local_requests[candidate]
    candidates.local_requests[candidate] = 0
    variance, expected = local.variances[block], local.by_cache[cache] * local.by_block[block]
    weight: float = (1 + variance * seen) / (1 + variance * expected)
    return weight


@inlined
def _appraise(
    candidate: Index,
    weight: float,
    visit: _Visit,
    blocks: Blocks,
    candidates: Candidates,
    coded: ChunkCounts | None,
) -> None:
    """Work out a candidate's values, and blank its row of served demand."""
    block, at_hand = candidates.blocks[candidate], candidates.at_hand[candidate]
    size, served = blocks.sizes[block], candidates.served[candidate]
    noise = _NOISE[scramble(visit.key, candidate) % np.uint64(len(_NOISE))]
    gain = weight * blocks.density[block] * size * visit.demand * (1 + visit.temperature * noise)
    fee = visit.per_file * blocks.files[block] + visit.per_byte * size
    if coded is None:
        share = 1 + TIE_BREAK + visit.hysteresis * at_hand
        share -= take_count(candidates.served, candidate) / (64 * len(served))
        value = gain * share - visit.per_stored * size - fee * (1 - at_hand)
        candidates.values[candidate, 1], candidates.rates[candidate] = value, value / size
        return
    credit = min(max(_PART_CREDIT * visit.temperature, TIE_BREAK), 1.0)
    measure_shares(candidate, served, credit, coded)
    for n in range(1, blocks.chunks + 1):
        bonus = (TIE_BREAK * n + visit.hysteresis * min(n, at_hand)) / blocks.chunks  # type: ignore[operator]
        cost = visit.per_stored * size * n + (fee if n > at_hand else 0.0)
        # Noise that all caches share lets them hit on the same split of a file.
        noise = _NOISE[scramble(visit.shared_key + block, n) % np.uint64(len(_NOISE))]
        share = coded.shares[n] * (
            1 + _SPLIT_NOISE * visit.temperature * noise * (n < blocks.chunks)
        )
        candidates.values[candidate, n] = gain * (share + bonus) - cost


@inlined
def _cut(held: int, room: Room, visit: _Visit, blocks: Blocks, candidates: Candidates) -> float:
    """The least rate that can get in: any gain or, in a full cache, that of its weakest block."""
    load, weakest = 0, 1e300
    for candidate in range(np.uint64(held)):
        load += blocks.sizes[candidates.blocks[candidate]]
        weakest = min(weakest, candidates.rates[candidate])
    # The runner-up matters only where it will fill the room that is left.
    settling_blocks = visit.temperature == 0 and len(blocks.sizes) < blocks.edges[-1]
    full = 0 <= room.storage - load < (1 if settling_blocks else blocks.smallest[0])
    uniform = blocks.equal_files and blocks.chunks == 1 and room.transfers > UNLIMITED // 2
    return max(weakest, 1e-300) if full and uniform else 1e-300


@inlined
def _adopt(
    cache: int, count: int, gain: float, inputs: Inputs, state: State, candidates: Candidates
) -> float:
    """Store what was chosen, unless the present list fits and is about as good."""
    blocks, terms, lists = inputs.blocks, inputs.terms, state.lists
    start, held, capacity = lists.offsets[cache], lists.counts[cache], state.capacities[cache]
    old_gain, old_load, part = 0.0, 0, 0.0
    for candidate in range(np.uint64(held)):
        chunks = np.uint16(lists.chunks[np.uint64(start) + candidate])
        old_gain += candidates.values[candidate, chunks]
        old_load += blocks.sizes[candidates.blocks[candidate]] * chunks
    for candidate in range(held, count if terms.divisible else 0):
        block = candidates.blocks[candidate]
        share = min((capacity - old_load) / blocks.sizes[block], 1.0) * (blocks.files[block] > 1)
        part = max(part, share * candidates.values[candidate, 1])
    old_gain += part
    # Files of one size fill a cache exactly, so room to spare is a change and not a remainder.
    has_room = blocks.equal_files and capacity - old_load >= blocks.smallest[0]
    least = abs(old_gain) * (1e-12 if has_room else terms.least_gain)
    if gain - old_gain > least or old_load > capacity:
        state.gains[cache] = gain
        _store(cache, count, blocks, terms, state, candidates)
        return abs(gain - old_gain) + 1e-300
    state.gains[cache] = old_gain
    return 0.0


@inlined
def _store(
    cache: int, count: int, blocks: Blocks, terms: Terms, state: State, candidates: Candidates
) -> None:
    lists, stored, load, transfers = state.lists, 0, 0, 0
    for candidate in range(np.uint64(count)):
        candidates.heap[np.uint64(stored)] = candidate
        stored += candidates.chosen[candidate] > 0
    for number in range(np.uint64(stored)):
        candidate, place = candidates.heap[number], np.uint64(lists.offsets[cache]) + number
        block, chunks = candidates.blocks[candidate], candidates.chosen[candidate]
        lists.blocks[place], lists.chunks[place] = block, chunks
        load += blocks.sizes[block] * chunks
        transfers += blocks.files[block] * (chunks > candidates.at_hand[candidate])
    lists.counts[cache] = stored
    if terms.rationed:
        terms.spare[STORAGE] += state.usage[cache, STORAGE] - load
        terms.spare[TRANSFERS] += state.usage[cache, TRANSFERS] - transfers
    state.usage[cache, STORAGE], state.usage[cache, TRANSFERS] = load, transfers


@inlined
def _runner_up(cache: int, count: int, blocks: Blocks, lists: Lists, candidates: Candidates) -> int:
    """The best block of several files that the cache does not hold, or -1."""
    for place in _places(cache, lists):
        candidates.values[candidates.number[lists.blocks[place]], blocks.chunks] = 0
    best, best_rate = -1, 0.0
    for candidate in range(count):
        block = candidates.blocks[candidate]
        rate = candidates.values[candidate, blocks.chunks] / blocks.sizes[block]
        if rate > best_rate and blocks.files[block] > 1:
            best, best_rate = block, rate
    return best
