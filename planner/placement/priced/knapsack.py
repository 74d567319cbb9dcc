"""Filling one site from its offers: a knapsack with a choice of chunks for every block.

Steps are taken by falling gain per unit of storage. That alone can leave out one large, popular
file, so the steps that did not fit are each tried first as well.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array
from planner.placement.heaps import sift
from planner.placement.priced.offers import Goods, Offers
from planner.runtime.kernels import inlined

_MOST_SECOND_TRIES = 12
# A step with less than this share of the site's gain is not worth a second try.
_NEGLIGIBLE = 2e-3
# Once this many steps in a row have not fitted, all that are too large leave the heap at once.
_MISFITS = 24


class Room(NamedTuple):
    """The most storage, transfers and blocks that a site may take."""

    storage: int
    transfers: int
    slots: int


class Sack(NamedTuple):
    """Per thread. Each candidate's `chosen` chunks, and the `targets` and `rates` of its next step.

    A row of `steps` is a candidate, the chunks before and after, and whether it fitted at first.
    """

    chosen: Array
    targets: Array
    rates: Array
    heap: Array
    steps: Array


def sack_for(rows: int, chunks: int) -> Sack:
    return Sack(
        np.empty(rows, np.int32),
        np.empty(rows, np.int32),
        np.empty(rows),
        np.empty(rows, np.int32),
        np.empty((rows * chunks, 4), np.int32),
    )


@inlined
def _aim(candidate: int, room: Room, goods: Goods, offers: Offers, sack: Sack) -> bool:
    """Find the candidate's steepest step that fits and gains. Returns whether it has one."""
    block, now = np.uint32(offers.blocks[candidate]), sack.chosen[candidate]
    at_home, size, rate = offers.at_home[candidate], goods.sizes[block], 0.0
    most = at_home if now <= at_home and goods.files[block] > room.transfers else goods.chunks
    if not (now or room.slots):
        most = 0
    for n in range(now + 1, most + 1):
        if (n - now) * size > room.storage:
            break
        slope = (offers.values[candidate, n] - offers.values[candidate, now]) / ((n - now) * size)
        # Along a straight stretch, one long step does for many short ones.
        if slope > rate * (1 - 1e-9):
            rate, sack.targets[candidate] = slope, n
    sack.rates[candidate] = rate
    return rate > 0


@inlined
def _after(step: int, room: Room, goods: Goods, offers: Offers, sack: Sack) -> Room:
    candidate, before, after = sack.steps[step, 0], sack.steps[step, 1], sack.steps[step, 2]
    block = np.uint32(offers.blocks[candidate])
    fetched = before <= offers.at_home[candidate] < after
    return Room(
        room.storage - goods.sizes[block] * (after - before),
        room.transfers - goods.files[block] * fetched,
        room.slots - (before == 0),
    )


@inlined
def _fits(room: Room) -> bool:
    return room.storage >= 0 and room.transfers >= 0 and room.slots >= 0


@inlined
def _gain(step: int, offers: Offers, sack: Sack) -> float:
    values = offers.values[sack.steps[step, 0]]
    gain: float = values[sack.steps[step, 2]] - values[sack.steps[step, 1]]
    return gain


@inlined
def _topping(step: int, room: Room, goods: Goods, offers: Offers, sack: Sack) -> float:
    """The gain of filling the room with a part of a step that is too large, if it can be parted."""
    block = offers.blocks[sack.steps[step, 0]]
    if not goods.divisible or goods.files[block] == 1 or goods.sizes[block] <= room.storage:
        return 0.0
    gain: float = _gain(step, offers, sack) * room.storage / goods.sizes[block]
    return gain


@inlined
def _list_steps(
    count: int, room: Room, goods: Goods, offers: Offers, sack: Sack
) -> tuple[int, float]:
    """Fill greedily, and write down each step that was weighed. Returns their number and gain."""
    heap, left, steps, gain = sack.heap, room, 0, 0.0
    length, misfits = count, _MISFITS
    for candidate in range(count):
        sack.chosen[candidate], heap[candidate] = 0, candidate
    while length and steps < len(sack.steps) and left.storage >= goods.smallest[0]:
        if misfits == _MISFITS:
            waiting, length, misfits = length, 0, 0
            for place in range(waiting):
                heap[length] = heap[place]
                length += _aim(heap[place], left, goods, offers, sack)
            for place in range(length // 2 - 1, -1, -1):
                sift(heap, length, place, sack.rates)
            continue
        best, row = heap[0], sack.steps[steps]
        row[0], row[1], row[2] = best, sack.chosen[best], sack.targets[best]
        after = _after(steps, left, goods, offers, sack)
        row[3] = _fits(after)
        if row[3]:
            left, sack.chosen[best], misfits = after, row[2], 0
            gain += _gain(steps, offers, sack)
        else:
            topping = _topping(steps, left, goods, offers, sack)
            if topping > 0:
                return steps + 1, gain + topping
            misfits += 1
        steps += 1
        if not _aim(best, left, goods, offers, sack):
            length -= 1
            heap[0] = heap[length]
        sift(heap, length, 0, sack.rates)
    return steps, gain


@inlined
def _fill_after(
    first: int, steps: int, room: Room, goods: Goods, offers: Offers, sack: Sack
) -> float:
    """Take the step `first` (unless it is -1), then the others that still fit, in order."""
    for step in range(steps):
        sack.chosen[sack.steps[step, 0]] = 0
    gain = 0.0
    for turn in range(-1 if first >= 0 else 0, steps):
        step = first if turn < 0 else turn
        after = _after(step, room, goods, offers, sack)
        if sack.chosen[sack.steps[step, 0]] != sack.steps[step, 1]:
            continue
        if _fits(after):
            room, sack.chosen[sack.steps[step, 0]] = after, sack.steps[step, 2]
            gain += _gain(step, offers, sack)
            continue
        topping = _topping(step, room, goods, offers, sack)
        if topping > 0:
            return gain + topping
    return gain


@inlined
def fill(count: int, room: Room, goods: Goods, offers: Offers, sack: Sack) -> float:
    """Choose the chunks of each candidate. Returns their net gain."""
    steps, gain = _list_steps(count, room, goods, offers, sack)
    best, tries = -1, 0
    # One turn past the last step puts the best filling back.
    for step in range(steps + 1):
        if step == steps:
            if not tries:
                break
        elif (
            sack.steps[step, 3]
            or sack.steps[step, 1]
            or tries == _MOST_SECOND_TRIES
            or _gain(step, offers, sack) < _NEGLIGIBLE * gain
        ):
            continue
        tries += 1
        tried = _fill_after(best if step == steps else step, steps, room, goods, offers, sack)
        if tried > gain and step < steps:
            best, gain = step, tried
    return gain
