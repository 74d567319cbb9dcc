"""Keeping a long run's memory at what it really uses."""

import ctypes
import platform
from collections.abc import Iterator
from contextlib import contextmanager

# The parameters of glibc's mallopt.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
_SMALL_BYTES = 2**20
# Left alone, glibc raises its threshold to this as large arrays come and go.
_USUAL_BYTES = 2**25


@contextmanager
def giving_memory_back() -> Iterator[None]:
    """Large arrays go back to the system as soon as they are freed, at a tenth more time.

    Otherwise glibc keeps them for each thread, in gaps that grow with the length of the run.
    Other allocators are left as they are.
    """
    _keep_arrays_under(_SMALL_BYTES)
    try:
        yield
    finally:
        _keep_arrays_under(_USUAL_BYTES)


def _keep_arrays_under(size: int) -> None:
    if platform.libc_ver()[0] == "glibc":
        library = ctypes.CDLL(None)
        library.mallopt(_MMAP_THRESHOLD, size)
        library.mallopt(_TRIM_THRESHOLD, 4 * size)
        library.malloc_trim(0)
