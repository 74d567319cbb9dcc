"""The share of requests that a plan serves, patch by patch."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Array
from planner.model.coverage import Coverage
from planner.model.plan import Plan
from planner.runtime.kernels import kernel
from planner.runtime.progress import stop_if_cancelled
from planner.runtime.threads import balanced_spans, in_parallel


class Segments(NamedTuple):
    """A plan over segments of the catalogue, within each of which all files are stored alike."""

    offsets: Array
    starts: Array
    stops: Array
    chunks: Array
    shares: Array


def segments_of(plan: Plan, shares: Array) -> Segments:
    is_edge = np.zeros(plan.stops.max(initial=0) + 1, bool)
    is_edge[plan.starts] = is_edge[plan.stops] = True
    number = (np.cumsum(is_edge) - 1).astype(np.uint32)
    total = np.concatenate([[0], np.cumsum(shares[: len(is_edge) - 1])])
    return Segments(
        plan.offsets, number[plan.starts], number[plan.stops], plan.chunks, np.diff(total[is_edge])
    )


def pieces_of(coverage: Coverage, segments: Segments) -> list[tuple[int, int]]:
    per_site = (segments.stops - segments.starts).sum() / coverage.site_count
    return balanced_spans(coverage.offsets, int(1e7 / (per_site + 1))) or [(0, 0)]


def patch_hits(coverage: Coverage, plan: Plan, shares: Array, chunks: int) -> Array:
    """For each patch, the total share of the files of which enough chunks are in reach."""
    segments = segments_of(plan, shares)
    parts = in_parallel(
        lambda span: _hits(coverage.offsets, coverage.sites, segments, chunks, *span),
        pieces_of(coverage, segments),
    )
    hits: Array = np.minimum(np.concatenate(parts), 1.0)
    return hits


def failure_costs(coverage: Coverage, plan: Plan, shares: Array, chunks: int) -> Array:
    """For each site, how much the miss rises if it alone fails."""
    segments, costs = segments_of(plan, shares), np.zeros(coverage.site_count)
    patches = coverage.offsets, coverage.sites, coverage.weights
    for span in pieces_of(coverage, segments):
        stop_if_cancelled()
        _add_costs(*patches, segments, chunks, costs, *span)
    return costs


@kernel
def _hits(
    offsets: Array, sites: Array, plan: Segments, chunks: int, first: int, stop: int
) -> Array:
    hits = np.empty(stop - first)
    # Counts are never cleared: each patch counts up from a base above all earlier counts.
    held, base = np.zeros(len(plan.shares), np.int64), 0
    for patch in range(first, stop):
        hit, enough = 0.0, base + chunks
        for entry in range(offsets[patch], offsets[patch + 1]):
            site = sites[entry]
            for run in range(plan.offsets[site], plan.offsets[site + 1]):
                for segment in range(plan.starts[run], plan.stops[run]):
                    before = max(held[segment], base)
                    held[segment] = after = min(before + plan.chunks[run], enough)
                    hit += plan.shares[segment] * ((before < enough) & (after == enough))
        hits[patch - first], base = hit, enough
    return hits


@kernel
def _add_costs(
    offsets: Array,
    sites: Array,
    weights: Array,
    plan: Segments,
    chunks: int,
    costs: Array,
    first: int,
    stop: int,
) -> None:
    held, base = np.zeros(len(plan.shares), np.int64), 0
    for patch in range(first, stop):
        near = sites[offsets[patch] : offsets[patch + 1]]
        for site in near:
            for run in range(plan.offsets[site], plan.offsets[site + 1]):
                for segment in range(plan.starts[run], plan.stops[run]):
                    held[segment] = max(held[segment], base) + plan.chunks[run]
        for site in near:
            for run in range(plan.offsets[site], plan.offsets[site + 1]):
                for segment in range(plan.starts[run], plan.stops[run]):
                    if 0 <= held[segment] - base - chunks < plan.chunks[run]:
                        costs[site] += weights[patch] * plan.shares[segment]
        base += chunks * len(near)
