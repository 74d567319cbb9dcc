"""Which columns hold the positions, and the two numbers they give for each row."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
import shapely

from planner.arrays import TEXT, Array
from planner.errors import InputError, some_of
from planner.io.columns.numbers import angles, cleaned, hemisphere_of, numbers
from planner.io.columns.tables import Rows, Table
from planner.io.columns.vocabulary import fit, named, words

_WKT = re.compile(r"(?:SRID=(\d+);|<[^>]*>)?\s*((?:MULTI)?(?:POINT|POLYGON|LINE).*)", re.I | re.S)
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
_DMS_PARTS = ("degrees", "minutes", "seconds")
# O is Ost in German, but Ouest, Oeste or Ovest in French, Spanish, Portuguese and Italian.
_GERMANIC = {"langengrad", "laengengrad", "lange", "laenge", "lengtegraad", "koordinaten"}


@dataclass(frozen=True)
class PositionColumns:
    """`east` and `north` each name one column, or the parts of a split angle.

    With only `east`, that column holds a pair or WKT; with neither, the rows have shapes.
    `order` says what tells east from north: "names", "xy" (mere convention) or "nothing".
    """

    east: tuple[str, ...] = ()
    north: tuple[str, ...] = ()
    order: str = "names"
    wkt: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return self.east + self.north

    @property
    def has_shapes(self) -> bool:
        return self.wkt or not self.east

    def shapes(self, rows: Rows) -> Array:
        if not self.wkt:
            return np.full(len(rows), None) if rows.shapes is None else rows.shapes
        found = [_WKT.fullmatch(text) for text in rows.cells[self.east[0]].tolist()]
        texts = np.array([match[2] if match else None for match in found], object)
        with np.errstate(invalid="ignore", over="ignore"):
            try:
                shapes: Array = shapely.force_2d(shapely.from_wkt(texts, on_invalid="ignore"))
            except NotImplementedError:
                return np.full(len(rows), None)
        return shapes

    def declared_crs(self, rows: Rows) -> str | None:
        found = _WKT.fullmatch(str(rows.cells[self.east[0]][0])) if self.wkt and len(rows) else None
        return f"EPSG:{found[1]}" if found and found[1] else None

    def texts(self, rows: Rows) -> tuple[Array, Array]:
        if self.north:
            return _joined(rows, self.east), _joined(rows, self.north)
        halves = np.array([_halves(text) for text in rows.cells[self.east[0]].tolist()], TEXT)
        first, second = halves.reshape(-1, 2).T
        return (first, second) if self.order == "names" else (second, first)

    def values(self, rows: Rows, projected: bool, decimal_comma: bool) -> tuple[Array, Array]:
        east, north = self.texts(rows)
        if projected:
            east, north = (np.strings.rstrip(texts, " mEN") for texts in (east, north))
            return numbers(east, decimal_comma), numbers(north, decimal_comma)
        germanic = any(_GERMANIC.intersection(words(name)) for name in self.names)
        x, y = angles(east, not germanic), angles(north, not germanic)
        # Metres with thousands marks are no angles, but must be seen to ask for their CRS.
        for values, texts in ((x, east), (y, north)):
            lost = np.flatnonzero(np.isnan(values))
            metres = numbers(texts[lost], decimal_comma)
            values[lost] = np.where(np.abs(metres) > 360, metres, np.nan)
        return x, y

    def letters(self, rows: Rows) -> tuple[set[str], set[str]]:
        """The hemisphere letters in the first rows of each axis."""
        east, north = (
            {hemisphere_of(text)[0] for text in texts.tolist()} - {""}
            for texts in self.texts(rows.take(slice(500)))
        )
        return east, north


def find_positions(
    table: Table, lon: str | None = None, lat: str | None = None, projected: bool = False
) -> PositionColumns:
    """The user's columns, or else the first likely ones whose values bear the guess out."""
    if lon or lat:
        return _chosen(table, lon, lat)
    if found := guess_positions(table, projected):
        return found
    if not len(table.sample):
        raise InputError(f"{table.name} has no rows of data. Check that it was exported whole.")
    for present, missing in (("lon", "latitude"), ("lat", "longitude")):
        if named(table.names, present) and not named(table.names, missing[:3]):
            raise InputError(
                f"{table.name} has no {missing} column. Add it, or name it with "
                f"--{missing[:3]}-column. Its columns are: {some_of(table.names, 30)}."
            )
    raise InputError(
        f"No coordinates were found in {table.name}. Name their columns with --lon-column and "
        f"--lat-column. Its columns are: {some_of(table.names, 30)}."
    )


def guess_positions(table: Table, projected: bool = False) -> PositionColumns | None:
    sample = table.sample
    if sample.shapes is not None and not shapely.is_missing(sample.shapes).all():
        return PositionColumns()
    rated = [(_rating(table, option, projected), option) for option in _named_options(table)]
    best = max((rating for rating, _ in rated), default=0)
    if best:
        return next(option for rating, option in rated if rating >= 0.9 * best)
    unnamed = (option for option in _unnamed_options(table) if _rating(table, option, projected))
    return next(unnamed, rated[0][1] if rated else None)


def _chosen(table: Table, lon: str | None, lat: str | None) -> PositionColumns:
    def column(given: str | None, roles: tuple[str, str]) -> str:
        likely = given or next(
            iter(named(table.names, roles[0]) + named(table.names, roles[1])), ""
        )
        if not likely:
            raise InputError(f"Name the other coordinate too, with --{roles[0]}-column.")
        return table.column(likely, f"--{roles[0]}-column")

    if lon == lat or not (lon and lat):
        alone = _single(table, table.column(lon or lat or "", "--lon-column"))
        if lon == lat or _rating(table, alone, False):
            return alone
    east, north = column(lon, ("lon", "x")), column(lat, ("lat", "y"))
    return PositionColumns(_with_parts(table, east, "lon"), _with_parts(table, north, "lat"))


