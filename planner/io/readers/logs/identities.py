"""Numbering the different texts in a stream of columns, by their 64-bit hashes.

Among ten million different texts, the chance that any two share a hash is 3 in a million.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from planner.arrays import Array
from planner.io.formats.logs.vectors import Column, as_arrow
from planner.runtime.bits import prefetch, scramble
from planner.runtime.kernels import hot_kernel


def hashes_of(columns: Sequence[Column]) -> Array:
    """One hash for each row, of its texts in all the columns."""
    hashes = np.zeros(len(columns[0]), np.uint64)
    for column in columns if len(hashes) else ():
        _, offsets, data = column.buffers()
        bounds = np.frombuffer(offsets, np.int32, len(column) + 1, 4 * column.offset).copy()
        padded = np.zeros(bounds[-1] + 8, np.uint8)
        padded[: bounds[-1]] = np.frombuffer(data or b"", np.uint8, bounds[-1])
        # Every stretch of eight bytes, overlapping, as one array.
        _hash(np.ndarray(len(padded) - 7, np.uint64, padded, 0, 1), bounds, hashes)
    return hashes


class Numbering:
    """Gives each different row a number, from 0 in the order of arrival, and keeps its texts."""

    def __init__(self) -> None:
        self.count = 0
        # An open hash table. Slot k has a hash at 2k, and its number plus one at 2k + 1.
        self._slots = np.zeros(2**11, np.uint64)
        self._texts: list[list[Column]] = []

    def numbers(self, columns: Sequence[Column], hashes: Array) -> Array:
        if (needed := 3 * (self.count + len(hashes))) > len(self._slots):
            old, self._slots = self._slots, np.zeros(1 << needed.bit_length(), np.uint64)
            _move(old, self._slots)
        numbers, new = np.empty(len(hashes), np.uint32), np.empty(len(hashes), np.int64)
        added = _number(self._slots, self.count, hashes, numbers, new)
        if added:
            self._texts.append([column.take(as_arrow(new[:added])) for column in columns])
            self.count += added
        return numbers

    def texts(self) -> list[Column]:
        """The columns, with a row for each number."""
        return [pa.concat_arrays(parts) for parts in zip(*self._texts, strict=True)]


@hot_kernel
def _hash(words: Array, bounds: Array, hashes: Array) -> None:
    for row in range(len(hashes)):
        at, end = np.int64(bounds[row]), np.int64(bounds[row + 1])
        bits = scramble(hashes[row], end - at + 1)
        while at + 8 <= end:
            bits = scramble(bits ^ words[at], 1)
            at += 8
        tail = words[at] & ((np.uint64(1) << np.uint64(8 * (end - at))) - np.uint64(1))
        hashes[row] = scramble(bits ^ tail, 1)


@hot_kernel
def _number(slots: Array, count: int, hashes: Array, numbers: Array, new: Array) -> int:
    """Returns how many hashes were new, and lists their rows in `new`."""
    mask, added = len(slots) - 2, 0
    for row in range(len(hashes)):
        prefetch(slots, np.int64(hashes[min(row + 16, len(hashes) - 1)]) & mask)
        at = np.int64(hashes[row]) & mask
        while slots[at + 1] and slots[at] != hashes[row]:
            at = (at + 2) & mask
        if not slots[at + 1]:
            new[added] = row
            added += 1
            slots[at], slots[at + 1] = hashes[row], count + added
        numbers[row] = slots[at + 1] - np.uint64(1)
    return added


@hot_kernel
def _move(old: Array, slots: Array) -> None:
    mask = len(slots) - 2
    for was in range(0, len(old), 2):
        if old[was + 1]:
            at = np.int64(old[was]) & mask
            while slots[at + 1]:
                at = (at + 2) & mask
            slots[at], slots[at + 1] = old[was], old[was + 1]
