"""A lower bound on the miss of every feasible plan."""

import math
from dataclasses import replace

import numpy as np

from planner.arrays import Array, offsets_of
from planner.model.coverage import Coverage
from planner.placement.blocks import by_worth
from planner.placement.bounds.relaxation import Relaxation, grades_of
from planner.placement.problem import Problem
from planner.runtime.progress import report
from planner.runtime.threads import Crew, balanced_spans

# Larger coverages are cut into pieces that each get the full use of their sites. That can only
# lower the floor, and keeps the memory bounded.
_PIECE_ENTRIES = 5_000_000
_ENTRY_STEPS = 150_000_000
_STANDARD_ERRORS = 3


def floor_of(problem: Problem, budget: int | None = None, effort: float = 1.0) -> float:
    """No plan within the capacities (and the total `budget`) misses less than this.

    The bound is exact for the coverage. Where that is a sample, a margin for it is taken off.
    """
    coverage = problem.coverage
    order, sizes = by_worth(problem)
    asked = problem.popularity[order] > 1e-30
    order, sizes = order[asked], sizes[asked]
    if not len(order) or not problem.capacities.any():
        return 1.0
    # A client that reaches n of a file's N chunks is credited with n / N of it.
    capacities = problem.capacities / problem.chunks
    total = None if budget is None else budget / problem.chunks
    worth, before = problem.popularity[order] / sizes, offsets_of(sizes)

    # The cheap bound: each patch gets the top files that all its sites together could hold.
    in_reach = np.minimum(coverage.total_in_reach(capacities), np.inf if total is None else total)
    served = np.interp(in_reach, before, np.append(0, np.cumsum(problem.popularity[order])))
    filled = np.searchsorted(before, in_reach, "right") - 1
    marginal_worth = np.append(worth, 0)[filled]
    grades = grades_of(worth, sizes, min(2 * int(filled.max()) + 8, len(order)))

    entries = len(coverage.sites)
    steps = int(min(effort, 4) * np.clip(_ENTRY_STEPS / (entries + 1), 40, 600))
    piece_count = 1 if total is not None else math.ceil(entries / _PIECE_ENTRIES)
    pieces = balanced_spans(coverage.offsets, entries // max(piece_count, 1) + 1)
    most_served = 0.0
    with Crew() as crew:
        for number, (start, stop) in enumerate(pieces):
            best = float((coverage.weights[start:stop] * served[start:stop]).sum())
            # Where the sites in reach could hold every file, the relaxation has nothing to add.
            open_question = (in_reach[start:stop] < 2 * before[-1]) | (total is not None)
            patches = start + np.flatnonzero(open_question & (in_reach[start:stop] > 0))
            if steps and len(patches):
                piece, sites = _renumbered(coverage.take(patches))
                rest = best - float((piece.weights * served[patches]).sum())
                relaxation = Relaxation.starting_from(
                    piece, grades, capacities[sites], total, marginal_worth[patches]
                )
                for tenth in range(10):
                    report("Proving the floor", (number + tenth / 10) / len(pieces))
                    relaxation.improve(crew, math.ceil(steps / 10))
                    if tenth in (7, 9):
                        best = min(best, rest + relaxation.most_served())
            most_served += best

    spread = math.sqrt(coverage.mean((served - coverage.mean(served)) ** 2))
    # With a budget, storage may be placed unevenly, which the cheap bound does not show.
    margin = _STANDARD_ERRORS * max(spread, 0.0 if total is None else 0.2) / coverage.clients**0.5
    return max(0.0, float(coverage.weights.sum()) - most_served - margin - 1e-9)


def _renumbered(coverage: Coverage) -> tuple[Coverage, Array]:
    """The coverage over only the sites that it names, and those sites."""
    named = np.bincount(coverage.sites, minlength=coverage.site_count) > 0
    sites = (np.cumsum(named) - 1).astype(np.int32)[coverage.sites]
    return replace(coverage, sites=sites, site_order=np.arange(named.sum())), np.flatnonzero(named)
