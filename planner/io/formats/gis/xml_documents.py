"""KML, GPX, GML, OpenStreetMap's XML, SPARQL results, and Excel's XML spreadsheets."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

from defusedxml import ElementTree

from planner.errors import InputError
from planner.io.formats.encodings import decoded
from planner.io.formats.gis.geometries import MALFORMED, Geometry, collected, point, shapes_of
from planner.io.formats.gis.gml import gml_parts
from planner.io.formats.gis.osm import osm_records
from planner.io.formats.markup_tables import html_parts, spreadsheet_parts
from planner.io.formats.records import Parts, Records, features
from planner.io.formats.sources import HTML_TAGS, Source


def xml_parts(source: Source, encoding: str | None) -> Parts:
    data = source.read()
    declared = re.search(
        rb"""(?i)<(\?xml[^>]*encoding|meta[^>]*charset)=["']?([\w-]+)""", data[:4096]
    )
    text, notes = decoded(data, source.name, encoding, declared[2].decode() if declared else None)

    def records(load: Callable[[], Records]) -> Records:
        try:
            found = load()
        except InputError:
            raise
        except MALFORMED as error:
            raise InputError(f"{source.name} is malformed ({error}). Export it again.") from None
        return replace(found, notes=notes + found.notes)

    return {name: partial(records, load) for name, load in _parts(source.name, text).items()}


def _parts(name: str, text: str) -> Parts:
    first_tag = re.search(r"<(?![?!])([\w:]+)", re.sub(r"(?s)<!--.*?-->", "", text[:20_000]))
    if re.search("(?i)<!doctype html", text[:1000]) or (
        first_tag and re.fullmatch(HTML_TAGS, first_tag[1].lower())
    ):
        return html_parts(name, text)
    root = _parsed(name, text.strip())
    if root.tag == "Workbook":
        return spreadsheet_parts(name, root)
    if root.tag not in _READERS and (layers := gml_parts(name, root)):
        return layers
    return {"": partial(_READERS.get(root.tag, _from_kml), name, root)}


def _parsed(name: str, text: str) -> Element:
    try:
        # Exports often use prefixes that they never declare, and no name here needs one.
        plain = re.sub(r"(</?)[\w.-]+:", r"\1", re.sub(r'\sxsi:\w+="[^"]*"', "", text))
        root: Element = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", plain))
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{name} is not valid XML: {error}. Export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        if element.attrib:
            element.attrib = {key.rpartition("}")[2]: value for key, value in element.items()}
    return root


def _text(element: Element, tag: str) -> str:
    return element.findtext(tag, "").strip()


def _from_sparql(name: str, root: Element) -> Records:
    rows: list[dict[str, object]] = [
        {term.get("name", ""): "".join(term.itertext()) for term in result}
        for result in root.iter("result")
    ]
    return features(name, rows, None, None)


def _from_gpx(name: str, root: Element) -> Records:
    """Waypoints, or else the points of routes. A track is a journey, and holds no sites."""
    marks = root.findall("wpt") or root.findall("rte/rtept")
    rows: list[dict[str, object]] = [
        {part.tag: part.text for part in mark.iter() if (part.text or "").strip()} for mark in marks
    ]
    shapes = shapes_of([point(mark.get("lon"), mark.get("lat")) for mark in marks])
    return features(name, rows, shapes, "OGC:CRS84")


def _from_osm(name: str, root: Element) -> Records:
    def as_in_json(element: Element) -> dict[str, Any]:
        steps = element.findall("nd")
        return {
            **element.attrib,
            **{part.tag: part.attrib for part in element if part.tag in ("center", "bounds")},
            "type": element.tag,
            "tags": {tag.get("k", ""): tag.get("v") for tag in element.findall("tag")},
            "nodes": [step.get("ref") for step in steps],
            "geometry": [step.attrib for step in steps if "lon" in step.attrib],
        }

    present = [
        element
        for element in root
        if element.tag in ("node", "way", "relation")
        and element.get("action") != "delete"
        and element.get("visible") != "false"
    ]
    return osm_records(name, [as_in_json(element) for element in present])


def _from_kml(name: str, root: Element) -> Records:
    if not (placemarks := list(root.iter("Placemark"))):
        raise InputError(
            f"{name} holds no KML placemarks, nor features of GML, GPX or OpenStreetMap. If it "
            "only links to other files, open it in Google Earth and save the places; otherwise "
            "export it as CSV."
        )
    folders = {mark: _text(f, "name") for f in root.iter("Folder") for mark in f.iter("Placemark")}
    rows = [dict(_properties(mark)) | {"folder": folders.get(mark)} for mark in placemarks]
    return features(name, rows, shapes_of([_geometry(m) for m in placemarks]), "OGC:CRS84")


def _properties(placemark: Element) -> Iterator[tuple[str, object]]:
    yield "name", _text(placemark, "name")
    for data in placemark.iter("Data"):
        yield data.get("name", ""), _text(data, "value")
    for data in placemark.iter("SimpleData"):
        yield data.get("name", ""), data.text
    yield "description", " ".join(re.sub(r"<[^<>]*>", " ", _text(placemark, "description")).split())


def _geometry(placemark: Element) -> Geometry:
    def positions(element: Element) -> list[list[float]]:
        text = re.sub(r"\s*,\s*", ",", _text(element, ".//coordinates"))
        return [[float(part) for part in position.split(",")[:2]] for position in text.split()]

    try:
        points = [position for point in placemark.iter("Point") for position in positions(point)]
        polygons = [[*map(positions, p.iter("LinearRing"))] for p in placemark.iter("Polygon")]
    except ValueError:
        return None
    return collected(points, polygons)


_READERS = {"sparql": _from_sparql, "gpx": _from_gpx, "osm": _from_osm, "kml": _from_kml}
