"""Feeding requests to the caches, while another thread draws the next and records the last."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextvars import copy_context

import numpy as np

from planner.runtime.progress import stop_if_cancelled
from planner.runtime.threads import outcome_of
from planner.simulation.requests import Outcome, Requests

# The convergence curve is drawn on a logarithmic axis, so its points grow apart by this factor.
_CURVE_GROWTH, _FEWEST_PER_POINT = 1.15, 256
# The requests between two looks at Cancel: about a hundredth of a second.
_STEP = 2**17

Serve = Callable[[Requests, int], Outcome]
Record = Callable[[Requests, Outcome], None]


class Replay:
    """`curve` gathers (requests so far, miss ratio since the last point)."""

    def __init__(self, serve: Serve, stream: Iterator[Requests], drawer: Executor) -> None:
        self.clock = 0
        self.curve: list[tuple[int, float]] = []
        self._serve, self._stream, self._drawer = serve, stream, drawer
        self._ahead = self._draw_ahead()
        self._batch: Requests | None = None
        self._used = self._point_start = self._point_misses = 0
        self._point_end = _FEWEST_PER_POINT

    def run(self, count: int, record: Record | None = None) -> int:
        """Serve `count` more requests. Returns how many missed."""
        misses, stop = 0, self.clock + count
        recordings: list[Future[None]] = []
        while self.clock < stop:
            stop_if_cancelled()
            requests = self._next(min(stop, self._point_end, self.clock + _STEP) - self.clock)
            outcome = self._serve(requests, self.clock)
            if record:
                recordings.append(self._drawer.submit(record, requests, outcome))
            missed = int(np.count_nonzero(outcome.places < 0))
            misses += missed
            self.clock += len(requests.files)
            self._point_misses += missed
            if self.clock == self._point_end:
                miss = self._point_misses / (self.clock - self._point_start)
                self.curve.append((self.clock, miss))
                self._point_start, self._point_misses = self.clock, 0
                self._point_end = max(
                    self.clock + _FEWEST_PER_POINT, int(self.clock * _CURVE_GROWTH)
                )
        for recording in recordings:
            outcome_of(recording)
        return misses

    def _draw_ahead(self) -> Future[Requests | None]:
        return self._drawer.submit(copy_context().run, lambda: next(self._stream, None))

    def _next(self, most: int) -> Requests:
        while self._batch is None or self._used == len(self._batch.files):
            self._batch, self._used = outcome_of(self._ahead), 0
            if self._batch is None:
                raise EOFError("The stream has fewer requests than were asked for.")
            self._ahead = self._draw_ahead()
        part = self._batch.part(slice(self._used, self._used + most))
        self._used += len(part.files)
        return part
