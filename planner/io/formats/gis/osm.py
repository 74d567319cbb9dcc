"""OpenStreetMap's nodes, ways and relations, in the form that Overpass gives them as JSON."""

from typing import Any

import shapely

from planner.io.formats.gis.geometries import Geometry, point, shapes_of
from planner.io.formats.records import Records, features


def osm_records(name: str, elements: list[dict[str, Any]]) -> Records:
    """A way or relation stands at its centre. The bare corners of a way are left out."""
    nodes = {row.get("id"): row for row in elements if row.get("type") == "node"}
    corners = {node for row in elements for node in row.get("nodes", [])}
    kept = [
        row
        for row in elements
        if row.get("tags") or row.get("type") != "node" or row.get("id") not in corners
    ]
    # A skeleton may repeat an element after its body.
    unique: dict[object, dict[str, Any]] = {}
    for row in sorted(kept, key=lambda row: not row.get("tags")):
        unique.setdefault((row.get("type"), row.get("id")), row)
    kept = [row for row in kept if unique[row.get("type"), row.get("id")] is row]
    rows = [{"id": row.get("id"), "type": row.get("type")} for row in kept]
    properties = [own | (row.get("tags") or {}) | own for own, row in zip(rows, kept, strict=True)]
    return features(name, properties, shapes_of([_centre(row, nodes) for row in kept]), "OGC:CRS84")


def _centre(element: dict[str, Any], nodes: dict[Any, dict[str, Any]]) -> Geometry:
    stated = element.get("center", element)
    if "lon" in stated:
        return point(stated["lon"], stated.get("lat"))
    if box := element.get("bounds"):
        corners = [(box["minlon"], box["minlat"]), (box["maxlon"], box["maxlat"])]
    else:
        known = element.get("geometry") or [nodes.get(node) for node in element.get("nodes", [])]
        corners = [(node["lon"], node["lat"]) for node in known if node and "lon" in node]
    if not corners:
        return None
    west, south, east, north = shapely.multipoints([[*map(float, xy)] for xy in corners]).bounds
    return point((west + east) / 2, (south + north) / 2)
