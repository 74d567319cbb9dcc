"""From the numbers in a table to longitude and latitude: which CRS, and which axis is which."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

from planner.arrays import Array
from planner.errors import InputError
from planner.io.columns.crs import (
    WGS84,
    NeedsCrs,
    crs_from,
    label_of,
    share_in_use,
    surveyed,
    to_degrees,
)
from planner.io.columns.position_columns import PositionColumns
from planner.io.columns.tables import Rows, Table

_SWAP = "swap the axes (--swap-axes)"


@dataclass(frozen=True, eq=False)
class Frame:
    """How a table's numbers become degrees. It is settled once, and then holds for all rows."""

    crs: pyproj.CRS | None
    swapped: bool
    to_360: bool
    notes: tuple[str, ...]

    @property
    def label(self) -> str:
        return WGS84 if self.crs is None else label_of(self.crs)

    @property
    def projected(self) -> bool:
        return self.crs is not None and self.crs.is_projected

    def convert(self, x: Array, y: Array) -> tuple[Array, Array]:
        x, y = (y, x) if self.swapped else (x, y)
        if self.to_360:
            x = np.where((x > 180) & (x <= 360), x - 360, x)
        if self.crs is not None and self.label != WGS84:
            x, y = to_degrees(self.crs, x, y)
        return x, y

    def degrees(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Both are NaN where the numbers are no position."""
        null = (x == 0) & (y == 0)
        x, y = self.convert(x, y)
        valid = (np.abs(x) <= 180) & (np.abs(y) <= 90) & ~null
        return np.where(valid, x, np.nan), np.where(valid, y, np.nan)


def raw_points(
    table: Table, columns: PositionColumns, rows: Rows, projected: bool
) -> tuple[Rows, Array, Array]:
    """The rows, one for each point of a MultiPoint, and their numbers."""
    if not columns.has_shapes:
        return rows, *columns.values(rows, projected, table.decimal_comma)
    parts, row = shapely.get_parts(columns.shapes(rows), return_index=True)
    is_point = (shapely.get_type_id(parts) == 0) & ~shapely.is_empty(parts)
    without = np.setdiff1d(np.arange(len(rows)), row[is_point])
    row = np.append(row[is_point], without)
    xy = np.vstack([shapely.get_coordinates(parts[is_point]), np.full((len(without), 2), np.nan)])
    order = np.argsort(row, kind="stable")
    return rows.take(row[order]), xy[order, 0], xy[order, 1]


def crs_of(table: Table, columns: PositionColumns, given: str | None) -> pyproj.CRS | None:
    declared = columns.declared_crs(table.sample) or (table.crs if columns.has_shapes else None)
    return crs_from(text) if (text := given or declared) else None


def settle_frame(
    table: Table,
    columns: PositionColumns,
    x: Array,
    y: Array,
    crs: pyproj.CRS | None,
    swap: bool = False,
) -> Frame:
    """`swap` reverses the order that would otherwise be taken, unless the values prove it."""
    known = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
    x, y = x[known], y[known]
    if not len(x):
        return Frame(crs, False, False, ())
    large = np.maximum(np.abs(x), np.abs(y)) > 360
    if crs is not None and crs.is_projected:
        if not large.any():
            raise InputError(
                f"The coordinates in {table.name} look like degrees ({x[0]:g}, {y[0]:g}), but "
                f"{label_of(crs)} is in metres. Leave out --crs, or give --crs {WGS84}."
            )
        return _projected_frame(table, columns, x, y, crs, swap)
    if large.mean() > 0.5:
        raise NeedsCrs(
            f"The coordinates in {table.name} ({x[large][0]:.10g}, {y[large][0]:.10g}) are not "
            "degrees. If they are projected metres, give their coordinate system (CRS) with "
            "--crs, such as --crs EPSG:25833; whoever made the file can tell you which."
        )
    swapped, notes = _axis_order(table, columns, x[~large], y[~large], swap)
    east = y if swapped else x
    to_360 = columns.order == "names" and east.min() >= 0 and ((east > 180) & ~large).mean() > 0.3
    notes += ["Longitudes above 180° were read as running from 0° to 360°."] * bool(to_360)
    return Frame(crs, swapped, bool(to_360), tuple(notes))


def settle_with_fallback(
    table: Table, columns: PositionColumns, x: Array, y: Array, fallback_crs: str | None
) -> Frame:
    """For inputs beside the sites, whose CRS counts only if the table needs one and has none."""
    try:
        return settle_frame(table, columns, x, y, crs_of(table, columns, None))
    except NeedsCrs:
        if not fallback_crs:
            raise
        return settle_frame(table, columns, x, y, crs_from(fallback_crs))


def _projected_frame(
    table: Table, columns: PositionColumns, x: Array, y: Array, crs: pyproj.CRS, swap: bool
) -> Frame:
    # Without names, metres usually come east first, unlike degrees.
    swapped = (columns.order == "nothing") != swap
    taken, other = share_in_use(crs, x, y), share_in_use(crs, y, x)
    taken, other = (other, taken) if swapped else (taken, other)
    notes = []
    if taken < 0.5 < other and not swap:
        swapped = not swapped
        notes = [f"The axes were swapped: only then do the points lie where {crs.name} applies."]
    elif taken < 0.5:
        notes = [
            f"Most points of {table.name} lie outside the area that {crs.name} is meant for. "
            "Check the coordinate system (--crs) and the map."
        ]
    elif columns.order == "nothing" and other > 0.5 and not swap:
        notes = [f"The order was assumed to be east, north. If the map looks wrong, {_SWAP}."]
    return Frame(crs, swapped, False, tuple(notes))


def _axis_order(
    table: Table, columns: PositionColumns, x: Array, y: Array, swap: bool
) -> tuple[bool, list[str]]:
    east, north = (set(), set()) if columns.has_shapes else columns.letters(table.sample)
    notes = []
    if "O" in east | north:
        notes.append(
            "The letter O can mean east or west, and was read by the language of the header. If "
            "the map looks wrong, replace it with E or W."
        )
    beyond = np.abs(y) > 90
    # One typing error is no proof, unless it continues the other values.
    continues = beyond.any() and np.abs(y[beyond]).min() - np.abs(y[~beyond]).max(initial=0) < 5
    by_values = (beyond.mean() > 0.5 or continues) and (np.abs(x) <= 90).mean() > 0.9
    if east & {"N", "S"} or north & {"E", "W"} or (by_values and (np.abs(y) <= 180).mean() > 0.5):
        if columns.order != "nothing":
            notes.append("Longitude and latitude were swapped: the values allow no other order.")
        return True, notes
    if east or north or (np.abs(x) > 90).mean() > 0.5 or "names" in columns.order:
        return swap, notes
    middle = float(np.median(x)), float(np.median(y))
    swapped = columns.order == "nothing" and surveyed(*middle[::-1]) > 2 * surveyed(*middle) + 2
    lon, lat = middle[::-1] if swapped != swap else middle
    place = f"{abs(lat):.1f}° {'NS'[lat < 0]}, {abs(lon):.1f}° {'EW'[lon < 0]}"
    if not swap:
        notes.append(
            f"The order of longitude and latitude in {' and '.join(columns.names)} was assumed, "
            f"which puts the data near {place}. If that is wrong, {_SWAP}."
        )
    return swapped != swap, notes


def why_no_position(columns: PositionColumns, rows: Rows, x: Array, y: Array) -> list[str]:
    """A reason for each of some rows that gave no position."""
    reasons = []
    shapes = columns.shapes(rows) if columns.has_shapes else None
    for k in range(len(rows)):
        texts = [str(rows.cells[name][k])[:40] for name in columns.names]
        shown = ", ".join(f"'{text}'" for text in texts)
        if rows.ragged[k]:
            reason = "more cells than the header has (a comma in a name or number needs quotes)"
        elif x[k] == 0 and y[k] == 0:
            reason = "the position is 0, 0, which stands for unknown"
        elif np.isfinite(x[k] + y[k]):
            reason = f"the position {x[k]:.10g}, {y[k]:.10g} is out of range"
        elif shapes is not None:
            there = shapes[k] is not None and not shapes[k].is_empty
            reason = f"a {shapes[k].geom_type}, not a point" if there else "no valid point"
        else:
            reason = f"{shown} is not a position" if all(texts) else "a coordinate is empty"
        reasons.append(reason)
    return reasons
