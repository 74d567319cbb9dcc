"""What each site stores."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from planner.arrays import Array, offsets_of, ranges, row_sums, rows_of, seal
from planner.errors import InputError


@dataclass(frozen=True, eq=False)
class Plan:
    """For each site, sorted runs of files: `chunks` of every file from `start` up to `stop`.

    Files are positions in the catalogue (rank - 1). Runs keep a plan with 10,000 files per site
    about as small as one with 50.
    """

    offsets: Array
    starts: Array
    stops: Array
    chunks: Array

    def __post_init__(self) -> None:
        seal(self.offsets, self.starts, self.stops, self.chunks)

    @classmethod
    def from_runs(
        cls, sites: int, site: Array, starts: Array, stops: Array, chunks: Array | int = 1
    ) -> Self:
        """Runs in any order, not overlapping within a site. Touching runs are joined."""
        chunks = np.broadcast_to(chunks, site.shape)
        order = np.argsort(site.astype(np.int64) << 32 | starts.astype(np.int64), kind="stable")
        order = order[((stops > starts) & (chunks > 0))[order]]
        site, starts, stops, chunks = site[order], starts[order], stops[order], chunks[order]
        first = np.ones(len(site), bool)
        first[1:] = (np.diff(site) != 0) | (starts[1:] != stops[:-1]) | (np.diff(chunks) != 0)
        return cls(
            offsets_of(np.bincount(site[first], minlength=sites)),
            starts[first].astype(np.int32),
            stops[np.roll(first, -1)].astype(np.int32),
            chunks[first].astype(np.int32),
        )

    @classmethod
    def from_entries(cls, sites: int, site: Array, file: Array, chunks: Array | int = 1) -> Self:
        return cls.from_runs(sites, site, file, file + 1, chunks)

    @property
    def sites(self) -> int:
        return len(self.offsets) - 1

    @property
    def run_sites(self) -> Array:
        return rows_of(self.offsets)

    @property
    def file_counts(self) -> Array:
        """How many files each site holds, whole or in part."""
        return row_sums(self.offsets, self.stops - self.starts)

    def check_shape(self, sites: int, files: int) -> None:
        """The kernels trust these arrays, so a plan from outside must pass here first."""
        runs = len(self.starts)
        if not (
            self.sites == sites
            and (self.offsets[0], self.offsets[-1]) == (0, runs)
            and len(self.stops) == len(self.chunks) == runs
            and (np.diff(self.offsets) >= 0).all()
            and ((self.starts >= 0) & (self.starts < self.stops) & (self.stops <= files)).all()
        ):
            raise InputError("The plan is for other sites or more files than this scenario has.")

    def entries(self) -> tuple[Array, Array, Array]:
        """Site, file and chunks: one entry for every stored file."""
        lengths = self.stops - self.starts
        site, chunks = np.repeat(self.run_sites, lengths), np.repeat(self.chunks, lengths)
        return site, ranges(self.starts, lengths), chunks

    def loads(self, sizes: Array | None = None) -> Array:
        """Each site's chunks, or its bytes if file sizes are given."""
        if sizes is None:
            return row_sums(self.offsets, (self.stops - self.starts).astype(np.int64) * self.chunks)
        total = offsets_of(sizes)
        return row_sums(self.offsets, total[self.stops] - total[self.starts])

    def chunks_of(self, file: int) -> Array:
        """How much of one file each site holds."""
        return row_sums(self.offsets, self.chunks * ((self.starts <= file) & (file < self.stops)))

    def copies(self, files: int) -> Array:
        """The chunks of each file, summed over the sites."""
        steps = np.bincount(self.starts, self.chunks, files + 1)
        return np.cumsum(steps - np.bincount(self.stops, self.chunks, files + 1))[:files]

    def take(self, sites: Array) -> Self:
        """The lists of the given sites, in that order; -1 gives an empty list."""
        lengths = np.where(sites >= 0, np.diff(self.offsets)[sites], 0)
        runs = ranges(self.offsets[sites], lengths)
        return type(self)(
            offsets_of(lengths), self.starts[runs], self.stops[runs], self.chunks[runs]
        )

    def mixed(self, other: "Plan", use_other: Array) -> Self:
        """This plan, with the other's lists at the chosen sites."""
        both = type(self)(
            np.concatenate([self.offsets, other.offsets[1:] + self.offsets[-1]]),
            np.concatenate([self.starts, other.starts]),
            np.concatenate([self.stops, other.stops]),
            np.concatenate([self.chunks, other.chunks]),
        )
        return both.take(np.arange(self.sites) + self.sites * use_other)

    def beyond(self, other: "Plan") -> Self:
        """The chunks that this plan stores and the other does not."""
        edges, steps = [], []
        # After an edit few sites differ, and the rest need no sorting.
        differing = np.where(self.differs_from(other), np.arange(self.sites), -1)
        for plan, sign in ((self.take(differing), 1), (other.take(differing), -1)):
            site = plan.run_sites << 32
            edges += [site | plan.starts, site | plan.stops]
            steps += [sign * plan.chunks, -sign * plan.chunks]
        edge, position = np.unique(np.concatenate(edges), return_inverse=True)
        surplus = np.cumsum(np.bincount(position, np.concatenate(steps))).astype(np.int64)
        file = edge & 0xFFFFFFFF
        return self.from_runs(self.sites, edge[:-1] >> 32, file[:-1], file[1:], surplus[:-1])

    def differs_from(self, other: "Plan") -> Array:
        """Whether each site's list does."""
        differs: Array = np.diff(self.offsets) != np.diff(other.offsets)
        mine, theirs = (np.repeat(~differs, np.diff(plan.offsets)) for plan in (self, other))
        unlike = self.starts[mine] != other.starts[theirs]
        unlike |= self.stops[mine] != other.stops[theirs]
        unlike |= self.chunks[mine] != other.chunks[theirs]
        differs[np.searchsorted(self.offsets, np.flatnonzero(mine)[unlike], "right") - 1] = True
        return differs


@dataclass(frozen=True, eq=False)
class Leftovers:
    """Entries of a deployed plan whose site or file is no longer there. They can only be
    dropped."""

    site_ids: Array
    file_ids: Array
    chunks: Array
