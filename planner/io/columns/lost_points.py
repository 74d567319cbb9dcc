"""Degrees that have lost their decimal point: 52510210, or 52.510.210 from a spreadsheet."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from planner.arrays import Array
from planner.io.columns.crs import surveyed

# No grid in metres or feet has both axes above the first, or either above the second.
_BOTH_BEYOND_GRIDS, _ONE_BEYOND_GRIDS = 1e7, 6.1e7


@dataclass(frozen=True)
class LostPoints:
    """Each value had `decimals` places or, if zeros were cut off, lies nearest to `middle`."""

    middle: tuple[float, float]
    decimals: int | None

    @classmethod
    def found_in(cls, x: Array, y: Array) -> Self | None:
        """None if the numbers might as well be metres."""
        usual = [_usual(values) for values in (x, y)]
        sizes = sorted(map(abs, usual))
        whole = ((x % 1 == 0) & (y % 1 == 0)).mean() > 0.5
        if not whole or (sizes[0] < _BOTH_BEYOND_GRIDS and sizes[1] < _ONE_BEYOND_GRIDS):
            return None
        places = {k: (usual[0] / 10**k, usual[1] / 10**k) for k in range(4, 17)}
        possible = [k for k, (lon, lat) in places.items() if abs(lon) <= 180 and abs(lat) <= 90]
        if not possible:
            return None
        # One more place is possible too, where only that lands in surveyed country.
        decimals = possible[0]
        if (
            len(possible) > 1
            and surveyed(*places[decimals + 1]) > 2 * surveyed(*places[decimals]) + 2
        ):
            decimals += 1
        fixed = bool((x % 10 == 0).any() or (y % 10 == 0).any())
        return cls(places[decimals], decimals if fixed else None)

    def restored(self, x: Array, y: Array) -> tuple[Array, Array]:
        east, north = (self._axis(*pair) for pair in zip((x, y), self.middle, strict=True))
        return east, north

    def _axis(self, values: Array, middle: float) -> Array:
        if self.decimals is not None:
            # 0.123456 has become 123.456, which was read with its thousands mark as a point.
            digits = np.where(values % 1 == 0, values, np.round(values * 1000))
            return np.asarray(digits / 10**self.decimals)
        with np.errstate(divide="ignore", invalid="ignore"):
            restored: Array = values / 10 ** np.round(np.log10(np.abs(values / middle)))
        return restored


def _usual(values: Array) -> float:
    """The median of those values that have the most common number of digits."""
    digits = np.log10(np.maximum(np.abs(values), 1)).astype(int)
    counts = np.bincount(digits)
    return float(np.median(values[digits == len(counts) - 1 - np.argmax(counts[::-1])]))
