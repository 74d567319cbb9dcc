"""One JSON object a line, as CDNs deliver. Nested keys are joined with dots."""

import json
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from planner.arrays import TEXT
from planner.io.formats.arrow import from_text
from planner.io.formats.logs.lines import blocks_of
from planner.io.formats.logs.server_log import Cells, Parse, ServerLog
from planner.io.formats.sources import Source
from planner.io.formats.spelling import as_text

Keys = tuple[str, ...]
_VENDORS = {
    "EdgeStartTimestamp": "Cloudflare",
    "ClientRequestURI": "Cloudflare",
    "reqTimeSec": "Akamai",
    "response_state": "Fastly",
}
# Akamai leaves out a field that is empty, so the first lines may lack these.
_SOMETIMES_ABSENT = {"Akamai": ("queryStr", "objSize")}
_SYSLOG_PREFIX = re.compile(rb"(?m)^(?:\d+ )?<\d+>[^{\n]*")
_DEEPEST = 4


def json_log(source: Source, head: list[str]) -> ServerLog | None:
    objects = [found for line in head if (found := _object(_SYSLOG_PREFIX.sub(b"", line.encode())))]
    if 2 * len(objects) <= len(head) or objects[0].get("type") in ("Feature", "FeatureCollection"):
        return None
    kinds: dict[Keys, Any] = {}
    for found in objects:
        for keys, value in _leaves(found):
            if kinds.get(keys) != pa.float64():
                kinds[keys] = _kind(value)
    # One object that wraps a list of rows is a document.
    if not kinds or (len(head) == 1 and any(isinstance(v, list) for v in objects[0].values())):
        return None
    vendor = next((name for key, name in _VENDORS.items() if (key,) in kinds), "")
    for key in _SOMETIMES_ABSENT.get(vendor, ()):
        kinds.setdefault((key,), pa.string())
    named = {".".join(keys): keys for keys in kinds}

    def parts(only: Sequence[str], notes: list[str]) -> Iterator[Parse]:
        wanted = {named[name]: kinds[named[name]] for name in only}
        return (partial(_parsed, block, wanted) for block in blocks_of(source, notes))

    return ServerLog(f"{vendor} JSON lines".strip(), list(named), parts, True)


def _object(line: bytes) -> dict[str, Any] | None:
    try:
        found = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None


def _leaves(found: dict[str, Any], above: Keys = ()) -> Iterator[tuple[Keys, object]]:
    for key, value in found.items():
        if isinstance(value, dict) and len(above) < _DEEPEST:
            yield from _leaves(value, (*above, key))
        elif isinstance(value, str | int | float) and key.isprintable():
            yield (*above, key), value


def _kind(value: object) -> Any:
    kinds = {bool: pa.bool_(), int: pa.int64(), float: pa.float64()}
    return kinds.get(type(value), pa.string())


def _fields(wanted: dict[Keys, Any]) -> list[Any]:
    fields = []
    for first in dict.fromkeys(keys[0] for keys in wanted):
        below = {keys[1:]: kind for keys, kind in wanted.items() if keys[0] == first}
        fields.append(pa.field(first, below[()] if () in below else pa.struct(_fields(below))))
    return fields


def _parsed(block: bytes, wanted: dict[Keys, Any]) -> tuple[Cells, int]:
    if not block.startswith(b"{"):
        block = _SYSLOG_PREFIX.sub(b"", block)
    try:
        table = pyarrow.json.read_json(
            pa.BufferReader(block),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(block) + 1),
            pyarrow.json.ParseOptions(pa.schema(_fields(wanted)), False, "ignore"),
        )
        table.validate(full=True)
        for _ in range(_DEEPEST):
            table = table.flatten()
        return {name: table[name].chunk(0) for name in map(".".join, wanted)}, 0
    except (pa.ArrowException, LookupError):
        return _line_by_line(_SYSLOG_PREFIX.sub(b"", block), list(wanted))


def _line_by_line(block: bytes, wanted: list[Keys]) -> tuple[Cells, int]:
    """For a block with a broken line, or with a field that changes its type."""
    objects = [_object(line) for line in block.split(b"\n") if line.strip()]
    sound = [found for found in objects if found is not None]

    def cell(found: Any, keys: Keys) -> str:
        for key in keys:
            found = found.get(key) if isinstance(found, dict) else None
        return as_text(found)

    cells = {
        ".".join(keys): from_text(np.array([cell(found, keys) for found in sound], TEXT))
        for keys in wanted
    }
    return cells, len(objects) - len(sound)
