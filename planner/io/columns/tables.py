"""One table of text, whatever format it came in."""

import difflib
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, Self

import numpy as np

from planner.arrays import TEXT, Array
from planner.errors import InputError, counted, some_of
from planner.io.columns.cells import Cells, joined, trimmed
from planner.io.columns.filters import CONTAINS, LISTS, MEETS, Where, as_flag, spelled, tests_of
from planner.io.columns.header import find_header
from planner.io.columns.vocabulary import words
from planner.io.formats import limits
from planner.io.formats.formulas import unshielded
from planner.io.formats.parts import parts_of
from planner.io.formats.records import Parts, Records
from planner.io.formats.sources import Source, sources_in
from planner.io.suffixes import FilePath
from planner.model.ids import made_unique

# The name of a file, or a pandas or geopandas frame.
Tabular = FilePath | Any
_FRAME = "the data frame"
_SAMPLE_ROWS = 1000


@dataclass(frozen=True, eq=False)
class Rows:
    """`ragged` rows had more cells than the header, and their surplus is in the last column."""

    lines: Array
    cells: dict[str, Array]
    ragged: Array
    shapes: Array | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, which: Array | slice) -> Self:
        if isinstance(which, np.ndarray) and which.dtype != bool and (np.diff(which) > 0).all():
            # numpy picks text ten times faster by a mask than by numbers.
            which = np.bincount(which, minlength=len(self)) > 0
        cells = {name: column[which] for name, column in self.cells.items()}
        shapes = None if self.shapes is None else self.shapes[which]
        return type(self)(self.lines[which], cells, self.ragged[which], shapes)


