"""From the numbers in a table to longitude and latitude: which CRS, and which axis is which."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyproj
import shapely

from planner.arrays import Array
from planner.io.columns.crs import (
    WGS84,
    AlreadyDegrees,
    NeedsCrs,
    crs_from,
    label_of,
    rough_shift,
    share_in_use,
    stated_crs,
    surveyed,
    to_degrees,
    x_is_north,
)
from planner.io.columns.lost_points import LostPoints
from planner.io.columns.position_cells import PositionColumns
from planner.io.columns.tables import Rows, Table
from planner.io.columns.vocabulary import fit, words

SWAP = "swap the axes (--swap-axes)"
# Official areas are rounded outwards, so a grid's own points lie within this of them.
_CLOSELY_DEGREES = 0.1


@dataclass(frozen=True, eq=False)
class Frame:
    """How a table's numbers become degrees. It is settled once, and then holds for all rows."""

    crs: pyproj.CRS | None
    swapped: bool = False
    to_360: bool = False
    notes: tuple[str, ...] = ()
    signs: tuple[int, int] = (1, 1)
    lost: LostPoints | None = None

    @property
    def label(self) -> str:
        return WGS84 if self.crs is None else label_of(self.crs)

    @property
    def projected(self) -> bool:
        return self.crs is not None and self.crs.is_projected

    def convert(self, x: Array, y: Array) -> tuple[Array, Array]:
        x, y = self.lost.restored(x, y) if self.lost else (x, y)
        x, y = (y, x) if self.swapped else (x, y)
        if self.signs != (1, 1):
            x, y = x * self.signs[0], y * self.signs[1]
        if self.to_360:
            x = np.where((np.abs(x) > 180) & (np.abs(x) <= 360), x - 360 * np.sign(x), x)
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
    return crs_from(given) if given else stated_crs(declared) if declared else None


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
    x, y = (x, y) if known.all() else (x[known], y[known])
    if not len(x):
        return Frame(crs, notes=columns.doubts)
    if crs is not None and crs.is_projected:
        frame = _projected_frame(table, columns, x, y, crs, swap)
    else:
        frame = _frame_of_degrees(table, columns, x, y, crs, swap)
    notes = [*columns.doubts, *frame.notes]
    if crs is not None and frame.label != WGS84:
        frame.convert(x[:1], y[:1])  # Refuses a CRS that cannot be converted at all.
        middle = _middle(y, x) if frame.swapped else _middle(x, y)
        if error := rough_shift(crs, *middle):
            notes.append(
                f"Only a rough datum shift from {crs.name} to WGS 84 is known here, so positions "
                f"may be off by {error}. To be exact, convert the file in a GIS that has the grid."
            )
    return replace(frame, notes=tuple(notes))


def _frame_of_degrees(
    table: Table, columns: PositionColumns, x: Array, y: Array, crs: pyproj.CRS | None, swap: bool
) -> Frame:
    large, lost, notes = np.maximum(np.abs(x), np.abs(y)) > 360, None, []
    if large.mean() > 0.5:
        as_degrees = bool(columns.north and fit(columns.east[0], "lon"))
        if not (as_degrees and (lost := LostPoints.found_in(x, y))):
            other = " If they are degrees that lost their decimal point, put it back."
            raise NeedsCrs(
                f"The coordinates in {table.name} ({x[large][0]:.10g}, {y[large][0]:.10g}) are not "
                "degrees. If they are projected metres, give their coordinate system (CRS) with "
                "--crs, such as --crs EPSG:25833; whoever made the file can tell you which."
                + (other if as_degrees else "")
            )
        x, y = lost.restored(x, y)
        large = np.zeros(len(x), bool)
        notes.append(
            f"The coordinates in {table.name} have lost their decimal point. It was put back so "
            f"that the data lie near {place_of(*_middle(x, y))}. Check the map."
        )
    if large.any():
        x, y = x[~large], y[~large]
    swapped, doubts = _axis_order(table, columns, x, y, swap)
    east, north = (y, x) if swapped else (x, y)
    signs = _sign(table, columns, "west", east, notes), _sign(table, columns, "south", north, notes)
    to_360 = bool(columns.order == "names" and east.min() >= 0 and (east > 180).mean() > 0.3)
    if to_360:
        notes.append("Longitudes above 180° were read as running from 0° to 360°.")
    return Frame(crs, swapped, to_360, (*notes, *doubts), signs, lost)


