"""GeoTIFF, of which only a window is read."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio.windows import Window

from planner.arrays import Array
from planner.errors import InputError
from planner.io.formats import limits
from planner.io.formats.sources import Source
from planner.runtime.progress import report

# West, south, east and north in degrees. Across the 180° meridian, east runs on past it.
Bounds = tuple[float, float, float, float]
_CELLS_AT_A_TIME = 2**22
# Side files could be of any format, and so could name other files and addresses.
_NO_SIDE_FILES = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
_CACHE_BYTES = 2**26
# No cell holds more people or bytes. Larger values stand for no data.
_NO_DATA_FROM = 1e30


@dataclass(frozen=True, eq=False)
class RasterCells:
    """The squares that hold more than zero, each the sum of `joined` by `joined` cells.

    `spans` has each square's first column and row, and the column and row after its last.
    """

    spans: Array
    values: Array
    joined: int
    transform: Any
    crs: str
    notes: list[str]

    def at(self, across: Array, down: Array, every: int = 1) -> tuple[Array, Array]:
        """x and y in the raster's CRS, for each square and each fraction of its sides."""
        left, top, right, bottom = self.spans[::every].T[:, :, None]
        return _applied(self.transform, left + across * (right - left), top + down * (bottom - top))


def raster_cells(source: Source, bounds: Bounds | None, fallback_crs: str | None) -> RasterCells:
    with _opened(source) as raster:
        crs = raster.crs.to_wkt() if raster.crs else fallback_crs
        if not crs or raster.transform.is_identity:
            raise InputError(
                f"{source.name} does not say where it lies. Export it as a GeoTIFF with its "
                "coordinate system inside."
            )
        if raster.colorinterp[0].name in ("red", "palette"):
            raise InputError(f"{source.name} is a picture. Give a raster of people per cell.")
        notes = []
        if raster.count > 1:
            notes.append(f"{source.name} has {raster.count} bands, and the first was read.")
        whole = Window(0, 0, raster.width, raster.height)
        windows = [whole] if bounds is None else _windows(raster, pyproj.CRS(crs), bounds)
        count = sum(window.width * window.height for window in windows)
        if count > limits.MAX_RASTER_CELLS_READ:
            raise InputError(
                f"The part of {source.name} that is needed has {count:,} cells, and the limit is "
                f"{limits.MAX_RASTER_CELLS_READ:,}. Give a coarser raster."
            )
        joined = max(math.ceil(math.sqrt(count / limits.MAX_RASTER_CELLS_KEPT)), 1)
        strips = [strip for window in windows for strip in _strips(raster, window, joined)]
        spans = np.vstack([np.empty((0, 4)), *(spans for spans, _, _ in strips)])
        values = np.concatenate([[], *(values for _, values, _ in strips)])
        if odd := sum(odd for _, _, odd in strips):
            notes.append(f"Negative or enormous values in {source.name} count as no data: {odd:,}.")
        return RasterCells(spans, values, joined, raster.transform, crs, notes)


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    with (
        source.unpacked() as path,
        rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, **_NO_SIDE_FILES),
        warnings.catch_warnings(action="ignore"),
    ):
        try:
            with rasterio.open(path.resolve(), driver="GTiff") as raster:
                yield raster
        except InputError:
            raise
        except (rasterio.errors.RasterioError, RuntimeError, ValueError) as error:
            raise InputError(
                f"{source.name} cannot be read as a GeoTIFF ({str(error)[:200]}). Download or "
                "export it again."
            ) from None


def _windows(raster: Any, crs: pyproj.CRS, bounds: Bounds) -> list[Window]:
    """Two, if the bounds lie across the raster's own seam."""
    west, south, east, north = bounds
    to_raster = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    found: list[Window] = []
    for turn in (-360, 0, 360):
        low, high = max(west + turn, -180), min(east + turn, 180)
        if low >= high:
            continue
        lon, lat = np.meshgrid(np.linspace(low, high, 33), np.linspace(south, north, 33))
        x, y = to_raster.transform(lon.ravel(), lat.ravel())
        x, y = x[np.isfinite(x + y)], y[np.isfinite(x + y)]
        # A raster in degrees may run from 0° to 360°.
        for shift in (-360, 0, 360) if crs.is_geographic else (0,):
            columns, rows = _applied(~raster.transform, x + shift, y)
            left, right = _span(columns, raster.width)
            top, bottom = _span(rows, raster.height)
            if left < right and top < bottom:
                found.append(Window(left, top, right - left, bottom - top))
    if len(found) > 1 and rasterio.windows.intersect(*found[:2]):
        return [rasterio.windows.union(*found)]
    return found


def _applied(affine: Any, x: Array, y: Array) -> tuple[Array, Array]:
    """Spelled out, because the operator for it differs between releases of `affine`."""
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f


def _span(places: Array, size: int) -> tuple[int, int]:
    if not len(places):
        return 0, 0
    return max(math.floor(places.min()), 0), min(math.ceil(places.max()), size)


def _strips(raster: Any, window: Window, joined: int) -> Iterator[tuple[Array, Array, int]]:
    """Spans, values, and how many cells were no counts although the file does not say so."""
    left, first, width, height = map(int, window.flatten())
    step = joined * max(_CELLS_AT_A_TIME // (width * joined), 1)
    for top in range(first, first + height, step):
        report("Reading the raster", (top - first) / height)
        rows = min(step, first + height - top)
        stored = raster.read(1, window=Window(left, top, width, rows), masked=True)
        cells = (stored.astype(float) * raster.scales[0] + raster.offsets[0]).filled(0)
        odd = (cells < 0) | (cells >= _NO_DATA_FROM)
        cells[odd | np.isnan(cells)] = 0
        for axis in (0, 1):
            cells = np.add.reduceat(cells, np.arange(0, cells.shape[axis], joined), axis)
        down, across = np.nonzero(cells)
        starts = np.column_stack([left + across * joined, top + down * joined])
        stops = np.minimum(starts + joined, [left + width, top + rows])
        yield np.hstack([starts, stops]), cells[down, across], int(odd.sum())
