"""Whole commands, from start to exit, with the kernels already compiled."""

import csv
import os
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import measured, row, table
from benchmarks.networks import demand_of, site_flags, title
from benchmarks.side_by_side import cellcache

# Network, range, storage and files.
_PLANS = [
    ("Melbourne", 100, 10, 2000),
    ("Melbourne", 150, 10, 2000),
    ("Melbourne", 250, 10, 2000),
    ("Melbourne", 150, 50, 2000),
    ("Melbourne", 150, 10**4, 10**6),
    ("France", 1000, 10, 2000),
    ("France", 3000, 10, 2000),
]


def run() -> None:
    with TemporaryDirectory() as folder:
        _plans(Path(folder, "plan.csv"))
        _studies(Path(folder))
    _start_and_refusals()


def _model(name: str, radius: int, capacity: int = 10, files: int = 2000) -> list[object]:
    return [
        "--radius",
        radius,
        "--capacity",
        capacity,
        "--files",
        files,
        "--zipf",
        1,
        "--demand",
        demand_of(name),
    ]


def _plans(out: Path) -> None:
    table("network", "r (m)", "C", "L", "miss", "checked", "floor", "s", "MB")
    for name, radius, capacity, files in _PLANS:
        model = _model(name, radius, capacity, files)
        done, checked = cellcache("plan", *site_flags(name), *model, "--out", out, "--json"), "–"
        if checker := os.environ.get("BENCHMARK_CHECKER"):
            checked = measured(checker, out, *model).json["miss"]
        row(
            title(name),
            radius,
            f"{capacity:,}",
            f"{files:,}",
            done.json["miss"],
            checked,
            done.json["floor"],
            *done.cost,
        )


def _studies(folder: Path) -> None:
    town, country = (
        [*site_flags(n), *_model(n, r), "--json"] for n, r in (("Melbourne", 150), ("France", 1000))
    )
    table("command", "result", "s", "MB")
    done = cellcache(
        "theory",
        "--density",
        2000,
        "--radius",
        50,
        "--files",
        10**5,
        "--chunks",
        100,
        "--capacity",
        10**4,
        "--json",
    )
    row(
        "`theory`, L = 100,000, N = 100, C = 10,000",
        f"miss {done.json['per_cache']['miss']:.4f}",
        *done.cost,
    )
    for label, flags in (("auto", []), ("none", ["--regions", "none"])):
        done = cellcache("plan", *country, "--strategy", "average", *flags)
        row(f"France, `average`, regions `{label}`", f"miss {done.json['miss']:.4f}", *done.cost)
    done = cellcache("simulate", *country)
    low, high = done.json["interval"]
    row(
        "France, `simulate`",
        f"miss {done.json['miss']:.4f} ± {(high - low) / 2:.4f}, steady: {done.json['steady']}",
        *done.cost,
    )
    done = cellcache("plan", *town, "--budget", 1250)
    row(
        "Melbourne, `--budget 1250`",
        f"miss {done.json['miss']:.4f}, floor {done.json['floor']:.4f}",
        *done.cost,
    )
    done = cellcache("size", *town, "--target-miss", 0.4)
    needs = ", ".join(f"{method['name']} {method['capacity']}" for method in done.json["methods"])
    row("Melbourne, `size --target-miss 0.4`", needs, *done.cost)

    old, sites = folder / "old.csv", folder / "sites.csv"
    cellcache("plan", *town, "--out", old)
    done = cellcache("plan", *town, "--from", old)
    row("Melbourne, `--from`, unchanged", f"{done.json['fetches']} fetches", *done.cost)
    with Path(site_flags("Melbourne")[0]).open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))
    for gone in (10, 50, 100):
        with sites.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows[:gone] + rows[gone + 1 :])
        fresh = cellcache("plan", sites, *town[1:]).json
        done = cellcache("plan", sites, *town[1:], "--from", old)
        outcome = (
            f"{done.json['fetches']} fetches of {fresh['files_stored']:,}; "
            f"{done.json['miss'] - fresh['miss']:+.4f} against afresh"
        )
        row(f"Melbourne, `--from`, row {gone} removed", outcome, *done.cost)


def _start_and_refusals() -> None:
    table("command", "s", "MB")
    for line in (
        "--help",
        "plan example:city --radius 1e9",
        "plan example:city --files 1000000000000",
        "plan --poisson 1000000 --size 100000x100000",
        "sweep example:city --vary radius=1:1000:1 --vary capacity=1:1000:1 --out sweep.csv",
    ):
        done = cellcache(*line.split(), status=0 if line == "--help" else 2)
        row(f"`{line}`", f"{done.seconds:.2f}", done.cost[1])
