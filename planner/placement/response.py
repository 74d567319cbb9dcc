"""A site's best response: the blocks that serve the most demand its neighbours leave unserved.

After Avrachenkov, Goseling and Serbetci, *A Low-Complexity Approach to Distributed Cooperative
Caching with Geographic Constraints*. Noise on the scores turns it into simulated annealing.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array, Index
from planner.placement.overlaps import Overlaps
from planner.runtime.bits import count_bits, scramble
from planner.runtime.kernels import hot_kernel, inlined

_NOISE_VALUES = 4096
_gumbel = -np.log(-np.log((np.arange(_NOISE_VALUES) + 0.5) / _NOISE_VALUES))
_NOISE = _gumbel - np.euler_gamma
# Unheld blocks beyond the capacity that noise may lift into a list.
_EXTRA = 4


class Lists(NamedTuple):
    """Site s holds `counts[s]` blocks from `offsets[s]`, the most useful first."""

    offsets: Array
    counts: Array
    blocks: Array


class Margins(NamedTuple):
    """From each site's last visit: its list's gain, and its edge in gain per unit of storage."""

    gain: Array
    weakest: Array
    runner_up: Array
    runner_up_worth: Array


class Rules(NamedTuple):
    """What a site weighs.

    Storage costs `price` per unit. A block of the `deployed` lists counts `loyalty` more of the
    site's demand as unserved, and saves `transfer_price` per unit. `allowance[0]` is the number
    of files that may still be fetched, or negative for any number.
    """

    worth: Array
    sizes: Array
    files: Array
    capacities: Array
    deployed: Lists
    allowance: Array
    loyalty: float = 0.0
    transfer_price: float = 0.0
    price: float = 0.0


class Scratch(NamedTuple):
    """Per thread. A site's candidates are numbered; `number` is -1 for other blocks."""

    number: Array
    blocks: Array
    served: Array
    scores: Array
    at_home: Array
    heap: Array


def scratch_for(blocks: int, candidates: int, words: int) -> Scratch:
    rows = min(blocks, candidates + _EXTRA)
    return Scratch(
        np.full(blocks, -1, np.int32),
        np.empty(rows, np.int32),
        np.empty((rows, words), np.uint64),
        np.empty(rows),
        np.empty(rows, np.bool_),
        np.empty(rows, np.int32),
    )


@hot_kernel
def visit(
    sites: Array,
    temperatures: Array,
    key: int,
    overlaps: Overlaps,
    rules: Rules,
    lists: Lists,
    margins: Margins,
    unsettled: Array,
    scratch: Scratch,
) -> int:
    """One sweep over the sites for each temperature. Returns the number of changed lists.

    At zero temperature only `unsettled` sites are visited, and a change unsettles the neighbours.
    """
    changes = 0
    for sweep in range(len(temperatures)):
        temperature = temperatures[sweep]
        for site in sites:
            first, stop = overlaps.offsets[site], overlaps.offsets[site + 1]
            if not unsettled[site] and (temperature == 0 or (first == stop and not rules.price)):
                continue
            unsettled[site] = False
            count = _gather(site, overlaps, rules, lists, scratch)
            if temperature > 0:
                _shake(scratch, count, temperature, scramble(key, sweep * len(unsettled) + site))
            if _choose(site, count, temperature > 0, overlaps, rules, lists, margins, scratch):
                changes += 1
                if temperature == 0:
                    for pair in range(first, stop):
                        unsettled[overlaps.neighbours[pair]] = True
            for candidate in range(count):
                scratch.number[scratch.blocks[candidate]] = -1
    return changes


@inlined
def _enrol(block: Index, count: int, scratch: Scratch) -> None:
    scratch.number[block], scratch.blocks[count], scratch.at_home[count] = count, block, False


@inlined
def _gather(site: int, overlaps: Overlaps, rules: Rules, lists: Lists, scratch: Scratch) -> int:
    """Score the blocks held here (numbered first) or nearby, and the best of the others."""
    served, words, count = scratch.served, overlaps.masks.shape[1], 0
    for source in (lists, rules.deployed):
        for k in range(source.offsets[site], source.offsets[site] + source.counts[site]):
            if scratch.number[source.blocks[k]] < 0:
                _enrol(source.blocks[k], count, scratch)
                for word in range(words):
                    served[count, word] = 0
                count += 1
    home = rules.deployed.offsets[site]
    for k in range(home, home + rules.deployed.counts[site]):
        scratch.at_home[scratch.number[rules.deployed.blocks[k]]] = True

    for pair in range(overlaps.offsets[site], overlaps.offsets[site + 1]):
        other, mask = np.uint32(overlaps.neighbours[pair]), overlaps.masks[np.uint64(pair)]
        for k in range(lists.offsets[other], lists.offsets[other] + lists.counts[other]):
            block = np.uint32(lists.blocks[np.uint64(k)])
            if scratch.number[block] < 0:
                _enrol(block, count, scratch)
                row = served[np.uint64(count)]
                for word in range(words):
                    row[word] = mask[word]
                count += 1
            else:
                row = served[np.uint32(scratch.number[block])]
                for word in range(words):
                    row[word] |= mask[word]

    bonus = rules.transfer_price / max(overlaps.demand[site], 1e-100)
    for candidate in range(count):
        taken, row = 0, served[candidate]
        for word in range(words):
            taken += count_bits(row[word])
        # The small term ranks blocks that are fully served already.
        unserved = 1 + 1e-7 - taken / (64 * words)
        worth = rules.worth[np.uint32(scratch.blocks[candidate])]
        scratch.scores[candidate] = worth * unserved
        if scratch.at_home[candidate]:
            scratch.scores[candidate] += worth * rules.loyalty + bonus

    room, extra = rules.capacities[site], 0
    for block in range(len(rules.worth)):  # type: ignore[assignment]
        if extra == _EXTRA or count == len(scratch.blocks):
            break
        if scratch.number[block] < 0:
            _enrol(block, count, scratch)
            scratch.scores[count] = rules.worth[block]
            count += 1
            extra += room <= 0 or rules.worth[block] * overlaps.demand[site] < rules.price
            room -= rules.sizes[block] * (rules.sizes[block] <= room)
    return count


