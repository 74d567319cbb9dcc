"""Synthetic request logs, in which files are released, rise and fade beside a steady library.

After the shot-noise model of Traverso and others, *Temporal Locality in Today's Content Caching:
Why it Matters and How to Model it*.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from planner.arrays import TEXT, Array, sealed
from planner.model.catalogue import Catalogue
from planner.model.request_log import LogRows, RequestLog

EXAMPLE = "example:log"
# Monday 6 January 2025, 00:00 UTC.
START = 1_736_121_600
_HOUR = 3600
_PART = 2**17


@dataclass(frozen=True)
class Audience:
    """A `passing` share of the files come and go, each peaking about `days_to_peak` after its
    release. A file's appeal follows Zipf's law, and evenings are busier than mornings."""

    requests: int = 500_000
    days: int = 21
    files: int = 20_000
    exponent: float = 1.0
    passing: float = 0.7
    days_to_peak: float = 1.5
    seed: int = 0

    def rows(self) -> Iterator[LogRows]:
        """In order of time. Files are numbered by their appeal."""
        rng = np.random.default_rng(self.seed)
        # The offset keeps any one file from drowning the rest.
        appeal = (np.arange(self.files) + 5.0) ** -self.exponent
        passing = rng.random(self.files) < self.passing
        to_peak = self.days_to_peak * rng.lognormal(0, 0.5, passing.sum())
        span = self.days + 4 * self.days_to_peak
        released = self.days - span * rng.random(passing.sum())
        busy = 1 - 0.6 * np.cos(2 * np.pi * (np.arange(24 * self.days) - 6) / 24)
        for hour, count in enumerate(rng.multinomial(self.requests, busy / busy.sum())):
            age = np.maximum((hour + 0.5) / 24 - released, 0) / to_peak
            weights = appeal.copy()
            weights[passing] *= age * np.exp(-age) * span / to_peak
            files = rng.choice(self.files, count, p=weights / weights.sum())
            times = START + _HOUR * hour + np.sort(rng.integers(0, _HOUR, count))
            yield LogRows(files, times.astype(float))


def log_of(files: Array, times: Array, name: str) -> RequestLog:
    """Requests in order of time, as a log without places: they come from the scenario's demand."""
    _, first, which, counts = np.unique(
        files, return_index=True, return_inverse=True, return_counts=True
    )
    first_seen = np.argsort(np.argsort(first))
    order = np.argsort(-counts, kind="stable")
    ids = np.strings.add("synthetic-", (first_seen[order] + 1).astype(TEXT))
    positions = sealed(np.argsort(order)[which])

    def rows() -> Iterator[LogRows]:
        for start in range(0, len(files), _PART):
            yield LogRows(positions[start : start + _PART], times[start : start + _PART])

    return RequestLog(
        Catalogue(len(ids), counts=counts[order].astype(float), ids=ids, name=name, from_log=True),
        len(files),
        rows,
        sealed(first_seen[order]),
        start=float(times[0]),
        end=float(times[-1]),
        format="synthetic",
    )


def synthetic_log(audience: Audience) -> RequestLog:
    hours = list(audience.rows())
    files = np.concatenate([hour.files for hour in hours])
    times = np.concatenate([hour.times for hour in hours if hour.times is not None])
    return log_of(files, sealed(times), "Synthetic log")


@cache
def example_log() -> RequestLog:
    """What `example:log` stands for. It suits any network of up to a few hundred sites."""
    return synthetic_log(Audience())
