"""The state of a local search, and sweeps of best responses over it that use every core."""

import threading
from copy import copy
from typing import Self

import numpy as np

from planner.arrays import Array, offsets_of, ranges, row_sums
from planner.model.plan import Plan
from planner.placement.engine.blocks import Blocks
from planner.placement.engine.candidates import candidates_for
from planner.placement.engine.coding import chunk_counts_for
from planner.placement.engine.lists import Lists
from planner.placement.engine.overlaps import Overlaps
from planner.placement.engine.response import (
    STORAGE,
    TRANSFERS,
    Inputs,
    LocalWeights,
    State,
    Sweeps,
    Terms,
    respond,
)
from planner.placement.limits import Limits
from planner.runtime.threads import ThreadPool, spans

# Up to this many caches are one tile; larger networks are cut up so that threads can share them.
ONE_TILE = 1000
# Best responses usually end within ten sweeps. Rounded overlaps can make them go in circles.
MOST_SETTLING_SWEEPS = 60
# The work between two looks at Cancel: about 50 ms.
_PIECE_WORK = 2e8
# Under a budget any cache might hold every block, and slots for that would not fit in memory.
_MOST_SLOTS = 30_000_000
# Beyond what it and its neighbours hold, a cache weighs at most this many blocks at a visit.
_MOST_OTHERS = 4096
_COLD = np.zeros(1)


def cooling(sweeps: int, hottest: float = 0.4) -> Array:
    """Temperatures, as noise relative to a gain. Hotter only scrambles; cooler changes nothing."""
    return np.linspace(hottest, 0.02, sweeps)


