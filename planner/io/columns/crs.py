"""Coordinate reference systems: finding them, and getting from them to degrees."""

import re
from functools import cache

import numpy as np
import pyproj
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from planner.arrays import Array
from planner.errors import InputError

WGS84 = "EPSG:4326"


class NeedsCrs(InputError):
    """The coordinates are not degrees, and nothing says what they are."""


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


def share_in_use(crs: pyproj.CRS, x: Array, y: Array) -> float:
    """The share of points within 3° of the area that the CRS is meant for."""
    step = 1 + len(x) // 1000
    lon, lat = to_degrees(crs, x[::step], y[::step])
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    span = east - west if east > west else east - west + 360
    with np.errstate(invalid="ignore"):
        inside = ((lon - west + 3) % 360 <= span + 6) & (lat >= south - 3) & (lat <= north + 3)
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
