"""GML 2 and 3, as a WFS serves it. Its schemas and links are not followed."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import pyproj
import shapely

from planner.io.formats.gis.geometries import Geometry, collected, shapes_of
from planner.io.formats.records import Parts, Records, features

_MEMBERS = ("featureMember", "featureMembers", "member")
_POLYGONS = ("Polygon", "PolygonPatch")
_POSITIONS = ("pos", "posList", "coordinates", "coord")


def gml_parts(name: str, root: Element) -> Parts:
    """A layer for each type of feature."""
    layers: dict[str, list[Element]] = {}
    for feature in _features(root):
        layers.setdefault(feature.tag, []).append(feature)
    return {tag: lambda rows=rows: _records(name, root, rows) for tag, rows in layers.items()}  # type: ignore[misc]


def _features(collection: Element) -> Iterator[Element]:
    for member in collection:
        for feature in member if member.tag in _MEMBERS else ():
            if feature.tag.endswith("FeatureCollection"):
                yield from _features(feature)
            else:
                yield feature


def _records(name: str, root: Element, rows: list[Element]) -> Records:
    near = [*rows[0].iter(), root, *root.findall("boundedBy/*")]
    stated = next((part.get("srsName", "") for part in near if part.get("srsName")), "")
    dimension = next((p.get("srsDimension", "") for p in near if p.get("srsDimension")), "2")
    shapes = shapes_of([_geometry(row, dimension) for row in rows])
    code = re.search(r"(?i)epsg.*\D(\d+)$", stated)
    crs = f"EPSG:{code[1]}" if code else stated or None
    # Only the long forms of a name promise the axis order of the EPSG register.
    if crs and code and re.match("urn:|.*/def/crs/", stated) and _north_first(crs):
        shapes = shapely.transform(shapes, lambda xy: xy[:, ::-1])
    found = features(name, [dict(_properties(row)) for row in rows], shapes, crs)
    if len({part.get("srsName") for row in rows for part in row.iter()} - {None}) > 1:
        found.notes.append(f"{name} states several coordinate systems; all was read as {crs}.")
    return found


def _north_first(crs: str) -> bool:
    try:
        first, second = pyproj.CRS(crs).axis_info[:2]
    except pyproj.exceptions.CRSError:
        return False  # Refused by name when the positions are read.
    return first.direction == "north" and second.direction == "east"


def _properties(feature: Element) -> Iterator[tuple[str, object]]:
    for field in feature:
        if not any(part.tag in (*_POSITIONS, "Envelope") for part in field.iter()):
            yield field.tag, " ".join(filter(None, map(str.strip, field.itertext())))
    if own := feature.get("id") or feature.get("fid"):
        yield "gml_id", own


def _geometry(feature: Element, dimension: str) -> Geometry:
    try:
        points = [xy for part in feature.iter("Point") for xy in _positions(part, dimension)]
        polygons = [
            [
                _positions(ring, polygon.get("srsDimension", dimension))
                for ring in polygon
                if re.match("exterior|interior|outerB|innerB", ring.tag)
            ]
            for polygon in feature.iter()
            if polygon.tag in _POLYGONS
        ]
    except ValueError:
        return None
    return collected(points, polygons)


def _positions(shape: Element, dimension: str) -> list[list[float]]:
    found = []
    for part in shape.iter():
        text = part.text or ""
        if part.tag == "coord":
            found.append([float(part.findtext(axis, "")) for axis in "XY"])
        elif part.tag == "pos":
            found.append([float(value) for value in text.split()[:2]])
        elif part.tag == "posList":
            values, step = text.split(), int(part.get("srsDimension", dimension))
            found += [[*map(float, values[k : k + 2])] for k in range(0, len(values), step)]
        elif part.tag == "coordinates":
            between, mark = part.get("cs", ","), part.get("decimal", ".")
            for position in text.split(part.get("ts", " ").strip() or None):
                found.append([float(v.replace(mark, ".")) for v in position.split(between)[:2]])
    return found
