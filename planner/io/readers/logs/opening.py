"""Each file of a log, as columns, whether a server wrote it or it is a table."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from planner.arrays import TEXT
from planner.io.columns.tables import Table, open_table, table_of
from planner.io.columns.vocabulary import named
from planner.io.formats.arrow import ArrowRows, from_text
from planner.io.formats.logs.format_strings import BUILT_IN, STATED
from planner.io.formats.logs.lines import TIME, block_of
from planner.io.formats.logs.recognising import first_block, line_format, server_log
from planner.io.formats.logs.server_log import Cells, Parse, ServerLog
from planner.io.formats.logs.vectors import as_arrow, as_numpy, filled_text, text_scalar
from planner.io.formats.records import Batch, Records
from planner.io.formats.sources import Source
from planner.io.readers.logs.addresses import without_addresses
from planner.io.readers.logs.columns.roles import columns_for, ending_in, is_empty, mostly
from planner.io.readers.logs.options import LogQuestion

_SAMPLE_ROWS = 5000
# A table's batches are small, and each has a fixed cost here.
_PART_ROWS = 2**16
_LINE = r"(?s)\{.*|(\S+\s+){2}.*"
_WRAPPERS = "log message raw textpayload msg line body original"


@dataclass(frozen=True, eq=False)
class LogFile:
    """`head(most)` is a table of the first rows, which may stop at `most`.

    `parts` is as in `ServerLog`.
    """

    source: Source
    format: str
    names: tuple[str, ...]
    own_names: bool
    head: Callable[..., Table]
    parts: Callable[[Sequence[str], list[str]], Iterator[Parse | ServerLog]]

    def without_head(self) -> "LogFile":
        source = self.source
        return replace(self, head=lambda: open_log_file(source).head())


class _NeverCopied(Source):
    """Packed Parquet is unpacked in memory, since a copy would hold the clients' addresses."""

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        yield io.BytesIO(self.read())


def open_log_file(source: Source, log_format: str | None = None) -> LogFile:
    log = server_log(source, log_format)
    file = log_file_of(source, log) if log else _table_file(source)
    while inner := _unwrapped(file, log_format):
        file = inner
    if log_format and log_format.strip() not in BUILT_IN and not file.format.startswith(STATED):
        raise unknown_format(source, "does not fit the format given")
    return file


def unknown_format(source: Source, fault: str) -> LogQuestion:
    return LogQuestion(f"{source.name} {fault}. {first_line_of(source)}", option="log_format")


def first_line_of(source: Source) -> str:
    """With the remedy for a format that is not understood."""
    line = (
        first_block(source).partition(b"\n")[0].decode() if source.kind in ("text", "json") else ""
    )
    shown = "".join(c if c.isprintable() else " " for c in without_addresses(line[:2000])[:300])
    return (
        "Give the server's own nginx log_format or Apache LogFormat string with --log-format, or "
        "export a table with a header, such as time,url,bytes."
    ) + (f" Its first line is: {shown}" if shown else "")


def log_file_of(source: Source, log: ServerLog) -> LogFile:
    @cache
    def head(most: int = _SAMPLE_ROWS) -> Table:
        rows = ArrowRows([column[:most] for column in log.head(most).values()])
        batches: list[Batch] = [(1 + np.arange(len(rows)), rows)] if log.names and len(rows) else []
        return Table(Records(source.name, lambda: iter(batches), names=log.names))

    return LogFile(source, log.format, tuple(log.names), log.own_names, head, log.parts)


def _unwrapped(file: LogFile, log_format: str | None) -> LogFile | None:
    """The log whose lines Docker, journald or a log shipper put in a field of its own records."""
    wrappers = ending_in(_WRAPPERS, list(file.names))
    if not wrappers:
        return None
    table = file.head()
    cells = table.sample.cells
    statuses = [n for n in columns_for("status", table, table.names) if not is_empty(cells[n])]
    if statuses and not log_format:
        return None
    for name in (name for name in wrappers if log_format or mostly(_LINE, cells[name])):
        # Only a line without a time of its own needs the record's.
        timeless = not mostly(rf"(?s).*({TIME}).*", cells[name])
        taken = [*(named(table.names, "time")[:1] if timeless else ()), name]
        first = block_of(*(from_text(cells[one]) for one in taken))
        if inner := line_format(first, log_format):
            break
    else:
        return None

    def parse(outer: Any, only: Sequence[str]) -> tuple[Cells, int]:
        records, broken = outer()
        found, unreadable = inner.parse(block_of(*(filled_text(records[n]) for n in taken)), only)
        return found, broken + unreadable

    def parts(only: Sequence[str], notes: list[str]) -> Iterator[Parse]:
        return (partial(parse, outer, only) for outer in outer_parts(taken, notes))

    outer_parts = file.parts
    head = partial(inner.head, first)
    log = ServerLog(f"{inner.name} in {file.format}", inner.names, head, parts, inner.own_names)
    return log_file_of(file.source, log)


def _table_file(source: Source) -> LogFile:
    source = replace(source, by_arrow=True)
    if source.kind == "parquet" and not _is_stored_plain(source):
        source = _NeverCopied(**vars(source))
    if source.kind == "workbook" and not source.member:
        table = open_table(source.path, lambda table: len(table.sample) > 1)
    else:
        table = table_of(source)
    if source.kind not in ("text", "workbook") and table.sample.shapes is not None:
        table = _with_shapes_as_text(table)
    kind = {"parquet": "Parquet", "workbook": "workbook"}.get(source.kind, "table")
    parts = partial(_table_parts, table)
    return LogFile(source, kind, tuple(table.names), True, lambda most=0: table, parts)


def _is_stored_plain(source: Source) -> bool:
    with source.path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _with_shapes_as_text(table: Table) -> Table:
    def batches() -> Iterator[Batch]:
        for rows in table.batches():
            shapes = shapely.to_wkt(rows.shapes, rounding_precision=-1)
            wkt = np.array([text or "" for text in shapes], TEXT)
            yield rows.lines, ArrowRows([*map(from_text, rows.cells.values()), from_text(wkt)])

    names = [*table.names, "geometry"]
    return Table(Records(table.name, batches, table.unit, names, None, table.crs, table.notes))


def _table_parts(table: Table, only: Sequence[str], notes: list[str]) -> Iterator[Parse]:
    waiting: list[Any] = []
    for _, batch in table.arrow_batches(only):
        if waiting and (batch.schema != waiting[0].schema or sum(map(len, waiting)) >= _PART_ROWS):
            yield partial(_cells, waiting, table.has_header)
            waiting = []
        waiting.append(batch)
    if waiting:
        yield partial(_cells, waiting, table.has_header)
    notes += table.notes


def _cells(batches: list[Any], has_header: bool) -> tuple[Cells, int]:
    """Files that were joined into one repeat their header, and those rows are no requests."""
    batch = pa.concat_batches(batches)
    repeated = np.full(len(batch), has_header)
    for name, column in zip(batch.schema.names, batch.columns, strict=True):
        if column.type != pa.string() or column.null_count or not repeated.any():
            repeated[:] = False
            break
        repeated &= as_numpy(pc.equal(column, text_scalar(name)))
    if repeated.any():
        batch = batch.filter(as_arrow(~repeated))
    return dict(zip(batch.schema.names, batch.columns, strict=True)), 0
