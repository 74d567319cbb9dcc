"""The state of a site-specific search, and sweeps over it that use every core."""

from copy import copy
from typing import Self

import numpy as np

from planner.arrays import Array, offsets_of, ranges, rows_of
from planner.model.plan import Plan
from planner.placement.blocks import Blocks
from planner.placement.overlaps import Overlaps, overlaps_of
from planner.placement.problem import Problem
from planner.placement.response import Lists, Margins, Rules, scratch_for, visit
from planner.runtime.threads import Crew, spans

# Up to this many sites are one tile; larger networks are cut up so that threads can share them.
ONE_TILE = 1000
_MOST_SETTLING_SWEEPS = 60
_PIECE_WORK = 2e8


def cooling(sweeps: int, hottest: float = 0.4) -> Array:
    """Temperatures, as noise relative to a score. Hotter only scrambles; cooler changes nothing."""
    return np.linspace(hottest, 0.02, sweeps)


def blocks_per_site(problem: Problem) -> int:
    """Finer blocks gain under 0.0005."""
    return 48 if problem.coverage.site_count <= 5000 else 16


class Search:
    """Lists of blocks for every site, of which the `free` ones may change."""

    def __init__(
        self,
        problem: Problem,
        blocks: Blocks,
        free: Array | None = None,
        start: Plan | None = None,
        most_blocks: int | None = None,
    ) -> None:
        coverage, sites = problem.coverage, problem.coverage.site_count
        self.problem, self.blocks = problem, blocks
        with_cache = problem.capacities > 0
        free = with_cache if free is None else free & with_cache
        words = 32 if sites <= ONE_TILE else 16 if sites <= 5000 else 8 if sites <= 50_000 else 4
        self.overlaps = overlaps_of(coverage, free, with_cache, words)

        site, block = (np.empty(0, np.int64),) * 2 if start is None else blocks.held_in(start)
        held = np.bincount(site, minlength=sites).astype(np.int32)
        slots = np.minimum(blocks.most_that_fit(problem.capacities), most_blocks or len(blocks))
        offsets = offsets_of(np.maximum(slots, held))
        self.lists = Lists(offsets, held, np.zeros(offsets[-1], np.int32))
        self.lists.blocks[ranges(offsets[:-1], held)] = block
        self.margins = Margins(
            np.zeros(sites), np.zeros(sites), np.full(sites, -1, np.int32), np.zeros(sites)
        )
        self.unsettled = free.copy()
        self.rules = Rules(
            blocks.worth,
            blocks.sizes,
            np.diff(blocks.edges),
            problem.capacities.copy(),
            _copied(self.lists),
            np.array([-1]),
        )
        room = np.diff(offsets)
        nearby = np.add.reduceat(
            np.append(room.astype(np.int32)[self.overlaps.neighbours], 0),
            self.overlaps.offsets[:-1],
        ) * (np.diff(self.overlaps.offsets) > 0)
        self._candidates = int((nearby + 4 * room).max()) + 64
        self._work = (nearby + 10 * room + 10) * (words + 8)
        self._ordered = coverage.site_order
        self.restrict_to(free)

    def restrict_to(self, free: Array) -> None:
        self.free = free
        self._rounds = _independent_tiles(self._ordered[free[self._ordered]], self.overlaps)

    @property
    def sweep_work(self) -> float:
        """The cost of one sweep, in units of about a quarter of a nanosecond."""
        return float(self._work[self.free].sum()) + 1

    def fork(self) -> Self:
        other = copy(self)
        other.lists, other.unsettled = _copied(self.lists), self.unsettled.copy()
        other.margins = Margins(*(values.copy() for values in self.margins))
        other.rules = self.rules._replace(
            capacities=self.rules.capacities.copy(), allowance=self.rules.allowance.copy()
        )
        return other

    def visit(self, sites: Array, temperatures: Array, key: int = 0) -> int:
        if not len(self.blocks):
            return 0
        scratch = scratch_for(len(self.blocks), self._candidates, self.overlaps.masks.shape[1])
        state = self.overlaps, self.rules, self.lists, self.margins, self.unsettled, scratch
        return visit(sites, temperatures, key, *state)

    def sweep(self, crew: Crew, temperatures: Array, key: int = 0) -> int:
        """Tiles of a round share no neighbours, so the threads cannot affect the outcome."""
        rounds = self._rounds
        if self.rules.allowance[0] >= 0:
            rounds = [[tile] for tiles in rounds for tile in tiles]
        return sum(
            sum(crew.map(lambda tile: self.visit(tile, temperatures, key), tiles))
            for tiles in rounds
        )

    def settle(self, crew: Crew, sweeps: int = _MOST_SETTLING_SWEEPS, afresh: bool = True) -> None:
        """Best responses until no site wants to change."""
        if afresh:
            self.unsettled[:] = self.free
        for _ in range(sweeps):
            if not self.sweep(crew, np.zeros(1)):
                break

    def anneal(self, crew: Crew, temperatures: Array, key: int) -> None:
        """Sweeps at falling temperatures, in pieces short enough to cancel."""
        tiles = sum(len(tiles) for tiles in self._rounds)
        at_once = int(np.clip(_PIECE_WORK * tiles / self.sweep_work, 1, 500 if tiles == 1 else 4))
        for start, stop in spans(len(temperatures), at_once):
            self.sweep(crew, temperatures[start:stop], key ^ (start << 32))

    def held(self) -> tuple[Array, Array]:
        """Site and block of everything stored."""
        counts = self.lists.counts
        blocks = self.lists.blocks[ranges(self.lists.offsets[:-1], counts)]
        return rows_of(offsets_of(counts)), blocks

    def loads(self) -> Array:
        _, block = self.held()
        return np.diff(offsets_of(self.blocks.sizes[block])[offsets_of(self.lists.counts)])

    def plan(self) -> Plan:
        """The lists as files. Room short of a whole block takes the top of the runner-up."""
        site, block = self.held()
        room = self.blocks.sizes[block]
        if not self.blocks.single:
            spare, runner_up = self.rules.capacities - self.loads(), self.margins.runner_up
            topped = np.flatnonzero((spare > 0) & (runner_up >= 0))
            site, block = np.append(site, topped), np.append(block, runner_up[topped])
            room = np.append(room, spare[topped])
        return self.blocks.plan(len(self.free), site, block, room)


def _copied(lists: Lists) -> Lists:
    return Lists(lists.offsets, lists.counts.copy(), lists.blocks.copy())


def _independent_tiles(sites: Array, overlaps: Overlaps) -> list[list[Array]]:
    """Runs of nearby sites, grouped so that no two in a group touch."""
    if len(sites) <= ONE_TILE:
        return [[sites]]
    tiles = np.array_split(sites, int(np.clip(len(sites) // 128, 16, max(96, len(sites) // 2048))))
    tile_of = np.full(len(overlaps.demand), len(tiles))
    for number, tile in enumerate(tiles):
        tile_of[tile] = number
    touching = np.zeros((len(tiles) + 1,) * 2, bool)
    degrees = np.diff(overlaps.offsets)
    for number, tile in enumerate(tiles):
        near = overlaps.neighbours[ranges(overlaps.offsets[tile], degrees[tile])]
        touching[number, tile_of[near]] = True
    touching |= touching.T
    groups: list[list[int]] = []
    for number in np.argsort([-degrees[tile].sum() for tile in tiles], kind="stable").tolist():
        group = next((g for g in groups if not touching[number, g].any()), None)
        if group is None:
            groups.append([number])
        else:
            group.append(number)
    return [[tiles[number] for number in group] for group in groups]
