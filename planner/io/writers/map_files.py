"""Writing map layers, as GeoPackage or GeoJSON in WGS 84."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from planner.arrays import Array
from planner.io.suffixes import FilePath
from planner.io.writers.atomic import replacing
from planner.io.writers.sheets import Column
from planner.runtime.progress import report


@dataclass(frozen=True, eq=False)
class MapLayer:
    name: str
    shapes: Array
    columns: Mapping[str, Column]

    def values(self) -> list[list[Any]]:
        return [c.tolist() if isinstance(c, np.ndarray) else list(c) for c in self.columns.values()]


def write_map_layers(path: FilePath, layers: Sequence[MapLayer]) -> None:
    """A GeoPackage gets every layer; GeoJSON gets the first."""
    with replacing(path) as draft:
        if draft.suffix == ".gpkg":
            _write_geopackage(draft, layers)
        else:
            _write_geojson(draft, layers[0])


def _on_the_globe(shapes: Array) -> Array:
    """Polygons cut at the 180° meridian and wound counter-clockwise, as RFC 7946 asks."""
    shapes = shapes.copy()
    for k in np.flatnonzero((np.abs(shapely.bounds(shapes)[:, [0, 2]]) > 180).any(axis=1)):
        whole = shapely.make_valid(shapes[k], method="structure")
        pieces = [
            shapely.affinity.translate(shapely.clip_by_rect(whole, x - 180, -90, x + 180, 90), -x)
            for x in (-360, 0, 360)
        ]
        shapes[k] = shapely.union_all(pieces)
    wound: Array = shapely.orient_polygons(shapes)
    return wound


def _write_geojson(path: Path, layer: MapLayer) -> None:
    shapes = shapely.to_geojson(
        shapely.transform(_on_the_globe(layer.shapes), lambda xy: xy.round(8))
    )
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(
            f'{{"type": "FeatureCollection", "name": {json.dumps(layer.name)}, "features": ['
        )
        for k, row in enumerate(zip(*layer.values(), strict=True)):
            if k % 10_000 == 0:
                report(f"Writing the {layer.name}", k / len(shapes))
            known = {n: None if v != v else v for n, v in zip(layer.columns, row, strict=True)}
            properties = json.dumps(known, ensure_ascii=False)
            file.write(",\n" if k else "\n")
            file.write(
                f'{{"type": "Feature", "properties": {properties}, "geometry": {shapes[k]}}}'
            )
        file.write("\n]}\n")


def _write_geopackage(path: Path, layers: Sequence[MapLayer]) -> None:
    import pyogrio
    import pyogrio.raw

    # A fixed date keeps the bytes the same for the same plan.
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
    for layer in layers:
        report(f"Writing the {layer.name}")
        polygons = bool((shapely.get_dimensions(layer.shapes) == 2).any())
        try:
            pyogrio.raw.write(
                path,
                shapely.to_wkb(_on_the_globe(layer.shapes)),
                [_typed(values) for values in layer.values()],
                _field_names(list(layer.columns)),
                layer=layer.name,
                driver="GPKG",
                geometry_type="MultiPolygon" if polygons else "Point",
                promote_to_multi=polygons,
                crs="EPSG:4326",
                # Older QGIS releases warn about anything newer.
                dataset_options={"VERSION": "1.2"},
            )
        except RuntimeError as error:
            raise OSError(str(error).rpartition("failed: ")[2][:200]) from None


def _typed(values: list[Any]) -> Array:
    if any(isinstance(value, str) for value in values):
        return np.array(values, object)
    return np.array([np.nan if value is None else value for value in values])


def _field_names(names: list[str]) -> list[str]:
    """SQLite ignores case, and a GeoPackage keeps two names for itself."""
    taken, fields = {"fid", "geom"}, []
    for name in names:
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        fields.append(name)
    return fields
