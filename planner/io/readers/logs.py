"""Reading request logs."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from planner.errors import InputError
from planner.io.columns.position_columns import guess_positions
from planner.io.columns.positions import raw_points, settle_with_fallback
from planner.io.columns.tables import open_table
from planner.io.readers.popularity import _columns, _file_ids, _tallied
from planner.io.suffixes import FilePath
from planner.model.request_log import LogRows, RequestLog


def read_log(
    path: FilePath,
    *,
    file_column: str | None = None,
    size_column: str | None = None,
    crs: str | None = None,
) -> RequestLog:
    """Count the log's files in one pass. Its rows are read again, in order, when replayed."""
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
    needed = [columns.file, columns.site or "", *(place.names if place else ())]

    def parts() -> Iterator[LogRows]:
        for rows in table.batches(only=needed):
            rows = rows.take(rows.cells[columns.file] != "")
            if not len(rows):
                continue
            lon = lat = None
            if place:
                rows, x, y = raw_points(table, place, rows, frame.projected)
                lon, lat = frame.degrees(x, y)
                if np.isnan(lon).any():
                    raise InputError(
                        f"{table.name}, {table.places(rows.lines[np.isnan(lon)])}: no valid "
                        "position. Correct or remove these rows, or remove the position columns."
                    )
            names = _file_ids(rows.cells[columns.file]).tolist()
            if not number.keys() >= set(names):
                raise InputError(f"{table.name} changed while it was read. Run again on a copy.")
            site_ids = rows.cells[columns.site] if columns.site else None
            yield LogRows(np.array([number[name] for name in names]), lon, lat, site_ids)

    total = 0 if catalogue.counts is None else int(catalogue.counts.sum())
    return RequestLog(catalogue, total, parts, tuple(notes))
