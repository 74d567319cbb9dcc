"""The memory of a backtest on a synthetic month with over a million files of unequal size."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.backtest import write_log
from benchmarks.measuring import row, table
from benchmarks.networks import site_flags, title
from benchmarks.side_by_side import cellcache

_FLAGS = ("--radius", 1000, "--capacity", "20GB", "--servers", 3, "--every", "1d", "--json")


def run() -> None:
    """Log-normal sizes with a median of 2 MB and a mean of 22 MB."""
    table(f"{title('Leipzig')}, 1.2 million files, 20 GB", "LRU", "planned", "cost", "s", "MB")
    sizes = np.random.default_rng(2).lognormal(np.log(2e6), np.sqrt(2 * np.log(11)), 1_200_000)
    with TemporaryDirectory() as folder:
        path = Path(folder, "log.parquet")
        write_log(path, 5 * 10**6, len(sizes), np.ceil(sizes).astype(np.int64))
        for minimise in ("requests", "bytes"):
            line = [*site_flags("Leipzig"), *_FLAGS, "--trace", path, "--minimise", minimise]
            done = cellcache("backtest", *line, alone=True)
            found = done.json
            lru = next(method["cost"] for method in found["methods"] if method["name"] == "lru")
            share = f"{found['planned_share']:g}"
            row(f"5 million requests, by {minimise}", lru, share, found["cost"], *done.cost)
