"""Polygons that cross the 180° meridian."""

import numpy as np
import shapely

from planner.arrays import Array


def unwrapped(shapes: Array) -> Array:
    """Longitudes run on past ±180°, so that no edge jumps round the globe and holes stay inside.

    This must come before any repair, which would take such a jump for a real edge.
    """
    bounds = shapely.bounds(shapes)
    shapes = shapes.copy()
    for k in np.flatnonzero(bounds[:, 2] - bounds[:, 0] > 180):
        shapes[k] = _shape(shapes[k])
    return shapes


def _shape(shape: shapely.Geometry) -> shapely.Geometry:
    if isinstance(shape, shapely.MultiPolygon):
        return shapely.MultiPolygon([_shape(part) for part in shape.geoms])
    if isinstance(shape, shapely.GeometryCollection):
        return shapely.GeometryCollection([_shape(part) for part in shape.geoms])
    if not isinstance(shape, shapely.Polygon) or shape.is_empty:
        return shape
    shell, *holes = (_ring(shapely.get_coordinates(ring)) for ring in shapely.get_rings(shape))
    middle = (shell[:, 0].min() + shell[:, 0].max()) / 2
    for hole in holes:
        hole[:, 0] -= 360 * np.round((hole[:, 0].mean() - middle) / 360)
    return shapely.Polygon(shell, holes)


def _ring(corners: Array) -> Array:
    lon = corners[:, 0]
    turns = np.append(0, np.cumsum(np.round(np.diff(lon) / 360)))
    # A ring round a pole, or a band round the whole globe, is meant as it is drawn.
    if turns[-1] or (np.abs(lon) == 180).all():
        return corners
    return np.column_stack([lon - 360 * turns, corners[:, 1]])
