"""Delimited text, streamed: regular blocks by Arrow, and any others by the csv module."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from planner.errors import InputError
from planner.io.formats.encodings import text_blocks
from planner.io.formats.limits import MAX_LINE_CHARACTERS
from planner.io.formats.records import Batch, Records
from planner.io.formats.sources import Source

# The csv module reads a smaller file in less time than Arrow takes to load.
ARROW_FROM_BYTES = 2**20
_SEPARATORS = "\t;|,"
_NO_SEPARATOR = "\x1f"
_MOST_LINES_IN_A_CELL = 1000
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_SPARQL_TERM = re.compile(r'<(.*)>|"(.*)"(?:\^\^\S+|@[\w-]+)?')

csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_LINE_CHARACTERS))


def delimited_records(source: Source, encoding: str | None) -> Records:
    notes: list[str] = []

    def blocks() -> Iterator[str]:
        with source.opener() as stream:
            yield from text_blocks(stream, source.name, encoding, notes)

    with closing(blocks()) as first:  # type: ignore[type-var]
        head = next(first, "")
    if len(_CONTROL.findall(head[:4096])) > max(len(head[:4096]) / 50, 2) or head[:4] == "%PDF":
        raise InputError(
            f"{source.name} is not text, nor a workbook or map format that Cellcache reads. "
            "Export it as CSV, Excel, GeoPackage, GeoJSON, shapefile or KML."
        )
    lines = [line for line in head.replace("\0", "").split("\n", 300)[:300] if line.strip()]
    separator, width = _dialect(lines)
    sparql = separator == "\t" and all(name.startswith("?") for name in lines[0].split("\t"))

    def batches() -> Iterator[Batch]:
        stream, start = blocks(), 1
        # A packed file shows that it is large only as it is read.
        stored, passed = source.path.stat().st_size, 0
        for block in stream:
            block = block.replace("\0", "")
            passed += len(block)
            if not sparql and (source.by_arrow or max(stored, passed / 4) >= ARROW_FROM_BYTES):
                from planner.io.formats.arrow import ArrowRows

                if regular := ArrowRows.parse(block, separator, width):
                    yield start + np.arange(len(regular)), regular
                    start += len(regular)
                    continue
            lines = block.split("\n")[:-1]
            if sparql:
                numbers, rows = list(range(len(lines))), [_sparql_row(line) for line in lines]
            else:
                numbers, rows = _rows(lines, stream, separator, width)
            yield start + np.array(numbers, np.int64), rows
            start += len(lines)

    return Records(source.name, batches, notes=notes)


def _dialect(lines: list[str]) -> tuple[str, int]:
    """The separator that splits the most lines, the most evenly, and the usual cell count."""
    declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE) if lines else None
    best, chosen = 0.0, (_NO_SEPARATOR, 1)
    for separator in declared[1].replace('"', ",") if declared else _SEPARATORS:
        counts = [len(_lenient(line, separator)) for line in lines]
        split = [count for count in counts if count > 1]
        if len(split) < min(2, len(lines)) or not split:
            continue
        width, alike = Counter(split).most_common(1)[0]
        after_titles = len(counts) - min(counts.index(split[0]), 50)
        # Text between bars may well hold a semicolon in every line, as a user agent does.
        wider = separator == "|" and chosen[0] == ";" and width > chosen[1]
        score = len(split) + alike / 2
        if len(split) >= 0.5 * after_titles and (score > best or (score == best and wider)):
            best, chosen = score, (separator, width)
    # Without a header, "13,32 52,51" splits evenly at its commas too.
    pairs = re.compile(r"(^|\s)-?\d+[.,]\d+ +-?\d+[.,]\d+(\s|$)")
    spaced = sum(bool(pairs.search(line)) for line in lines) > len(lines) / 3
    if spaced and (not best or (chosen[0] == "," and not any("." in line for line in lines))):
        return " ", Counter(len(line.split()) for line in lines).most_common(1)[0][0]
    return chosen


def _strict(lines: list[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def _lenient(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _rows(
    lines: list[str], more: Iterator[str], separator: str, width: int
) -> tuple[list[int], list[list[str]]]:
    """The rows and the line each starts on. `lines` grows if a quoted cell runs past its end."""
    try:
        rows = list(_strict(lines, separator))
        if len(rows) == len(lines):
            return list(range(len(rows))), rows
    except csv.Error:
        pass
    numbers, rows, at = [], [], 0
    while at < len(lines):
        row, used = _lenient(lines[at] + "\n", separator), 1
        if row and row[-1].endswith("\n"):
            if at + _MOST_LINES_IN_A_CELL > len(lines) and len(lines) < 10**6:
                lines += next(more, "").replace("\0", "").split("\n")[:-1]
            row, used = _with_open_quote(lines[at : at + _MOST_LINES_IN_A_CELL], separator, width)
        numbers.append(at)
        rows.append(row)
        at += used
    return numbers, rows


def _with_open_quote(lines: list[str], separator: str, width: int) -> tuple[list[str], int]:
    """A cell of several lines, or else a stray quote mark, which must not swallow later rows."""
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True
    )
    whole_rows = width > 1 and all(line.count(separator) >= width - 1 for line in lines[:2])
    try:
        if not whole_rows:
            return next(reader), reader.line_num
    except csv.Error:
        pass
    *closed, rest = _lenient(lines[0], separator)
    return closed + _lenient(rest, separator), 1


def _sparql_row(line: str) -> list[str]:
    terms = [(_SPARQL_TERM.fullmatch(cell.strip()), cell) for cell in line.split("\t")]
    return [term[1] or term[2] or "" if term else cell.lstrip("?") for term, cell in terms]
