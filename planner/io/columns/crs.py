"""Coordinate reference systems: finding them, and getting from them to degrees."""

import re
from contextlib import suppress
from functools import cache

import numpy as np
import pyproj
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from planner.arrays import Array
from planner.errors import InputError
from planner.geometry.geodesy import EARTH_RADIUS_M

WGS84 = "EPSG:4326"
# A larger error than this begins to matter at the range of a small cell.
ROUGH_SHIFT_M = 10
# Grids are used well beyond their official area, as one UTM zone is for a whole country.
_MARGIN_DEGREES = 3


class NeedsCrs(InputError):
    """The coordinates are not degrees, and nothing says what they are."""


class AlreadyDegrees(InputError):
    """The coordinates are degrees, and the CRS that was given is in metres."""


def stated_crs(text: str) -> pyproj.CRS:
    """The CRS that a file states. PROJ would open any grid or list that it names by a path."""
    if re.search(
        r"""(?i)(grids|init|file|model)\s*=\s*[^\s\]]*[/\\]|FILE\s*[(\[][^\]]*[/\\]""", text
    ) or (text.lstrip().startswith("{") and re.search(r'"value"\s*:\s*"[^"]*[/\\]', text)):
        raise InputError(
            "The file's coordinate system refers to another file, which Cellcache never follows. "
            "Give its EPSG code (--crs)."
        )
    return crs_from(text)


def crs_from(text: str) -> pyproj.CRS:
    try:
        crs = pyproj.CRS.from_user_input(text.strip())
    except (pyproj.exceptions.CRSError, ValueError):
        crs = None
    # PROJ takes any word for the name that is most like it, which would be a guess.
    if crs and not re.search(r"^\d+$|[:=[]", text.strip()) and crs.name.lower() != text.lower():
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(
            f"'{text[:60]}' is not a known coordinate system. Give its EPSG code (--crs), such as "
            "EPSG:25833; whoever made the file can tell you which."
        )
    return crs


def label_of(crs: pyproj.CRS) -> str:
    code = crs.to_authority()
    return WGS84 if code == ("OGC", "CRS84") else ":".join(code) if code else crs.name


def to_degrees(crs: pyproj.CRS, x: Array, y: Array) -> tuple[Array, Array]:
    """x is east or longitude, whatever axis order the CRS declares."""
    try:
        transformer = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{crs.name} cannot be converted to WGS 84. Check --crs.") from None
    # pyproj would take a lone value for a scalar, which numpy deprecates.
    lon, lat = transformer.transform(np.append(x, [0, 0]), np.append(y, [0, 0]))
    return lon[:-2], lat[:-2]


def rough_shift(crs: pyproj.CRS, x: float, y: float) -> str | None:
    """How far off the conversion to WGS 84 may be at a place, if that is enough to matter."""
    transformer = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
    transformer.transform(x, y)
    with suppress(pyproj.exceptions.ProjError):
        transformer = transformer.get_last_used_operation()
    if transformer.accuracy > ROUGH_SHIFT_M:
        return f"about {transformer.accuracy:.0f} m"
    # Datums on the ellipsoid of WGS 84 lie within a few metres of it, even with no shift at all.
    modern = crs.ellipsoid is not None and abs(crs.ellipsoid.semi_major_metre - EARTH_RADIUS_M) < 1
    return "hundreds of metres" if "allpark" in transformer.description and not modern else None


def x_is_north(crs: pyproj.CRS) -> bool:
    """Whether the grid's own users call the northing X, or write it first."""
    first = (crs.source_crs if crs.is_bound and crs.source_crs else crs).axis_info[0]
    return first.direction in ("north", "south") and not first.name.lower().startswith("east")


def share_in_use(crs: pyproj.CRS, x: Array, y: Array, margin: float = _MARGIN_DEGREES) -> float:
    """The share of points within some degrees of the area that the CRS is meant for."""
    step = 1 + len(x) // 1000
    lon, lat = to_degrees(crs, x[::step], y[::step])
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    span = east - west if east > west else east - west + 360
    with np.errstate(invalid="ignore"):
        inside = (lon - west + margin) % 360 <= span + 2 * margin
    inside &= (lat >= south - margin) & (lat <= north + margin)
    return float(inside.mean())


@cache
def known_systems() -> tuple[list[str], Array]:
    """'EPSG:2154 RGF93 v1 / Lambert-93' for each current system, and the bounds of each."""
    found = query_crs_info("EPSG", [PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS])
    used = [(crs, crs.area_of_use.bounds) for crs in found if crs.area_of_use]
    return [f"EPSG:{crs.code} {crs.name}" for crs, _ in used], np.array([b for _, b in used])


def systems_matching(text: str) -> list[str]:
    """Those with all the words of the text, in any order. Whole words and short names lead."""
    parts = re.findall(r"\w+", text.lower())
    found = [name for name in known_systems()[0] if all(part in name.lower() for part in parts)]

    def looseness(name: str) -> tuple[int, int]:
        return len(set(parts) - set(re.findall(r"\w+", name.lower()))), len(name)

    return sorted(found, key=looseness)[:200] if parts else []


def surveyed(lon: float, lat: float) -> int:
    """How many local systems cover a place: many in settled country, hardly any at sea."""
    west, south, east, north = known_systems()[1].T
    local = (east - west < 25) & (north - south < 25)
    return int((local & (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)).sum())
