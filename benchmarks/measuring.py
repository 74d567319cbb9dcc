"""Timing child processes, and printing tables."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any

import psutil

ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Run:
    """`megabytes` is the peak of resident memory, looked at every 10 ms."""

    seconds: float
    megabytes: float
    output: str

    @property
    def json(self) -> Any:
        return json.loads(self.output.splitlines()[-1])

    @property
    def cost(self) -> tuple[str, str]:
        return f"{self.seconds:.1f}", f"{self.megabytes:,.0f}"


def measured(*arguments: object, status: int = 0) -> Run:
    """Python, with these arguments."""
    return timed([sys.executable, *arguments], status)


def timed(command: Sequence[object], status: int = 0, cold: bool = False) -> Run:
    """A `cold` run has no compiled kernels to start with."""
    with TemporaryFile() as out, TemporaryFile() as err, TemporaryDirectory() as empty:
        settings = os.environ | ({"CELLCACHE_CACHE": empty} if cold else {})
        start, peak = time.perf_counter(), 0
        child = psutil.Popen([*map(str, command)], stdout=out, stderr=err, cwd=ROOT, env=settings)
        while child.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, child.memory_info().rss)
            time.sleep(0.01)
        seconds = time.perf_counter() - start
        out.seek(0)
        err.seek(0)
        if child.returncode != status:
            raise subprocess.SubprocessError(err.read().decode(errors="replace"))
        return Run(seconds, peak / 1e6, out.read().decode(errors="replace"))


def in_child(function: Callable[..., Any], *arguments: object) -> Run:
    """The function's result is the child's last line, as JSON."""
    call = f"from {function.__module__} import {function.__name__} as f; import json"
    return measured("-c", f"{call}; print(json.dumps(f(*{arguments!r})))")


def table(*header: str) -> None:
    print()
    row(*header)
    row(*["---"] * len(header))


def row(*cells: object) -> None:
    texts = [f"{cell:.4f}" if isinstance(cell, float) else str(cell) for cell in cells]
    print(f"| {' | '.join(texts)} |", flush=True)