def _with_parts(table: Table, name: str, axis: str) -> tuple[str, ...]:
    """A column, with the minutes, seconds and hemisphere that belong to it."""
    at, cells = table.names.index(name), table.sample.cells
    letters = {"lon": set("EWO"), "lat": set("NS")}[axis]
    other = "lat" if axis == "lon" else "lon"
    parts = [name]
    if not any("." in text or "," in text for text in cells[name][:100].tolist()):
        for role in _DMS_PARTS[1:]:
            after = table.names[at + 1 : at + 4] + named(table.names, axis)
            found = [n for n in after if fit(n, role) and not fit(n, other) and n not in parts]
            parts += found[:1]
    # Beside a split angle, a decimal copy of it has its own sign.
    beside = table.names[at + 1 : at + len(parts) + 1] + table.names[max(at - 1, 0) : at]
    split = any(fit(n, "minutes") for n in named(table.names, axis))
    elsewhere = [n for n in named(table.names, "hemisphere") if fit(n, axis)]
    for near in beside + elsewhere * (len(parts) > 1 or not split):
        values = {text.upper() for text in cells[near].tolist()} - {""}
        related = fit(near, axis) or fit(near, "hemisphere") or len(parts) > 1
        if values and values <= letters and related and not fit(near, other):
            return (*parts, near)
    return tuple(parts)


def _named_options(table: Table) -> Iterator[PositionColumns]:
    def axis(role: str, other: str) -> list[tuple[str, ...]]:
        names = [n for n in named(table.names, role) if not fit(n, other)]
        whole = [n for n in names if not any(fit(n, part) for part in _DMS_PARTS[1:])] or names
        return sorted((_with_parts(table, n, role) for n in whole[:4]), key=lambda p: len(p) > 2)

    for east, north in product(axis("lon", "lat"), axis("lat", "lon")):
        yield PositionColumns(east, north)
    for x, y in product(named(table.names, "x")[:3], named(table.names, "y")[:3]):
        if x != y:
            yield PositionColumns((x,), (y,), "xy" if "x" in "".join(words(x)) else "names")
    both = [name for name in named(table.names, "lon") if fit(name, "lat")]
    for name in both + named(table.names, "position"):
        if _rating(table, single := _single(table, name), False):
            yield single


def _unnamed_options(table: Table) -> Iterator[PositionColumns]:
    """Only values that could hardly be anything else: WKT, DMS, or three decimals and more."""

    def mostly(name: str, pattern: str) -> bool:
        texts = [text for text in table.sample.cells[name][:200].tolist() if text]
        return 2 * sum(bool(re.search(pattern, text[:200])) for text in texts) > len(texts)

    for name in table.names:
        if mostly(name, r"(?i)(point|polygon)\s*z?\s*\(|\d[.,]\d{3}.*[\s,;].*\d[.,]\d{3}|°.*\d.*°"):
            yield _single(table, name)
    for pattern in (r"\d[.,]\d{3}|°|\d[NSEW]", r"^-?\d+[.,]\d+$|^\d{6,7}$"):
        for first, second in pairwise(table.names):
            if mostly(first, pattern) and mostly(second, pattern):
                yield PositionColumns((second,), (first,), "nothing")


def _single(table: Table, name: str) -> PositionColumns:
    if any(_WKT.fullmatch(text) for text in table.sample.cells[name][:50].tolist()):
        return PositionColumns((name,), wkt=True)
    stated = re.search("l(?:on|ng).*lat|^xy$|(lat.*l(?:on|ng))", "".join(words(name)))
    order = "nothing" if not stated else "reversed names" if stated[1] else "names"
    return PositionColumns((name,), order=order)


def _rating(table: Table, option: PositionColumns, projected: bool) -> float:
    """The share of rows that give numbers, halved if they are not of the expected kind."""
    sample = table.sample.take(slice(None, None, 1 + len(table.sample) // 200))
    if not len(sample):
        return 0
    if option.wkt:
        return float((~shapely.is_missing(option.shapes(sample))).mean())
    x, y = option.values(sample, False, table.decimal_comma)
    degrees = float(((np.abs(x) <= 360) & (np.abs(y) <= 360) & ((x != 0) | (y != 0))).mean())
    x, y = option.values(sample, True, table.decimal_comma)
    metres = float((np.maximum(np.abs(x), np.abs(y)) > 360).mean())
    return max(metres, degrees / 2) if projected else max(degrees, metres / 2)


def _joined(rows: Rows, names: tuple[str, ...]) -> Array:
    text = rows.cells[names[0]]
    for name in names[1:]:
        text = np.strings.add(np.strings.add(text, " "), np.strings.upper(rows.cells[name]))
    if len(names) > 2:
        # With a part missing, the seconds would pass for minutes.
        text[(rows.cells[names[0]] == "") | (rows.cells[names[1]] == "")] = ""
    return text


def _halves(text: str) -> tuple[str, str]:
    text = cleaned(text[:200]).strip("()[]{} ").removeprefix("geo:")
    if re.fullmatch(r"-?\d+,\d+", text):
        return "", ""
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _PAIRS)), None)
    return (match[1].strip(), match[2].strip()) if match else ("", "")
