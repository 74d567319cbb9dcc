"""Backtests: their cost on public logs, and their time and memory on a month of synthetic ones."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.measuring import row, table
from benchmarks.networks import scenario_of, site_flags, title
from benchmarks.side_by_side import cellcache
from planner.arrays import Array
from planner.backtesting.synthetic import Audience

_PUBLIC = {
    "MovieTweetings": ("log_movietweetings.csv.gz", "1d", 1365120000),
    "NASA": ("log_nasa_1995.csv.gz", "1h", 807278400),
    "1.USA.gov": ("log_usagov_clicks.csv.gz", "10min", 1359590400),
}
_SMALL = ("--radius", 150, "--capacity", 10, "--servers", 3, "--json")
_LARGE = ("--radius", 1000, "--capacity", 1000, "--servers", 3, "--every", "1d", "--json")
_METRES_PER_DEGREE = 111_200


def run() -> None:
    if data := os.environ.get("BENCHMARK_DATA"):
        public_logs(Path(data))
        by_bytes(Path(data))
    with TemporaryDirectory() as folder:
        a_month(Path(folder, "log.parquet"))


def public_logs(data: Path) -> None:
    table("log", "fill cost", "LRU", "best policy", "planned", "miss", "fills", "cost", "s")
    for name, (file, every, start) in _PUBLIC.items():
        for fill_cost in (0.1, 1):
            flags = ("--every", every, "--score-from", start, "--fill-cost", fill_cost)
            done = cellcache(
                "backtest", *site_flags("Melbourne"), *_SMALL, "--trace", data / file, *flags
            )
            found = done.json
            misses = {method["name"]: method["miss"] for method in found["methods"]}
            rival = f"{found['best_policy']} {misses[found['best_policy']]:.4f}"
            recipe = f"{found['planned_share']:g}", found["miss"], f"{found['fills']:,}"
            row(name, f"{fill_cost:g}", misses["lru"], rival, *recipe, found["cost"], done.cost[0])


def by_bytes(data: Path) -> None:
    table("NASA by bytes", "LRU", "best policy", "planned", "cost", "backhaul", "peak", "s")
    log = ("--trace", data / "log_nasa_sizes.csv.gz", "--every", "1h", "--score-from", 807278400)
    first_site = ("--where", f"SITE_ID={scenario_of('Melbourne').sites.ids[0]}")
    for name, flags in {
        "Melbourne's first site, 5 km, 5 MB": (*first_site, "--radius", 5000, "--capacity", "5MB"),
        "Melbourne, 150 m, 2 MB": ("--radius", 150, "--capacity", "2MB"),
    }.items():
        common = ("--servers", 1, "--minimise", "bytes", "--json")
        done = cellcache("backtest", *site_flags("Melbourne"), *flags, *log, *common)
        found = done.json
        costs = {method["name"]: method["cost"] for method in found["methods"]}
        rival = f"{found['best_policy']} {costs[found['best_policy']]:.4f}"
        figures = (found[key] for key in ("cost", "backhaul", "peak"))
        row(name, costs["lru"], rival, f"{found['planned_share']:g}", *figures, done.cost[0])


def a_month(path: Path) -> None:
    table(f"{title('Leipzig')}, 30 days, a million files", "LRU", "planned", "cost", "s", "MB")
    for millions in (5, 50):
        write_log(path, millions * 10**6)
        done = cellcache("backtest", *site_flags("Leipzig"), *_LARGE, "--trace", path)
        found = done.json
        lru = next(method["miss"] for method in found["methods"] if method["name"] == "lru")
        share = f"{found['planned_share']:g}"
        row(f"{millions} million requests", lru, share, found["cost"], *done.cost)


def write_log(path: Path, requests: int, count: int = 10**6, sizes: Array | None = None) -> None:
    """Each request has a position of its own, within a few hundred metres of a site.

    Memory follows the files that are asked for, so each is asked for at least once.
    """
    sites, rng = scenario_of("Leipzig").sites, np.random.default_rng(1)
    audience = Audience(requests, days=30, files=count, exponent=0.9, days_to_peak=3)
    kinds = {"time": pa.int64(), "file": pa.int64(), "lon": pa.float64(), "lat": pa.float64()}
    if sizes is not None:
        kinds["size"] = pa.int64()
    with pq.ParquetWriter(path, pa.schema(kinds), use_dictionary=False) as writer:
        stride, written = requests // count, 0
        for rows in audience.rows():
            number, files = written + np.arange(len(rows.files)), rows.files.astype(np.int64)
            files[number % stride == 0] = number[number % stride == 0] // stride % count
            written += len(files)
            near = rng.integers(len(sites), size=len(rows.files))
            east, north = rng.normal(0, 300 / _METRES_PER_DEGREE, (2, len(near)))
            lon = sites.lon[near] + east / np.cos(np.radians(sites.lat[near]))
            columns = [rows.times, files, lon, sites.lat[near] + north]
            if sizes is not None:
                columns.append(sizes[files])
            writer.write_table(pa.table(columns, list(kinds)).cast(writer.schema))
