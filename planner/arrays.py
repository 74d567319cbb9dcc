"""Ragged arrays: row k of `values` is `values[offsets[k]:offsets[k + 1]]`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# A position inside a kernel, where unsigned types spare the check for negative indices.
Index = Any
TEXT: np.dtype[Any] = np.dtypes.StringDType()


def offsets_of(lengths: Array) -> Array:
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def rows_of(offsets: Array) -> Array:
    """The row that each value belongs to."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def ranges(starts: Array, lengths: Array) -> Array:
    """`arange(start, start + length)` for each pair, joined."""
    offsets = offsets_of(lengths)
    joined: Array = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)
    return joined


def first_of_each(offsets: Array, values: Array, most: int) -> tuple[Array, Array]:
    """The rows, cut off after `most` values."""
    lengths = np.minimum(np.diff(offsets), most)
    return offsets_of(lengths), values[ranges(offsets[:-1], lengths)]


def row_sums(offsets: Array, values: Array) -> Array:
    return np.diff(offsets_of(values)[offsets])


def positions_in(known: Array, wanted: Array) -> Array:
    """Where each wanted text stands among the known ones, or -1."""
    position = {text: k for k, text in enumerate(known.tolist())}
    return np.array([position.get(text, -1) for text in wanted.tolist()], np.int64)


def seal(*arrays: Array | None) -> None:
    """Make arrays read-only, in place. For arrays that the library made itself."""
    for array in arrays:
        if array is not None:
            array.flags.writeable = False


def sealed(array: Array) -> Array:
    seal(array)
    return array


def sealed_copy(values: Any, kind: Any = None) -> Array:
    """A read-only array that the caller cannot change either. One that is so already is kept."""
    ready = isinstance(values, np.ndarray) and not values.flags.writeable
    if ready and (kind is None or values.dtype == kind):
        kept: Array = values
        return kept
    return sealed(np.array(values, kind))
