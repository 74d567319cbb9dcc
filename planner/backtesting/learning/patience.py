"""How many periods a fill may take to repay itself, learned by trying each answer on the past.

The trials run on a stand-in for the network: one cache in place of the storage in a client's
reach, where admitting a file costs a fill at as many sites as it takes to reach everyone.
"""

import numpy as np

from planner.arrays import Array

# Periods to repay, each with the forecast that it goes by (a row of `forecast.HORIZONS`).
CHOICES = ((1, 0), (2, 0), (2, 1), (4, 1), (8, 1), (16, 2), (32, 2), (64, 2))
_FIRST_CHOICE = 3
# A trial's record fades by half in this many periods.
_MEMORY = 100
# Real sites duplicate each other and leave storage to a policy, so the stand-in gets this share.
_USEFUL_ROOM = 0.4


class Patience:
    """`room` is the storage in a client's reach, and `price` that of admitting a file."""

    def __init__(self, room: float, price: float) -> None:
        self._room, self._price = room * _USEFUL_ROOM, price
        self._held = [np.empty(0, np.int64)] * len(CHOICES)
        self._records = np.zeros(len(CHOICES))

    def choose(
        self, asked: Array, forecasts: Array, leading: Array, sizes: Array
    ) -> tuple[int, int]:
        """`asked` counts the period that has ended, and `forecasts` the requests of one to come."""
        self._records *= 2 ** (-1 / _MEMORY)
        self._records += [asked[held].sum() for held in self._held]
        tried = any(len(held) for held in self._held)
        best = self._records.argmax() if tried else _FIRST_CHOICE
        for k, (periods, row) in enumerate(CHOICES):
            held = self._held[k]
            files = np.append(held, np.setdiff1d(leading, held, assume_unique=True))
            gains = periods * forecasts[row, files]
            gains[len(held) :] -= self._price
            order = np.argsort(-gains / sizes[files], kind="stable")[: np.count_nonzero(gains > 0)]
            order = order[np.cumsum(sizes[files[order]]) <= self._room]
            # A fill is charged when its file leaves; until then it may still repay.
            left = len(held) - np.count_nonzero(order < len(held))
            self._records[k] -= self._price * left
            self._held[k] = files[order]
        return CHOICES[best]
