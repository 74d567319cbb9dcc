"""Feeding a stream of requests to the caches, while another thread draws the next ones."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextvars import copy_context

import numpy as np

from planner.arrays import Array
from planner.runtime.progress import stop_if_cancelled
from planner.simulation.policies import Requests, Totals

_CURVE_GROWTH = 1.15
_STEP = 2**15

Serve = Callable[[Requests, int, Array], Totals]


class Replay:
    """`curve` gathers (requests so far, miss since the last point) at growing intervals.

    `weights` are the files' sizes for the totals, where the caches count all files the same.
    """

    def __init__(
        self,
        serve: Serve,
        stream: Iterator[Requests],
        drawer: Executor,
        weights: Array | None = None,
    ) -> None:
        self.clock, self._weights = 0, weights
        self.curve: list[tuple[int, float]] = []
        self._serve, self._stream, self._drawer = serve, stream, drawer
        self._ahead = self._draw_ahead()
        self._batch: Requests | None = None
        self._used = self._point_start = self._point_misses = 0
        self._point_end = 256
        self._served_by = np.empty(_STEP, np.int32)

    def run(self, count: int) -> Array:
        """Serve `count` more requests. Returns the totals of what `serve` returns."""
        totals, stop = np.zeros(4), self.clock + count
        while self.clock < stop:
            stop_if_cancelled()
            requests = self._next(min(stop, self._point_end, self.clock + _STEP) - self.clock)
            outcome = self._serve(requests, self.clock, self._served_by)
            if self._weights is not None:
                sizes = self._weights[requests.files]
                missed = sizes[self._served_by[: len(sizes)] < 0].sum()
                outcome = (outcome[0], missed, sizes.sum(), outcome[3])
            totals += outcome
            self.clock += len(requests.files)
            self._point_misses += outcome[0]
            if self.clock == self._point_end:
                self.curve.append(
                    (self.clock, self._point_misses / (self.clock - self._point_start))
                )
                self._point_start, self._point_misses = self.clock, 0
                self._point_end = max(self.clock + 256, int(self.clock * _CURVE_GROWTH))
        return totals

    def _draw_ahead(self) -> Future[Requests | None]:
        return self._drawer.submit(copy_context().run, lambda: next(self._stream, None))

    def _next(self, most: int) -> Requests:
        while self._batch is None or self._used == len(self._batch.files):
            self._batch, self._used = self._ahead.result(), 0
            if self._batch is None:
                raise EOFError("The stream has fewer requests than were asked for.")
            self._ahead = self._draw_ahead()
        part = slice(self._used, self._used + most)
        batch = self._batch
        self._used += len(batch.files[part])
        return batch._replace(patches=batch.patches[part], files=batch.files[part])
