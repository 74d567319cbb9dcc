"""Filling one cache from its candidates: a knapsack with a choice of chunks for every block.

Steps are taken by falling gain per unit of storage. That alone can leave out one large, popular
file, so the steps that did not fit are each tried first as well.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array, Index
from planner.placement.engine.blocks import Blocks
from planner.placement.engine.candidates import Candidates
from planner.runtime.bits import either
from planner.runtime.kernels import inlined

# Each second try goes through all the steps again, so only the first few get one.
_MOST_SECOND_TRIES = 12
# A step with less than this share of the cache's gain is not worth a second try.
_NEGLIGIBLE = 2e-3
# Once this many steps in a row have not fitted, all that are too large leave the heap at once.
_MISFITS = 24
# The columns of `Candidates.steps`: whose chunks rise, from and to what, and if that fitted.
_CANDIDATE, _FROM, _TO, _FITTED = range(4)


class Room(NamedTuple):
    """The most storage, transfers and blocks that a cache may take.

    If blocks are `divisible`, storage short of one will take its first files.
    """

    storage: int
    transfers: int
    slots: int
    divisible: bool


@inlined
def fill(count: int, room: Room, cut: float, blocks: Blocks, candidates: Candidates) -> float:
    """Choose the chunks of each candidate, at no rate under `cut`. Returns their net gain."""
    steps, gain = _greedy(count, room, cut, blocks, candidates)
    best, tries = -1, 0
    # One turn past the last step puts the best filling back.
    for step in range(steps + 1):
        if step == steps:
            if not tries:
                break
        elif (
            candidates.steps[step, _FITTED]
            or candidates.steps[step, _FROM]
            or tries == _MOST_SECOND_TRIES
            or _gain(candidates.steps[step], candidates) < _NEGLIGIBLE * gain
        ):
            continue
        tries += 1
        tried = _fill_after(best if step == steps else step, steps, room, blocks, candidates)
        if tried > gain and step < steps:
            best, gain = step, tried
    return gain


@inlined
def _greedy(
    count: int, room: Room, cut: float, blocks: Blocks, candidates: Candidates
) -> tuple[int, float]:
    """Write down each step that was weighed. Returns their number, and the gain."""
    heap, steps, gain = candidates.heap, np.int64(0), 0.0
    length, misfits = count, _MISFITS
    for candidate in range(np.uint64(count)):
        candidates.chosen[candidate], heap[candidate] = 0, candidate
    while length and steps < len(candidates.steps) and room.storage >= blocks.smallest[0]:
        if misfits == _MISFITS:
            waiting, length, misfits = length, 0, 0
            for place in range(np.uint64(waiting)):
                heap[np.uint64(length)] = heap[place]
                length += _aim(heap[place], room, cut, blocks, candidates)
            for parent in range(length // 2 - 1, -1, -1):
                _sift(heap, length, parent, candidates.rates)
            continue
        best, step = heap[0], candidates.steps[np.uint64(steps)]
        step[_CANDIDATE], step[_FROM] = best, candidates.chosen[best]
        step[_TO] = candidates.targets[best]
        step[_FITTED], after, gained = _take(step, room, blocks, candidates)
        steps, gain = steps + 1, gain + gained
        if step[_FITTED]:
            room, misfits = after, 0
        elif gained:
            break
        else:
            misfits += 1
        if blocks.chunks == 1 or not _aim(best, room, cut, blocks, candidates):
            length -= 1
            heap[0] = heap[np.uint64(length)]
        _sift(heap, length, np.int64(0), candidates.rates)
    return int(steps), gain


@inlined
def _fill_after(
    first: int, steps: int, room: Room, blocks: Blocks, candidates: Candidates
) -> float:
    """Take the step `first` (unless it is -1), then the others that still fit, in order."""
    for turn in range(steps):
        candidates.chosen[candidates.steps[turn, _CANDIDATE]] = 0
    gain = 0.0
    for turn in range(-1 if first >= 0 else 0, steps):
        step = candidates.steps[first if turn < 0 else turn]
        if candidates.chosen[step[_CANDIDATE]] == step[_FROM]:
            fitted, after, gained = _take(step, room, blocks, candidates)
            gain += gained
            if fitted:
                room = after
            elif gained:
                break
    return gain


@inlined
def _take(
    step: Array, room: Room, blocks: Blocks, candidates: Candidates
) -> tuple[bool, Room, float]:
    """Returns whether the step fits, the room after it, and the gain of as much of it as fits."""
    candidate = step[_CANDIDATE]
    block, fetched = candidates.blocks[candidate], candidates.at_hand[candidate] < step[_TO]
    fetched &= step[_FROM] <= candidates.at_hand[candidate]
    size, gain = blocks.sizes[block] * np.int64(step[_TO] - step[_FROM]), _gain(step, candidates)
    transfers = room.transfers - blocks.files[block] * fetched
    after = Room(room.storage - size, transfers, room.slots - (step[_FROM] == 0), room.divisible)
    if min(after.storage, after.transfers, after.slots) >= 0:
        candidates.chosen[candidate] = step[_TO]
        return True, after, gain
    in_part = room.divisible and blocks.files[block] > 1 and size > room.storage
    return False, after, gain * room.storage / size if in_part else 0.0


@inlined
def _gain(step: Array, candidates: Candidates) -> float:
    values = candidates.values[step[_CANDIDATE]]
    gain: float = values[step[_TO]] - values[step[_FROM]]
    return gain


@inlined
def _aim(candidate: Index, room: Room, cut: float, blocks: Blocks, candidates: Candidates) -> bool:
    """Find the candidate's steepest step that fits. Returns whether its rate reaches the `cut`."""
    block, at_hand = candidates.blocks[candidate], candidates.at_hand[candidate]
    size, may_fetch = blocks.sizes[block], blocks.files[block] <= room.transfers
    if blocks.chunks == 1:
        fits: bool = (size <= room.storage) & (may_fetch | (at_hand > 0))  # type: ignore[assignment]
        return fits & (candidates.rates[candidate] >= cut)  # type: ignore[return-value]
    now, values, rate = candidates.chosen[candidate], candidates.values[candidate], 0.0
    most = blocks.chunks if may_fetch or now > at_hand else at_hand
    for n in range(now + 1, most + 1 if now or room.slots else 0):
        if (n - now) * size > room.storage:
            break
        slope = (values[n] - values[now]) / ((n - now) * size)
        # Along a straight stretch, one long step does for many short ones.
        if slope > rate * (1 - 1e-9):
            rate, candidates.targets[candidate] = slope, n
    candidates.rates[candidate] = rate
    return rate >= cut


@inlined
def _sift(heap: Array, length: int, place: Index, rates: Array) -> None:
    """Move a candidate down a heap that has the highest rate on top."""
    moving = heap[np.uint64(place)]
    while 2 * place + 1 < length:
        child = 2 * place + 1
        left, right = heap[np.uint64(child)], heap[np.uint64(min(child + 1, length - 1))]
        if max(rates[left], rates[right]) <= rates[moving]:
            break
        heap[np.uint64(place)] = either(rates[right] > rates[left], right, left)
        place = child + int(rates[right] > rates[left])
    heap[np.uint64(place)] = moving
