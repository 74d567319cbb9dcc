"""A synthetic national raster of 100 million cells as the demand of one city."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyproj
import rasterio
from rasterio.windows import Window

from benchmarks.measuring import row, table
from benchmarks.side_by_side import cellcache

_SIDE = 10_000
_CITY = 13.4, 52.5
# The grids of WorldPop and GHSL, both of about 100 m.
_GRIDS = {
    "3″, in strips": ("EPSG:4326", 1 / 1200, False),
    "Mollweide, tiled": ("ESRI:54009", 100, True),
}
_CITIES = {"5 km wide": (5000, 10), "30 km wide": (30_000, 2)}


def run() -> None:
    table("raster", "city", "sites", "uncovered", "s", "MB")
    with TemporaryDirectory() as folder:
        raster, sites = Path(folder, "people.tif"), Path(folder, "sites.csv")
        for grid, layout in _GRIDS.items():
            _write(raster, *layout)
            for city, (width_m, density) in _CITIES.items():
                size, centre = f"{width_m}x{width_m}", "{},{}".format(*_CITY)
                cellcache(
                    "generate",
                    "--size",
                    size,
                    "--density",
                    density,
                    "--centre",
                    centre,
                    "--out",
                    sites,
                )
                done = cellcache("plan", sites, "--radius", 500, "--demand", raster, "--json")
                row(grid, city, f"{done.json['sites']:,}", done.json["uncovered"], *done.cost)


def _write(path: Path, crs: str, cell: float, tiled: bool) -> None:
    x, y = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(*_CITY)
    place = rasterio.Affine(cell, 0, x - cell * _SIDE / 2, 0, -cell, y + cell * _SIDE / 2)
    profile = {"dtype": "float32", "nodata": -99999, "compress": "lzw", "tiled": tiled}
    people = np.random.default_rng(0).lognormal(2, 1, (256, _SIDE)).astype("float32")
    with rasterio.open(path, "w", "GTiff", _SIDE, _SIDE, 1, crs, place, **profile) as raster:
        for top in range(0, _SIDE, len(people)):
            rows = min(len(people), _SIDE - top)
            raster.write(people[:rows], 1, window=Window(0, top, _SIDE, rows))
