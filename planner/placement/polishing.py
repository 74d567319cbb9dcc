"""Iterated local search, for small problems where one file is a large part of a cache.

Best responses stop where no cache gains alone. Here a few neighbours at a time choose again under
noise, and the outcome is judged on the exact demand, so that several caches can change together.
"""

from dataclasses import replace
from random import Random

import numpy as np

from planner.arrays import Array, offsets_of, sealed
from planner.model.plan import Plan
from planner.placement.engine.response import TRANSFERS
from planner.placement.engine.search import Search
from planner.placement.engine.setting_up import search_for
from planner.placement.hits import Segments, segment_hits
from planner.placement.limits import UNLIMITED, FillPrice, Limits
from planner.placement.problem import Problem
from planner.runtime.bits import key_for
from planner.runtime.progress import report

# At effort 1, about a second. With fewer trials than these per stored file or cache, none helps.
_TRIALS, _TRIALS_PER_FILE, _TRIALS_PER_CACHE = 2400, 12, 14
# A tiny problem is solved long before that.
_PLENTY_PER_FILE = 80
# Each trial reads the whole coverage and all files that could get in, so those must be few too.
_MOST_ENTRIES, _MOST_FILES = 100_000, 5000
# The ranges from which a trial draws its temperature, the noise on the files' weights that all its
# caches share, and its prices of storage and of transfers. A scarce transfer can be worth several
# of the files that are stored. These did best on the scenarios of `benchmarks/exactness.py`.
_TEMPERATURES, _SHARED_NOISE, _PRICES = (0.1, 0.8), (0.0, 0.6), ((0.13, 1.35), (0.13, 6.0))
_COOLING = np.array([1, 0.6, 0.3])
_MOST_NEIGHBOURS, _MOST_OTHERS, _EMPTIED = 8, 4, 0.3
# Moving a cache to another site is change enough, so this share of such trials has no noise.
_CALM_MOVES = 0.6
# At first, a trial may lose about this share of what a stored file serves and still be kept.
_TOLERANCE = 0.3


def polished(problem: Problem, limits: Limits, plan: Plan, effort: float, seed: int) -> Plan | None:
    """A plan at least as good, and like the given one within the limits.

    None if the ranked problem is too large for this search to help.
    """
    caches, stored = int(np.count_nonzero(problem.capacities)), int(plan.file_counts.sum())
    trials, price = int(effort * _TRIALS), limits.fill_price
    files = 32 + 2 * max(each.stops.max(initial=0) for each in (plan, limits.deployed or plan))
    if (
        not (caches and len(problem.popularity))
        or trials < max(_TRIALS_PER_FILE * stored, _TRIALS_PER_CACHE * caches)
        or len(problem.coverage.sites) > _MOST_ENTRIES
        or files > _MOST_FILES
        or price.per_byte
    ):
        return None
    trials = min(trials, _PLENTY_PER_FILE * (stored + caches))
    sizes = None if problem.sizes is None else problem.sizes[:files]
    problem = replace(problem, popularity=problem.popularity[:files].copy(), sizes=sizes)
    walk = _Walk(problem, limits, plan, seed)
    best = search = walk.start
    least = cost = walk.cost(search)
    for number in range(trials):
        report("Polishing the plan", number / trials)
        trial = walk.perturbed(search)
        tolerance = (
            _TOLERANCE * walk.per_file * (1 - number / trials) ** 2 * walk.dice.expovariate(1)
        )
        if (trial_cost := walk.cost(trial)) < cost + tolerance:
            search, cost = trial, trial_cost
            if cost < least - 1e-13:
                best, least = search, cost
    return best.plan()


