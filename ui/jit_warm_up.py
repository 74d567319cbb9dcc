"""Compiling on a second core, the first time on a computer.

numba compiles on one thread at a time. So while the real work compiles the geometry, another
process compiles the later kernels on a toy network, and leaves them in the store. Only the commands
and the window start it. The search's kernel is slow to compile, so they wait for that one while the
helper lives, and compile it themselves if it fails.
"""

import atexit
import gc
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from planner.evaluation.serving import tally
from planner.geometry.coverage import request_sources
from planner.geometry.geography import Geography
from planner.geometry.layouts import generate_sites
from planner.geometry.usable import serving_at
from planner.model.plan import Plan
from planner.model.scenario import Scenario
from planner.placement.engine.bit_rows import blank_rows
from planner.placement.engine.blocks import Blocks
from planner.placement.engine.lists import Lists
from planner.placement.engine.overlaps import Overlaps
from planner.placement.engine.response import respond
from planner.placement.engine.search import Search
from planner.placement.limits import Limits
from planner.runtime.kernels import is_awaited, wait_for
from planner.runtime.threads import thread_count
from planner.simulation.simulator import simulate


def compile_elsewhere() -> "subprocess.Popen[bytes] | None":
    """Unless the kernels for planning are stored. It ends with this process."""
    if thread_count() == 1 or getattr(sys, "frozen", False) or not is_awaited(respond):
        return None
    paths = [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
    with suppress(OSError):
        helper = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(_stop, helper)
        wait_for(respond, lambda: helper.poll() is None)
        return helper
    return None


def _stop(helper: "subprocess.Popen[bytes]") -> None:
    helper.kill()
    helper.wait()


def _warm_up() -> None:
    """The search, and then what follows it, which the real work reaches last."""
    _visit_no_sites()
    toy = Scenario(generate_sites(80, 1000, 1000), demand="sites")
    simulate(toy, requests=1000, warmup=0)
    geography, first = Geography.of(toy), np.zeros(1, np.int64)
    plan = Plan.from_entries(len(toy.sites), first, first, first + 1)
    tally(request_sources(geography), plan, toy.catalogue.popularity, 1)
    serving_at(replace(geography, margin_db=6), np.zeros((1, 3)))


def _visit_no_sites() -> None:
    """The slowest kernel to compile, without those that would come before it."""
    none, one = np.zeros(0, np.int64), np.ones(1, np.int64)
    overlaps = Overlaps(np.zeros(2, np.int64), np.zeros(0, np.int32), blank_rows(1, 4), np.ones(1))
    blocks = Blocks.at(np.arange(2), np.ones(1), None)
    Search(blocks, overlaps, one, order=none, limits=Limits(), start=Lists.empty(1)).visit(none)


if __name__ == "__main__":
    gc.disable()
    _warm_up()
