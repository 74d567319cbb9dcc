"""A site's best response: the blocks that serve the most demand its neighbours leave unserved.

After Avrachenkov, Goseling and Serbetci, *A Low-Complexity Approach to Distributed Cooperative
Caching with Geographic Constraints*. Noise on the scores turns it into simulated annealing.
This is the quick kernel, for whole files of one size; `priced.response` has the general one.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array, Index
from planner.placement.bit_rows import blank_rows, merge_row
from planner.placement.heaps import fill_heap, pop_best
from planner.placement.overlaps import Overlaps
from planner.runtime.bits import count_bits, scramble
from planner.runtime.kernels import hot_kernel, inlined

NOISE_VALUES = 4096
_gumbel = -np.log(-np.log((np.arange(NOISE_VALUES) + 0.5) / NOISE_VALUES))
NOISE = _gumbel - np.euler_gamma
# Unheld blocks beyond the capacity that noise may lift into a list.
_EXTRA = 4


class Lists(NamedTuple):
    """Site s holds `counts[s]` blocks from `offsets[s]`, and so many `chunks` of their files."""

    offsets: Array
    counts: Array
    blocks: Array
    chunks: Array


class Margins(NamedTuple):
    """From each site's last visit: its list's gain, and the best block that it left out."""

    gain: Array
    runner_up: Array


class Stock(NamedTuple):
    """The blocks' `worth` and `sizes`, and the sites' `capacities`."""

    worth: Array
    sizes: Array
    capacities: Array


class Scratch(NamedTuple):
    """Per thread. `enrolled` and `served` go by block and are blank between visits; the rest
    go by candidate. Blocks are enrolled from the top, so none lies beyond the most candidates.
    """

    enrolled: Array
    blocks: Array
    served: Array
    scores: Array
    heap: Array


def scratch_for(blocks: int, candidates: int, words: int) -> Scratch:
    rows = min(blocks, candidates + _EXTRA)
    return Scratch(
        np.zeros(rows, np.bool_),
        np.empty(rows + 1, np.int32),
        blank_rows(rows, words),
        np.empty(rows),
        np.empty(rows, np.int32),
    )


@hot_kernel
def visit(
    sites: Array,
    temperatures: Array,
    key: int,
    overlaps: Overlaps,
    stock: Stock,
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
            if not unsettled[site] and (temperature == 0 or first == stop):
                continue
            unsettled[site] = False
            count = _gather(site, overlaps, stock, lists, scratch)
            if temperature > 0:
                _shake(scratch, count, temperature, scramble(key, sweep * len(unsettled) + site))
            if _choose(site, count, temperature > 0, overlaps, stock, lists, margins, scratch):
                changes += 1
                if temperature == 0:
                    for pair in range(first, stop):
                        unsettled[overlaps.neighbours[pair]] = True
            for candidate in range(count):
                scratch.enrolled[scratch.blocks[candidate]] = False
    return changes


@inlined
def _gather(site: int, overlaps: Overlaps, stock: Stock, lists: Lists, scratch: Scratch) -> int:
    """Score the blocks held here (numbered first) or nearby, and the best of the others."""
    served, words = scratch.served, overlaps.masks.shape[1]
    count: Index = np.int64(lists.counts[site])
    for candidate in range(count):
        own = lists.blocks[lists.offsets[site] + candidate]
        scratch.enrolled[own], scratch.blocks[candidate] = True, own

    for pair in range(overlaps.offsets[site], overlaps.offsets[site + 1]):
        other = np.uint32(overlaps.neighbours[np.uint64(pair)])
        for k in range(lists.offsets[other], lists.offsets[other] + lists.counts[other]):
            block = np.uint32(lists.blocks[np.uint64(k)])
            scratch.blocks[np.uint64(count)] = block
            count += not scratch.enrolled[block]
            scratch.enrolled[block] = True
            merge_row(served, block, overlaps.masks, pair)

    for candidate in range(count):
        taken, row = 0, np.uint32(scratch.blocks[candidate])
        for word in range(words):
            taken += count_bits(served[row, np.uint64(word)])
            served[row, np.uint64(word)] = 0
        # The small term ranks blocks that are fully served already.
        unserved = 1 + 1e-7 - taken / (64 * words)
        scratch.scores[candidate] = stock.worth[row] * unserved

    room, extra = stock.capacities[site], 0
    for block in range(len(stock.worth)):  # type: ignore[assignment]
        if extra == _EXTRA or count == len(scratch.scores):
            break
        if not scratch.enrolled[block]:
            scratch.enrolled[block], scratch.blocks[count] = True, block
            scratch.scores[count] = stock.worth[block]
            count += 1
            extra += room <= 0
            room -= stock.sizes[block] * (stock.sizes[block] <= room)
    return int(count)


@inlined
def _shake(scratch: Scratch, count: int, temperature: float, key: int) -> None:
    bits = np.uint64(0)
    for candidate in range(count):
        bits = bits >> np.uint64(12) if candidate & 3 else scramble(key, candidate)
        scratch.scores[candidate] *= 1 + temperature * NOISE[bits & np.uint64(NOISE_VALUES - 1)]


@inlined
def _choose(
    site: int,
    count: int,
    hurried: bool,
    overlaps: Overlaps,
    stock: Stock,
    lists: Lists,
    margins: Margins,
    scratch: Scratch,
) -> bool:
    """Fill the site by falling score, unless its present list is at least as good."""
    scores, heap, held = scratch.scores, scratch.heap, lists.counts[site]
    capacity, demand = stock.capacities[site], overlaps.demand[site]
    old_gain, old_load, weakest = 0.0, 0, 1e300
    for candidate in range(held):
        size = stock.sizes[scratch.blocks[candidate]]
        old_gain, old_load = old_gain + scores[candidate] * size, old_load + size
        weakest = min(weakest, scores[candidate])

    cut = -1e300
    if hurried and old_load <= capacity < old_load + stock.sizes[0]:
        cut = weakest  # In a full cache, nothing weaker can get in.
    length = fill_heap(heap, count, scores, cut)

    # Chosen candidates collect at the end of the heap's array, as in heapsort.
    end, chosen, room, gain, newcomers, runner_up = length, 0, capacity, 0.0, 0, -1
    slots = lists.offsets[site + 1] - lists.offsets[site]
    while length and (runner_up < 0 or (room and chosen < slots)):
        best, length = pop_best(heap, length, scores), length - 1
        block = scratch.blocks[best]
        if stock.sizes[block] <= room and chosen < slots:
            chosen, room = chosen + 1, room - stock.sizes[block]
            gain, newcomers = gain + scores[best] * stock.sizes[block], newcomers + (best >= held)
            heap[end - chosen] = best
        elif runner_up < 0:
            runner_up = best

    margins.runner_up[site] = scratch.blocks[runner_up] if runner_up >= 0 else -1
    changed = newcomers > 0 or chosen != held
    no_better = gain <= old_gain * (1 + 1e-12) and not (chosen > held and gain >= old_gain)
    if changed and no_better and old_load <= capacity:
        margins.gain[site] = old_gain * demand
        return False
    for k in range(chosen):
        lists.blocks[lists.offsets[site] + k] = scratch.blocks[heap[end - 1 - k]]
    lists.counts[site] = chosen
    margins.gain[site] = gain * demand
    return changed
