"""Where a log's requests were made."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from planner.arrays import Array
from planner.io.columns.position_columns import PositionColumns, find_positions, guess_positions
from planner.io.columns.positions import Frame, raw_points, settle_with_fallback
from planner.io.columns.tables import Rows, Table
from planner.io.columns.vocabulary import fit
from planner.io.formats.arrow import to_text
from planner.io.formats.logs.vectors import Column, as_arrow, as_floats
from planner.io.formats.records import Records, batches_of
from planner.io.readers.logs.options import LogOptions, LogQuestion
from planner.io.readers.logs.values import numbers_in


@dataclass(frozen=True, eq=False)
class Positions:
    """`table` holds the first rows of the columns."""

    table: Table
    columns: PositionColumns
    frame: Frame

    @property
    def names(self) -> tuple[str, ...]:
        return self.columns.names

    def degrees(self, cells: Mapping[str, Column]) -> tuple[Array, Array]:
        """Both are NaN where a row has no valid position."""
        columns = [cells[name] for name in self.names]
        if len(self.columns.east) != 1 or len(self.columns.north) != 1:
            return self.frame.degrees(*self._carefully(columns))
        try:
            x, y = map(as_floats, columns)
        except pa.ArrowException:
            x, y = (numbers_in(column, lambda t: np.full(len(t), np.nan)) for column in columns)
            odd = np.isnan(x + y)
            x[odd], y[odd] = self._carefully([column.filter(as_arrow(odd)) for column in columns])
        return self.frame.degrees(x, y)

    def _carefully(self, columns: list[Column]) -> tuple[Array, Array]:
        count = len(columns[0])
        texts = dict(zip(self.names, map(to_text, columns), strict=True))
        rows = Rows(np.arange(count), texts, np.zeros(count, bool))
        points, x, y = raw_points(self.table, self.columns, rows, self.frame.projected)
        first = np.searchsorted(points.lines, rows.lines)
        return x[first], y[first]


def find_log_positions(
    table: Table, free: list[str], options: LogOptions, notes: list[str]
) -> Positions | None:
    """Under a header only named columns count: two durations look just like a position."""
    asked = options.position_columns
    if asked == "none" or (not asked and options.site_column not in (None, "none")):
        return None
    if asked:
        free = [table.column(name, "--position-columns") for name in asked.split(",")]
    elif table.has_header and not any(map(_names_a_position, free)):
        return None
    if not free:
        return None
    rows = [list(row) for row in zip(*(table.sample.cells[n] for n in free), strict=True)]
    part = Table(Records(table.name, batches_of(rows), names=free, crs=table.crs))
    columns = find_positions(part, free[0], free[-1]) if asked else guess_positions(part)
    if not columns or not (asked or not table.has_header or _names_a_position(columns.names[0])):
        if halves := [name for name in free if max(fit(name, "lon"), fit(name, "lat")) > 2]:
            notes.append(
                f"{table.name} has the column {halves[0]} but no whole position, so its requests "
                "have none. Name both coordinates with --position-columns."
            )
        return None
    _, x, y = raw_points(part, columns, part.sample, False)
    if not (asked or options.crs or table.crs) and _are_amounts(x, y, table.has_header):
        if not table.has_header:
            return None
        names = ",".join(columns.names)
        raise LogQuestion(
            f"Columns {names} of {table.name} seem to hold bytes or durations, and not positions. "
            f"Give --position-columns none, or --position-columns {names} if they are positions.",
            table.names,
            "position_columns",
        )
    frame = settle_with_fallback(part, columns, x, y, options.crs)
    notes += frame.notes
    return Positions(part, columns, frame)


def _are_amounts(x: Array, y: Array, named: bool) -> bool:
    """Amounts are positive and vary severalfold, as the coordinates of a network do not."""
    pairs = np.column_stack([x, y])[np.isfinite(x + y) & (x != 0) & (y != 0)]
    if not named and not (np.abs(pairs) > 1).any():
        return True
    if len(pairs) < 10 or (pairs < 0).any():
        return False
    low, high = np.quantile(pairs, [0.1, 0.9], axis=0)
    return bool((high > 3 * low).all() or not (named or (pairs % 1).any()))


def _names_a_position(name: str) -> bool:
    return any(fit(name, role) for role in ("lon", "lat", "x", "y", "position"))


def is_a_coordinate(name: str) -> bool:
    return any(fit(name, role) > 2 for role in ("lon", "lat", "x", "y"))
