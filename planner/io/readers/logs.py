"""Reading request logs."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from planner.errors import InputError
from planner.io.columns.position_columns import guess_positions
from planner.io.columns.positions import raw_points, settle_with_fallback
from planner.io.columns.tables import open_table
from planner.io.readers.popularity import _columns, _file_ids, _tallied, _times
from planner.io.suffixes import FilePath
from planner.model.request_log import LogRows, RequestLog


def read_log(
    path: FilePath,
    *,
    file_column: str | None = None,
    size_column: str | None = None,
    crs: str | None = None,
) -> RequestLog:
    """A log's requests, in order of time."""
    table = open_table(path, lambda table: len(table.sample) > 1)
    columns = _columns(table, file_column, "none", size_column)
    catalogue, notes = _tallied(table, columns, Path(path).name)
    number = {
        name: k for k, name in enumerate(catalogue.names(np.arange(catalogue.files)).tolist())
    }
    place = guess_positions(table)
    if place and (columns.file in place.names or columns.time in place.names):
        place = None
    if place:
        _, x, y = raw_points(table, place, table.sample, False)
        frame = settle_with_fallback(table, place, x, y, crs)
        notes += frame.notes
    rows = table.read(
        only=[columns.file, columns.time or "", columns.site or "", *(place.names if place else ())]
    )
    rows = rows.take(rows.cells[columns.file] != "")
    lon = lat = sites = site_ids = times = None
    if place:
        rows, x, y = raw_points(table, place, rows, frame.projected)
        lon, lat = frame.degrees(x, y)
        if np.isnan(lon).any():
            raise InputError(
                f"{table.name}, {table.places(rows.lines[np.isnan(lon)])}: no valid "
                "position. Correct or remove these rows, or remove the position columns."
            )
    elif columns.site:
        site_ids, sites = np.unique(rows.cells[columns.site], return_inverse=True)
    files = np.array([number[name] for name in _file_ids(rows.cells[columns.file]).tolist()])
    if columns.time and np.isfinite(stamps := _times(rows.cells[columns.time])).all():
        times = stamps
    order = np.arange(len(files)) if times is None else np.argsort(times, kind="stable")

    def parts() -> Iterator[LogRows]:
        for start in range(0, len(order), 2**17):
            part = order[start : start + 2**17]
            optional = (None if x is None else x[part] for x in (times, lon, lat, sites))
            yield LogRows(files[part], *optional)

    first = np.unique(files[order], return_index=True)[1]
    return RequestLog(
        catalogue,
        len(files),
        parts,
        np.argsort(np.argsort(first)),
        tuple(note for note in notes if "not in order" not in note),
        None if times is None else float(times.min()),
        None if times is None else float(times.max()),
        site_ids,
    )
