"""Logs with a line of text for each request.

A field is named where the line's form or a key says what it is. The others are numbered, and
left for the reader to tell by their values.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pyarrow.compute as pc

from planner.io.formats.logs.fields import MOST_FIELDS, NO_REQUEST, Place, fields_of
from planner.io.formats.logs.lines import TIME, blocks_of, lines_of
from planner.io.formats.logs.server_log import Cells, LineFormat, Parse, ServerLog
from planner.io.formats.logs.vectors import as_arrow, filled_text, text_scalar
from planner.io.formats.sources import Source

W3C = "W3C log"
_SQUID = r"\d{9,10}(\.\d+)?\s+-?\d+ \S+ [A-Z_]+/\d+ +-?\d+ \S+ \S+.*"
_SQUID_FIELDS = {"time": 0, "status": 3, "bytes": 4, "method": 5, "url": 6}
_PLAIN = r"\d+(\.\d+)? +[^\s,;|]+ +\d+( +[^\s,;|]+)*|\d{10}(\.\d+)? +[^\s,;|]+"
_PLAIN_NAMES = ["time", "id", "size"]
_W3C_FIELDS = re.compile(rb"#(?:Fields:|fields\t)([^\n]*)\n")
_REQUEST = re.compile(r'(^|\s)"[A-Z]+ (/|\w+://|\S+ HTTP/)\S*( [^"]*)?"(\s|$)')
_URL = re.compile(r'(^|\s|\w[=:])"?(/|https?://)\S')
_METHOD = re.compile(r"\b(GET|HEAD|POST)\b")
_STATUS = r"(20[046]|30[1247]|40[0134]|499|50[0234])"
_RANGE = re.compile(r"bytes=\d*-")
_QUOTED = re.compile(r'"[^"]*"|\[[^\]]*\]|\([^)]*\)')
# How a server's error log marks its lines, which may well quote a request.
_DIARY = r"(?i).{0,60}\[(\w+:)?(emerg|alert|crit|error|warn|notice|info|debug)\].*"


@dataclass(frozen=True)
class _Fields:
    """`keys` has a pattern for each field that is found by its key, wherever it stands."""

    places: Mapping[str, Place]
    tabs: bool = False
    requests: bool = False
    header: str = ""
    keys: Mapping[str, str] = field(default_factory=dict)

    def format(self, name: str, own_names: bool = False) -> LineFormat:
        return LineFormat(name, [*self.places, *self.keys], self.parse, own_names)

    def parse(self, block: bytes, only: Sequence[str]) -> tuple[Cells, int]:
        lines = lines_of(block)
        if self.header:
            lines = lines.filter(pc.not_equal(lines, text_scalar(self.header)))
        places = {name: self.places[name] for name in only if name in self.places}
        found = fields_of(lines, list(places.values()), self.tabs, self.requests)
        cells = dict(zip(places, found.columns, strict=True))
        for name in self.keys.keys() & only:
            values = filled_text(pc.extract_regex(lines, self.keys[name]).flatten()[0])
            cells[name] = pc.utf8_trim(values, '"')
        last = max((at for after, at in places.values() if after == self.requests), default=0)
        # After the request, the status and the bytes must be there; later fields may be left out.
        needed = found.requests + min(last, 3) if self.requests else last
        sound = (found.counts > needed) & ((found.requests != NO_REQUEST) == self.requests)
        if not sound.all():
            cells = {name: column.filter(as_arrow(sound)) for name, column in cells.items()}
        return {name: cells[name] for name in only}, int((~sound).sum())


def _numbered(names: Sequence[str]) -> dict[str, Place]:
    return {name: (False, k) for k, name in enumerate(names)}


def _mostly(pattern: str, texts: Sequence[str]) -> bool:
    return 2 * sum(map(bool, map(re.compile(pattern).fullmatch, texts))) > len(texts)


def text_format(head: list[str]) -> LineFormat | None:
    """None unless the first lines are those of a log, and not of a table."""
    lines = [line[:5000] for line in head if not line.startswith("#")]
    if not lines:
        return None
    if _mostly(_SQUID, lines):
        return _Fields({name: (False, k) for name, k in _SQUID_FIELDS.items()}).format("Squid log")
    first, width = lines[0].split(), len(lines[len(lines) // 2].split())
    titled = not re.search(r"\d\d|/", lines[0])
    requests = [line for line in lines if _REQUEST.search(line)]
    # A server's own messages may stand between its requests.
    if 5 * len(requests) > len(lines) and not (titled and _is_table(lines)):
        return _found(requests, True)
    urls = [line for line in lines if _URL.search(line) and not re.fullmatch(_DIARY, line)]
    urls = [line for line in urls if _METHOD.search(line) or re.search(TIME, line)]
    spaced = 2 * len(urls) > len(lines) and not _is_table(lines)
    plain = _mostly(_PLAIN, lines)
    if (plain or spaced) and len(set(first)) == width and titled and not re.match(_PLAIN, lines[0]):
        return _Fields(_numbered(first), header=lines[0]).format("table", True)
    if plain and not (spaced and width > len(_PLAIN_NAMES)):
        return _Fields(_numbered(_PLAIN_NAMES[:width])).format(" ".join(_PLAIN_NAMES[:width]))
    return _found(urls, False) if spaced else None


def _is_table(lines: list[str]) -> bool:
    """Whether a separator stands equally often in most lines. Labelled tabs (LTSV) are no table."""
    bare = [_QUOTED.sub("", line) for line in lines]
    for separator in "\t,;|":
        count, alike = Counter(line.count(separator) for line in bare).most_common(1)[0]
        if count and alike > 0.8 * len(bare):
            return not _mostly(r"[a-z_]+:[^\t]*(\t[a-z_]+:[^\t]*)+", lines)
    return False


def _found(lines: list[str], requests: bool) -> LineFormat:
    """A field before the request is counted from whichever end keeps its values more alike."""
    tabs, sample = _mostly(r"([^\t]*\t){3}.*", lines), lines_of("\n".join([*lines, ""]).encode())
    extent = fields_of(sample, [(requests, MOST_FIELDS)], tabs, requests)
    before = max(int(np.median(extent.requests)), 0)
    width = before + int(np.median(extent.counts - np.maximum(extent.requests, 0)))
    pairs = [((False, k), (True, k - before)) for k in range(width)]
    every = [place for pair in pairs for place in pair[: 1 + requests]]
    columns = fields_of(sample, every, tabs, requests).columns
    values = {place: column.to_pylist() for place, column in zip(every, columns, strict=True)}

    def likeness(place: Place) -> int:
        forms = (re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", text)) for text in values[place])
        return max(Counter(forms).values())

    places: dict[str, Place] = {}
    keys: dict[str, str] = {}
    mark = "[=:]" if tabs else "="
    label_of = re.compile(rf"([A-Za-z_][\w.-]*){mark}(?!//)")
    value = r"[^\t]*" if tabs else r'"(?:[^"\\]|\\.)*"|\S*'
    for k, pair in enumerate(pairs):
        place = pair[requests]
        if k < before:
            ends = pair if 2 * k < before else pair[::-1]
            place = max(ends, key=likeness) if np.ptp(extent.requests) else ends[0]
        labels = list(map(label_of.match, values[place]))
        if 2 * sum(map(bool, labels)) > len(labels) and not any(map(_RANGE.match, values[place])):
            for key in dict.fromkeys(label[1] for label in labels if label):
                keys[key] = rf"(?:^|\s){re.escape(key)}{mark}(?P<value>{value})"
        else:
            name = _common_name(k - before, values[place], places) if requests else None
            places[name or f"column {k + 1}"] = place
    keys = {key: pattern for key, pattern in keys.items() if key not in places}
    name = "access log"
    if {"time", "status", "bytes"} <= places.keys():
        name = "combined log" if _mostly(r'.*" [\d-]+ [\d-]+ ".*', lines) else "common log"
    return _Fields(places, tabs, requests, keys=keys).format(name)


def _common_name(place: int, values: list[str], earlier: Mapping[str, Place]) -> str | None:
    """Of a field that stands where the common log format has it, counted from the method."""
    if place == -1 and _mostly(r".*\d{4}.*\d\d:\d\d:\d\d.*", values):
        return "time"
    if place == 2 and _mostly(_STATUS, values):
        return "status"
    if place == 3 and "status" in earlier and _mostly(r"\d+|-", values) and set(values) != {"-"}:
        return "bytes"
    return {0: "method", 1: "url"}.get(place)


def w3c_log(source: Source, first: bytes) -> ServerLog | None:
    """Each `#Fields` line holds until the next: IIS writes a new one when it restarts."""
    head = b"\n".join(first.split(b"\n", 40)[:40]) + b"\n"
    if not re.search(b"(?m)^" + _W3C_FIELDS.pattern, head):
        return None

    def stretches(blocks: Iterator[bytes]) -> Iterator[ServerLog]:
        names: list[str] = []
        for block in blocks:
            for place, piece in enumerate(_W3C_FIELDS.split(block) if b"#" in block else [block]):
                if place % 2:
                    names = piece.decode().split()
                elif names and re.search(rb"(?m)^[^#\s]", piece):
                    tabs = piece.count(b"\t", 0, 2**14) > piece.count(b" ", 0, 2**14)
                    found = _Fields(_numbered(names), tabs).format(W3C, True)
                    opening = piece[: piece.find(b"\n", 2**19) + 1] or piece
                    yield found.of(opening, partial(_just, piece))

    def parts(only: Sequence[str], notes: list[str]) -> Iterator[Parse | ServerLog]:
        for stretch in stretches(blocks_of(source, notes)):
            yield from stretch.parts(only, notes) if stretch.names == declared else [stretch]

    opening = next(stretches(iter([first])), ServerLog(W3C, [], lambda _: {}, parts))
    declared = opening.names
    return ServerLog(W3C, declared, opening.head, parts, True)


def _just(block: bytes, _notes: list[str]) -> Iterator[bytes]:
    yield block
