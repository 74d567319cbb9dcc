"""The numbers in a log's columns."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from planner.arrays import Array
from planner.io.columns.numbers import numbers
from planner.io.formats.arrow import to_text
from planner.io.formats.logs.vectors import (
    Column,
    as_arrow,
    as_floats,
    as_numpy,
    distinct,
    filled_text,
)


def numbers_in(column: Column, careful: Callable[[Array], Array] = numbers) -> Array:
    """NaN where there is none. `careful` reads the texts that are not plain numbers."""
    try:
        values = as_floats(column)
    except pa.ArrowException:
        column = filled_text(column)
        plain = as_numpy(pc.match_substring_regex(column, r"^-?\d+(\.\d+)?$"))
        texts, of_row = distinct(column.filter(as_arrow(~plain)))
        values = np.empty(len(column))
        values[plain] = as_floats(column.filter(as_arrow(plain)))
        values[~plain] = careful(to_text(texts))[of_row]
    return np.where(np.isfinite(values), values, np.nan)
