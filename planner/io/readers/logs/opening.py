"""Each file of a log, as columns, whether a server wrote it or it is a table."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from planner.arrays import TEXT
from planner.io.columns.tables import Table, open_table, table_of
from planner.io.formats.arrow import ArrowRows, from_text
from planner.io.formats.logs.recognising import server_log
from planner.io.formats.logs.server_log import Cells, Parse, ServerLog
from planner.io.formats.logs.vectors import as_arrow, as_numpy, text_scalar
from planner.io.formats.records import Batch, Records
from planner.io.formats.sources import Source

_SAMPLE_ROWS = 5000
# A table's batches are small, and each has a fixed cost here.
_PART_ROWS = 2**16


@dataclass(frozen=True, eq=False)
class LogFile:
    """`head()` is a table of the first rows. `parts` is as in `ServerLog`."""

    source: Source
    format: str
    names: tuple[str, ...]
    own_names: bool
    head: Callable[[], Table]
    parts: Callable[[Sequence[str], list[str]], Iterator[Parse]]


class _NeverCopied(Source):
    """Packed Parquet is unpacked in memory, since a copy would hold the clients' addresses."""

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        yield io.BytesIO(self.read())


def open_log_file(source: Source) -> LogFile:
    if log := server_log(source):
        head = partial(_first_rows, source.name, log)
        return LogFile(source, log.format, tuple(log.names), log.own_names, head, log.parts)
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
    return LogFile(source, kind, tuple(table.names), True, lambda: table, parts)


def _is_stored_plain(source: Source) -> bool:
    with source.path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _first_rows(name: str, log: ServerLog) -> Table:
    @cache
    def batches() -> list[Batch]:
        with closing(log.parts(log.names, [])) as parts:  # type: ignore[type-var]
            for parse in parts:
                rows = ArrowRows([column[:_SAMPLE_ROWS] for column in parse()[0].values()])
                if len(rows):
                    return [(1 + np.arange(len(rows)), rows.rows())]
        return []

    return Table(Records(name, lambda: iter(batches()), names=log.names))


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
