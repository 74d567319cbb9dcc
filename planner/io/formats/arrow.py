"""Rows held by Arrow, and text passed between Arrow and numpy.

Arrays are made from buffers and read from buffers, because pyarrow's own conversions load pandas,
which takes longer than reading a million rows.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from planner.arrays import TEXT, Array, offsets_of
from planner.io.formats.spelling import as_text

# Longer cells are copied one by one, since all would be padded to the longest.
_WIDEST = 96
_UNTIDY = np.array([not 32 < byte < 128 or byte == ord("'") for byte in range(256)])


@dataclass(frozen=True, eq=False)
class ArrowRows:
    """Cells become text only when their column is asked for, so a filter pays for little else."""

    columns: list[Any]

    @classmethod
    def parse(cls, block: str, separator: str, width: int) -> Self | None:
        """None unless each line is one row of `width` cells."""
        if separator == " " or not separator.isascii():
            return None
        if '"' in block and re.search(rf'(?m)(^|{re.escape(separator)}) +"', block):
            return None
        data, names = block.encode(), [str(k) for k in range(width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(data) + 1, column_names=names
                ),
                pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False, column_types=dict.fromkeys(names, pa.string())
                ),
                memory_pool=pa.system_memory_pool(),
            )
        except pa.ArrowInvalid:
            return None
        # A quote that is left open swallows line ends.
        if (
            len(table) != np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n"))
            or "\n" in table.columns[-1][-1].as_py()
        ):
            return None
        return cls([_whole(column) for column in table.columns])

    def __len__(self) -> int:
        return len(self.columns[0])

    @property
    def width(self) -> int:
        return len(self.columns)

    def filled_from(self, first: int) -> bool:
        return any(_spans(as_strings(column))[2].any() for column in self.columns[first:])

    def not_blank(self) -> Array:
        found = np.zeros(len(self), bool)
        for column in self.columns:
            if found.all():
                break
            found |= _spans(pc.ascii_trim_whitespace(as_strings(column)))[2] > 0
        return found

    def rows(self, most: int | None = None) -> list[list[str]]:
        columns = (as_strings(column[:most]).to_pylist() for column in self.columns)
        return [[cell or "" for cell in row] for row in zip(*columns, strict=True)]

    def column(self, number: int, rows: Array) -> tuple[Array, bool]:
        """The cells, as text or UTF-8, and whether any may have a space or apostrophe at an end."""
        data, starts, lengths = _spans(as_strings(self.columns[number]), rows)
        ends = _UNTIDY[data[starts]] | _UNTIDY[data[starts + lengths - 1]]
        return _gathered(data, starts, lengths), bool((ends & (lengths > 0)).any())

    def distinct(self, number: int) -> tuple[Array, Array]:
        """A column's different cells, and which of them each row has."""
        coded = pc.dictionary_encode(as_strings(self.columns[number]), null_encoding="encode")
        return to_text(coded.dictionary), _values(coded.indices, np.int32)

    def has_apostrophes(self, number: int) -> bool:
        """Whether a cell starts with one, as text that was shielded from a spreadsheet does."""
        column = self.columns[number]
        return column.type == pa.string() and bool(pc.any(pc.starts_with(column, "'")).as_py())

    def taken(self, number: int, rows: Array) -> Any:
        """A column of the type it is stored in. Text is trimmed."""
        column = self.columns[number]
        if not rows.all():
            mask = pa.py_buffer(np.packbits(rows, bitorder="little"))
            column = column.filter(pa.Array.from_buffers(pa.bool_(), len(rows), [None, mask]))
        if column.type in (pa.string(), pa.large_string(), pa.string_view()):
            return pc.utf8_trim_whitespace(as_strings(column))
        return column


def as_strings(column: Any) -> Any:
    if pa.types.is_floating(column.type):
        # Ids become floats where one is missing, and long ones would get an exponent.
        with suppress(pa.ArrowInvalid):
            column = column.cast(pa.int64())
    try:
        return column if column.type == pa.string() else column.cast(pa.string())
    except pa.ArrowException:
        return from_text(np.array([as_text(cell) for cell in column.to_pylist()], TEXT))


def to_text(column: Any) -> Array:
    """A missing value becomes empty text."""
    return _gathered(*_spans(as_strings(_whole(column)))).astype(TEXT)


def from_text(texts: Array) -> Any:
    encoded = [text.encode() for text in texts.tolist()]
    return _strings(np.fromiter(map(len, encoded), np.int64, len(encoded)), b"".join(encoded))


def decimals(texts: Array, mark: str = ".") -> Array | None:
    """Plain numbers with a point or `mark`, all at once; None if any cell is something else."""
    lengths = np.strings.str_len(texts)
    if not lengths.all() or lengths.max() > _WIDEST:
        return None
    try:
        letters = texts.astype(f"S{lengths.max()}").view(np.uint8)
    except UnicodeError:
        return None
    if np.count_nonzero(letters) != lengths.sum():
        return None
    letters = letters[letters > 0]
    letters[letters == ord(mark)] = ord(".")
    try:
        return _values(_strings(lengths, letters).cast(pa.float64()), np.float64)
    except pa.ArrowInvalid:
        return None


def _whole(column: Any) -> Any:
    if not isinstance(column, pa.ChunkedArray):
        return column
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _strings(lengths: Array, data: bytes | Array) -> Any:
    offsets = pa.py_buffer(offsets_of(lengths).astype(np.int32))
    return pa.Array.from_buffers(pa.string(), len(lengths), [None, offsets, pa.py_buffer(data)])


def _values(column: Any, kind: Any, extra: int = 0) -> Array:
    whole: Array = np.frombuffer(column.buffers()[1], kind, column.offset + len(column) + extra)
    return whole[column.offset :]


def _spans(strings: Any, rows: Array | None = None) -> tuple[Array, Array, Array]:
    """The bytes of a column with room to spare at the end, and each cell's start and length."""
    offsets = _values(strings, np.int32, 1) if len(strings) else np.zeros(1, np.int32)
    data = np.zeros(offsets[-1] + _WIDEST + 1, np.uint8)
    data[: offsets[-1]] = np.frombuffer(strings.buffers()[2] or b"", np.uint8, offsets[-1])
    chosen = slice(None) if rows is None or rows.all() else np.flatnonzero(rows)
    starts = offsets[:-1][chosen].astype(np.intp)
    return data, starts, offsets[1:][chosen] - starts


def _gathered(data: Array, starts: Array, lengths: Array) -> Array:
    """UTF-8 of one width, unless that would be too wide."""
    if (longest := max(int(lengths.max(initial=0)), 1)) > _WIDEST:
        whole, spans = data.tobytes(), zip(starts.tolist(), lengths.tolist(), strict=True)
        return np.array([whole[at : at + length].decode() for at, length in spans], TEXT)
    # Every stretch of `longest` bytes, overlapping, as one array.
    cells = np.ndarray(len(data) - longest, f"S{longest}", data, 0, 1)[starts]
    if lengths.min(initial=longest) < longest:
        cells.view(np.uint8)[:] &= _masks(longest)[lengths].view(np.uint8)
    return cells


@cache
def _masks(width: int) -> Array:
    return np.array([b"\xff" * length for length in range(width + 1)], f"S{width}")
