"""Splitting a regular block of delimited text with numpy, several times faster than `csv`.

Cells become text only when their column is asked for, so a filter pays for little else.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from planner.arrays import TEXT, Array

_WIDEST = 96
_QUOTE, _LINE_FEED = b'"\n'
_UNTIDY = np.array([not 32 < byte < 128 or byte == ord("'") for byte in range(256)])


@dataclass(frozen=True, eq=False)
class Grid:
    """Cell (row, column) is `data[starts[row, column] : stops[row, column]]`, in UTF-8."""

    data: Array
    starts: Array
    stops: Array

    @classmethod
    def of(cls, block: str, separator: str, width: int) -> Self | None:
        """None unless each line has `width` cells, and quotes only ever enclose a whole cell."""
        if separator == " " or not separator.isascii():
            return None
        data = np.frombuffer(block.encode() + bytes(_WIDEST + 1), np.uint8)
        feeds = data == _LINE_FEED
        ends, quotes = feeds | (data == ord(separator)), block.count('"')
        if quotes:
            ends &= ~np.logical_xor.accumulate(data == _QUOTE)
        stops = np.flatnonzero(ends)
        if len(stops) != width * block.count("\n") or not feeds[stops[width - 1 :: width]].all():
            return None
        starts = np.append(0, stops[:-1] + 1)
        if quotes:
            quoted = (data[starts] == _QUOTE) & (data[stops - 1] == _QUOTE) & (stops > starts + 1)
            if 2 * quoted.sum() != quotes:
                return None
            starts, stops = starts + quoted, stops - quoted
        return cls(data, *(np.asfortranarray(a.reshape(-1, width)) for a in (starts, stops)))

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def filled(self) -> Array:
        return self.stops > self.starts

    def not_blank(self) -> Array:
        filled = self.filled
        plain = np.asarray((filled & (self.data[self.starts] > 32)).any(axis=1))
        for row in np.flatnonzero(filled.any(axis=1) & ~plain):
            spans = zip(self.starts[row], self.stops[row], strict=True)
            plain[row] = any(self.data[start:stop].tobytes().strip() for start, stop in spans)
        return plain

    def rows(self) -> list[list[str]]:
        everything = np.ones(len(self), bool)
        columns = (self.column(k, everything)[0].tolist() for k in range(self.starts.shape[1]))
        return [list(row) for row in zip(*columns, strict=True)]

    def column(self, number: int, rows: Array) -> tuple[Array, bool]:
        """The cells, and whether any may begin or end with a space or an apostrophe."""
        starts, stops = self.starts[:, number][rows], self.stops[:, number][rows]
        lengths = stops - starts
        untidy = bool(
            ((_UNTIDY[self.data[starts]] | _UNTIDY[self.data[stops - 1]]) & (lengths > 0)).any()
        )
        if (longest := max(int(lengths.max(initial=0)), 1)) > _WIDEST:
            whole, spans = self.data.tobytes(), zip(starts.tolist(), stops.tolist(), strict=True)
            return np.array([whole[start:stop].decode() for start, stop in spans], TEXT), untidy
        # Every stretch of `longest` bytes, overlapping, as one array.
        cells = np.ndarray(len(self.data) - longest, f"S{longest}", self.data, 0, 1)[starts]
        if lengths.min(initial=longest) < longest:
            masks = np.array([b"\xff" * length for length in range(longest + 1)], cells.dtype)
            cells.view(np.uint8)[:] &= masks[lengths].view(np.uint8)
        return cells.astype(TEXT), untidy