class _Walk:
    """Random steps between plans that keep to the limits. A stored file serves `per_file`."""

    def __init__(self, problem: Problem, limits: Limits, plan: Plan, seed: int) -> None:
        self._problem, self._totals = problem, np.array(limits.totals)
        self._caches = np.flatnonzero(problem.capacities)
        self._locked = limits.locked_among(problem.capacities)
        # For single numbers, Python's generator is ten times as quick as numpy's.
        key = key_for(seed, "polishing")
        self.dice, self._rng = Random(key), np.random.default_rng(key)
        served = max(1 - problem.miss(plan), 1e-3)
        self.per_file = served / max(plan.file_counts.sum(), 1)
        per_unit = served / max(plan.loads(problem.sizes).sum(), problem.unit_sizes.min())
        self._prices = np.array([per_unit, self.per_file]) * (self._totals < UNLIMITED)
        self._limited = bool(self._prices.any())

        # Between plans that are otherwise as good, the one with fewer transfers wins.
        tie_break = FillPrice(1e-12 if limits.deployed is None else 1e-3 * self.per_file)
        unshared = Limits(deployed=limits.deployed, fill_price=limits.fill_price or tie_break)
        self.start = search = search_for(problem, unshared, start=plan)
        search.terms = search.terms._replace(hysteresis=0.0)
        fetched = plan if limits.deployed is None else plan.beyond(limits.deployed)
        search.state.usage[:, TRANSFERS] = fetched.file_counts
        if limits.equip is not None:
            claims = np.lexsort((problem.capacities == 0, plan.file_counts == 0, ~self._locked))
            search.state.capacities[claims[limits.equip :]] = 0

    def cost(self, search: Search) -> float:
        """The price of the fills, less what is served."""
        problem, lists, terms = self._problem, search.state.lists, search.terms
        _, file, chunks = lists.entries()
        offsets, chunks = sealed(offsets_of(lists.counts)), sealed(chunks.astype(np.int32))
        file = file.astype(np.uint32)
        plan = Segments(offsets, file, file + 1, chunks, problem.popularity)
        patches = 0, len(problem.coverage.weights)
        served = problem.coverage.mean(
            segment_hits(problem.coverage, plan, problem.chunks, patches)
        )
        fills = (terms.fill_factors * search.state.usage[:, TRANSFERS]).sum()
        return float(terms.per_file * fills - served)

    def perturbed(self, search: Search) -> Search:
        trial, dice = search.fork(), self.dice
        state, (group, moved) = trial.state, self._group(trial)
        if dice.random() < _EMPTIED:
            state.lists.counts[group] = state.usage[group] = 0
        terms = trial.terms._replace(rationed=True, spare=self._totals - state.usage.sum(axis=0))
        per_unit, per_transfer = self._prices * [self._draw(*span) for span in _PRICES]

        def respond(caches: Array, temperatures: Array, share: float) -> None:
            prices = {"storage_price": share * per_unit, "transfer_price": share * per_transfer}
            trial.terms = terms._replace(**prices)
            state.unsettled[group] = True
            trial.visit(caches, temperatures, dice.getrandbits(62))

        heat = 0.0
        if not (moved and dice.random() < _CALM_MOVES):
            heat, spread = self._draw(*_TEMPERATURES), dice.uniform(*_SHARED_NOISE)
            noise = self._rng.lognormal(0, spread, len(search.blocks.density))
            trial.blocks = search.blocks._replace(density=search.blocks.density * noise)
        respond(group, heat * _COOLING, 1.0)
        trial.blocks = search.blocks
        if self._limited:
            respond(group, np.zeros(1), 0.6)
            state.unsettled[self._caches] = True
            respond(self._rng.permutation(self._caches), np.zeros(1), 0.3)
        respond(self._rng.permutation(self._caches), np.zeros(3), 0.0)
        return trial

    def _draw(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.dice.random())

    def _group(self, trial: Search) -> tuple[Array, bool]:
        """A cache, some neighbours, and others that draw on a shared total. If that cache is not
        equipped, it takes the place of one that is. Also returns whether it did."""
        capacities, dice = trial.state.capacities, self.dice
        centre = self._caches[dice.randrange(len(self._caches))]
        near = trial.overlaps.near(centre)
        near = near[capacities[near] > 0]
        count = min(dice.randrange(_MOST_NEIGHBOURS), len(near))
        group = [centre, *dice.sample(near.tolist(), count)]
        movable = np.flatnonzero(capacities * ~self._locked)
        if moved := bool(len(movable) and not capacities[centre]):
            close = near[~self._locked[near]]
            leaving = dice.choice(
                (close if len(close) and dice.random() < 0.5 else movable).tolist()
            )
            capacities[leaving], capacities[centre] = 0, self._problem.capacities[centre]
            group = [leaving, *group, *trial.overlaps.near(leaving).tolist()]
        if self._limited:
            users = np.flatnonzero(trial.state.usage[:, self._prices > 0].all(axis=1)).tolist()
            group += dice.choices(users or group, k=dice.randrange(_MOST_OTHERS))
        return np.array(group, np.int64), moved
