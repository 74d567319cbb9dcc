"""What each cache holds during a search, in a form that kernels can change in place."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array, offsets_of, ranges


class Lists(NamedTuple):
    """Cache c holds `counts[c]` blocks from `offsets[c]` on, and so many `chunks` of their files.

    The slots that are left before `offsets[c + 1]` are free.
    """

    offsets: Array
    counts: Array
    blocks: Array
    chunks: Array

    @classmethod
    def of(cls, slots: Array, cache: Array, block: Array, chunks: Array | int = 1) -> "Lists":
        """From entries sorted by cache. Each cache gets at least its number of `slots`."""
        counts = np.bincount(cache, minlength=len(slots)).astype(np.int32)
        offsets = offsets_of(np.maximum(slots, counts))
        lists = cls(
            offsets, counts, np.zeros(offsets[-1], np.int32), np.ones(offsets[-1], np.int16)
        )
        places = ranges(offsets[:-1], counts)
        lists.blocks[places], lists.chunks[places] = block, chunks
        return lists

    @classmethod
    def empty(cls, caches: int) -> "Lists":
        return cls.of(np.zeros(caches, int), np.empty(0, int), np.empty(0, int))

    def entries(self) -> tuple[Array, Array, Array]:
        """The cache, block and chunks of everything held."""
        places = ranges(self.offsets[:-1], self.counts)
        cache = np.repeat(np.arange(len(self.counts)), self.counts)
        return cache, self.blocks[places], self.chunks[places]

    def copy(self) -> "Lists":
        return Lists(self.offsets, self.counts.copy(), self.blocks.copy(), self.chunks.copy())
