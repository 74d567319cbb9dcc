"""The linear relaxation of placement, solved through its dual so that every step is a bound.

Let each patch a bid y_ab ≥ 0 per unit of each grade b of files. No plan serves more than

    Σ_a w_a Σ_i (p_i - y_a,b(i) size_i)⁺  +  Σ_s (the best filling of site s at Σ_{a∋s} w_a y_ab),

whatever the bids. They are lowered by Pock and Chambolle's preconditioned primal-dual method.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from planner.arrays import Array
from planner.model.coverage import Coverage
from planner.runtime.kernels import hot_kernel
from planner.runtime.progress import stop_if_cancelled
from planner.runtime.threads import Crew, balanced_spans, spans

GRADES = 64


class Grades(NamedTuple):
    """Files of nearly equal worth (popularity per unit of storage), taken together.

    A grade counts as `top_share` of its size at its `best` worth and the rest at `ratio` times
    that. This keeps its total, and overstates what any part of it is worth.
    """

    sizes: Array
    best: Array
    ratio: Array
    top_share: Array


def grades_of(worth: Array, sizes: Array, useful: int) -> Grades:
    """At equal ratios of worth. All files past the first `useful` share the last grade."""
    fall = np.log(worth[0] / worth[:useful])
    for step in np.geomspace(1e-3, 100, 120):
        firsts = np.searchsorted(fall, np.arange(0, min(fall[-1], 1e5 * step) + step, step))
        firsts = np.unique(np.append(firsts, useful))
        firsts = firsts[firsts < len(worth)]
        if len(firsts) <= GRADES:
            break
    total = np.add.reduceat(sizes, firsts).astype(float)
    best, worst = worth[firsts], worth[np.append(firsts[1:], len(worth)) - 1]
    mean = np.add.reduceat(worth * sizes, firsts) / total
    spread = best - worst
    top_share = np.clip(np.divide(mean - worst, spread, np.ones(len(best)), where=spread > 0), 0, 1)
    return Grades(total, best, worst / best, top_share)


@dataclass
class Relaxation:
    """`bids` are y over the grade's best worth; `stored` is each site's share of each grade."""

    coverage: Coverage
    grades: Grades
    capacities: Array
    budget: float | None
    bids: Array
    stored: Array
    ahead: Array
    offers: Array
    prices: Array
    budget_price: float = 0.0

    @classmethod
    def starting_from(
        cls,
        coverage: Coverage,
        grades: Grades,
        capacities: Array,
        budget: float | None,
        marginal_worth: Array,
    ) -> Self:
        """Each patch first bids the worth of the last file that its sites could hold for it."""
        bids = np.outer(marginal_worth.astype(np.float32), (1 / grades.best).astype(np.float32))
        shape = coverage.site_count, len(grades.sizes)
        state = np.zeros(shape, np.float32), np.zeros(shape, np.float32), np.zeros(shape)
        np.minimum(bids, 1, out=bids)
        return cls(coverage, grades, capacities, budget, bids, *state, np.zeros(shape[0]))

    def improve(self, crew: Crew, steps: int) -> None:
        coverage, grades = self.coverage, self.grades
        offsets, patches = coverage.by_site
        kinks = grades.ratio.astype(np.float32), grades.top_share.astype(np.float32)
        each = max(len(patches) // 16, 50_000)

        def fill(span: tuple[int, int]) -> tuple[float, float]:
            _offer(offsets, patches, coverage.weights, self.bids, self.offers, demand, *span)
            state = self.offers, self.stored, self.ahead, self.prices, np.empty(len(grades.sizes))
            return _fill(grades, self.capacities, demand, self.budget_price, *state, *span)

        def bid(span: tuple[int, int]) -> None:
            supply = np.empty(len(grades.sizes), np.float32)
            _bid(coverage.offsets, coverage.sites, *kinks, self.ahead, self.bids, supply, *span)

        demand = np.zeros(coverage.site_count)
        site_spans, patch_spans = (
            balanced_spans(offsets, each),
            balanced_spans(coverage.offsets, each),
        )
        for step in range(steps + 1):
            if step:
                crew.map(bid, patch_spans)
            self._reprice(*np.sum(crew.map(fill, site_spans), axis=0))

    def _reprice(self, load: float, slope: float) -> None:
        """A damped Newton step toward the price at which the sites use just the budget."""
        if self.budget is None:
            return
        if price := self.budget_price:
            wanted = price + 0.7 * (load - self.budget) / max(slope, 1e-100)
            self.budget_price = float(np.clip(wanted, 0.6 * price, 1.6 * price))
        else:
            self.budget_price = float(np.median(self.offers.max(axis=1))) * self.grades.best[0] / 10

    def most_served(self) -> float:
        """The bound at the present bids."""
        grades, weights = self.grades, self.coverage.weights
        unpaid = 0.0
        for start, stop in spans(len(weights), 2**14):
            stop_if_cancelled()
            bids = self.bids[start:stop].astype(float)
            share = grades.top_share * (1 - bids)
            share += (1 - grades.top_share) * np.maximum(grades.ratio - bids, 0)
            unpaid += (
                (share * (grades.sizes * grades.best)).sum(axis=1) * weights[start:stop]
            ).sum()
        order = np.argsort(-self.offers * grades.best, axis=1)
        worth = np.take_along_axis(self.offers * grades.best, order, axis=1)
        amounts = _first(grades.sizes[order], self.capacities[:, None])
        if self.budget is not None:
            order = np.argsort(-worth, axis=None)
            worth, amounts = worth.ravel()[order], _first(amounts.ravel()[order], self.budget)
        return float(unpaid + (worth * amounts).sum())


def _first(amounts: Array, room: Array | float) -> Array:
    """As much of each amount, in order, as there is room for."""
    taken: Array = np.clip(room - (np.cumsum(amounts, axis=-1) - amounts), 0, amounts)
    return taken


@hot_kernel
def _bid(
    offsets: Array,
    sites: Array,
    ratio: Array,
    top_share: Array,
    ahead: Array,
    bids: Array,
    supply: Array,
    first: int,
    stop: int,
) -> None:
    """A patch raises its bid for a grade it lacks, and lowers it for one it has twice."""
    zero, one = np.float32(0), np.float32(1)
    for patch in range(first, stop):
        for grade in range(len(supply)):
            supply[grade] = 0
        for entry in range(offsets[patch], offsets[patch + 1]):
            row = ahead[np.uint32(sites[entry])]
            for grade in range(len(supply)):
                supply[grade] += row[grade]
        step = np.float32(1 / max(offsets[patch + 1] - offsets[patch], 1))
        row = bids[patch]
        for grade in range(len(supply)):
            for_all = row[grade] + step * (one - supply[grade])
            for_top = row[grade] + step * (top_share[grade] - supply[grade])
            row[grade] = min(max(min(for_all, max(ratio[grade], for_top)), zero), one)


@hot_kernel
def _offer(
    offsets: Array,
    patches: Array,
    weights: Array,
    bids: Array,
    offers: Array,
    demand: Array,
    first: int,
    stop: int,
) -> None:
    for site in range(first, stop):
        total, demand[site] = offers[site], 0.0
        for grade in range(len(total)):
            total[grade] = 0
        for entry in range(offsets[site], offsets[site + 1]):
            patch = np.uint32(patches[entry])
            weight, row = weights[patch], bids[patch]
            demand[site] += weight
            for grade in range(len(total)):
                total[grade] += weight * row[grade]


@hot_kernel
def _fill(
    grades: Grades,
    capacities: Array,
    demand: Array,
    budget_price: float,
    offers: Array,
    stored: Array,
    ahead: Array,
    prices: Array,
    wish: Array,
    first: int,
    stop: int,
) -> tuple[float, float]:
    """Move each site toward its offers, at the price that keeps it within capacity.

    Returns the total load, and how fast it would fall with the budget's price.
    """
    total_load = total_slope = 0.0
    for site in range(first, stop):
        step, high = 1 / max(demand[site], 1e-100), 0.0
        for grade in range(len(wish)):
            wish[grade] = stored[site, grade] + step * offers[site, grade]
            high = max(high, wish[grade] * grades.best[grade])
        lowest = low = step * budget_price
        price, load, slope = max(prices[site], low), 0.0, 0.0
        for _ in range(40):
            load = slope = 0.0
            for grade in range(len(wish)):
                inverse = 1 / grades.best[grade]
                share = wish[grade] - price * inverse
                load += grades.sizes[grade] * min(max(share, 0.0), 1.0)
                slope += grades.sizes[grade] * inverse * ((share > 0) & (share < 1))
            excess = load - capacities[site]
            if abs(excess) <= 1e-4 * capacities[site] or (excess <= 0 and price == lowest):
                break
            low, high = (price, high) if excess > 0 else (low, price)
            newton = price + excess / max(slope, 1e-100)
            price = newton if low < newton < high else (low + high) / 2
            if newton <= lowest == low:
                price, low = lowest, lowest * (1 - 1e-9) - 1e-100
        prices[site] = price
        total_load, total_slope = total_load + load, total_slope + step * slope * (price == lowest)
        for grade in range(len(wish)):
            share = min(max(wish[grade] - price / grades.best[grade], 0.0), 1.0)
            ahead[site, grade], stored[site, grade] = 2 * share - stored[site, grade], share
    return total_load, total_slope
