"""A tree of boxes round discs, and the searches that run down it."""

import numpy as np

from planner.arrays import Array, Index
from planner.runtime.kernels import inlined, kernel

_LEAF = 8
_BATCH = 64


def boxes_round(discs: Array) -> Array:
    """A binary heap of boxes (three minima, three maxima); leaf k holds discs from k × _LEAF."""
    leaves = 1 << (max(len(discs) - 1, 0) // _LEAF).bit_length()
    corners = np.full((leaves * _LEAF, 6), 1e30)
    # The maxima are negated until the end, so that one minimum joins boxes.
    corners[: len(discs)] = np.hstack([discs[:, :3], -discs[:, :3]]) - discs[:, 3:]
    levels = [corners.reshape(leaves, _LEAF, 6).min(axis=1)]
    while len(levels[-1]) > 1:
        levels.append(levels[-1].reshape(-1, 2, 6).min(axis=1))
    boxes: Array = np.concatenate([levels[-1], *reversed(levels)]) * np.repeat([1, -1], 3)
    return boxes


@kernel
def discs_over(
    boxes: Array, discs: Array, xyz: Array, span: float, margin: float
) -> tuple[Array, Array]:
    """Points that follow each other closely share one walk down the tree."""
    offsets = np.zeros(len(xyz) + 1, np.int64)
    found = np.empty(8 * len(xyz) + 64, np.int32)
    near, stack = np.empty(len(discs), np.int32), np.empty(64, np.int64)
    low, high = np.empty(3), np.empty(3)
    first, used = np.int64(0), 0
    while first < len(xyz):
        stop = _grow_batch(xyz, first, span, low, high)
        nearby, depth, stack[0] = 0, 1, 1
        while depth:
            depth -= 1
            node = stack[depth]
            apart = False
            for axis in range(3):
                apart |= boxes[node, axis] > high[axis] + margin
                apart |= boxes[node, axis + 3] < low[axis] - margin
            if apart:
                continue
            if node < len(boxes) // 2:
                stack[depth], stack[depth + 1], depth = 2 * node + 1, 2 * node, depth + 2
                continue
            leaf = (node - len(boxes) // 2) * _LEAF
            for disc in range(leaf, min(leaf + _LEAF, len(discs))):
                gap = 0.0
                for axis in range(3):
                    centre = discs[disc, axis]
                    gap += max(low[axis] - centre, centre - high[axis], 0.0) ** 2
                near[nearby] = disc
                nearby += gap <= (discs[disc, 3] + margin) ** 2
        if used + nearby * (stop - first) > len(found):
            larger = np.empty(2 * (used + nearby * (stop - first)), np.int32)
            for k in range(used):
                larger[k] = found[k]
            found = larger
        for point in range(first, stop):
            x, y, z = xyz[point, 0], xyz[point, 1], xyz[point, 2]
            for k in range(nearby):
                d = np.uint32(near[k])
                gap = (discs[d, 0] - x) ** 2 + (discs[d, 1] - y) ** 2 + (discs[d, 2] - z) ** 2
                found[np.uint64(used)] = d
                used += gap <= (discs[d, 3] + margin) ** 2
            offsets[point + 1] = used
        first = stop
    return offsets, found[:used]


@inlined
def _grow_batch(xyz: Array, first: Index, span: float, low: Array, high: Array) -> Index:
    for axis in range(3):
        low[axis] = high[axis] = xyz[first, axis]
    stop = min(first + _BATCH, len(xyz))
    for point in range(first + 1, stop):
        for axis in range(3):
            if abs(xyz[point, axis] - xyz[first, axis]) > span:
                return point
        for axis in range(3):
            low[axis] = min(low[axis], xyz[point, axis])
            high[axis] = max(high[axis], xyz[point, axis])
    return stop


@kernel
def sort_by_distance(offsets: Array, found: Array, discs: Array, xyz: Array) -> None:
    away = np.empty(len(discs))
    for point in range(len(xyz)):
        row = found[offsets[point] : offsets[point + 1]]
        for k in range(len(row)):
            away[k] = 0.0
            for axis in range(3):
                away[k] += (discs[row[k], axis] - xyz[point, axis]) ** 2
        gap = len(row)
        while gap > 1:  # Shell sort.
            gap = gap // 3 if gap > 8 else 1
            for k in range(gap, len(row)):
                distance, disc, place = away[k], row[k], k
                while place >= gap and away[place - gap] > distance:
                    away[place], row[place] = away[place - gap], row[place - gap]
                    place -= gap
                away[place], row[place] = distance, disc


@kernel
def nearest_discs_over(
    boxes: Array, centres: Array, discs: Array, xyz: Array, most: int
) -> tuple[Array, Array]:
    """For each point, the `most` nearest of the discs that hold it, nearest first.

    `centres` are the boxes round the discs' centres. The cost does not grow with the range.
    """
    offsets, found = np.zeros(len(xyz) + 1, np.int64), np.empty(len(xyz) * most, np.int32)
    away, stack, gaps = np.empty(most), np.empty(64, np.int64), np.empty(64)
    first_leaf, used = len(boxes) // 2, 0
    for point in range(len(xyz)):
        x, y, z = xyz[point, 0], xyz[point, 1], xyz[point, 2]
        count, limit = 0, 1e50
        depth, stack[0], gaps[0] = 1, 1, 0.0
        while depth:
            depth -= 1
            node = stack[depth]
            if gaps[depth] >= limit:
                continue
            while node and node < first_leaf:
                left = _gap(boxes, centres, 2 * node, x, y, z)
                right = _gap(boxes, centres, 2 * node + 1, x, y, z)
                nearer = 2 * node + (right < left)
                stack[depth], gaps[depth] = nearer ^ 1, max(left, right)
                depth += max(left, right) < limit
                node = nearer if min(left, right) < limit else 0
            if not node:
                continue
            leaf = (node - first_leaf) * _LEAF
            for disc in range(leaf, min(leaf + _LEAF, len(discs))):
                d = np.uint32(disc)
                gap = (discs[d, 0] - x) ** 2 + (discs[d, 1] - y) ** 2 + (discs[d, 2] - z) ** 2
                if gap >= limit or gap > discs[d, 3] ** 2:
                    continue
                place, count = min(count, most - 1), min(count + 1, most)
                while place and away[place - 1] > gap:
                    away[place], found[used + place] = away[place - 1], found[used + place - 1]
                    place -= 1
                away[place], found[used + place] = gap, disc
                if count == most:
                    limit = away[most - 1]
        offsets[point + 1] = used = used + count
    return offsets, found[:used]


@inlined
def _gap(boxes: Array, centres: Array, node: int, x: float, y: float, z: float) -> float:
    """The least squared distance to a centre under the node; huge if no disc there can reach."""
    n = np.uint32(node)
    inside = (boxes[n, 0] <= x) & (x <= boxes[n, 3]) & (boxes[n, 1] <= y) & (y <= boxes[n, 4])
    inside &= (boxes[n, 2] <= z) & (z <= boxes[n, 5])
    gap: float = max(centres[n, 0] - x, x - centres[n, 3], 0.0) ** 2
    gap += max(centres[n, 1] - y, y - centres[n, 4], 0.0) ** 2
    gap += max(centres[n, 2] - z, z - centres[n, 5], 0.0) ** 2
    return gap if inside else 1e60
