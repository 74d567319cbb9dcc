"""JSON records, one to a line as CDNs deliver them, or listed in a document.

Nested keys are joined with dots. A list gives its first item, and a list of names and values its
names as keys.
"""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from planner.arrays import TEXT
from planner.errors import InputError
from planner.io.formats.arrow import from_text
from planner.io.formats.encodings import decoded
from planner.io.formats.logs.server_log import Cells, LineFormat, ServerLog
from planner.io.formats.logs.vectors import first_items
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
_SOMETIMES_ABSENT = {"Akamai": ("queryStr", "objSize", "range")}
# What syslog or a console puts before the record, and the time in it.
_PREFIX = re.compile(rb'(?m)^[^{"\n]+(?=\{)')
_TIMED_PREFIX = re.compile(
    rb'(?m)^[^{"\n]*?(\d{4}[-/]\d\d[-/]\d\d[T ][\d:.]+(?:Z|[+-][\d:]+)?|1\.?\d{9}[\d.e+]*)'
    rb'[^{"\n]*\{'
)
_MAP = re.compile(rb'"(Feature|FeatureCollection|Topology)"|"(geometry|elements|bindings)"\s*:')
# Each pattern with the text that it starts with, which is ten times as quick to look for.
_RARE_LINES = {b'"GET': rb'"GET[ "]', b"bytes=": rb"bytes=\d*-", b"bytes ": rb"bytes \d*-"}
_KINDS = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}
_DEEPEST = 4
_RECORDS_AT_ONCE = 2**12


def json_format(head: list[str], block: bytes) -> LineFormat | None:
    lines = [line.encode() for line in head if "{" in line]
    objects = _objects([line if line[:1] == b"{" else _PREFIX.sub(b"", line) for line in lines])
    if 2 * len(objects) <= len(head) or objects[0].get("type") in ("Feature", "FeatureCollection"):
        return None
    # An object that only wraps a list of rows is a document.
    if _records_in(objects[0], len(head) == 1) != objects[:1]:
        return None
    # The server's own messages may come first, and keys for ranges be left out of most records.
    signs = [sign for text, sign in _RARE_LINES.items() if text in block]
    for rare in filter(None, (re.search(sign, block) for sign in signs)):
        start, end = block.rfind(b"\n", 0, rare.start()) + 1, block.find(b"\n", rare.end())
        objects.append(_object(_PREFIX.sub(b"", block[start:end])) or {})
    kinds: dict[Keys, Any] = {}
    for found in {_shape(found): found for found in objects}.values():
        for keys, kind in _leaves(found):
            if kinds.get(keys) is not _KINDS[float]:
                kinds[keys] = kind
    if not kinds:
        return None
    timed = bool(_TIMED_PREFIX.match(head[-1].encode())) and not any(
        re.fullmatch(
            r"ts|.*timestamp|time|date|(start|time).?(time|local|iso8601)", keys[-1].lower()
        )
        for keys in kinds
        if "headers" not in keys[0].lower()
    )
    if timed:
        kinds["line time",] = pa.string()
    vendor = next((name for key, name in _VENDORS.items() if (key,) in kinds), "")
    for key in _SOMETIMES_ABSENT.get(vendor, ()):
        kinds.setdefault((key,), pa.string())
    for (*above, key), kind in list(kinds.items()):
        if above and above[-1].lower().endswith("headers"):
            header = "Content-Range" if "resp" in str(above).lower() else "Range"
            text = pa.list_(pa.string()) if pa.types.is_list(kind) else pa.string()
            kinds.setdefault((*above, header.lower() if key.islower() else header), text)
    named = {".".join(keys): keys for keys in kinds}

    def parse(block: bytes, only: Sequence[str]) -> tuple[Cells, int]:
        if timed:
            block = _TIMED_PREFIX.sub(rb'{"line time":"\1",', block)
        return _parsed(block, {named[name]: kinds[named[name]] for name in only})

    return LineFormat(f"{vendor} JSON lines".strip(), list(named), parse, True)