@inlined
def _shake(scratch: Scratch, count: int, temperature: float, key: int) -> None:
    bits = np.uint64(0)
    for candidate in range(count):
        bits = bits >> np.uint64(12) if candidate & 3 else scramble(key, candidate)
        scratch.scores[candidate] *= 1 + temperature * _NOISE[bits & np.uint64(_NOISE_VALUES - 1)]


@inlined
def _sift(heap: Array, length: int, place: int, scores: Array) -> None:
    moving = np.uint32(heap[place])
    while 2 * place + 1 < length:
        child = 2 * place + 1
        left, right = np.uint32(heap[child]), np.uint32(heap[min(child + 1, length - 1)])
        if max(scores[left], scores[right]) <= scores[moving]:
            break
        heap[place] = right if scores[right] > scores[left] else left
        place = child + int(scores[right] > scores[left])
    heap[place] = moving


@inlined
def _choose(
    site: int,
    count: int,
    hurried: bool,
    overlaps: Overlaps,
    rules: Rules,
    lists: Lists,
    margins: Margins,
    scratch: Scratch,
) -> bool:
    """Fill the site by falling score, unless its present list is at least as good."""
    scores, heap, held = scratch.scores, scratch.heap, lists.counts[site]
    capacity, demand = rules.capacities[site], overlaps.demand[site]
    limited, allowance = rules.allowance[0] >= 0, rules.allowance[0]
    old_gain, old_load, weakest = 0.0, 0, 1e300
    for candidate in range(held):
        size = rules.sizes[scratch.blocks[candidate]]
        old_gain, old_load = old_gain + scores[candidate] * size, old_load + size
        weakest = min(weakest, scores[candidate])
        if not scratch.at_home[candidate]:
            allowance += rules.files[scratch.blocks[candidate]]

    cut = -1e300
    if rules.price:
        cut = rules.price / max(demand, 1e-100)
    elif hurried and old_load <= capacity < old_load + rules.sizes[0] and not limited:
        cut = weakest  # In a full cache, nothing weaker can get in.
    length = 0
    for candidate in range(count):
        heap[length] = candidate
        length += scores[candidate] >= cut
    for place in range(length // 2 - 1, -1, -1):
        _sift(heap, length, place, scores)

    # Chosen candidates collect at the end of the heap's array, as in heapsort.
    end, chosen, room, gain, newcomers, runner_up = length, 0, capacity, 0.0, 0, -1
    slots = lists.offsets[site + 1] - lists.offsets[site]
    while length and (runner_up < 0 or (room and chosen < slots)):
        best, length = heap[0], length - 1
        heap[0] = heap[length]
        _sift(heap, length, 0, scores)
        block = scratch.blocks[best]
        fetched = 0 if scratch.at_home[best] else rules.files[block]
        if rules.sizes[block] <= room and chosen < slots and not (limited and fetched > allowance):
            chosen, room, allowance = chosen + 1, room - rules.sizes[block], allowance - fetched
            gain, newcomers = gain + scores[best] * rules.sizes[block], newcomers + (best >= held)
            heap[end - chosen] = best
        elif runner_up < 0:
            runner_up = best

    margins.runner_up[site] = scratch.blocks[runner_up] if runner_up >= 0 else -1
    margins.runner_up_worth[site] = scores[runner_up] * demand if runner_up >= 0 else 0.0
    changed = newcomers > 0 or chosen != held
    no_better = gain <= old_gain * (1 + 1e-12) and not (chosen > held and gain >= old_gain)
    if changed and no_better and not rules.price and old_load <= capacity:
        margins.gain[site], margins.weakest[site] = old_gain * demand, weakest * demand
        return False
    for k in range(chosen):
        lists.blocks[lists.offsets[site] + k] = scratch.blocks[heap[end - 1 - k]]
    lists.counts[site] = chosen
    margins.gain[site] = gain * demand
    margins.weakest[site] = scores[heap[end - chosen]] * demand if chosen else 0.0
    if limited:
        rules.allowance[0] = allowance
    return changed
