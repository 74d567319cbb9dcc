"""What will be asked for next, learned from the requests so far and from nothing else.

Each file has counts that fade at several speeds. Their blend is a first guess. A Poisson
regression corrects it for the file's trend, its age and the thinness of the evidence, and is
fitted after every period to how the earlier guesses fared. Periods without requests do not count
as time, but the length of such a gap is an input.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from planner.arrays import Array
from planner.runtime.kernels import hot_kernel
from planner.runtime.threads import in_parallel

# In periods. The last is as good as no fading.
_HALF_LIVES = np.array([1 / 16, 1 / 4, 1, 4, 16, 64, 1024])
# Their weights in the first guess, most of it on the last few periods.
_BLEND = np.array([0.02, 0.08, 0.25, 0.3, 0.2, 0.1, 0.05])
# In periods: the time scales on which the regression sees a file's youth.
_AGES = np.array([0.25, 1, 4, 16])
# Each forecast is of the coming periods, weighted so that they add up to this many.
HORIZONS = (1, 3, 9)
# A request's time within its period is rounded to one of this many steps.
_STEPS = 64
_FADED = 2 ** ((((np.arange(_STEPS) + 0.5) / _STEPS - 1)[:, None]) / _HALF_LIVES)
# The regression is fitted to this many files of each of the last periods, which keeps it quick.
_EXAMPLES_EACH, _PERIODS_KEPT = 400, 40
# Only the leading files get a correction of their own: at least this many.
_FEWEST_CORRECTED = 2000
# Pulls the correction towards none, with the weight of this many requests.
_RIDGE = 5.0
# Added to both sides of a trend's ratio, so that a count of zero is not infinitely low.
_PSEUDOCOUNT = 0.3
# Large counts scatter more than Poisson's law says: by this share of their square.
_OVERDISPERSION = 0.02
# A correction beyond this factor, as a logarithm, is the regression running off its data.
_MOST_CORRECTION = 4.0
# The curvature is most of a backtest's work. Separate sums let it use vector instructions.
_SUMS_AT_ONCE = 128


@dataclass(eq=False)
class _Examples:
    """Some files as they stood at one renewal, and for each horizon what followed."""

    files: Array
    guess: Array
    features: Array
    weights: Array
    asked: Array
    total: Array
    periods: int = 0


class Forecaster:
    """Files are numbered in the order of their first requests, so those seen are the first.

    About `contested` files compete for a place in the caches, and the fit attends to those.
    """

    def __init__(self, files: int, contested: int, seed: int) -> None:
        self.seen = 0
        self.requests_per_period = 0.0
        self.last_counts = np.zeros(0)
        self._contested = contested
        self._rng = np.random.default_rng(seed)
        self._counts = np.zeros((files, len(_HALF_LIVES)))
        self._totals = np.zeros(len(_HALF_LIVES))
        self._asked = np.zeros(files)
        self._born = np.zeros(files)
        self._periods = 0
        self._examples: list[_Examples] = []
        self._coefficients: Array | None = None

    def observe(self, files: Array, phases: Array) -> None:
        """Requests of the current period, each with the share of it that had passed."""
        steps = np.minimum(phases * _STEPS, _STEPS - 1).astype(np.int64)
        self._totals += (np.bincount(steps, minlength=_STEPS)[:, None] * _FADED).sum(axis=0)
        self.seen = _count(
            files, steps, _FADED, self._counts, self._asked, self._born, self._periods, self.seen
        )

    def renew(self, gap: float) -> Array:
        """End the period. Returns, for each horizon, each file's share of the requests to come.

        `gap` is the number of periods without requests before the next. The shares add up to
        less than one, since files that are not yet known will take the rest.
        """
        self._periods += 1
        self._learn()
        counts = self._counts[: self.seen]
        guess = np.einsum("fk,k->f", counts, _BLEND / self._totals) + 1e-300
        most = min(self.seen, max(4 * self._contested, _FEWEST_CORRECTED))
        leading = largest(guess, most)
        features = self._features(leading, guess[leading], gap)
        if self._coefficients is None:
            self._coefficients = np.zeros((len(HORIZONS), len(features)))
        self._keep_examples(leading, guess[leading], features)
        factors = _factors(self._coefficients, features)
        # The others are too far down to be planned; they are corrected as the last of these are.
        shares: Array = guess * factors[:, -1 - most // 10 :].mean(axis=1, keepdims=True)
        shares[:, leading] = guess[leading] * factors
        counts *= 2 ** (-1 / _HALF_LIVES)
        self._totals *= 2 ** (-1 / _HALF_LIVES)
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1)
        return shares

    def _features(self, files: Array, guess: Array, gap: float) -> Array:
        expected = guess * self._totals[:, None]
        padding = _PSEUDOCOUNT * (expected + 1)
        trends = np.log((self._counts[files].T + padding) / (expected + padding))
        youth = np.exp((self._born[files] - self._periods) / _AGES[:, None])
        evidence = expected[3]
        level = np.log(guess / guess[min(self._contested, len(guess)) // 2]) / 3
        pause = np.full(len(files), np.log1p(gap) / 5)
        others = [np.ones(len(files)), np.exp(-evidence), 4 / (4 + evidence), level]
        after_gap = [pause, pause * trends[5], pause * youth[2]]
        return np.vstack([trends, youth, others, after_gap])

    def _keep_examples(self, files: Array, guess: Array, features: Array) -> None:
        """A sample in which the contested files weigh alike, and the rest less and less."""
        matter = np.minimum(1, guess / guess[min(self._contested, len(guess)) - 1])
        chances = np.minimum(1, matter * _EXAMPLES_EACH / matter.sum())
        kept = np.flatnonzero(self._rng.random(len(files)) < chances)
        asked, total = np.zeros((len(HORIZONS), len(kept))), np.zeros(len(HORIZONS))
        weights = (matter / chances)[kept]
        weights /= 1 + _OVERDISPERSION * guess[kept] * self.requests_per_period
        self._examples.append(
            _Examples(files[kept], guess[kept], features.take(kept, axis=1), weights, asked, total)
        )
        del self._examples[:-_PERIODS_KEPT]

    def _learn(self) -> None:
        self.last_counts = self._asked[: self.seen].copy()
        self._asked[: self.seen] = 0
        requests = self.last_counts.sum()
        step = max(1 / self._periods, 1 / 8)
        self.requests_per_period += step * (requests - self.requests_per_period)
        if self._coefficients is None:
            return
        horizons = np.array(HORIZONS)
        for past in self._examples:
            weight = (1 - 1 / horizons) ** past.periods / horizons
            past.asked += weight[:, None] * self.last_counts[past.files]
            past.total += weight * requests
            past.periods += 1
        features = np.hstack([past.features for past in self._examples])
        asked = np.hstack([past.asked * past.weights for past in self._examples])
        guessed = np.hstack(
            [np.outer(past.total, past.guess * past.weights) for past in self._examples]
        )
        for _ in range(4 if self._periods < 10 else 1):
            expected = guessed * _factors(self._coefficients, features)
            horizon_rows = list(zip(self._coefficients, asked, expected, strict=True))
            self._coefficients += in_parallel(partial(_newton_step, features), horizon_rows)


def largest(values: Array, count: int) -> Array:
    """The positions of the largest values, from the largest down. Of equal ones, the earliest."""
    least = np.partition(values, len(values) - count)[len(values) - count]
    near = np.flatnonzero(values >= least)
    return near[np.argsort(-values[near], kind="stable")[:count]]


def _factors(coefficients: Array, features: Array) -> Array:
    # Not a matrix product: BLAS rounds differently for each thread count.
    logs = np.einsum("hk,kf->hf", coefficients, features)
    factors: Array = np.exp(np.clip(logs, -_MOST_CORRECTION, _MOST_CORRECTION))
    return factors


def _newton_step(features: Array, horizon: tuple[Array, Array, Array]) -> Array:
    coefficients, asked, expected = horizon
    sums = np.zeros((len(features), len(features), _SUMS_AT_ONCE))
    _add_products(features, expected, sums)
    curvature = sums.sum(axis=2)
    curvature += np.tril(curvature, -1).T
    slope = np.einsum("kf,f->k", features, asked - expected) - _RIDGE * coefficients
    step = np.linalg.solve(curvature + _RIDGE * np.eye(len(slope)), slope)
    # A full step from far away overshoots.
    largest = np.abs(np.einsum("k,kf->f", step, features)).max(initial=0)
    damped: Array = step / max(1, largest / 1.5)
    return damped


@hot_kernel
def _add_products(features: Array, weights: Array, sums: Array) -> None:
    """The lower triangle of the weighted Gram matrix, as partial sums along the last axis."""
    for first in range(0, len(weights), sums.shape[2]):
        some = weights[first : first + sums.shape[2]]
        for row in range(len(features)):
            for column in range(row + 1):
                into, left, right = (
                    sums[row, column],
                    features[row, first:],
                    features[column, first:],
                )
                for k in range(len(some)):
                    into[k] += some[k] * left[k] * right[k]


@hot_kernel
def _count(
    files: Array,
    steps: Array,
    faded: Array,
    counts: Array,
    asked: Array,
    born: Array,
    period: int,
    seen: int,
) -> int:
    for k in range(len(files)):
        file = files[k]
        if file >= seen:
            born[file], seen = period + steps[k] / len(faded), file + 1
        asked[file] += 1
        for speed in range(counts.shape[1]):
            counts[file, speed] += faded[steps[k], speed]
    return seen