def json_document(source: Source, first: bytes) -> ServerLog | None:
    """Records in lists, or spread over lines. None for a map."""
    if _MAP.search(first):
        return None
    text, documents, at = decoded(source.read(), source.name, None)[0].strip(), [], 0
    decoder, gap = json.JSONDecoder(strict=False), re.compile(r"[\s,\x1e]*")
    try:
        while at < len(text):
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
            at = gap.match(text, at).end()  # type: ignore[union-attr]
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source.name} is not valid JSON: {error}. Download or export it again."
        ) from None
    records = [row for one in documents for row in _records_in(one, len(documents) == 1)]

    def blocks(_notes: list[str]) -> Iterator[bytes]:
        for start in range(0, len(records), _RECORDS_AT_ONCE):
            some = records[start : start + _RECORDS_AT_ONCE]
            yield "\n".join([*map(json.dumps, some), ""]).encode()

    opening = next(blocks([]), b"")
    found = json_format(opening.decode().splitlines()[:200], opening)
    return replace(found, name="JSON").of(opening, blocks) if found else None


def _records_in(found: Any, alone: bool, depth: int = 0) -> list[Any]:
    """The longest list of objects in a document, or else the document itself."""
    if isinstance(found, list):
        return [] if _pairs(found) else [row for row in found if isinstance(row, dict)]
    if not isinstance(found, dict):
        return []
    inside = found.values() if depth < _DEEPEST and (alone or len(found) == 1) else ()
    longest = max((_records_in(value, alone, depth + 1) for value in inside), key=len, default=[])
    return longest or ([] if depth else [found])


def _pairs(items: list[Any]) -> dict[str, Any]:
    """Headers, as some logs list them."""
    pairs = [item for item in items if isinstance(item, dict) and len(item) == 2]
    return {str(p.get("name", p.get("key"))): p["value"] for p in pairs if "value" in p}


def _object(line: bytes) -> dict[str, Any] | None:
    try:
        found = json.loads(line.decode())
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None


def _objects(lines: list[bytes]) -> list[dict[str, Any]]:
    """Those of the lines that are records. Parsing them together is far quicker."""
    together = (_object(b'{"": [%s]}' % b",".join(lines)) or {}).get("")
    whole = isinstance(together, list) and len(together) == len(lines)
    found: Any = together if whole else map(_object, lines)
    return [one for one in found if one and isinstance(one, dict)]


def _shape(found: dict[str, Any]) -> object:
    """Equal for flat records with the same keys and types."""
    kinds = tuple(map(type, found.values()))
    return id(found) if dict in kinds or list in kinds else (*found, kinds)


def _leaves(found: dict[str, Any], above: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    for key, given in found.items():
        if (kind := _KINDS.get(type(given))) is not None:
            if key.isprintable():
                yield (*above, key), kind
            continue
        value = _unlisted(given)
        if isinstance(value, dict) and len(above) < _DEEPEST:
            yield from _leaves(value, (*above, key))
        elif type(value) in _KINDS and key.isprintable():
            yield (*above, key), pa.list_(_KINDS[type(value)])


def _unlisted(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    return _pairs(value) or (value[0] if value else None)


def _fields(wanted: dict[Keys, Any]) -> list[Any]:
    fields = []
    for first in dict.fromkeys(keys[0] for keys in wanted):
        below = {keys[1:]: kind for keys, kind in wanted.items() if keys[0] == first}
        fields.append(pa.field(first, below[()] if () in below else pa.struct(_fields(below))))
    return fields


def _parsed(block: bytes, wanted: dict[Keys, Any]) -> tuple[Cells, int]:
    if not block.startswith(b"{"):
        block = _PREFIX.sub(b"", block)
    try:
        table = pyarrow.json.read_json(
            pa.BufferReader(block),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(block) + 1),
            pyarrow.json.ParseOptions(pa.schema(_fields(wanted)), False, "ignore"),
        )
        table.validate(full=True)
        for _ in range(_DEEPEST):
            table = table.flatten()
        return {name: first_items(table[name].chunk(0)) for name in map(".".join, wanted)}, 0
    except (pa.ArrowException, LookupError):
        return _line_by_line(_PREFIX.sub(b"", block), list(wanted))


def _line_by_line(block: bytes, wanted: list[Keys]) -> tuple[Cells, int]:
    """For a block with a broken line, or with a field that changes its type."""
    objects = [_object(line) for line in block.split(b"\n") if line.strip()]
    sound = [found for found in objects if found is not None]

    def cell(found: Any, keys: Keys) -> str:
        for key in keys:
            found = _unlisted(found.get(key)) if isinstance(found, dict) else None
        return as_text(found)

    cells = {
        ".".join(keys): from_text(np.array([cell(found, keys) for found in sound], TEXT))
        for keys in wanted
    }
    return cells, len(objects) - len(sound)
