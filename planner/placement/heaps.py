"""A site's candidates in a heap, with the best score on top."""

import numpy as np

from planner.arrays import Array, Index
from planner.runtime.bits import either
from planner.runtime.kernels import inlined


@inlined
def sift(heap: Array, length: int, place: int, scores: Array) -> None:
    moving = np.uint32(heap[place])
    while 2 * place + 1 < length:
        child = 2 * place + 1
        left, right = np.uint32(heap[child]), np.uint32(heap[min(child + 1, length - 1)])
        if max(scores[left], scores[right]) <= scores[moving]:
            break
        heap[place] = either(scores[right] > scores[left], right, left)
        place = child + int(scores[right] > scores[left])
    heap[place] = moving


@inlined
def fill_heap(heap: Array, count: int, scores: Array, cut: float) -> int:
    """With those of the first `count` candidates that reach the `cut`. Returns how many do."""
    length = 0
    for candidate in range(count):
        heap[length] = candidate
        length += scores[candidate] >= cut
    for place in range(length // 2 - 1, -1, -1):
        sift(heap, length, place, scores)
    return length


@inlined
def pop_best(heap: Array, length: int, scores: Array) -> Index:
    """The heap is then one shorter."""
    best: Index = heap[0]
    heap[0] = heap[length - 1]
    sift(heap, length - 1, 0, scores)
    return best
