"""The common log format of Apache, nginx and Varnish, with anything before and after it.

A kernel finds the fields, several times faster than a regular expression captures them.
"""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from planner.arrays import Array
from planner.io.formats.logs.lines import lines_of
from planner.io.formats.logs.server_log import Cells
from planner.io.formats.logs.vectors import Column, as_arrow, as_numpy, text_scalar
from planner.runtime.kernels import hot_kernel, inlined

COMMON = re.compile(
    r'\[(?P<time>[^\[\]]*)\] "(?P<method>[A-Z-]+) (?P<url>.*?)(?: HTTP/[\d.]+)?" '
    r"(?P<status>[\d-]+) (?P<bytes>[\d-]+)"
)
_FIELDS = ("host", "time", "method", "url", "status", "bytes")
_DOMAIN = r"^[\w.-]*[A-Za-z](:\d+)?$"
_SPACE, _QUOTE, _OPEN, _CLOSE, _DASH, _POINT, _ZERO, _NINE, _A, _Z = b' "[]-.09AZ'
_PROTOCOL = tuple(b" HTTP/")


def common_cells(block: bytes, only: Sequence[str]) -> tuple[Cells, int]:
    every = lines_of(block)
    lines = every.filter(pc.match_substring_regex(every, COMMON.pattern))
    if not len(lines):
        return dict.fromkeys(only, lines), len(every)
    _, offsets, data = lines.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(lines) + 1, 4 * lines.offset)
    edges = np.empty((len(lines), 2 * len(_FIELDS)), np.int32)
    _find_fields(np.frombuffer(data, np.uint8), bounds, edges)
    # The fields and the gaps between them are the texts of one array.
    buffers = [None, pa.py_buffer(edges.ravel()), data]
    pieces = pa.Array.from_buffers(pa.string(), edges.size - 1, buffers)
    cells = {
        name: pieces.take(as_arrow(np.arange(2 * _FIELDS.index(name), edges.size, edges.shape[1])))
        for name in only
    }
    if "host" in cells:
        cells["host"] = _domains(cells["host"])
    return cells, len(every) - len(lines)


def _domains(hosts: Column) -> Column:
    """An address in that place may be a client's, as a proxy passed it on."""
    named = pc.match_substring_regex(hosts, _DOMAIN)
    return hosts if as_numpy(named).all() else pc.if_else(named, hosts, text_scalar(""))


@inlined
def _after_digits(data: Array, at: int, end: int) -> int:
    while at < end and (_ZERO <= data[at] <= _NINE or data[at] == _DASH):
        at += 1
    return at


@inlined
def _ends_the_time(data: Array, opening: int, at: int, end: int) -> bool:
    """Whether a bracket closes, and a quote and a method follow."""
    if data[at] != _CLOSE or opening < 0 or data[at + 1] != _SPACE or data[at + 2] != _QUOTE:
        return False
    gap = at + 3
    while gap < end and (_A <= data[gap] <= _Z or data[gap] == _DASH):
        gap += 1
    return bool(gap > at + 3 and data[gap] == _SPACE)


@inlined
def _ends_the_request(data: Array, at: int, end: int) -> bool:
    """Whether a quote, a status and a size follow. A URL may itself hold a quote."""
    if data[at] != _QUOTE or at + 4 >= end or data[at + 1] != _SPACE:
        return False
    gap = _after_digits(data, at + 2, end)
    if gap == at + 2 or gap == end or data[gap] != _SPACE:
        return False
    return _after_digits(data, gap + 1, end) > gap + 1


@inlined
def _before_protocol(data: Array, start: int, end: int) -> int:
    at = end
    while at > start and (_ZERO <= data[at - 1] <= _NINE or data[at - 1] == _POINT):
        at -= 1
    if at == end or at - len(_PROTOCOL) < start:
        return end
    for k in range(len(_PROTOCOL)):
        if data[at - len(_PROTOCOL) + k] != _PROTOCOL[k]:
            return end
    return at - len(_PROTOCOL)


@hot_kernel
def _find_fields(data: Array, bounds: Array, edges: Array) -> None:
    """The start and the end of each field, in lines that match `COMMON`: that ends every loop.

    The first word is the host if exactly the three words about the client follow it.
    """
    for row in range(len(edges)):
        start, end = int(bounds[row]), int(bounds[row + 1])
        at = first_gap = start
        opening = -1
        gaps = gaps_before = 0
        while not _ends_the_time(data, opening, at, end):
            if data[at] == _SPACE:
                first_gap = first_gap if gaps else at
                gaps += 1
            elif data[at] == _OPEN:
                opening, gaps_before = at, gaps
            elif data[at] == _CLOSE:
                opening = -1
            at += 1
        edges[row, 0], edges[row, 1] = start, first_gap if gaps_before == 4 else start
        edges[row, 2], edges[row, 3], edges[row, 4] = opening + 1, at, at + 3
        at += 3
        while data[at] != _SPACE:
            at += 1
        edges[row, 5], edges[row, 6] = at, at + 1
        url = at + 1
        while not _ends_the_request(data, at, end):
            at += 1
        gap = _after_digits(data, at + 2, end)
        edges[row, 7], edges[row, 8] = _before_protocol(data, url, at), at + 2
        edges[row, 9], edges[row, 10] = gap, gap + 1
        edges[row, 11] = _after_digits(data, gap + 1, end)
