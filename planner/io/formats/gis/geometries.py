"""Shapes from GeoJSON's geometry objects, to which the other text formats are reduced."""

from typing import Any

import numpy as np
import shapely

from planner.arrays import Array
from planner.runtime.progress import stop_if_cancelled

Geometry = dict[str, Any] | None
MALFORMED = (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError)


def shapes_of(geometries: list[Any]) -> Array:
    shapes, points = np.full(len(geometries), None), {}
    for number, geometry in enumerate(geometries):
        try:
            if geometry["type"] == "Point":
                x, y = map(float, geometry["coordinates"][:2])
                points[number] = x, y
            else:
                stop_if_cancelled()
                shapes[number] = shapely.geometry.shape(geometry)
        except (*MALFORMED, shapely.errors.ShapelyError):
            continue  # Left without a shape, which is reported row by row.
    with np.errstate(invalid="ignore"):
        shapes[list(points)] = shapely.points(np.array(list(points.values())).reshape(-1, 2))
    flat: Array = shapely.force_2d(shapes)
    return flat


def point(x: object, y: object) -> Geometry:
    return {"type": "Point", "coordinates": [x, y]}


def collected(points: list[Any], polygons: list[Any]) -> Geometry:
    """One geometry from positions, and from polygons that are each a list of rings."""
    parts = [{"type": "Point", "coordinates": position} for position in points]
    parts += [{"type": "Polygon", "coordinates": rings} for rings in polygons]
    return parts[0] if len(parts) == 1 else {"type": "GeometryCollection", "geometries": parts}
