"""The networks that are measured. Without --data, synthetic ones of the same size stand in."""

import os
from functools import cache
from pathlib import Path
from tempfile import gettempdir
from typing import Any

from planner import Scenario, generate_sites, read_sites
from planner.io.writers.site_export import write_sites

_REAL = {
    "Melbourne": "eua_optus_melbCBD.csv",
    "Leipzig": "leipzig_sites.csv",
    "France": "arcep_2018_lambert93.csv",
}
_STAND_INS = {
    "Melbourne": (76.5, 1600, 1020),
    "Leipzig": (1.44, 18_000, 14_700),
    "France": (0.15, 400_000, 400_000),
}


def is_real(name: str) -> bool:
    return "BENCHMARK_DATA" in os.environ and name in _REAL


def title(name: str) -> str:
    return name if is_real(name) else f"synthetic, sized as {name}"


@cache
def site_flags(name: str) -> list[str]:
    if is_real(name):
        french = ["--crs", "EPSG:2154", "--where", "Operateur=20801"] * (name == "France")
        return [str(Path(os.environ["BENCHMARK_DATA"], _REAL[name])), *french]
    path = Path(gettempdir(), f"cellcache-synthetic-{name}.csv")
    write_sites(generate_sites(*_STAND_INS[name], layout="clustered"), path)
    return [str(path)]


def demand_of(name: str) -> str:
    return "area" if name == "Melbourne" else "sites"


def scenario_of(name: str, **settings: Any) -> Scenario:
    path, *french = site_flags(name)
    options = {"crs": "EPSG:2154", "where": {"Operateur": 20801}} if french else {}
    return Scenario(read_sites(path, **options).sites, demand=demand_of(name), **settings)
