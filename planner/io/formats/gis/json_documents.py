"""GeoJSON, Esri JSON, TopoJSON, Overpass and SPARQL results, and plain rows of JSON."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from planner.errors import InputError
from planner.io.formats.encodings import decoded
from planner.io.formats.gis.geometries import MALFORMED, Geometry, point, shapes_of
from planner.io.formats.gis.osm import osm_records
from planner.io.formats.records import Parts, Records, features
from planner.io.formats.sources import Source


def json_parts(source: Source, encoding: str | None) -> Parts:
    text, notes = decoded(source.read(), source.name, encoding)

    def guarded(step: Callable[..., Any], *arguments: object) -> Any:
        try:
            return step(*arguments)
        except InputError:
            raise
        except MALFORMED as error:
            cause = (
                error if isinstance(error, ValueError) else "it holds no list of features or rows"
            )
            raise InputError(
                f"{source.name} is not valid GeoJSON: {cause}. Download or export it again."
            ) from None

    def records(read: Callable[..., Records], *arguments: object) -> Records:
        found: Records = guarded(read, source.name, document, *arguments)
        return replace(found, notes=notes + found.notes)

    document = guarded(_parsed, text.replace("\x1e", "").strip())
    if isinstance(document, dict) and document.get("type") == "Topology":
        names = guarded(lambda: list(document["objects"]))
        return {name: partial(records, _from_topology, name) for name in names}
    return {"": partial(records, _from_json)}


def _parsed(text: str) -> Any:
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [json.loads(line) for line in text.split("\n") if line.strip()]


def _from_json(name: str, document: Any) -> Records:
    crs, rows = None, document
    if isinstance(document, dict):
        if "results" in document and "head" in document:
            bindings = document["results"]["bindings"]
            terms = [{key: term["value"] for key, term in row.items()} for row in bindings]
            return features(name, terms, None, None)
        if any(row.get("type") in ("node", "way") for row in _objects(document, "elements")):
            return osm_records(name, document["elements"])
        if any("attributes" in row for row in _objects(document, "features")):
            return _from_esri(name, document)
        crs = _stated_crs(document)
        if "geometry" in document or "coordinates" in document or "geometries" in document:
            rows = [document if "geometry" in document else {"geometry": document}]
        elif "features" in document:
            rows = document["features"]
        else:
            rows = max((v for v in document.values() if isinstance(v, list)), key=len, default=None)
    if not any(_is_feature(row) for row in rows):
        return features(name, rows, None, None)
    shapes = shapes_of([row.get("geometry") for row in rows])
    return features(name, [_properties(row) for row in rows], shapes, crs)


def _objects(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    listed = document.get(key)
    return [row for row in listed if isinstance(row, dict)] if isinstance(listed, list) else []


def _is_feature(row: dict[str, Any]) -> bool:
    geometry = row.get("geometry")
    return row.get("type") == "Feature" or (isinstance(geometry, dict) and "type" in geometry)


def _properties(feature: dict[str, Any]) -> dict[str, object]:
    return ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})


def _stated_crs(document: dict[str, Any]) -> str | None:
    given = (document.get("crs") or {}).get("properties", {})
    crs = given.get("name") or (f"EPSG:{given['code']}" if "code" in given else None)
    return str(crs) if crs else None


def _from_esri(name: str, document: dict[str, Any]) -> Records:
    rows = document["features"]
    geometries = [row.get("geometry") or {} for row in rows]
    stated: Any = next(
        filter(None, (g.get("spatialReference") for g in [document, *geometries])), {}
    )
    code = stated.get("latestWkid") or stated.get("wkid")
    # Esri's own codes lie above those of EPSG.
    crs = f"{'ESRI' if int(code) > 32767 else 'EPSG'}:{code}" if code else stated.get("wkt")
    shapes = shapes_of([_esri_geometry(one) for one in geometries]) if any(geometries) else None
    found = features(name, [row.get("attributes") or {} for row in rows], shapes, crs)
    if document.get("exceededTransferLimit"):
        found.notes.append(
            f"The server cut {name} short at {len(rows):,} features. Download the rest too."
        )
    return found


def _esri_geometry(given: dict[str, Any]) -> Geometry:
    if "points" in given:
        return {"type": "MultiPoint", "coordinates": given["points"]}
    if "rings" not in given:
        return point(given.get("x"), given.get("y"))
    # Rings come in any order, and not every server winds them as it should. One that lies in an
    # odd number of others is a hole.
    rings = [[corner[:2] for corner in ring] for ring in given["rings"] if len(ring) > 3]
    areas = np.array([shapely.Polygon(ring) for ring in rings], object)
    inner, outer = shapely.STRtree(areas).query(areas, "within")
    depth = np.bincount(inner[inner != outer], minlength=len(rings))
    polygons = {k: [rings[k]] for k in np.flatnonzero(depth % 2 == 0).tolist()}
    for hole, shell in zip(inner.tolist(), outer.tolist(), strict=True):
        if shell in polygons and depth[hole] == depth[shell] + 1:
            polygons[shell].append(rings[hole])
    return {"type": "MultiPolygon", "coordinates": list(polygons.values())}


def _from_topology(name: str, document: dict[str, Any], layer: str) -> Records:
    transform = document.get("transform")
    scale, shift = (transform["scale"][:2], transform["translate"][:2]) if transform else (1, 0)
    arcs = [np.array([step[:2] for step in arc], float) for arc in document.get("arcs", [])]
    if transform:
        arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in arcs]

    def ring(numbers: list[int]) -> Any:
        return np.vstack([arcs[k] if k >= 0 else arcs[~k][::-1] for k in numbers]).tolist()

    def geometry(given: dict[str, Any]) -> Geometry:
        kind = given.get("type")
        if kind in ("Point", "MultiPoint"):
            placed = np.array(given["coordinates"], float)[..., :2] * scale + shift
            return {"type": kind, "coordinates": placed.tolist()}
        if kind not in ("Polygon", "MultiPolygon"):
            return None
        polygons = [given["arcs"]] if kind == "Polygon" else given["arcs"]
        return {"type": "MultiPolygon", "coordinates": [[*map(ring, one)] for one in polygons]}

    whole = document["objects"][layer]
    rows = whole.get("geometries", [whole])
    shapes = shapes_of([geometry(row) for row in rows])
    return features(name, [_properties(row) for row in rows], shapes, _stated_crs(document))
