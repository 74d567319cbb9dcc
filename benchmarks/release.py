"""The same commands in this release and in another (--release), turn by turn."""

import json
import os
import statistics
import subprocess
import sys
import time
from contextlib import nullcontext
from tempfile import TemporaryDirectory

from benchmarks.measuring import ROOT, row, table
from benchmarks.networks import site_flags, title

_TURNS = 7


def run() -> None:
    programs = {"this": [sys.executable, str(ROOT / "main.py")]}
    if other := os.environ.get("BENCHMARK_RELEASE"):
        programs["other"] = [other]
    france = ["plan", *site_flags("France"), "--radius", "1000"]
    cases = (
        (f"`plan`, {title('France')}, 1 km", france, False),
        ("First `compare example:city`, compiling", ["compare", "example:city"], True),
    )
    for program in programs.values():
        _timed([*program, "plan", "example:city", "--effort", "0.05"], cold=False)
    table("command", "release", "miss", "floor", "median s", "fastest s")
    for label, line, cold in cases:
        turns = [[_timed([*p, *line], cold) for p in programs.values()] for _ in range(_TURNS)]
        for name, runs in zip(programs, zip(*turns, strict=True), strict=True):
            seconds, found = [taken for taken, _ in runs], runs[0][1]
            times = f"{statistics.median(seconds):.1f}", f"{min(seconds):.1f}"
            row(label, name, found["miss"], found["floor"], *times)


def _timed(command: list[str], cold: bool) -> tuple[float, dict[str, float]]:
    with TemporaryDirectory() if cold else nullcontext() as cache:
        settings = os.environ | ({"CELLCACHE_CACHE": cache} if cache else {})
        start = time.perf_counter()
        done = subprocess.run([*command, "--json"], env=settings, capture_output=True, check=True)
        return time.perf_counter() - start, json.loads(done.stdout)