def _sign(
    table: Table, columns: PositionColumns, side: str, values: Array, notes: list[str]
) -> int:
    """-1 if the header puts unsigned degrees in the west, or in the south."""
    if columns.has_shapes:
        return 1
    names = [columns.east[0], (columns.north or columns.east)[0]]
    name, partner = names if side == "west" else names[::-1]
    # A word that both columns have, as in `lon_s` and `lat_s`, is not about either axis.
    own = [word for word in words(name) if partner == name or word not in words(partner)]
    opposite = {"west": {"e", "east", "este", "est"}, "south": {"n", "north", "norte", "nord"}}[
        side
    ]
    named = any(fit(word, side) > 2 for word in own)
    named |= side == "west" and "o" in own and columns.o_is_west
    # As in "Longitude (E/W)" and "Longitude (west is negative)".
    explained = opposite & {*own} or re.search(r"(?i)\bneg|minus|[(,/ ][-−] ?[ws]", name)
    if not named or explained or (values <= 0).all() or any(columns.letters(table.sample)):
        return 1
    if (values < 0).any():
        notes.append(
            f"Column {name} says {side}, but has values of both signs. Negative ones were read as "
            f"{side}; check the map."
        )
        return 1
    notes.append(f"Column {name} was read as degrees {side}, as its header says.")
    return -1


def _middle(x: Array, y: Array) -> tuple[float, float]:
    step = 1 + len(x) // 10_000
    return float(np.median(x[::step])), float(np.median(y[::step]))


def place_of(lon: float, lat: float) -> str:
    return f"{abs(lat):.1f}° {'NS'[lat < 0]}, {abs(lon):.1f}° {'EW'[lon < 0]}"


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
    if not (np.maximum(np.abs(x), np.abs(y)) > 360).any():
        raise AlreadyDegrees(
            f"The coordinates in {table.name} look like degrees ({x[0]:g}, {y[0]:g}), but "
            f"{label_of(crs)} is in metres. Leave out --crs, or give --crs {WGS84}."
        )
    # Without names, metres usually come east first, unlike degrees.
    swapped = (columns.order == "nothing") != swap
    taken, other = ((y, x), (x, y)) if swapped else ((x, y), (y, x))
    shares = share_in_use(crs, *taken), share_in_use(crs, *other)
    in_doubt = columns.order == "nothing" or (columns.order == "xy" and x_is_north(crs))
    note = None
    if shares[0] < 0.5 < shares[1] and not swap:
        swapped = not swapped
        note = f"The axes were swapped: only then do the points lie where {crs.name} applies."
    elif shares[0] < 0.5:
        note = (
            f"Most points of {table.name} lie outside the area that {crs.name} is meant for. "
            "Check the coordinate system (--crs) and the map."
        )
    elif in_doubt and shares[1] > 0.5 and not swap:
        closely = [share_in_use(crs, *order, _CLOSELY_DEGREES) for order in (taken, other)]
        if closely[0] < 0.5 < closely[1]:
            swapped, taken, other = not swapped, other, taken
        here, there = (place_of(*_middle(*to_degrees(crs, *order))) for order in (taken, other))
        easting = ("the second number", "the first number")
        if columns.north:
            easting = columns.east[0], columns.north[0]
        note = (
            f"Both orders of the axes fit {crs.name}. The easting was assumed to be "
            f"{easting[swapped]}, which puts the data near {here}. If they lie near "
            f"{there}, {SWAP}."
        )
    return Frame(crs, swapped, notes=(note,) if note else ())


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
    middle = _middle(x, y)
    swapped = columns.order == "nothing" and surveyed(*middle[::-1]) > 2 * surveyed(*middle) + 2
    lon, lat = middle[::-1] if swapped != swap else middle
    if not swap:
        notes.append(
            f"The order of longitude and latitude in {' and '.join(columns.names)} was assumed, "
            f"which puts the data near {place_of(lon, lat)}. If that is wrong, {SWAP}."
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
