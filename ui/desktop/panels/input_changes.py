"""What each input of the panel offers, and what entering it does to the scenario."""

from dataclasses import replace
from typing import Any

import numpy as np

from planner.model import parameters as p
from planner.model.catalogue import Catalogue
from planner.model.layer import Layer
from planner.model.links import Links
from planner.model.methods import TITLES
from planner.model.scenario import Scenario
from planner.model.sites import Sites
from planner.model.units import Bytes
from planner.studies.descriptions import DEMANDS

OF_THE_CATALOGUE = ("files", "exponent", "file_bytes")
REACHES = {
    "nearest": "The nearest few sites",
    "linked": "The nearest and its neighbours",
    "all": "Every site in range (the paper)",
}
_SPREADS = {"each": "At every site", "budget": "One total to spread", "equip": "At some sites only"}
_FROM_FILE = {"file": "From a file…"}
_DRAW = {"draw": "Draw on the map…"}
_CHANGES = {
    "radius_m": "range",
    "traffic_gbps": "traffic",
    "area": "study area",
    "file_bytes": "file size",
    **dict.fromkeys(("servers", "links"), "reach"),
    **dict.fromkeys(("catalogue", "files", "exponent"), "popularity"),
    **dict.fromkeys(("spread", "capacity", "budget", "cap", "equip"), "storage"),
}


def change_of(name: str) -> str:
    label = p.SETTINGS[name].label.lower() if name in p.SETTINGS else name
    return f"change of {_CHANGES.get(name, label)}"


def keys_of(scenario: Scenario) -> dict[str, str]:
    """Which option of each choice the scenario has."""

    def key(value: str | Layer | None) -> str:
        return "own" if isinstance(value, Layer) else value or "none"

    keys = {n: key(getattr(scenario, n)) for n in ("demand", "area", "regions", "strategy")}
    keys["catalogue"] = "zipf" if scenario.catalogue.exponent is not None else "own"
    keys["spread"] = "budget" if scenario.budget else "equip" if scenario.equip else "each"
    if scenario.links is not None:
        keys["reach"] = "own" if isinstance(scenario.links, Links) else "linked"
    else:
        keys["reach"] = "all" if scenario.servers is None else "nearest"
    return keys


def options_of(scenario: Scenario) -> dict[str, dict[str, str]]:
    def own(value: object) -> dict[str, str]:
        named = isinstance(value, Layer | Catalogue | Links)
        return {"own": value.name} if named and value.name else {}  # type: ignore[attr-defined]

    return {
        "reach": REACHES | own(scenario.links) | {"file": "Neighbours from a file…"},
        "demand": DEMANDS | own(scenario.demand) | _FROM_FILE,
        "area": {"none": "Whole network"} | own(scenario.area) | _FROM_FILE | _DRAW,
        "catalogue": {"zipf": "Zipf's law"} | own(scenario.catalogue) | _FROM_FILE,
        "spread": _SPREADS,
        "strategy": {name: TITLES[name] for name in p.STRATEGIES},
        "regions": {"auto": "By density", "none": "None"}
        | own(scenario.regions)
        | _FROM_FILE
        | _DRAW,
    }


def value_of(scenario: Scenario, name: str) -> Any:
    value = getattr(scenario.catalogue if name in OF_THE_CATALOGUE else scenario, name)
    if isinstance(value, Links):
        return None
    return Bytes(value) if name == "file_bytes" and value else value


def with_values(scenario: Scenario, values: dict[str, Any]) -> Scenario:
    """All at once, since one may be possible only with another."""
    changes = dict(values)
    content = {name: changes.pop(name) for name in OF_THE_CATALOGUE if name in changes}
    if content.get("file_bytes"):
        content["file_bytes"] = int(content["file_bytes"])
    if content:
        changes["catalogue"] = replace(scenario.catalogue, **content)
    if "chunks" in changes:
        changes = _same_storage(scenario, changes["chunks"]) | changes
    if "radius_m" in changes and changes["radius_m"] is None:
        changes["radius_m"] = p.AUTO
    return replace(scenario, **changes)


def _same_storage(scenario: Scenario, chunks: int) -> dict[str, Any]:
    """Storage that is counted in chunks, recounted for chunks of another size."""

    def recounted(sites: Sites | None) -> Sites | None:
        if sites is None or sites.capacity is None:
            return sites
        return replace(sites, capacity=np.ceil(sites.capacity * chunks / scenario.chunks))

    changes: dict[str, Any] = {n: recounted(getattr(scenario, n)) for n in ("sites", "baseline")}
    for name, setting in p.SETTINGS.items():
        amount = getattr(scenario, name)
        if setting.storage and amount is not None and not isinstance(amount, Bytes):
            changes[name] = max(amount * chunks // scenario.chunks, 1)
    return changes


def with_choice(scenario: Scenario, name: str, key: str) -> Scenario:
    catalogue = scenario.catalogue
    if name == "catalogue":
        exponent = round(catalogue.fitted_exponent, 2)
        return replace(
            scenario, catalogue=Catalogue.zipf(catalogue.files, exponent, catalogue.file_bytes)
        )
    if name == "spread":
        sites = len(scenario.sites)
        budget = type(scenario.capacity)(scenario.capacity * sites) if key == "budget" else None
        return replace(
            scenario, budget=budget, cap=None, equip=max(sites // 2, 1) if key == "equip" else None
        )
    if name == "reach":
        servers = {"nearest": int(p.SERVERS.default), "linked": 1, "all": None}[key]
        links = int(p.LINKS.default) if key == "linked" else None
        return replace(scenario, servers=servers, links=links)
    changes: dict[str, Any] = {name: None if name == "area" else key}
    return replace(scenario, **changes)