class Table:
    """`seen` counts the rows that the last pass met, before any filter.

    `only_listed` counts those that its filter left out though they list the value among others.
    """

    def __init__(self, records: Records, part: str = "") -> None:
        self._records, self.part, self.seen = records, part, 0
        self.only_listed = 0
        self.name, self.unit, self.crs = records.name, records.unit, records.crs
        self.notes, self.parts = records.notes, [part]
        names, self._first_line, width = records.names, 0, 0
        if names is None:
            names, self._first_line, width = self._read_header()
        self.has_header = bool(names)
        if max(width, len(names)) > limits.MAX_COLUMNS:
            raise InputError(
                f"{self.name} has over {limits.MAX_COLUMNS:,} columns, which is the limit. Export "
                "only the columns you need, with one row per line."
            )
        names = [" ".join(name.split()) for name in names] + [""] * (width - len(names))
        given = np.array([name or f"column {k + 1}" for k, name in enumerate(names)], TEXT)
        self.names: list[str] = made_unique(unshielded(given)).tolist()

    def _read_header(self) -> tuple[list[str], int, int]:
        head: list[tuple[int, list[str]]] = []
        for lines, batch in self._records.batches():
            listed = batch if isinstance(batch, list) else batch.rows(_SAMPLE_ROWS)
            if sum(bool("".join(row).strip()) for row in listed[:_SAMPLE_ROWS]) < 200:
                listed = batch if isinstance(batch, list) else batch.rows()
            numbered = zip(lines.tolist(), listed, strict=False)
            head += islice((pair for pair in numbered if "".join(pair[1]).strip()), 200)
            if len(head) >= 200:
                break
        if not head:
            raise InputError(f"{self.name} is empty. Check that it was saved or downloaded whole.")
        rows = [trimmed(row)[: limits.MAX_COLUMNS + 1] for _, row in head[:200]]
        names, after = find_header(rows)
        # A column without a name counts only if most rows reach it.
        widths = sorted(len(row) for row in rows[after:]) or [0]
        first_line = head[after - 1][0] + 1 if after else 0
        width = widths[len(widths) // 2] if names else widths[-1]
        self._named_width = len(names) or width
        return names, first_line, width

    def column(self, wanted: str, flag: str) -> str:
        """The column that a user means, whatever its case, or by its number."""
        alike = [name for name in self.names if words(name) == words(wanted)]
        if wanted in self.names or alike:
            return wanted if wanted in self.names else alike[0]
        if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(self.names):
            return self.names[int(wanted) - 1]
        close = difflib.get_close_matches(wanted, self.names, 1)
        hint = f"Did you mean '{close[0]}'? " if close else ""
        raise InputError(
            f"{self.name} has no column '{wanted}' ({flag}). {hint}Choose from: "
            f"{some_of(self.names, 30)}."
        )

    @cached_property
    def sample(self) -> Rows:
        """Some rows from the start of the table."""
        parts = []
        for rows in self.batches():
            parts.append(rows)
            if sum(map(len, parts)) >= _SAMPLE_ROWS:
                break
        rows = self._joined(parts)
        return rows.take(slice(None, None, max(1, len(rows) // _SAMPLE_ROWS)))

    @cached_property
    def decimal_comma(self) -> bool:
        cells = [text for column in self.sample.cells.values() for text in column[:50].tolist()]
        commas, points = (
            sum(bool(re.fullmatch(rf"-?\d+{mark}(\d{{1,2}}|\d{{4,}})", text)) for text in cells)
            for mark in (",", r"\.")
        )
        return commas > points

    def batches(self, where: Where = (), only: Sequence[str] | None = None) -> Iterator[Rows]:
        """Filters on one column are alternatives; those on different columns must all hold."""
        for lines, cells, keep in self._kept(where):
            yield self._joined([self._rows(lines[keep], cells, keep, only)])

    def arrow_batches(self, only: Sequence[str] | None = None) -> Iterator[tuple[Array, Any]]:
        """Line numbers and a `pyarrow.RecordBatch`: text, unless the format stores types."""
        import pyarrow

        names = [name for name in self.names if only is None or name in only]
        for lines, cells, keep in self._kept(()):
            columns = [cells.arrow_column(self.names.index(name), keep) for name in names]
            yield lines[keep], pyarrow.RecordBatch.from_arrays(columns, names)

    def _kept(self, where: Where) -> Iterator[tuple[Array, Cells, Array]]:
        tests = tests_of(where, lambda name: self.names.index(self.column(name, "--where")))
        self.seen = self.only_listed = 0
        for lines, batch in self._records.batches():
            cells = Cells(batch, len(self.names))
            keep = lines >= self._first_line
            if self._records.shapes is None:
                keep &= cells.not_blank()
            self.seen += int(keep.sum())
            if tests:
                worst = np.min([cells.judged(*test) for test in tests.items()], axis=0)
                self.only_listed += int((keep & (worst == LISTS)).sum())
                keep &= worst == MEETS
            if keep.any():
                yield lines, cells, keep

    def _rows(self, lines: Array, cells: Cells, keep: Array, only: Sequence[str] | None) -> Rows:
        """Their cells are pieces, to be `_joined`."""
        wanted = [(k, name) for k, name in enumerate(self.names) if only is None or name in only]
        columns, ragged = {name: cells.piece(k, keep) for k, name in wanted}, cells.ragged[keep]
        if self._records.names is None:
            for name in columns.keys() & self.names[self._named_width :]:
                ragged |= np.strings.str_len(columns[name]) > 0
        shapes = self._records.shapes
        return Rows(lines, columns, ragged, None if shapes is None else shapes[lines - 1])

    def read(self, where: Where = (), only: Sequence[str] | None = None) -> Rows:
        parts, count = [], 0
        for lines, cells, keep in self._kept(where):
            parts.append(rows := self._rows(lines[keep], cells, keep, only))
            count += len(rows)
            limits.check_kept(self.name, count, len(rows.cells))
        if not count and where and self.seen:
            raise InputError(self._no_match(where))
        if not count:
            raise InputError(f"{self.name} has no rows of data. Check that it was exported whole.")
        return self._joined(parts)

    def filter_notes(self, where: Where) -> list[str]:
        if not self.only_listed:
            return []
        name, value = next(pair for pair in where if not pair[0].endswith(CONTAINS))
        return [
            f"The filter left out {counted(self.only_listed, 'row')} in which the value is listed "
            "among others. To keep those too, filter by “contains”: "
            f"{as_flag(name + CONTAINS, value)}"
        ]

    def _no_match(self, where: Where) -> str:
        columns = dict.fromkeys(self.column(n.removesuffix(CONTAINS), "--where") for n, _ in where)
        values = [
            f"{c} has {some_of(sorted(set(self.sample.cells[c].tolist())), 8)}" for c in columns
        ]
        asked = " and ".join(spelled(name, value) for name, value in where)
        if self.only_listed:
            return f"No row of {self.name} has {asked}. {self.filter_notes(where)[0]}"
        return f"No row of {self.name} has {asked}. Change the filter: {'; '.join(values)}."

    def _joined(self, parts: list[Rows]) -> Rows:
        if not parts:
            empty = {name: np.empty(0, TEXT) for name in self.names}
            return Rows(np.empty(0, int), empty, np.empty(0, bool))
        lines = np.concatenate([part.lines for part in parts])
        # Each column's pieces are let go as it is joined, which halves the peak of memory.
        cells = {n: joined([p.cells.pop(n) for p in parts]) for n in list(parts[0].cells)}
        shapes = None if self._records.shapes is None else self._records.shapes[lines - 1]
        return Rows(lines, cells, np.concatenate([part.ragged for part in parts]), shapes)

    def places(self, lines: Array) -> str:
        """'line 7' or 'lines 7, 9 and 3 more'."""
        return f"{self.unit}{'s' * (len(lines) != 1)} {some_of(lines.tolist())}"


def name_of(source: Tabular) -> str:
    return Path(source).name if isinstance(source, str | os.PathLike) else "Data frame"


def table_of(source: Source, encoding: str | None = None) -> Table:
    """The first table of one file or archive member."""
    for name, load in parts_of(source, encoding).items():
        return Table(load(), name)
    raise InputError(f"{source.name} holds no table. Export it again.")


def open_table(
    path: Tabular,
    suits: Callable[[Table], object],
    part: str | None = None,
    encoding: str | None = None,
) -> Table:
    """The sheet, layer or archive member called `part`, or else the first that `suits`."""
    if not isinstance(path, str | os.PathLike):
        from planner.io.formats.frames import frame_records

        return Table(frame_records(path, _FRAME))
    path = Path(path)
    sources = sources_in(path)
    parts: Parts = {}
    faults = []
    for source in sources:
        try:
            found = parts_of(source, encoding)
        except InputError as fault:
            faults.append(fault)
            continue
        member = source.member if len(sources) > 1 else ""
        parts |= {"/".join(filter(None, [member, name])): load for name, load in found.items()}
    if faults and not parts:
        raise faults[0]
    if not parts or (part is not None and part not in parts):
        raise InputError(
            f"{path.name} has no sheet or layer '{part or ''}' (--layer). It has: "
            f"{some_of([name for name in parts if name], 20) or 'none to choose from'}."
        )
    tables = []
    for name in parts if part is None else [part]:
        try:
            tables.append(Table(parts[name](), name))
        except InputError as fault:
            faults.append(fault)
            continue
        if len(parts) == 1 or suits(tables[-1]):
            tables = tables[-1:]
            break
    if not tables:
        raise faults[0]
    table = tables[0]
    table.parts = list(parts)
    if others := [name for name in parts if name != table.part and part is None]:
        table.notes.append(
            f"Read '{table.part}' from {path.name}, which also has: {some_of(others)}."
        )
    if faults:
        table.notes.append(f"Another part was passed over: {faults[0]}")
    return table
