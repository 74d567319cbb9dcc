"""A batch of rows, squared off to the table's width and handed out by column."""

from itertools import compress
from operator import itemgetter

import numpy as np

from planner.arrays import TEXT, Array
from planner.io.formats.formulas import unshielded
from planner.io.formats.grid import Grid


class Cells:
    """A `ragged` row had too many cells, and has the surplus in its last column."""

    def __init__(self, batch: list[list[str]] | Grid, width: int) -> None:
        self.ragged = np.zeros(len(batch), bool)
        if isinstance(batch, Grid) and (
            batch.starts.shape[1] < width or batch.filled[:, width:].any()
        ):
            batch = batch.rows()
        self._batch = batch
        if isinstance(batch, list):
            for k in np.flatnonzero(
                np.fromiter(map(len, batch), int, len(batch)) != width
            ).tolist():
                row = trimmed(batch[k])
                self.ragged[k] = len(row) > width
                row += [""] * (width - len(row))
                batch[k] = [*row[: width - 1], ",".join(row[width - 1 :])]

    def not_blank(self) -> Array:
        if isinstance(self._batch, Grid):
            return self._batch.not_blank()
        return np.array(
            [bool(r and (r[0].strip() or "".join(r).strip())) for r in self._batch], bool
        )

    def column(self, number: int, rows: Array) -> Array:
        if isinstance(self._batch, Grid):
            cells, untidy = self._batch.column(number, rows)
        else:
            chosen = compress(self._batch, rows.tolist())
            cells, untidy = np.array(list(map(itemgetter(number), chosen)), TEXT), True
        return unshielded(np.strings.strip(cells)) if untidy else cells


def trimmed(row: list[str]) -> list[str]:
    length = len(row)
    while length and not row[length - 1].strip():
        length -= 1
    return row[:length]
