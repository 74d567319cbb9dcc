"""A recipe's changes of lists. A busy log makes many, so they wait on disk."""

import weakref
from tempfile import TemporaryFile

import numpy as np

from planner.arrays import Array, offsets_of
from planner.backtesting.entries import sites_and_files
from planner.backtesting.outcome import Schedule
from planner.errors import InputError


class Changes:
    def __init__(self) -> None:
        self._file = TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._counts: list[int] = []

    def add(self, entries: Array) -> None:
        """Those of one renewal."""
        try:
            self._file.write(entries.astype(np.int64).tobytes())
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"Cannot keep the backtest's lists in a temporary file: {error.strerror}. Free "
                "some space, or set TMPDIR to a larger disk."
            ) from None
        self._counts.append(len(entries))

    def schedule(self, site_at: Array, file_at: Array) -> Schedule:
        """With sites and files renumbered."""
        offsets = offsets_of(np.array(self._counts))
        sites, files = np.empty(offsets[-1], np.int32), np.empty(offsets[-1], np.int32)
        self._file.seek(0)
        for first, count in zip(offsets.tolist(), self._counts, strict=False):
            site, file = sites_and_files(np.frombuffer(self._file.read(8 * count), np.int64))
            sites[first : first + count], files[first : first + count] = (
                site_at[site],
                file_at[file],
            )
        return Schedule(offsets, sites, files)
