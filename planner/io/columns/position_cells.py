"""The columns that hold the positions, and the two numbers they give for each row."""

import re
from dataclasses import dataclass

import numpy as np
import shapely

from planner.arrays import TEXT, Array
from planner.io.columns.numbers import angles, cleaned, hemisphere_of, numbers
from planner.io.columns.tables import Rows
from planner.io.columns.vocabulary import fit, words

WKT = re.compile(r"(?:SRID=(\d+);|<[^>]*>)?\s*((?:MULTI)?(?:POINT|POLYGON|LINE).*)", re.I | re.S)
_PAIRS = [
    re.compile(pattern)
    for pattern in (
        r"([^;/|]+)[;/|]([^;/|]+)",
        r"([^,]+),([^,]+)(?:,\s*-?[\d.]+(?<=\.\d))?",
        r"(-?\d+\.\d+),\s*(-?\d+\.\d+),\s*-?[\d.]+",
        r"(.+?),\s+(.+)",
        r"(-?\d+,\d+),(-?\d+,\d+)",
        r"(\d.*[NSEW])\s*(\d.*[NSEWO])",
        r"([NSEW].*?)\s*([NSEWO].*)",
        r"(\S+)\s+(\S+)",
    )
]
_KEYED = re.compile(r"""([^\W\d]+)["']?\s*[:=]\s*["']?(-?\d+(?:[.,]\d+)?°?(?: ?[NSEW]\b)?)""")
_GEOJSON_POINT = re.compile(r"""coordinates["']?\s*:\s*[(\[]\s*(-?[\d.]+)\s*,\s*(-?[\d.]+)""")
# O is Ost in German, but Ouest, Oeste or Ovest in French, Spanish, Portuguese and Italian.
_GERMANIC = {"langengrad", "laengengrad", "lange", "laenge", "lengtegraad", "koordinaten"}


@dataclass(frozen=True)
class PositionColumns:
    """`east` and `north` each name one column, or the parts of a split angle.

    With only `east`, that column holds a pair or WKT; with neither, the rows have shapes.
    `order` says what tells east from north: "names", "xy" (mere convention) or "nothing".
    `doubts` are warnings about the choice of these columns.
    """

    east: tuple[str, ...] = ()
    north: tuple[str, ...] = ()
    order: str = "names"
    wkt: bool = False
    doubts: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return self.east + self.north

    @property
    def axes(self) -> tuple[str, ...]:
        """The names, without the later parts of split angles."""
        return self.east[:1] + self.north[:1]

    @property
    def has_shapes(self) -> bool:
        return self.wkt or not self.east

    @property
    def o_is_west(self) -> bool:
        return not any(_GERMANIC.intersection(words(name)) for name in self.names)

    def shapes(self, rows: Rows) -> Array:
        if not self.wkt:
            return np.full(len(rows), None) if rows.shapes is None else rows.shapes
        found = [WKT.fullmatch(text) for text in rows.cells[self.east[0]].tolist()]
        texts = np.array([match[2] if match else None for match in found], object)
        with np.errstate(invalid="ignore", over="ignore"):
            try:
                shapes: Array = shapely.force_2d(shapely.from_wkt(texts, on_invalid="ignore"))
            except NotImplementedError:
                return np.full(len(rows), None)
        return shapes

    def declared_crs(self, rows: Rows) -> str | None:
        found = WKT.fullmatch(str(rows.cells[self.east[0]][0])) if self.wkt and len(rows) else None
        return f"EPSG:{found[1]}" if found and found[1] else None

    def texts(self, rows: Rows) -> tuple[Array, Array]:
        if self.north:
            return _joined(rows, self.east), _joined(rows, self.north)
        halves = np.array([_halves(text) for text in rows.cells[self.east[0]].tolist()], TEXT)
        first, second = halves.reshape(-1, 2).T
        return (first, second) if self.order in ("names", "xy") else (second, first)

    def values(self, rows: Rows, projected: bool, decimal_comma: bool) -> tuple[Array, Array]:
        east, north = self.texts(rows)
        if projected:
            east, north = (np.strings.rstrip(texts, " mEN") for texts in (east, north))
            return numbers(east, decimal_comma), numbers(north, decimal_comma)
        x, y = angles(east, self.o_is_west), angles(north, self.o_is_west)
        # Metres with thousands marks are no angles, but must be seen to ask for their CRS.
        for values, texts in ((x, east), (y, north)):
            lost = np.flatnonzero(np.isnan(values))
            metres = numbers(texts[lost], decimal_comma)
            values[lost] = np.where(np.abs(metres) > 360, metres, np.nan)
        return x, y

    def letters(self, rows: Rows) -> tuple[set[str], set[str]]:
        """The hemisphere letters in the first rows of each axis."""
        east, north = (
            {hemisphere_of(text)[0] for text in texts.tolist() if text.strip("-.,0123456789")}
            - {""}
            for texts in self.texts(rows.take(slice(500)))
        )
        return east, north


def _joined(rows: Rows, names: tuple[str, ...]) -> Array:
    text = rows.cells[names[0]]
    for name in names[1:]:
        text = np.strings.add(np.strings.add(text, " "), np.strings.upper(rows.cells[name]))
    if len(names) > 2:
        # With a part missing, the seconds would pass for minutes.
        text[(rows.cells[names[0]] == "") | (rows.cells[names[1]] == "")] = ""
    return text


def keyed_pair(text: str) -> tuple[str, str] | None:
    """East and north from an object such as {'lat': 52.5, 'lon': 13.3}, or lat=52.5 lng=13.3."""
    if ":" not in text and "=" not in text:
        return None
    pairs = _KEYED.findall(text[:1000])
    for axes in (("lon", "lat"), ("x", "y")):
        east, north = ([value for key, value in pairs if fit(key, axis) > 2] for axis in axes)
        if len(east) == len(north) == 1:
            return east[0], north[0]
    point = _GEOJSON_POINT.search(text[:1000])
    return (point[1], point[2]) if point else None


def _halves(text: str) -> tuple[str, str]:
    if keyed := keyed_pair(text):
        return keyed
    text = cleaned(text[:200]).removeprefix("LatLng").strip("()[]{} ").removeprefix("geo:")
    if re.fullmatch(r"-?\d+,\d+", text):
        return "", ""
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _PAIRS)), None)
    return (match[1].strip(), match[2].strip()) if match else ("", "")
