"""Plans under a signal margin, with shadowing, and on a prediction grid."""

import os
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow
import pyarrow.csv
import scipy

from benchmarks.measuring import measured, row, table
from benchmarks.networks import scenario_of, site_flags, title
from benchmarks.side_by_side import cellcache
from planner.geometry.geodesy import earth_centred
from planner.geometry.signal import DB_PER_DECADE

_WINDOWS_DEFAULT = "--servers 3 --margin 6 --shadowing 6"
_CASES = (
    ("Melbourne", 150, "--servers 3"),
    ("Melbourne", 150, "--servers 3 --margin 6"),
    ("Melbourne", 150, _WINDOWS_DEFAULT),
    ("Leipzig", 1000, _WINDOWS_DEFAULT),
    ("France", 3000, _WINDOWS_DEFAULT),
)
_MODEL = ["--files", "2000", "--zipf", "1", "--capacity", "10"]
_TURNS = 3
_GRID_SIDE, _HEARD = 1119, 8


def run() -> None:
    with TemporaryDirectory() as folder:
        _checked(Path(folder))
        _nation()
        _grid(Path(folder, "grid.csv"))


def _checked(folder: Path) -> None:
    columns = "miss", "checker", "lower bound", "airtime", "checker", "best site only", "s"
    table("network", "flags", *columns)
    checker = os.environ.get("BENCHMARK_ROUTES_CHECKER")
    sites, plan = folder / "sites.csv", folder / "plan.csv"
    for name, radius, reach in _CASES:
        model = ["--radius", radius, *_MODEL, *reach.split()]
        done = cellcache("plan", *site_flags(name), *model, "--out", plan, "--json")
        found, miss, airtime = done.json, "–", "–"
        if checker and name != "France":
            cellcache("sites", *site_flags(name), "--out", sites)
            checked = measured(checker, sites, plan, *model).json
            miss, airtime = checked["miss"], f"{checked['airtime']:.3f}"
        figures = found["miss"], miss, found["floor"], f"{found['airtime']:.3f}", airtime
        alone = found["miss_if_servers"]["1"]
        row(f"{title(name)}, {radius} m", f"`{reach}`", *figures, alone, done.cost[0])


def _nation() -> None:
    table(f"{title('France')}, `--radius auto`", "miss", "lower bound", "median s", "MB")
    line = ["plan", *site_flags("France"), "--radius", "auto", "--json"]
    reaches = "--servers 3", _WINDOWS_DEFAULT
    turns = [[cellcache(*line, *reach.split()) for reach in reaches] for _ in range(_TURNS)]
    for reach, runs in zip(reaches, zip(*turns, strict=True), strict=True):
        seconds = f"{median(done.seconds for done in runs):.1f}"
        row(f"`{reach}`", runs[0].json["miss"], runs[0].json["floor"], seconds, runs[0].cost[1])


def _grid(path: Path) -> None:
    """A synthetic grid over the whole network, with the nearest sites of each place."""
    sites = scenario_of("Leipzig").sites
    axes = (np.linspace(axis.min(), axis.max(), _GRID_SIDE) for axis in (sites.lon, sites.lat))
    lon, lat = (axis.ravel().round(6) for axis in np.meshgrid(*axes))
    tree = scipy.spatial.KDTree(earth_centred(sites.lon, sites.lat))
    metres, near = tree.query(earth_centred(lon, lat), _HEARD)
    dbm = 15 - DB_PER_DECADE * np.log10(metres + 30)
    dbm += np.random.default_rng(0).normal(0, 6, dbm.shape)
    columns = {
        "lon": np.repeat(lon, _HEARD),
        "lat": np.repeat(lat, _HEARD),
        "site_id": pyarrow.array(sites.ids.tolist()).take(near.ravel()),
        "signal_dbm": dbm.ravel().round(1),
    }
    pyarrow.csv.write_csv(pyarrow.table(columns), path)
    table("signals", "rows", "miss", "airtime", "s", "MB")
    flags = ["--signals", path, "--servers", "3", "--margin", "6", "--json"]
    done = cellcache("plan", *site_flags("Leipzig"), *flags)
    figures = done.json["miss"], f"{done.json['airtime']:.3f}", *done.cost
    row(f"A synthetic grid over {title('Leipzig')}", f"{near.size:,}", *figures)
