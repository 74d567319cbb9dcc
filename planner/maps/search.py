"""Finding a site or a town by part of its name."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import TEXT, Array
from planner.geometry.geodesy import ground_of, wrap_longitude
from planner.maps.towns import folded, gazetteer, town_span_m
from planner.model.sites import Sites

_MOST_OF_A_KIND = 6
# A town this close to the network's bounds is the likelier one to be meant.
_NEAR_DEGREES = 0.5
_LEAST_SPAN_M = 5000.0


@dataclass(frozen=True)
class Place:
    """A `site` by its index, or else a town, which a view `span_m` across shows whole."""

    text: str
    lon: float
    lat: float
    site: int | None = None
    span_m: float = 0.0


def places_called(text: str, sites: Sites) -> list[Place]:
    """Whole names before parts of names, and sites before towns."""
    if not folded(text):
        return []
    ranked = [*_sites_called(text.strip().lower(), sites), *_towns_called(folded(text), sites)]
    return [place for _, place in sorted(ranked, key=lambda pair: not pair[0])]


def _closeness(names: Array, wanted: str) -> Array:
    """0 for the whole name, 1 for its start, 2 for another part of it and 3 for none."""
    at = np.strings.find(names, wanted)
    return np.where(at < 0, 3, np.where(at > 0, 2, names != wanted))


def _sites_called(wanted: str, sites: Sites) -> list[tuple[bool, Place]]:
    """By id, or else by any column of text, such as a name or an address."""
    found: dict[int, tuple[bool, Place]] = {}
    for column in (sites.ids, *sites.columns.values()):
        if column.dtype != TEXT or len(found) >= _MOST_OF_A_KIND:
            continue
        by_id = column is sites.ids
        closeness = _closeness(np.strings.lower(column), wanted)
        matches = np.flatnonzero(closeness < 3)
        for k in matches[np.argsort(closeness[matches], kind="stable")][:_MOST_OF_A_KIND].tolist():
            text = f"Site {sites.ids[k]}" + ("" if by_id else f": {column[k][:60]}")
            place = Place(text, float(sites.lon[k]), float(sites.lat[k]), k)
            found.setdefault(k, (by_id and not closeness[k], place))
    return list(found.values())[:_MOST_OF_A_KIND]


def _towns_called(wanted: str, sites: Sites) -> list[tuple[bool, Place]]:
    known = gazetteer()
    closeness = _closeness(known.searchable, wanted)
    matches = np.flatnonzero(closeness < 3)
    centre = ground_of(sites).lon
    near = np.ones(len(matches), bool)
    for town, site in (
        (wrap_longitude(known.lon[matches], centre), wrap_longitude(sites.lon, centre)),
        (known.lat[matches], sites.lat),
    ):
        near &= (town > site.min() - _NEAR_DEGREES) & (town < site.max() + _NEAR_DEGREES)
    found = []
    for rank in np.lexsort((closeness[matches], ~near))[:_MOST_OF_A_KIND]:
        k = matches[rank]
        text = ", ".join(dict.fromkeys(filter(None, known.texts[k].split("\t"))))
        span_m = max(_LEAST_SPAN_M, float(town_span_m(known.people[k])))
        place = Place(text, float(known.lon[k]), float(known.lat[k]), span_m=span_m)
        found.append((not closeness[k] and bool(near[rank] or not near.any()), place))
    return found
