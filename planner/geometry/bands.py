"""Cutting a study area into a few bands of density."""

import math

import contourpy
import numpy as np
import scipy
import shapely

from planner.arrays import Array
from planner.geometry.density import Density
from planner.runtime.progress import report

_MOST_BANDS = 6
_BAND_RATIO = 2.5
# Chance alone spreads the estimate of a uniform density over a factor of about 3.
_LEAST_CONTRAST = 4.5
_NAMES = {
    1: ["Whole network"],
    2: ["Dense", "Sparse"],
    3: ["Dense", "Medium", "Sparse"],
    4: ["Very dense", "Dense", "Sparse", "Very sparse"],
    5: ["Very dense", "Dense", "Medium", "Sparse", "Very sparse"],
    6: ["Densest", "Very dense", "Dense", "Medium", "Sparse", "Very sparse"],
}


def density_bands(
    density: Density, outline: shapely.Geometry
) -> tuple[list[str], list[shapely.Geometry]]:
    """Names and outlines, densest first, at equal ratios of density. Even layouts get one band."""
    report("Estimating the density")
    whole = _NAMES[1], [outline]
    if len(density.xy) < 30:
        return whole
    sample = density.xy[:: 1 + len(density.xy) // 20_000]
    low, high = np.log(np.quantile(density.at(sample), [0.1, 0.99]))
    if high - low < math.log(_LEAST_CONTRAST):
        return whole
    count = min(max(round((high - low) / math.log(_BAND_RATIO)), 2), _MOST_BANDS)

    lines = int(np.clip(16 * math.sqrt(len(density.xy)), 160, 640))
    west, south, east, north = outline.bounds
    x, y = (
        _grid_lines(sample[:, 0], west, east, lines),
        _grid_lines(sample[:, 1], south, north, lines),
    )
    nodes = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    blur = max(0.7, 0.2 * lines / math.sqrt(len(density.xy)))
    needed = _near(outline, x, y, math.ceil(4 * blur) + 2)
    field = np.full((lines, lines), low)
    field[needed] = np.log(density.at(nodes[needed.ravel()]))
    field = scipy.ndimage.gaussian_filter(field, blur)

    report("Drawing the regions")
    contours = contourpy.contour_generator(x, y, field, fill_type="OuterOffset")
    bands, upper = [], field.max() + 1
    for lower in [*np.linspace(high, low, count + 1)[1:-1], field.min() - 1]:
        if lower >= upper:
            continue
        band = _polygons(*contours.filled(lower, upper)).intersection(outline).buffer(0)
        # A band with next to no sites joins the one below it.
        if band.area and (lower < low or shapely.contains_xy(band, *sample.T).sum() >= 3):
            bands.append(band)
            upper = lower
    return _NAMES[len(bands)], bands


def _grid_lines(positions: Array, low: float, high: float, count: int) -> Array:
    """Closer together where the sites are, so that cities keep their detail."""
    fine = np.linspace(low, high, 8 * count)
    crowding = scipy.ndimage.gaussian_filter(np.histogram(positions, fine)[0].astype(float), 8)
    share = np.concatenate([[0], np.cumsum(crowding + crowding.mean())])
    lines: Array = np.interp(np.linspace(0, share[-1], count), share, fine)
    return lines


def _near(outline: shapely.Geometry, x: Array, y: Array, lines: int) -> Array:
    """The nodes within so many grid lines of the outline's hull. The others are slowest."""
    levels = np.concatenate([y[:1], y, y[-1:]])
    strips = shapely.box(x[0], levels[:-2], x[-1], levels[2:])
    west, _, east, _ = shapely.bounds(shapely.intersection(strips, outline.convex_hull)).T
    inside = (np.append(x[1:], np.inf) >= west[:, None]) & (
        np.append(-np.inf, x[:-1]) <= east[:, None]
    )
    near: Array = scipy.ndimage.maximum_filter(inside, 2 * lines + 1)
    return near


def _polygons(points: list[Array], offsets: list[Array]) -> shapely.Geometry:
    rings = [np.split(xy, cuts[1:-1]) for xy, cuts in zip(points, offsets, strict=True)]
    parts = [shapely.Polygon(shell, holes) for shell, *holes in rings]
    return shapely.make_valid(shapely.MultiPolygon(parts), method="structure", keep_collapsed=False)
