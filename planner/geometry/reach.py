"""Which sites reach which points."""

from itertools import product

import numpy as np
import shapely

from planner.arrays import Array, offsets_of, row_sums, rows_of
from planner.geometry.geodesy import Ground
from planner.geometry.hilbert import spatial_order
from planner.model.sites import Sites
from planner.runtime.kernels import kernel
from planner.runtime.memory import remembered

_LEAF = 8
_BATCH = 64


class ReachIndex:
    """A tree of boxes round the discs of the sites that are switched on."""

    def __init__(self, ground: Ground, sites: Sites, radius_m: float) -> None:
        self.ground = ground
        self.plane = ground.to_plane(sites.lon, sites.lat)
        self.positions = ground.positions(sites.lon, sites.lat)
        self.order = spatial_order(self.plane)
        self.radii_m = np.nan_to_num(sites.values("radius_m"), nan=radius_m)
        self.footprints = None
        if sites.footprints is not None:
            self.footprints = ground.shapes_to_plane(sites.footprints)
            self._enclose_footprints(self.footprints)
        self._owners = self.order[~sites.values("off")[self.order]].astype(np.int32)
        self._discs = np.column_stack([self.positions, self.radii_m])[self._owners]
        if ground.period_m:
            self._repeat_across_edges(ground.period_m)
        self._boxes = _boxes_round(self._discs)
        self._batch_span_m = 2 * float(np.median(self.radii_m))

    def _enclose_footprints(self, footprints: Array) -> None:
        xy, site = shapely.get_coordinates(footprints, return_index=True)
        away = np.linalg.norm(self.ground.positions_of_plane(xy) - self.positions[site], axis=1)
        self.radii_m[site] = 0
        np.maximum.at(self.radii_m, site, 1.001 * away)

    def _repeat_across_edges(self, period_m: tuple[float, float]) -> None:
        discs, owners = [], []
        for shift in product((0, -1, 1), repeat=2):
            moved = self._discs + np.array([*np.multiply(shift, period_m), 0, 0])
            touching = (np.abs(moved[:, :2]) - moved[:, 3:] <= np.divide(period_m, 2)).all(axis=1)
            discs.append(moved[touching])
            owners.append(self._owners[touching])
        order = spatial_order(np.concatenate(discs)[:, :2])
        self._discs, self._owners = np.concatenate(discs)[order], np.concatenate(owners)[order]

    def find(
        self, xyz: Array, nearest_first: bool = False, margin_m: float = 0.0
    ) -> tuple[Array, Array]:
        """Offsets and sites for each point. With a margin, all that might reach that near to it."""
        xyz = np.ascontiguousarray(xyz)
        offsets, discs = _find(self._boxes, self._discs, xyz, self._batch_span_m, float(margin_m))
        if nearest_first:
            _sort_by_distance(offsets, discs, self._discs, xyz)
        sites = self._owners[discs]
        if self.footprints is None or margin_m:
            return offsets, sites
        inside = self._inside_footprints(self.footprints, xyz, rows_of(offsets), sites)
        return offsets_of(row_sums(offsets, inside)), sites[inside]

    def _inside_footprints(self, footprints: Array, xyz: Array, point: Array, site: Array) -> Array:
        # GEOS builds a prepared shape's index on first use, unguarded: each call takes copies.
        used, which = np.unique(site, return_inverse=True)
        shapes = shapely.from_wkb(shapely.to_wkb(footprints[used]))
        shapely.prepare(shapes)
        x, y = self.ground.plane_of_positions(xyz)[point].T
        inside: Array = (
            shapely.intersects_xy(shapes[which], x, y) | shapely.is_missing(shapes)[which]
        )
        return inside


@remembered(4)
def reach_index(ground: Ground, sites: Sites, radius_m: float) -> ReachIndex:
    return ReachIndex(ground, sites, radius_m)


def _boxes_round(discs: Array) -> Array:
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
def _find(
    boxes: Array, discs: Array, xyz: Array, span: float, margin: float
) -> tuple[Array, Array]:
    """Points that follow each other closely share one walk down the tree."""
    offsets = np.zeros(len(xyz) + 1, np.int64)
    found = np.empty(8 * len(xyz) + 64, np.int32)
    near, stack = np.empty(len(discs), np.int32), np.empty(64, np.int64)
    low, high = np.empty(3), np.empty(3)
    first = used = 0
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


@kernel
def _grow_batch(xyz: Array, first: int, span: float, low: Array, high: Array) -> int:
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
def _sort_by_distance(offsets: Array, found: Array, discs: Array, xyz: Array) -> None:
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
