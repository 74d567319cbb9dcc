"""The part of a scenario that has to do with the ground, as a key for remembering results."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from planner.arrays import Array
from planner.geometry.geodesy import Ground, ground_of
from planner.model.layer import Layer
from planner.model.scenario import Scenario
from planner.model.sites import Sites
from planner.runtime.memory import remembered


@dataclass(frozen=True)
class Geography:
    """Equal for scenarios that differ only in content, storage or strategy."""

    sites: Sites
    anchors: Sites
    radius_m: float
    demand: str | Layer | None
    area: Layer | None
    seed: int

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        s = scenario
        return cls(s.sites, s.anchors, s.radius_m, s.demand, s.area, s.seed)

    @property
    def ground(self) -> Ground:
        return ground_of(self.anchors)

    @property
    def study_area(self) -> shapely.Geometry:
        """In the plane. Sites on a line enclose nothing, so their range is added round them."""
        outline = enclosed_area(self.anchors, self.area)
        return outline if outline.area else outline.buffer(self.radius_m, quad_segs=64)

    def radii_m(self, sites: Sites) -> Array:
        return np.nan_to_num(sites.values("radius_m"), nan=self.radius_m)


@remembered(4)
def enclosed_area(sites: Sites, area: Layer | None) -> shapely.Geometry:
    """The user's study area, else the generated window, else the convex hull of the sites."""
    ground = ground_of(sites)
    if area is not None:
        return shapely.union_all(ground.shapes_to_plane(area.shapes))
    if window := sites.window:
        x, y = window.width_m / 2, window.height_m / 2
        return shapely.box(-x, -y, x, y)
    xy = ground.to_plane(sites.lon, sites.lat)
    hull = shapely.linestrings(np.vstack([xy, xy[:1]])).convex_hull
    # Projection and rounding give a row of sites a sliver of area.
    return hull.exterior if 0 < hull.area < 0.001 * hull.length**2 else hull
