"""From a block of a log's rows to the requests that a cache could serve."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from planner.arrays import Array
from planner.io.formats.arrow import to_text
from planner.io.formats.logs.server_log import Cells, Parse
from planner.io.formats.logs.vectors import (
    Column,
    as_arrow,
    as_numpy,
    filled_text,
    item,
    per_value,
    text_scalar,
)
from planner.io.readers.logs.columns.clocks import AmbiguousDates, clock_for
from planner.io.readers.logs.columns.layout import Layout
from planner.io.readers.logs.columns.roles import READ
from planner.io.readers.logs.columns.unnamed import DOMAIN, is_unnamed
from planner.io.readers.logs.identities import hashes_of
from planner.io.readers.logs.responses import response_fields, status_code

UNREADABLE = "not understood"


@dataclass(frozen=True, eq=False)
class Sifted:
    """`ids` are the columns of host, path and query. `fields` go to the spool as they are."""

    ids: list[Column]
    id_hashes: Array
    sites: list[Column]
    site_hashes: Array | None
    fields: dict[str, Array]
    skipped: Counter[str]


def sifted(parse: Parse, layout: Layout, drop_query: bool) -> Sifted:
    cells, unreadable = parse()
    path, method = filled_text(cells[layout.file]), cells.get(layout.method or "")
    if layout.request_lines:
        request = pc.ascii_split_whitespace(path)
        method, path = item(request, 0), pc.ascii_trim(item(request, 1), '"')
    if drop_query:
        path = item(pc.split_pattern(path, "?", max_splits=1), 0)
    keep, skipped = np.ones(len(path), bool), Counter({UNREADABLE: unreadable})

    def skip(reason: str, rows: Array) -> None:
        skipped[reason] += int(np.count_nonzero(rows & keep))
        keep[rows] = False

    for name, marked in layout.clients:
        skip("no client's request", _matching(cells[name], marked))
    if method is not None:
        skip("not GET", ~_matching(method, READ))
    if layout.status and layout.status == layout.cache:
        cells[layout.status] = pc.dictionary_encode(filled_text(cells[layout.status]))
    status = per_value(cells[layout.status], status_code) if layout.status else None
    if status is not None:
        skip("status 400 or above", status >= 400)
        skip("no response", status == 0)
    skip("no file id", _is_blank(path))
    fields, sites = {}, []
    if layout.clock:
        fields["time"] = layout.clock.seconds(cells)
        _read_other_spellings(fields["time"], keep, cells, layout)
        skip("no valid time", np.isnan(fields["time"]))
    if layout.positions:
        fields["lon"], fields["lat"] = layout.positions.degrees(cells)
        skip("no valid position", np.isnan(fields["lon"]))
    if layout.site:
        sites = [filled_text(cells[layout.site])]
        skip("no site id", _is_blank(sites[0]))
    fields |= response_fields(cells, layout, status)

    nothing = _empty(len(path))
    host, query = (filled_text(cells[n]) if n else nothing for n in (layout.host, layout.query))
    if layout.host and is_unnamed(layout.host) and not (named := _matching(host, DOMAIN)).all():
        # An address in that place may be a client's, as a proxy passed it on.
        host = pc.if_else(as_arrow(named), host, text_scalar(""))
    ids = [host, path, query]
    if not keep.all():
        mask = as_arrow(keep)
        ids, sites = ([column.filter(mask) for column in columns] for columns in (ids, sites))
        fields = {name: values[keep] for name, values in fields.items()}
    site_hashes = hashes_of(sites) if sites else None
    return Sifted(ids, hashes_of(ids), sites, site_hashes, fields, skipped)


def _matching(column: Column, pattern: re.Pattern[str] | str) -> Array:
    return per_value(column, lambda text: bool(re.fullmatch(pattern, text)), bool)


def _read_other_spellings(times: Array, keep: Array, cells: Cells, layout: Layout) -> None:
    """A log's way of writing dates may change with its server's settings."""
    assert layout.clock
    if layout.clock.dated and (odd := np.isnan(times) & keep).any():
        rest = {name: cells[name].filter(as_arrow(odd)) for name in layout.clock.columns}
        sample = {name: to_text(column[:200]) for name, column in rest.items()}
        with suppress(AmbiguousDates):
            clock = clock_for(layout.clock.columns, sample, None, layout.decimal_comma)
            if clock and clock.dated and clock.spelling not in ("dmy", "mdy"):
                times[odd] = clock.seconds(rest)


def _empty(count: int) -> Column:
    offsets = pa.py_buffer(np.zeros(count + 1, np.int32))
    return pa.Array.from_buffers(pa.string(), count, [None, offsets, pa.py_buffer(b"")])


def _is_blank(column: Column) -> Array:
    dash = as_numpy(pc.equal(column, text_scalar("-")))
    blank: Array = dash | (as_numpy(pc.binary_length(column)) == 0)
    return blank
