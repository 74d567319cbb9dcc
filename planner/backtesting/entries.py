"""Lists of files as one sorted array: a site's number in the upper 32 bits, and a file's below."""

import numpy as np

from planner.arrays import Array, sealed

NOTHING = sealed(np.empty(0, np.int64))


def entries_of(sites: Array, files: Array) -> Array:
    entries: Array = sites.astype(np.int64) << 32 | files
    return entries


def sites_and_files(entries: Array) -> tuple[Array, Array]:
    return entries >> 32, entries & 0xFFFFFFFF
