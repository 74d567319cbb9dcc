"""The data frames of pandas and geopandas, which the caller has loaded already."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from planner.errors import InputError
from planner.io.formats.records import Batch, Records
from planner.io.formats.spelling import as_text

_BATCH_ROWS = 2**16


def frame_records(frame: Any, name: str) -> Records:
    """An index that has a name, or holds text, counts as the first columns."""
    import pandas as pd
    import pyarrow as pa

    from planner.io.formats.arrow import ArrowRows

    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"A {type(frame).__name__} cannot be read. Give the name of a file, or a pandas or "
            "geopandas data frame."
        )
    spatial = [k for k, kind in enumerate(frame.dtypes) if kind.name == "geometry"]
    shapes = crs = None
    if spatial:
        active = getattr(frame, "active_geometry_name", None)
        geometry = (frame[active] if active in frame else frame.iloc[:, spatial[0]]).array
        shapes = shapely.force_2d(np.asarray(geometry))
        crs = geometry.crs.to_wkt() if geometry.crs else None
    columns = [
        (title or "id", frame.index.get_level_values(level))
        for level, title in enumerate(frame.index.names)
        if (title or frame.index.inferred_type == "string") and title not in frame.columns
    ]
    columns += [(title, frame.iloc[:, k]) for k, title in enumerate(frame) if k not in spatial]

    def in_arrow(values: Any) -> Any:
        try:
            converted = pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError, UnicodeError):
            gaps = zip(values.tolist(), values.isna().tolist(), strict=True)
            return pa.array(["" if gap else as_text(cell) for cell, gap in gaps], pa.string())
        return converted.combine_chunks() if isinstance(converted, pa.ChunkedArray) else converted

    def batches() -> Iterator[Batch]:
        for start in range(0, len(frame), _BATCH_ROWS):
            lines = np.arange(start, min(start + _BATCH_ROWS, len(frame))) + 1
            cells = [in_arrow(values.array[start : lines[-1]]) for _, values in columns]
            yield lines, ArrowRows(cells) if cells else [[] for _ in lines]

    return Records(name, batches, "row", [str(title) for title, _ in columns], shapes, crs)
