"""Plans on priced routes, as whole `plan` commands: links, trees of sites, hubs and a budget."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import measured, row, table
from benchmarks.networks import site_flags, title
from benchmarks.side_by_side import cellcache

_MODEL = "--files 2000 --zipf 1 --servers 1"
_TREE = "--radius 1000 --price-backhaul 1 --price-transit 1"
_CASES = (
    ("eua_optus_melbCBD.csv", "--radius 150 --links 4 --price-backhaul 1 --price-link 0.5"),
    ("gothenburg_backhaul.csv", _TREE),
    ("gothenburg_backhaul.csv", f"{_TREE} --hub-capacity 200"),
    ("leipzig_hubs.csv", f"{_TREE} --hub-capacity 200"),
    ("leipzig_hubs.csv", f"{_TREE} --hub-capacity 2000 --budget 3800"),
)
_FILMS = "--radius 3000 --servers 1 --files 50000 --zipf 0.8 --file-size 3GB --capacity 2TB"
_HUBS = ("", "--hubs 200 --hub-capacity 20TB", "--hubs 1 --hub-capacity 100TB")


def run() -> None:
    # This one compiles.
    if data := os.environ.get("BENCHMARK_DATA"):
        with TemporaryDirectory() as folder:
            _checked(Path(data), Path(folder))
    _nation()


def _checked(data: Path, folder: Path) -> None:
    table("sites", "flags", "cost ratio", "checker", "lower bound", "s")
    sites, plan = folder / "sites.csv", folder / "plan.csv"
    for name, flags in _CASES:
        model, budget = f"{_MODEL} {flags}".split(), "--budget" in flags
        more = ["--parent-column", "parent"] if _TREE in flags else []
        more += [] if budget else ["--capacity", "10"]
        done = cellcache("plan", data / name, *model, *more, "--out", plan, "--json")
        checked = "–"
        if checker := os.environ.get("BENCHMARK_ROUTES_CHECKER"):
            if _TREE not in flags:
                cellcache("sites", data / name, "--out", sites)
            # The checker knows no budget, so there any site may hold all of it.
            model = [*model[:-2], "--capacity", model[-1]] if budget else [*model, *more[-2:]]
            listed = data / name if _TREE in flags else sites
            checked = measured(checker, listed, plan, *model).json["cost_ratio"]
        figures = done.json["cost_ratio"], checked, done.json["cost_floor"], done.cost[0]
        row(name, f"`{flags}`", *figures)


def _nation() -> None:
    table(f"{title('France')}, `{_FILMS}`", "cost ratio", "lower bound", "s", "MB")
    line = ["plan", *site_flags("France"), *_FILMS.split(), "--json"]
    for hubs in _HUBS:
        done = cellcache(*line, *hubs.split())
        row(
            f"`{hubs}`" if hubs else "no hubs",
            done.json["cost_ratio"],
            done.json["cost_floor"],
            *done.cost,
        )
