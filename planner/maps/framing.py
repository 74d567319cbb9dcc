"""The view that shows a whole network."""

import numpy as np
import shapely

from planner.arrays import Array
from planner.geometry.geography import Geography
from planner.maps.mercator import View, metres_per_unit, to_world
from planner.model.layer import Layer
from planner.model.scenario import Scenario
from planner.runtime.memory import remembered

# A layer much wider than the network, such as a nation's provinces round one city, is cut off.
_MOST_WIDER = 3


def home_view(scenario: Scenario, width: int, height: int) -> View:
    return View.around(_corners(scenario), 0, width, height)


def shape_of(scenario: Scenario) -> float:
    """The width of what `home_view` shows, over its height."""
    width, height = np.maximum(np.ptp(_corners(scenario), axis=0), 1e-12)
    return float(width / height)


@remembered(2)
def _corners(scenario: Scenario) -> Array:
    """Round the study area; or else round all that the sites reach, the regions and the demand."""
    sites, centre = scenario.sites, Geography.of(scenario).ground.lon
    if scenario.area is not None:
        return _round_shapes(scenario.area.shapes, centre)
    xy = to_world(sites.lon, sites.lat, centre)
    radii = (scenario.radii_m / metres_per_unit(sites.lat))[:, None]
    reached = [_box(xy - radii), _box(xy + radii)]
    if sites.footprints is not None and shapely.is_geometry(sites.footprints).any():
        reached.append(_round_shapes(sites.footprints, centre))
    network, layers = _box(np.vstack(reached)), []
    for layer in (scenario.regions, scenario.demand):
        if isinstance(layer, Layer) and layer.polygonal:
            box = _round_shapes(layer.shapes, centre)
            across = np.ptp(np.vstack([network, box]), axis=0).max()
            if across < _MOST_WIDER * np.ptp(network, axis=0).max():
                layers.append(box)
                if layer is scenario.demand:
                    # Nothing is painted beyond the demand.
                    reached = [_box(xy)]
    return _box(np.vstack([*reached, *layers]))


def _round_shapes(shapes: Array, centre_lon: float) -> Array:
    bounds = shapely.bounds(shapely.get_parts(shapes))
    return _box(to_world(bounds[:, ::2].ravel(), bounds[:, 1::2].ravel(), centre_lon))


def _box(xy: Array) -> Array:
    return np.array([xy.min(axis=0), xy.max(axis=0)])