class Search:
    """Lists of blocks for every cache, which begin as `start`.

    Only the caches in `order` change; it has neighbours on the ground near each other. What is
    `at_hand` needs no fetching. Of the `limits`, this class heeds only the price of fills.
    """

    def __init__(
        self,
        blocks: Blocks,
        overlaps: Overlaps,
        capacities: Array,
        *,
        order: Array,
        limits: Limits,
        start: Lists,
        at_hand: Lists | None = None,
        local: LocalWeights | None = None,
    ) -> None:
        caches, price = len(capacities), limits.fill_price
        self.blocks, self.overlaps, self.limits, self._order = blocks, overlaps, limits, order
        self.restrict_to(np.ones(caches, bool))
        nothing = Lists.empty(caches)
        self.terms = Terms(
            at_hand=at_hand or nothing,
            local=local or LocalWeights(nothing, *np.zeros((4, 0))),
            fill_factors=price.factors(caches),
            per_file=float(price.per_file),
            per_byte=float(price.per_byte),
            spare=np.zeros(2, np.int64),
        )
        slots = np.searchsorted(np.cumsum(np.sort(blocks.sizes)), capacities, "right")
        if limits.budget is not None:
            usual = np.searchsorted(np.cumsum(blocks.sizes), limits.budget / max(len(order), 1))
            slots = np.minimum(slots, max(_MOST_SLOTS // caches, 2 * int(usual), 64))
        _, block, chunks = entries = start.entries()
        usage = np.zeros((caches, 2), np.int64)
        usage[:, STORAGE] = row_sums(offsets_of(start.counts), blocks.sizes[block] * chunks)
        self.state = State(
            lists=Lists.of(slots * self.free, *entries),
            capacities=capacities.astype(np.int64),
            unsettled=self.free.copy(),
            gains=np.zeros(caches),
            usage=usage,
            runners_up=np.full(caches, -1, np.int32),
        )
        slots = np.diff(self.state.lists.offsets)
        known = row_sums(overlaps.offsets, slots[overlaps.neighbours]) + 4 * slots
        known += self.terms.at_hand.counts + self.terms.local.lists.counts
        self._most_candidates = min(int(known.max()) + _MOST_OTHERS, len(blocks.sizes) + 1)
        self._readers = np.bincount(overlaps.neighbours, minlength=caches)
        self._per_thread = threading.local()

    def restrict_to(self, caches: Array) -> None:
        """From now on, only the marked caches are `free` to change."""
        order = self._order[caches[self._order]]
        self.free = np.zeros(len(caches), bool)
        self.free[order] = True
        self._rounds = _independent_tiles(order, self.overlaps)

    @property
    def sweep_work(self) -> float:
        """The cost of one sweep with lists as long as now, in about quarters of a nanosecond."""
        counts, chunks = self.state.lists.counts, self.blocks.chunks
        reads = (counts * self._readers + 16 * (counts + 1) * self.free).sum()
        per_read = (self.overlaps.masks.shape[1] + 16) * (1 if chunks == 1 else max(4, chunks // 2))
        return float(reads * per_read) + 1

    @property
    def limited(self) -> bool:
        """Whether the caches share a total."""
        return False

    def fork(self) -> Self:
        other = copy(self)
        other.state = State._make(part.copy() for part in self.state)
        return other

    def visit(self, caches: Array, temperatures: Array = _COLD, key: int = 0) -> float:
        """Returns what the changes gained."""
        if not len(self.blocks.sizes):
            return 0.0
        if not hasattr(self._per_thread, "space"):
            shape = self._most_candidates, self.overlaps.masks.shape[1]
            coded = chunk_counts_for(self.blocks.chunks, *shape)
            self._per_thread.space = candidates_for(self.blocks, *shape), coded
        sweeps = Sweeps(caches, temperatures, key)
        inputs = Inputs(self.overlaps, self.blocks, self.terms)
        return respond(sweeps, inputs, self.state, *self._per_thread.space)

    def sweep(self, pool: ThreadPool, temperatures: Array = _COLD, key: int = 0) -> float:
        """Tiles of a round share no neighbours, so the threads cannot affect the outcome."""
        rounds = self._rounds
        if self.terms.rationed:
            # Caches that draw on one ration take turns.
            rounds = [[tile] for tiles in rounds for tile in tiles]
        return sum(
            sum(pool.map(lambda tile: self.visit(tile, temperatures, key), tiles))
            for tiles in rounds
        )

    def find_prices(self, pool: ThreadPool) -> None:
        """Here the caches share no total, so there is no price to find."""

    def settle(
        self, pool: ThreadPool, sweeps: int = MOST_SETTLING_SWEEPS, enough: float = 0
    ) -> None:
        """Best responses, until a sweep gains no more than `enough`."""
        self.state.unsettled[:] = self.free
        for _ in range(sweeps):
            if self.sweep(pool) <= enough:
                break

    def settle_in_place(self, pool: ThreadPool) -> None:
        """From lists within the limits, best responses that take nothing from other caches."""
        self.settle(pool, 8)

    def anneal(self, pool: ThreadPool, temperatures: Array, key: int) -> None:
        """Sweeps at falling temperatures, in pieces short enough to cancel."""
        tiles = sum(len(tiles) for tiles in self._rounds)
        # A tile that ran far ahead of its neighbours would freeze before them.
        at_once = int(np.clip(_PIECE_WORK * tiles / self.sweep_work, 1, 500 if tiles == 1 else 4))
        for start, stop in spans(len(temperatures), at_once):
            self.sweep(pool, temperatures[start:stop], key ^ (start << 32))

    def plan(self) -> Plan:
        """The lists as files. Room short of a block takes the first files of the runner-up."""
        cache, block, chunks = self.state.lists.entries()
        runs = [(cache, self.blocks.edges[block], self.blocks.edges[block + 1], chunks)]
        if not (self.blocks.single or self.limits.counts_transfers):
            room = self._spare_room()
            cache = np.flatnonzero(room)
            parts = self.blocks.runs_within(self.state.runners_up[cache], room[cache])
            runs += [(cache, *part) for part in parts]
        return Plan.from_runs(len(self.free), *map(np.concatenate, zip(*runs, strict=True)))

    def _spare_room(self) -> Array:
        """The storage that each cache gives to a part of its runner-up."""
        capacities, usage, block = self.state.capacities, self.state.usage, self.state.runners_up
        whole_block = self.blocks.sizes[block] * self.blocks.chunks * (block >= 0)
        room: Array = np.clip(capacities - usage[:, STORAGE], 0, whole_block)
        if self.limits.deployed is not None and not self.blocks.equal_files:
            # Under a block's worth of bytes is no reason to touch a list that stays as it is.
            room *= (usage[:, TRANSFERS] > 0) | (room > capacities // 48)
        return room


def _independent_tiles(caches: Array, overlaps: Overlaps) -> list[list[Array]]:
    """Runs of nearby caches, grouped so that no two in a group touch: a greedy graph colouring."""
    if len(caches) <= ONE_TILE:
        return [[caches]]
    count = int(np.clip(len(caches) // 128, 16, max(96, len(caches) // 2048)))
    tiles = np.array_split(caches, count)
    tile_of = np.full(len(overlaps.demand), count)
    tile_of[caches] = np.repeat(np.arange(count), [len(tile) for tile in tiles])
    touching = np.zeros((count + 1, count + 1), bool)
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
