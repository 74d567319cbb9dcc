"""Web Mercator, for display only: the world is one unit wide, and y runs south."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from planner.arrays import Array
from planner.geometry.geodesy import EARTH_RADIUS_M, ECCENTRICITY_SQUARED, wrap_longitude

_MOST_LATITUDE = 89.0


def to_world(lon: Array, lat: Array, centre_lon: float) -> Array:
    """x may pass 0 or 1, so that a network on the 180° meridian stays together."""
    y = np.arcsinh(np.tan(np.radians(np.clip(lat, -_MOST_LATITUDE, _MOST_LATITUDE))))
    # Stored column by column, which makes each frame's arithmetic several times faster.
    return np.array([wrap_longitude(lon, centre_lon) / 360 + 0.5, 0.5 - y / (2 * np.pi)]).T


def to_degrees(x: Array, y: Array) -> tuple[Array, Array]:
    return wrap_longitude(360 * (x - 0.5)), np.degrees(np.arctan(np.sinh(2 * np.pi * (0.5 - y))))


def metres_per_unit(lat: Array) -> Array:
    """Along the parallel."""
    angle = np.radians(lat)
    normal = EARTH_RADIUS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(angle) ** 2)
    length: Array = 2 * np.pi * normal * np.cos(angle)
    return length


@dataclass(frozen=True)
class View:
    """A picture of `width` × `height` pixels centred on (x, y), at `scale` pixels per unit."""

    x: float
    y: float
    scale: float
    width: int
    height: int

    @classmethod
    def around(cls, xy: Array, margin: float, width: int, height: int) -> Self:
        low, high = xy.min(axis=0) - margin, xy.max(axis=0) + margin
        scale = 0.94 * (np.array([width, height]) / np.maximum(high - low, 1e-8)).min()
        x, y = ((low + high) / 2).tolist()
        return cls(x, y, float(scale), width, height)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """Left, top, right, bottom."""
        x, y = self.width / 2 / self.scale, self.height / 2 / self.scale
        return self.x - x, self.y - y, self.x + x, self.y + y

    @property
    def metres_per_pixel(self) -> float:
        return (
            float(metres_per_unit(to_degrees(np.array(self.x), np.array(self.y))[1])) / self.scale
        )

    def resampled(self, factor: float) -> Self:
        """The same ground, in so many times the pixels across."""
        width, height = max(round(self.width * factor), 1), max(round(self.height * factor), 1)
        return replace(self, scale=self.scale * width / self.width, width=width, height=height)

    def to_pixels(self, xy: Array) -> Array:
        pixels: Array = (xy - self.bounds[:2]) * self.scale
        return pixels

    def degrees_at(self, column: float, row: float) -> tuple[float, float]:
        left, top, _, _ = self.bounds
        lon, lat = to_degrees(
            np.array(left + column / self.scale), np.array(top + row / self.scale)
        )
        return float(lon), float(lat)

    def pixel_degrees(self) -> tuple[Array, Array]:
        """The centre of every pixel, row by row."""
        left, top, _, _ = self.bounds
        columns, rows = np.arange(self.width) + 0.5, np.arange(self.height) + 0.5
        lon, lat = to_degrees(left + columns / self.scale, top + rows / self.scale)
        return np.tile(lon, self.height), np.repeat(lat, self.width)

    def scale_bar(self, longest: float) -> tuple[float, float]:
        """A round distance in metres of at most `longest` pixels, and its pixels."""
        metres = round_step(longest * self.metres_per_pixel)
        return metres, metres / self.metres_per_pixel


def round_step(most: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is no more than `most`."""
    power = 10.0 ** np.floor(np.log10(max(most, 1e-12)))
    return float(power * max(step for step in (1, 2, 5) if step * power <= max(most, power)))
