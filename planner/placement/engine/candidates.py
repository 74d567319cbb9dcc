"""The blocks that a cache weighs in one best response."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array, Index
from planner.placement.engine.bit_rows import blank_rows
from planner.placement.engine.blocks import Blocks
from planner.runtime.bits import either
from planner.runtime.kernels import inlined


class Candidates(NamedTuple):
    """Working space, one for each thread. Candidates are numbered, the cache's own blocks first.

    `number` goes by block, and is -1 for the others. The rest go by candidate: the chunks that are
    `at_hand` and need no fetching, the bits of the cache's demand that are `served` by neighbours,
    and the `local_requests`. These are blank between visits.

    `values[c, n]` is the net gain of n chunks. The knapsack has `chosen` some, and a next step
    would lead to `targets` chunks, at the `rates` of gain per unit of storage.
    """

    number: Array
    blocks: Array
    at_hand: Array
    served: Array
    local_requests: Array
    values: Array
    chosen: Array
    targets: Array
    rates: Array
    heap: Array
    steps: Array


def candidates_for(blocks: Blocks, most: int, words: int) -> Candidates:
    rows = most + 1
    return Candidates(
        number=np.full(len(blocks.sizes), -1, np.int32),
        blocks=np.zeros(rows, np.uint32),
        at_hand=np.zeros(rows, np.int32),
        served=blank_rows(rows, words),
        local_requests=np.zeros(rows),
        values=np.zeros((rows, blocks.chunks + 1)),
        chosen=np.zeros(rows, np.int32),
        targets=np.ones(rows, np.int32),
        rates=np.zeros(rows),
        heap=np.zeros(rows, np.uint32),
        steps=np.zeros((rows * blocks.chunks, 4), np.uint32),
    )


@inlined
def enrol(block: Index, count: Index, candidates: Candidates) -> tuple[Index, Index]:
    """Returns the block's number, and the new count.

    A branch here would often be mispredicted, so the row after the last is written in any case.
    """
    known = candidates.number[np.uint32(block)]
    candidates.number[np.uint32(block)] = number = either(known < 0, count, known)
    candidates.blocks[np.uint64(count)] = block
    return np.uint32(number), count + (known < 0)


@inlined
def clear(count: int, candidates: Candidates) -> None:
    for candidate in range(np.uint64(count)):
        candidates.number[candidates.blocks[candidate]] = -1
        candidates.at_hand[candidate] = 0
