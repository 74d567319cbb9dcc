"""`size` at an operator's size, as whole commands."""

import re
import subprocess
import sys
import time

from benchmarks.measuring import ROOT, row, table
from benchmarks.networks import site_flags, title
from benchmarks.side_by_side import cellcache

_FILMS = ["--zipf", 0.8, "--file-size", "3GB", "--target-miss", 0.2]
_PRICES = ["--traffic", 400, "--price-storage", 1, "--price-backhaul", 100]
# Network, files, reach and what else is asked for.
_CASES: list[tuple[str, int, list[object]]] = [
    ("Leipzig", 50_000, ["--radius", 1000]),
    ("Leipzig", 500_000, ["--radius", 1000]),
    ("Leipzig", 50_000, ["--radius", 1000, *_PRICES]),
    ("Leipzig", 50_000, ["--radius", 1000, "--servers", 1, "--hubs", 8]),
    ("France", 50_000, ["--radius", "auto", "--servers", 3]),
]


def run() -> None:
    table("network", "L", "flags", "files per site", "plan's answer (s)", "s", "MB")
    for name, files, flags in _CASES:
        command = ["size", *site_flags(name), "--files", files, *_FILMS, *flags, "--json"]
        done = cellcache(*command)
        needs = ", ".join(f"{each['name']} {each['capacity']:,}" for each in done.json["methods"])
        shown = re.sub(" --traffic.*", ", with prices and curves", " ".join(map(str, flags)))
        row(title(name), f"{files:,}", shown, needs, f"{_first_answer(command):.1f}", *done.cost)


def _first_answer(command: list[object]) -> float:
    """The seconds until the plan's own answer is shown. The command is then stopped."""
    start, arguments = time.perf_counter(), [sys.executable, "main.py", *map(str, command)]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, cwd=ROOT) as child:
        assert child.stderr
        next(line for line in child.stderr if b"A miss of" in line)
        child.kill()
    return time.perf_counter() - start
