"""GeoPackages and shapefiles."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pyogrio
import pyogrio.raw
import shapely

from planner.errors import InputError
from planner.io.formats.records import Records, batches_of
from planner.io.formats.sources import Source


def layers_of(source: Source, encoding: str | None) -> dict[str, Callable[[], Records]]:
    def records(layer: str) -> Records:
        with _opened(source) as path:
            chosen = encoding if source.kind == "shp" else None
            about, _, wkb, fields = pyogrio.raw.read(
                path, layer, chosen, force_2d=True, datetime_as_string=True
            )
            shapes = None if wkb is None else shapely.from_wkb(wkb, on_invalid="ignore")
        count = (
            len(fields[0])
            if shapes is None and len(fields)
            else len(wkb if wkb is not None else [])
        )
        cells = np.empty((count, len(fields)), object)
        for number, column in enumerate(fields):
            cells[:, number] = column
        # GeoPackage has stand-ins for "no CRS", which GDAL passes on as if they were real.
        crs = None if "Undefined" in (about["crs"] or "") else about["crs"]
        names = about["fields"].tolist()
        return Records(source.name, batches_of(cells.tolist()), "feature", names, shapes, crs)

    with _opened(source) as path:
        return {name: partial(records, name) for name, _ in pyogrio.list_layers(path)}


@contextmanager
def _opened(source: Source) -> Iterator[Path]:
    with source.on_disk() as path, warnings.catch_warnings(action="ignore"):
        try:
            yield path
        except (RuntimeError, ValueError, LookupError, shapely.errors.ShapelyError) as error:
            cause = str(error).replace(str(path), source.name).split(";")[0]
            raise InputError(
                f"{source.name} cannot be read as a map layer ({cause}). Export it again."
            ) from None
