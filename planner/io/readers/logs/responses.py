"""What each row says of its response: the status, the bytes, the range and the cache status."""

import re
from functools import cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from planner.arrays import TEXT, Array
from planner.io.columns.quantities import BYTES, amounts, counts
from planner.io.formats.arrow import to_text
from planner.io.formats.logs.server_log import Cells
from planner.io.formats.logs.vectors import (
    Column,
    as_arrow,
    as_numpy,
    distinct,
    filled_text,
    holds,
    per_value,
)
from planner.io.readers.logs.columns.layout import Layout
from planner.io.readers.logs.columns.roles import STATUS
from planner.io.readers.logs.values import numbers_in
from planner.model.parameters import MAX_BYTES
from planner.model.request_log import NO_CACHE_STATUS

# In any field of a response.
UNKNOWN = -1
EVERY_FIELD = [
    *(("hit", "i1"), ("sent", "i8"), ("partial", "i1")),
    *(("whole", "i8"), ("start", "i8"), ("end", "i8")),
]
_PARTIAL, _NOT_MODIFIED = 206, 304
# Range and Content-Range. Several ranges in one header do not match, and so have no offsets.
_RANGE = r"^(?:bytes(?:[= +]|%20|%3D))?(?P<first>\d*)-(?P<last>\d*)(?:/(?:(?P<whole>\d+)|\*))?$"
# A body that a parent cache or a shield supplied still crossed the backhaul.
_MISS = re.compile(
    r"miss|pass|pipe|expired|dynamic|no_?(cache|store)|fwd=|(?<!un)modified|client_refresh|shield"
    r"|remote|partial|swapfail|^(0|false|no)$"
)
_HIT = re.compile(r"hit|stale|updating|revalidated|unmodified|fail_old|^(1|true|yes)$")


def status_code(text: str) -> float:
    return int(found[1]) if (found := STATUS.fullmatch(text)) else np.nan


def cache_status(text: str) -> int:
    """1 for a hit and 0 for a miss. Of a chain of caches, the last is nearest the client."""
    nearest = text.rpartition(",")[2].strip().lower()
    return 0 if _MISS.search(nearest) else 1 if _HIT.search(nearest) else NO_CACHE_STATUS


def spooled_for(layout: Layout) -> list[tuple[str, str]]:
    """The names and types of the `response_fields`."""
    ranged = layout.whole or layout.ranges or layout.offsets
    sized = EVERY_FIELD[1:] if ranged else EVERY_FIELD[1:3] if layout.size else []
    return EVERY_FIELD[: bool(layout.cache)] + sized


def response_fields(cells: Cells, layout: Layout, status: Array | None) -> dict[str, Array]:
    """`end` is exclusive. A `start` below `UNKNOWN` is -1 less the bytes before the end."""
    fields = {}
    if layout.cache:
        column = cells[layout.cache]
        fields["hit"] = per_value(column, cache_status, np.int8)
        if layout.hits_only:
            fields["hit"] = np.maximum(fields["hit"], 0)
    if len(spooled_for(layout)) == len(fields):
        return fields
    unknown = np.full(len(cells[layout.file]), float(UNKNOWN))
    sent, whole = (
        _bytes_in(cells[name], name, layout.decimal_comma) if name else unknown.copy()
        for name in (layout.size, layout.whole)
    )
    if status is None:
        # Without a status, a size of 0 is as likely to be a size that was not known.
        sent[sent == 0] = UNKNOWN
    else:
        sent[status == _NOT_MODIFIED] = 0
    in_part = np.zeros(len(sent), bool) if status is None else status == _PARTIAL
    if not (layout.whole or layout.ranges or layout.offsets):
        return fields | {"sent": sent, "partial": in_part}

    start, end, stated = _ranges(cells, layout)
    whole = np.where(stated > 0, stated, whole)
    if status is None:
        in_part = start != UNKNOWN
        if not (layout.ranges or layout.offsets):
            in_part = (sent >= 0) & (sent < whole)
    # A server may answer a request for a range with the whole file.
    start[~in_part], end[~in_part] = UNKNOWN, UNKNOWN
    sent = np.where((sent < 0) & (start >= 0) & (end > start), end - start, sent)
    return fields | {"sent": sent, "partial": in_part, "whole": whole, "start": start, "end": end}


def _ranges(cells: Cells, layout: Layout) -> tuple[Array, Array, Array]:
    """Each row's start and end, and the full size if its Content-Range states one."""
    first, last, whole = np.full((3, len(cells[layout.file])), np.nan)
    for name, values in zip(layout.offsets, (first, last), strict=False):
        given = numbers_in(cells[name], partial(counts, decimal_comma=layout.decimal_comma))
        values[:] = np.where(given >= 0, given, np.nan)
    last[np.isnan(first)] = np.nan
    for name in layout.ranges:
        column = filled_text(cells[name])
        rows = (as_numpy(pc.binary_length(column)) > 1) & np.isnan(first) & np.isnan(last)
        if rows.any():
            texts, of_row = distinct(column.filter(as_arrow(rows)))
            parts = pc.extract_regex(texts, _RANGE).flatten()
            for values, part in zip((first, last, whole), parts, strict=True):
                values[rows] = numbers_in(part)[of_row]
    # 'bytes=-500' asks for the last 500.
    suffix = np.isnan(first) & (last > 0)
    start, end = np.where(suffix, -1 - last, first), np.where(suffix, np.nan, last + 1)
    start, end, whole = (np.where(np.abs(v) <= MAX_BYTES, v, UNKNOWN) for v in (start, end, whole))
    return start, end, whole


def _bytes_in(column: Column, name: str, decimal_comma: bool) -> Array:
    unit, careful = _unit_of(name), partial(_amounts, name, decimal_comma)
    # Arrow would read 938.432 bytes as 938.
    if decimal_comma or (column.type == pa.string() and holds(column, ".")):
        texts, of_row = distinct(column)
        sizes = careful(to_text(texts))[of_row]
    else:
        sizes = unit * numbers_in(column, lambda texts: careful(texts) / unit)
    return np.where((sizes >= 0) & (sizes <= MAX_BYTES), np.round(sizes), UNKNOWN)


@cache
def _unit_of(name: str) -> float:
    """The bytes that 1 stands for in a column of this name."""
    return float(amounts(name, np.array(["1"], TEXT), BYTES, False)[0][0])


def _amounts(name: str, decimal_comma: bool, texts: Array) -> Array:
    """The common log format writes a dash for no bytes."""
    sizes, with_unit = amounts(name, texts, BYTES, decimal_comma)
    return np.where(texts == "-", 0, np.where(with_unit, sizes, counts(texts, decimal_comma)))
