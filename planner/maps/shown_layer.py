"""A layer of the map, ready to be drawn."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planner.arrays import Array
from planner.maps.mercator import View
from planner.maps.scales import HOLE, Scale
from planner.runtime.progress import stop_if_cancelled

Field = Callable[[Array, Array], Array]
_SPECK_SHADE = 0.72


@dataclass(frozen=True, eq=False)
class ShownLayer:
    """`field` gives the values at longitudes and latitudes; NaN is left blank.

    A `smooth` field is costly and has no edges, so a coarse picture of it is enough. Where sites
    cover each other the higher values show, unless `low_on_top`: the lowest miss is in the
    cities, which would otherwise vanish under the countryside.

    `areas` are those of each site's disc and of a ring round it, with 1 for the usual. `about`
    words a site's value, where the scale's label would not say enough.
    """

    scale: Scale
    at_sites: Array
    field: Field | None = None
    smooth: bool = False
    low_on_top: bool = False
    areas: tuple[Array, Array] | None = None
    about: Callable[[int], str] | None = None

    @property
    def order(self) -> Array:
        """The sites, in the order to draw them."""
        along = self.scale.fraction(self.at_sites)
        prominence = np.where(np.isnan(self.at_sites), -2, -along if self.low_on_top else along)
        return np.argsort(prominence, kind="stable")

    @property
    def speck_colours(self) -> Array:
        """For sites too small for an outline: darker, or the field round them would hide them."""
        colours = self.scale.colours(self.at_sites)
        if self.field is not None:
            colours[:, :3] = colours[:, :3] * _SPECK_SHADE
        return colours

    def describe(self, site: int) -> str:
        value = float(self.at_sites[site])
        if np.isnan(value):
            return self.scale.blank
        if self.about:
            return self.about(site)
        if self.scale.classes or value == HOLE:
            return ""
        return f"{self.scale.title}: {self.scale.label(value)}"

    def picture(self, view: View) -> Array | None:
        """Rows of RGBA bytes."""
        if self.field is None:
            return None
        lon, lat = view.pixel_degrees()
        colours = np.empty((len(lon), 4), np.uint8)
        for start in range(0, len(lon), 2**17):
            stop_if_cancelled()
            part = slice(start, start + 2**17)
            colours[part] = self.scale.colours(self.field(lon[part], lat[part]))
        return colours.reshape(view.height, view.width, 4)
