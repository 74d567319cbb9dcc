"""The user's own geography: demand, regions and the study area."""

from dataclasses import dataclass

import numpy as np
import shapely

from planner.arrays import Array, seal
from planner.errors import InputError


@dataclass(frozen=True, eq=False)
class Layer:
    """Named, weighted shapes in WGS 84 degrees: all points, or all polygons."""

    shapes: Array
    labels: Array
    weights: Array
    name: str = ""

    def __post_init__(self) -> None:
        seal(self.shapes, self.labels, self.weights)
        dimensions = set(shapely.get_dimensions(self.shapes).tolist())
        if dimensions not in ({0}, {2}):
            raise InputError(f"{self.name} must hold only points or only polygons.")
        if not (np.isfinite(self.weights.sum()) and self.weights.min() >= 0 < self.weights.sum()):
            raise InputError(f"The weights in {self.name} must be zero or more, and not all zero.")

    @property
    def polygonal(self) -> bool:
        return bool(shapely.get_dimensions(self.shapes[0]) == 2)
