"""Each recipe's figures, and how sure its difference from the best policy alone is."""

import math
from dataclasses import replace

import numpy as np
import scipy

from planner.arrays import Array
from planner.backtesting.outcome import Score
from planner.backtesting.recipes import Recipe

# With less than this, the spread between periods is itself a guess.
FEWEST_PERIODS, FEWEST_REQUESTS = 4, 1000
# Neighbouring periods are alike, so they are joined into at most this many spans.
_SPANS = 15


def scores_of(recipes: list[Recipe], requests: Array, fill_cost: float) -> tuple[Score, ...]:
    """`requests` counts each scored period."""
    scores = [_score(recipe, int(requests.sum()), fill_cost) for recipe in recipes]
    rival = min((score for score in scores if not score.planned_share), key=lambda s: s.cost)

    def with_interval(score: Score) -> Score:
        # Loading the first lists is a known cost, not a sign that periods differ.
        fills = score.period_fills - rival.period_fills
        fills[np.argmax(score.period_fills > 0)] -= score.first_fills
        excess = score.period_misses - rival.period_misses + fill_cost * fills
        interval = interval_of(excess, requests)
        if score is rival or interval is None:
            return score
        once = fill_cost * score.first_fills / int(requests.sum())
        return replace(score, interval=(interval[0] + once, interval[1] + once))

    return tuple(map(with_interval, scores))


def _score(recipe: Recipe, requests: int, fill_cost: float) -> Score:
    name, miss, fills = recipe.policy_name, sum(recipe.misses) / requests, sum(recipe.fills)
    return Score(
        f"planned-{100 * recipe.share:g}+{name}" if recipe.share else name,
        name,
        recipe.share,
        miss,
        recipe.missed_size / recipe.total_size,
        fills,
        miss + fill_cost * fills / requests,
        None,
        np.array(recipe.misses),
        np.array(recipe.fills),
    )


def interval_of(excess: Array, requests: Array) -> tuple[float, float] | None:
    """The 95 % interval of `excess` per request, by batch means over spans of whole periods."""
    if len(requests) < FEWEST_PERIODS or requests.sum() < FEWEST_REQUESTS:
        return None
    count = min(_SPANS, len(requests))
    firsts = np.arange(count) * len(requests) // count
    mean = float(excess.sum() / requests.sum())
    residuals = np.add.reduceat(excess - mean * requests, firsts)
    error = math.sqrt((residuals**2).sum() * count / (count - 1)) / float(requests.sum())
    half = float(scipy.special.stdtrit(count - 1, 0.975)) * error
    return mean - half, mean + half
