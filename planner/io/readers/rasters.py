"""A raster of people per cell, as demand."""

import math

import numpy as np
import shapely

from planner.arrays import TEXT, Array
from planner.errors import InputError, counted
from planner.geometry.antimeridian import unwrapped
from planner.geometry.geodesy import earth_centred, wrap_longitude
from planner.io.columns.crs import crs_from, stated_crs, to_degrees
from planner.io.formats.gis.rasters import RasterCells, raster_cells
from planner.io.formats.sources import Source
from planner.io.readers.layer_places import network_bounds
from planner.model.layer import Layer
from planner.model.scenario import Scenario
from planner.model.units import distance

# Squares are exact at any range, but each costs far more time than a point.
MOST_SQUARES = 10_000
# Otherwise each cell is spread over points, this many to a site's range if the limit allows.
_POINTS_PER_RANGE = 4
_MOST_POINTS = 500_000
_CORNERS = np.array([0, 1, 1, 0]), np.array([0, 0, 1, 1])


def raster_demand(
    source: Source, fallback_crs: str | None, around: Scenario | None
) -> tuple[Layer, tuple[str, ...]]:
    fallback = crs_from(fallback_crs).to_wkt() if fallback_crs else None
    cells = raster_cells(source, network_bounds(around) if around else None, fallback)
    if not len(cells.values):
        raise InputError(
            f"{source.name} has no value above zero{' round the network' if around else ''}. "
            "Check that it covers the same place as the sites."
        )
    corners = _degrees(cells, *_CORNERS, every=1 + len(cells.values) // 100)
    side_m = _longest_side_m(corners)
    part = "in all" if around is None else "in the rectangle round the study area"
    if around is not None and around.area is None:
        part = "in the rectangle that the sites reach"
    notes = [
        *cells.notes,
        f"Demand from {source.name}: {cells.values.sum():,.0f} {part}, in "
        f"{counted(len(cells.values), 'cell')} of about {distance(float(f'{side_m:.2g}'))}.",
    ]
    if cells.joined > 1:
        notes.append(f"Each is the sum of {cells.joined} by {cells.joined} cells of the raster.")
    if len(cells.values) <= MOST_SQUARES:
        places, weights = _degrees(cells, *_CORNERS), cells.values
    else:
        split = _split(len(cells.values), side_m, around, notes)
        across, down = (np.mgrid[:split, :split].reshape(2, -1) + 0.5) / split
        places = _degrees(cells, across, down).reshape(-1, 1, 2)
        weights = np.repeat(cells.values / split**2, split**2)
    if not (on_earth := np.isfinite(places).all(axis=(1, 2))).any():
        raise InputError(f"{source.name} does not lie on the globe. Check its coordinate system.")
    places, weights = places[on_earth], weights[on_earth]
    shapes = (
        unwrapped(shapely.polygons(places)) if places.shape[1] > 1 else shapely.points(places[:, 0])
    )
    return Layer(shapes, np.full(len(shapes), "", TEXT), weights, source.path.name), tuple(notes)


def _degrees(cells: RasterCells, across: Array, down: Array, every: int = 1) -> Array:
    """Shaped (cells, places in each, 2)."""
    x, y = cells.at(across, down, every)
    lon, lat = to_degrees(stated_crs(cells.crs), x.ravel(), y.ravel())
    with np.errstate(invalid="ignore"):
        lat = np.where(np.abs(lat) <= 90.001, np.clip(lat, -90, 90), np.nan)
        return np.column_stack([wrap_longitude(lon), lat]).reshape(*x.shape, 2)


def _longest_side_m(corners: Array) -> float:
    xyz = earth_centred(*np.nan_to_num(corners).reshape(-1, 2).T).reshape(-1, 4, 3)
    return float(np.median(np.linalg.norm(np.diff(xyz, axis=1), axis=2).max(axis=1)))


def _split(count: int, side_m: float, around: Scenario | None, notes: list[str]) -> int:
    """Into how many parts each side of a cell is cut."""
    most = max(math.isqrt(_MOST_POINTS // count), 1)
    if around is None:
        return most
    split = min(max(math.ceil(_POINTS_PER_RANGE * side_m / around.typical_radius_m), 1), most)
    if side_m / split > around.typical_radius_m:
        notes.append(
            f"Its clients stand {distance(round(side_m / split))} apart, which is more than a "
            "site's range, so each site's figures are rough. Plan a smaller area (--area)."
        )
    return split
