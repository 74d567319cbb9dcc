"""Lagrangian relaxation of the totals that caches share: a budget, and a limit on transfers.

All caches pay one price for storage and one for transfers. Each price follows its total, so both
go where they gain most. What is left under a limit is then handed out at falling prices.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from planner.arrays import Array
from planner.placement.engine.blocks import usual_storage
from planner.placement.engine.response import STORAGE, TIE_BREAK, TRANSFERS
from planner.placement.engine.search import MOST_SETTLING_SWEEPS, Search
from planner.placement.limits import UNLIMITED
from planner.runtime.progress import report
from planner.runtime.threads import ThreadPool, spans

# While annealing, prices move at least this often, and about 40 times in each stage.
_SWEEPS_PER_PRICE = 8
# Enough for a first guess that is wrong by a factor of a million.
_MOST_PRICE_ROUNDS = 30
# The shares of the prices at which what is spare is offered, so that the best uses come first.
_DISCOUNTS = (0.99, 0.97, 0.93, 0.85, 0.7, 0.5, 0.25, 0.1, 0.01)


@dataclass(frozen=True)
class Price:
    """Moves by the factor exp(`step`), which shrinks each time the total crosses its limit."""

    value: float
    step: float = math.log(2)
    rising: bool | None = None

    def following(self, excess: int) -> Self:
        if not excess or not self.value:
            return self
        rising = bool(excess > 0)
        step = self.step * (1.2 if self.rising in (None, rising) else 0.5)
        step = min(max(step, 0.004), 1.2)
        value = self.value * math.exp(step if rising else -step)
        return type(self)(max(value, 1e-200), step, rising)


class PricedSearch(Search):
    """Only after `settle` do the lists keep to the budget and the limit on transfers."""

    @property
    def limited(self) -> bool:
        return True

    @cached_property
    def prices(self) -> list[Price]:
        """At first, half of what the block at the margin gains where nobody else holds it."""
        blocks, (budget, transfers) = self.blocks, self.limits.totals
        demand = float(self.overlaps.demand[self.free].mean()) / 2 + 1e-30
        storage = usual_storage(self.state.capacities, self.limits.budget) / blocks.chunks
        last = len(blocks.sizes) - 1
        margin = int(np.searchsorted(np.cumsum(blocks.sizes), storage))
        density = blocks.density[min(margin + 1, last)]
        weight = blocks.heaviest[min(transfers // self.free.sum(), last)]
        per_unit = (density + 1e-9 * blocks.density[0]) * demand / blocks.chunks
        per_transfer = (weight + 1e-9 * blocks.heaviest[0]) * demand
        return [
            Price(per_unit * (budget < UNLIMITED)),
            Price(per_transfer * (transfers < UNLIMITED)),
        ]

    def _charge(self, share: float = 1.0) -> None:
        storage, transfer = (share * float(price.value) for price in self.prices)
        if self.limits.max_transfers is not None:
            # A transfer that counts against a limit must gain more than a tie-break.
            transfer += 2 * TIE_BREAK * float(self.blocks.heaviest[0] * self.overlaps.demand.max())
        self.terms = self.terms._replace(storage_price=storage, transfer_price=transfer)

    def _respond(self, pool: ThreadPool, sweeps: int = 1, share: float = 1.0) -> None:
        self._charge(share)
        super().settle(pool, sweeps)

    def _excess(self) -> Array:
        excess: Array = self.state.usage.sum(axis=0) - self.limits.totals
        return excess

    def _follow_totals(self) -> None:
        totals = zip(self.prices, self._excess(), strict=True)
        self.prices = [price.following(excess) for price, excess in totals]

    def find_prices(self, pool: ThreadPool) -> None:
        """Best responses at changing prices, until those bring the totals near their limits."""
        first = [price.value for price in self.prices]
        for turn in range(_MOST_PRICE_ROUNDS):
            report("Finding where storage and transfers gain most", turn / _MOST_PRICE_ROUNDS)
            self._respond(pool)
            near = np.abs(self._excess()) <= (0, 0.02 * self.limits.totals[TRANSFERS])
            if all(
                met or price.step < 0.03 or price.value <= 1e-4 * start
                for met, price, start in zip(near, self.prices, first, strict=True)
            ):
                return
            self._follow_totals()

    def anneal(self, pool: ThreadPool, temperatures: Array, key: int) -> None:
        at_once = int(np.clip(len(temperatures) // 40, 1, _SWEEPS_PER_PRICE))
        for start, stop in spans(len(temperatures), at_once):
            self._charge()
            self.state.unsettled[:] = self.free
            super().anneal(pool, temperatures[start:stop], key ^ (start << 44))
            self._follow_totals()

    def settle(
        self, pool: ThreadPool, sweeps: int = MOST_SETTLING_SWEEPS, enough: float = 0
    ) -> None:
        """Raise the prices until the totals fit, and hand out what is then spare."""
        self._respond(pool, min(sweeps, 3))
        rise = 0.005
        while (over := self._excess() > 0).any():
            self.prices = [
                replace(price, value=price.value * (1 + rise * too_much))
                for price, too_much in zip(self.prices, over, strict=True)
            ]
            rise *= 2
            self._respond(pool)
        self.settle_in_place(pool, _DISCOUNTS)

    def settle_in_place(self, pool: ThreadPool, discounts: tuple[float, ...] = ()) -> None:
        spare, binding = -self._excess(), np.array(self.limits.totals) < UNLIMITED
        self.terms = self.terms._replace(rationed=True, spare=spare)
        for share in discounts:
            if spare[binding].any():
                self._respond(pool, 1, share)
        if binding[STORAGE] or spare[TRANSFERS]:
            self._respond(pool, 8, 0.0)
        self.terms = self.terms._replace(rationed=False)

    def _spare_room(self) -> Array:
        """What is left of a budget goes to the caches whose runners-up are worth most."""
        room, rates = super()._spare_room(), self.blocks.density[self.state.runners_up]
        order = np.argsort(-rates * self.overlaps.demand, kind="stable")
        earlier = np.cumsum(room[order]) - room[order]
        room[order] = np.clip(-self._excess()[STORAGE] - earlier, 0, room[order])
        return room
