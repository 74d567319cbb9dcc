"""From a block of a log's rows to the requests that a cache could serve."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow.compute as pc

from planner.arrays import TEXT, Array
from planner.io.columns.quantities import BYTES, amounts, counts
from planner.io.formats.arrow import from_text, to_text
from planner.io.formats.logs.server_log import Cells, Parse
from planner.io.formats.logs.vectors import (
    Column,
    as_arrow,
    as_numpy,
    distinct,
    filled_text,
    item,
    per_value,
    text_scalar,
)
from planner.io.readers.logs.identities import hashes_of
from planner.io.readers.logs.layout import Layout
from planner.io.readers.logs.values import numbers_in
from planner.model.parameters import MAX_BYTES

UNREADABLE = "not understood"
_PARTIAL, _NOT_MODIFIED = 206, 304


@dataclass(frozen=True, eq=False)
class Sifted:
    """`ids` are the columns of host, path and query. `fields` go to the spool as they are.

    `sizes` is 0 where a row tells nothing, and negative where it tells the size of only a part.
    """

    ids: list[Column]
    id_hashes: Array
    sites: list[Column]
    site_hashes: Array | None
    fields: dict[str, Array]
    sizes: Array | None
    skipped: Counter[str]


def sifted(parse: Parse, layout: Layout, drop_query: bool) -> Sifted:
    cells, unreadable = parse()
    path, method = filled_text(cells[layout.file]), cells.get(layout.method or "")
    if layout.request_lines:
        request = pc.split_pattern(path, " ")
        method, path = item(request, 0), item(request, 1)
    if drop_query:
        path = item(pc.split_pattern(path, "?", max_splits=1), 0)
    keep, skipped = np.ones(len(path), bool), Counter({UNREADABLE: unreadable})

    def skip(reason: str, rows: Array) -> None:
        skipped[reason] += int(np.count_nonzero(rows & keep))
        keep[rows] = False

    if method is not None:
        skip("not GET", per_value(method, lambda text: text.upper() not in ("GET", ""), bool))
    status = per_value(cells[layout.status], _status) if layout.status else np.zeros(0)
    if layout.status:
        skip("status 400 or above", status >= 400)
        skip("no response", status == 0)
    skip("no file id", _is_blank(path))
    fields, sites = {}, []
    if layout.clock:
        fields["time"] = layout.clock.seconds(cells)
        skip("no valid time", np.isnan(fields["time"]))
    if layout.positions:
        fields["lon"], fields["lat"] = layout.positions.degrees(cells)
        skip("no valid position", np.isnan(fields["lon"]))
    if layout.site:
        sites = [filled_text(cells[layout.site])]
        skip("no site id", _is_blank(sites[0]))
    sizes = _sizes(cells, layout, status)

    nothing = _empty(len(path))
    host, query = (filled_text(cells[n]) if n else nothing for n in (layout.host, layout.query))
    ids = [host, path, query]
    if not keep.all():
        mask = as_arrow(keep)
        ids, sites = ([column.filter(mask) for column in columns] for columns in (ids, sites))
        fields = {name: values[keep] for name, values in fields.items()}
        sizes = None if sizes is None else sizes[keep]
    site_hashes = hashes_of(sites) if sites else None
    return Sifted(ids, hashes_of(ids), sites, site_hashes, fields, sizes, skipped)


def _empty(count: int) -> Column:
    return from_text(np.array([""], TEXT)).take(as_arrow(np.zeros(count, np.int8)))


def _is_blank(column: Column) -> Array:
    dash = as_numpy(pc.equal(column, text_scalar("-")))
    blank: Array = dash | (as_numpy(pc.binary_length(column)) == 0)
    return blank


def _status(text: str) -> float:
    code = text.removesuffix(".0")
    return int(code) if code.isascii() and code.isdecimal() and len(code) < 5 else np.nan


def _sizes(cells: Cells, layout: Layout, status: Array) -> Array | None:
    if not layout.size:
        return None
    sizes = _bytes_in(cells[layout.size], layout.size, layout.decimal_comma)
    if layout.status:
        sizes[status == _NOT_MODIFIED] = 0
        sizes[status == _PARTIAL] *= -1
    if layout.whole:
        # Content-Range ends in the full size: 'bytes 0-99/5000'.
        stated = pc.replace_substring_regex(filled_text(cells[layout.whole]), "^.*/", "")
        whole = _bytes_in(stated, "", False)
        sizes = np.where(whole > 0, whole, sizes)
    return sizes


def _bytes_in(column: Column, name: str, decimal_comma: bool) -> Array:
    unit = amounts(name, np.array(["1"], TEXT), BYTES, False)[0][0]
    careful = partial(_amounts, name, decimal_comma)
    if decimal_comma:
        texts, of_row = distinct(column)
        sizes = careful(to_text(texts))[of_row]
    else:
        sizes = unit * numbers_in(column, lambda texts: careful(texts) / unit)
    return np.where((sizes >= 1) & (sizes <= MAX_BYTES), np.round(sizes), 0)


def _amounts(name: str, decimal_comma: bool, texts: Array) -> Array:
    sizes, with_unit = amounts(name, texts, BYTES, decimal_comma)
    return np.where(with_unit, sizes, counts(texts, decimal_comma))
