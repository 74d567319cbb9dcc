"""Blocks of files, placed as one so that the search costs the same for any size of cache."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from planner.arrays import Array, offsets_of, ranges
from planner.errors import InputError
from planner.model.plan import Plan
from planner.placement.problem import Problem

MAX_PLAN_ENTRIES = 60_000_000


@dataclass(frozen=True, eq=False)
class Blocks:
    """Files by falling popularity per unit of storage, cut at `edges`.

    `order` is the file at each place, `before` the storage that all earlier places need, and
    `worth` a block's popularity per unit of storage. Files that fit nowhere have no place.
    """

    order: Array
    before: Array
    edges: Array
    sizes: Array
    worth: Array
    by_rank: bool

    @classmethod
    def of(cls, problem: Problem, per_site: float, typical: float | None = None) -> Self:
        """About `per_site` blocks fill a `typical` cache; small caches get single files."""
        order, sizes = by_worth(problem)
        before = offsets_of(sizes)
        caches = problem.capacities[problem.capacities > 0]
        if not len(caches) or not len(order):
            return cls(order[:0], before[:1], before[:1], sizes[:0], np.empty(0), True)
        typical = typical or float(caches.mean())
        if np.searchsorted(before, typical, "right") - 1 <= 2 * per_site:
            edges = np.arange(len(order) + 1)
        elif problem.sizes is None:
            widths = np.arange(int(typical / per_site), int(1.5 * typical / per_site) + 1)
            width = widths[np.argmin(int(np.median(caches)) % widths)]
            edges = np.append(np.arange(0, len(order), width), len(order))
        else:
            # A file larger than a block stands alone.
            width = typical / per_site
            cut = (np.diff(before[:-1] // width, prepend=-1) > 0) | (sizes >= width)
            edges = np.append(np.flatnonzero(cut), len(order))
        block_sizes = np.diff(before[edges])
        worth = np.add.reduceat(problem.popularity[order], edges[:-1]) / block_sizes
        return cls(order, before, edges, block_sizes, worth, problem.sizes is None)

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def single(self) -> bool:
        return len(self) == len(self.order)

    def most_that_fit(self, capacities: Array) -> Array:
        fitting: Array = np.searchsorted(np.cumsum(np.sort(self.sizes)), capacities, "right")
        return fitting

    def plan(self, sites: int, site: Array, block: Array, room: Array) -> Plan:
        """Each site stores its block, or as much of the block's top as fits in `room`."""
        starts = self.edges[block]
        fitting = np.searchsorted(self.before, self.before[starts] + room, "right") - 1
        stops = np.minimum(self.edges[block + 1], fitting)
        if self.by_rank:
            return Plan.from_runs(sites, site, starts, stops)
        if (stops - starts).sum() > MAX_PLAN_ENTRIES:
            raise InputError(
                f"With a size for each file, a plan can list at most {MAX_PLAN_ENTRIES:,} stored "
                "files. Plan a part of the network (--where), or use a mean file size."
            )
        files = self.order[ranges(starts, stops - starts)]
        return Plan.from_entries(sites, np.repeat(site, stops - starts), files)

    def held_in(self, plan: Plan) -> tuple[Array, Array]:
        """Sites, in order, and the blocks that a plan stores whole at them."""
        if not self.by_rank:
            site, file, _ = plan.entries()
            place = np.full(max(self.order.max(initial=0), file.max(initial=0)) + 1, -1)
            place[self.order] = np.arange(len(self.order))
            fits = place[file] >= 0
            plan = Plan.from_entries(plan.sites, site[fits], place[file[fits]])
        first = np.searchsorted(self.edges, plan.starts)
        whole = np.maximum(np.searchsorted(self.edges, plan.stops, "right") - 1 - first, 0)
        return np.repeat(plan.run_sites, whole), ranges(first, whole)


def by_worth(problem: Problem) -> tuple[Array, Array]:
    """The files that fit somewhere, by falling popularity per unit of storage, and their sizes."""
    if problem.sizes is None:
        return np.arange(len(problem.popularity)), np.ones(len(problem.popularity), np.int64)
    order = np.argsort(-problem.popularity / problem.sizes, kind="stable")
    order = order[problem.sizes[order] <= problem.capacities.max()]
    return order, problem.sizes[order]
