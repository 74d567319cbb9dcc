"""GeoJSON, KML and SPARQL results.

These are parsed here and not by GDAL, which follows links in them onto the network and turns
ids that look like dates into dates.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from defusedxml import ElementTree

from planner.errors import InputError
from planner.io.formats.encodings import decoded
from planner.io.formats.records import Records, features
from planner.io.formats.sources import Source
from planner.runtime.progress import stop_if_cancelled

_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError)


def json_records(source: Source, encoding: str | None) -> Records:
    text, notes = decoded(source.read(), source.name, encoding)
    text = text.replace("\x1e", "").strip()
    try:
        try:
            document = json.loads(text, strict=False)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [json.loads(line) for line in text.split("\n") if line.strip()]
        return replace(_from_json(source.name, document), notes=notes)
    except _MALFORMED as error:
        cause = error if isinstance(error, ValueError) else "it holds no list of features or rows"
        raise InputError(
            f"{source.name} is not valid GeoJSON: {cause}. Download or export it again."
        ) from None


def _from_json(name: str, document: Any) -> Records:
    crs, rows = None, document
    if isinstance(document, dict):
        if "results" in document and "head" in document:
            bindings = document["results"]["bindings"]
            terms = [{key: term["value"] for key, term in row.items()} for row in bindings]
            return features(name, terms, None, None)
        given = (document.get("crs") or {}).get("properties", {})
        crs = given.get("name") or (f"EPSG:{given['code']}" if "code" in given else None)
        if "geometry" in document or "coordinates" in document or "geometries" in document:
            rows = [document if "geometry" in document else {"geometry": document}]
        else:
            lists = [value for value in document.values() if isinstance(value, list)]
            rows = (
                document["features"]
                if "features" in document
                else max(lists, key=len, default=None)
            )
    if not any("geometry" in row for row in rows):
        return features(name, rows, None, None)
    properties = [
        ({"id": row["id"]} if "id" in row else {}) | (row.get("properties") or {}) for row in rows
    ]
    shapes = _shapes([row.get("geometry") for row in rows])
    return features(name, properties, shapes, str(crs) if crs else None)


def _shapes(geometries: list[Any]) -> Any:
    shapes, points = np.full(len(geometries), None), {}
    for number, geometry in enumerate(geometries):
        try:
            if geometry["type"] == "Point":
                x, y = map(float, geometry["coordinates"][:2])
                points[number] = x, y
            else:
                stop_if_cancelled()
                shapes[number] = shapely.geometry.shape(geometry)
        except (*_MALFORMED, shapely.errors.ShapelyError):
            continue  # Left without a shape, which is reported row by row.
    with np.errstate(invalid="ignore"):
        shapes[list(points)] = shapely.points(np.array(list(points.values())).reshape(-1, 2))
    return shapely.force_2d(shapes)


def xml_records(source: Source, encoding: str | None) -> Records:
    data = source.read()
    declared = re.match(rb"\s*<\?xml[^>]*encoding=.([\w-]+)", data)
    text, notes = decoded(
        data, source.name, encoding or (declared[1].decode() if declared else None)
    )
    return replace(_from_xml(source, text.strip()), notes=notes)


def _from_xml(source: Source, text: str) -> Records:
    if re.search(r"<(!doctype html|html|head|body)[\s>]", text[:1000].split("<kml")[0], re.I):
        raise InputError(
            f"{source.name} is a web page, not site data. The download probably failed or asked "
            "for a login: fetch the file again in a browser."
        )
    try:
        # Exports often use prefixes that they never declare, and no name here needs one.
        plain = re.sub(r"(</?)\w+:", r"\1", re.sub(r'\sxsi:\w+="[^"]*"', "", text))
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", plain))
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{source.name} is not valid XML: {error}. Export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag == "sparql":
        rows: list[dict[str, object]] = [
            {term.get("name", ""): "".join(term.itertext()) for term in result}
            for result in root.iter("result")
        ]
        return features(source.name, rows, None, None)
    if not (placemarks := list(root.iter("Placemark"))):
        raise InputError(
            f"{source.name} holds no KML placemarks. If it only links to other files, open it in "
            "Google Earth and save the places; otherwise export it as CSV."
        )
    folders = {mark: _text(f, "name") for f in root.iter("Folder") for mark in f.iter("Placemark")}
    rows = [dict(_properties(mark)) | {"folder": folders.get(mark)} for mark in placemarks]
    return features(source.name, rows, _shapes([_geometry(m) for m in placemarks]), "OGC:CRS84")


def _text(element: Element, tag: str) -> str:
    return element.findtext(tag, "").strip()


def _properties(placemark: Element) -> Iterator[tuple[str, object]]:
    yield "name", _text(placemark, "name")
    for data in placemark.iter("Data"):
        yield data.get("name", ""), _text(data, "value")
    for data in placemark.iter("SimpleData"):
        yield data.get("name", ""), data.text
    yield "description", " ".join(re.sub(r"<[^<>]*>", " ", _text(placemark, "description")).split())


def _geometry(placemark: Element) -> dict[str, Any] | None:
    def positions(element: Element) -> list[list[float]]:
        text = re.sub(r"\s*,\s*", ",", _text(element, ".//coordinates"))
        return [[float(part) for part in position.split(",")[:2]] for position in text.split()]

    try:
        points = [position for point in placemark.iter("Point") for position in positions(point)]
        polygons = [[*map(positions, p.iter("LinearRing"))] for p in placemark.iter("Polygon")]
    except ValueError:
        return None
    parts = [{"type": "Point", "coordinates": point} for point in points]
    parts += [{"type": "Polygon", "coordinates": rings} for rings in polygons]
    return parts[0] if len(parts) == 1 else {"type": "GeometryCollection", "geometries": parts}
