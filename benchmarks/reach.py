"""Plans for the sites that a phone can really use."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import measured, row, table
from benchmarks.networks import site_flags, title
from benchmarks.side_by_side import cellcache

_CASES = (
    ("Melbourne", 150, ""),
    ("Melbourne", 150, "--servers 1"),
    ("Melbourne", 150, "--servers 3"),
    ("Melbourne", 150, "--servers 1 --links 4"),
    ("Leipzig", 1000, ""),
    ("Leipzig", 1000, "--servers 3"),
    ("France", 3000, "--servers 3"),
    ("France", 10_000, "--servers 3"),
    ("France", "auto", "--servers 3"),
)
_MODEL = "--files 2000 --zipf 1 --capacity 10 --demand sites"


def run() -> None:
    table("network", "r", "reach", "miss", "checker", "floor", "with 3 servers", "seconds", "MB")
    checker = os.environ.get("BENCHMARK_CHECKER")
    with TemporaryDirectory() as folder:
        plan = Path(folder, "plan.csv")
        for name, radius, reach in _CASES:
            model = f"--radius {radius} {_MODEL} {reach}".split()
            done = cellcache("plan", *site_flags(name), *model, "--out", plan, "--json")
            checked = "–"
            if checker and radius != "auto":
                checked = measured(checker, plan, *model).json["miss"]
            figures = done.json["miss"], checked, done.json["floor"]
            three = done.json["miss_if_servers"]["3"]
            row(title(name), radius, reach or "all in range", *figures, three, *done.cost)
