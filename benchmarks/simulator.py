"""The simulator beside libCacheSim, on the same requests."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import libcachesim
import numpy as np

from benchmarks.measuring import row, table
from benchmarks.networks import scenario_of, site_flags, title
from benchmarks.side_by_side import cellcache
from planner import Catalogue, simulate
from planner.arrays import Array
from planner.simulation.network import CacheNetwork
from planner.simulation.requests import NOWHERE, Reach, Requests, Topology
from planner.simulation.workloads import alias_table, drawn

_REQUESTS = 20_000_000
_ORACLE_GENERAL = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])


def run() -> None:
    files = drawn(alias_table(Catalogue.zipf(2000, 1).popularity), 1, np.arange(_REQUESTS))
    records = np.zeros(_REQUESTS, _ORACLE_GENERAL)
    records["id"], records["size"], records["next"] = files + 1, 1, -1
    table("one cache", "misses", "libCacheSim's", "M requests/s", "libCacheSim's", "ratio")
    with TemporaryDirectory() as folder:
        records.tofile(trace := Path(folder, "requests.oracleGeneral.bin"))
        for policy, capacity in (("fifo", 10), ("fifo", 50), ("lru", 10), ("lru", 50)):
            rivals = [
                partial(_ours, policy, capacity, files),
                partial(_theirs, policy, capacity, trace),
            ]
            (ours, speed), (theirs, rival) = _race(rivals)
            row(f"{policy}, C = {capacity}", f"{ours:,}", f"{theirs:,}", *_speeds(speed, rival))

        table(
            f"{title('Melbourne')}, r = 150, C = 50",
            "miss",
            "M requests/s",
            "libCacheSim's one LRU",
            "ratio",
        )
        scenario = scenario_of("Melbourne", radius_m=150, capacity=50)
        for policy in ("lru", "qlru-lazy"):
            network = partial(simulate, scenario, policy, requests=_REQUESTS, warmup=0)
            (done, speed), (_, rival) = _race([network, partial(_theirs, "lru", 50, trace)])
            row(policy, done.miss, *_speeds(speed, rival))

    table("France, `simulate --radius 1000`", "s", "MB")
    for flags in (
        "--requests 1000000",
        "--requests 50000000",
        "--requests 1000000 --files 1000000",
    ):
        row(
            f"`{flags}`",
            *cellcache("simulate", *site_flags("France"), "--radius", 1000, *flags.split()).cost,
        )


def _race(rivals: Sequence[Callable[[], Any]]) -> list[tuple[Any, float]]:
    """Each one's outcome and best speed. They take turns, so that a busy spell slows them alike."""
    best: list[tuple[Any, float]] = [(None, 0.0)] * len(rivals)
    for _ in range(5):
        for number, rival in enumerate(rivals):
            start = time.perf_counter()
            outcome = rival()
            speed = _REQUESTS / (time.perf_counter() - start) / 1e6
            best[number] = outcome, max(speed, best[number][1])
    return best


def _speeds(ours: float, theirs: float) -> list[str]:
    return [f"{figure:.1f}" for figure in (ours, theirs, ours / theirs)]


def _ours(policy: str, capacity: int, files: Array) -> int:
    room, sizes = np.array([capacity]), np.ones(1, np.int64)
    cache = CacheNetwork(policy, room, sizes=sizes, expected=room, topology=Topology.flat(1))
    reach = Reach(
        offsets=np.array([0, 1], np.uint32),
        caches=np.zeros(1, np.uint32),
        serving=np.ones(1, np.uint32),
        prices=np.zeros(1),
        kinds=np.zeros(1, np.int8),
        origin_prices=np.ones(1),
        airtime=np.empty(0, np.float32),
    )
    misses, step = 0, 2**15
    patches = np.zeros(step, np.uint32)
    for start in range(0, len(files), step):
        outcome = cache.serve(Requests(reach, patches, files[start : start + step]), start)
        misses += int(np.count_nonzero(outcome.places == NOWHERE))
    return misses


def _theirs(policy: str, capacity: int, trace: Path) -> int:
    reader = libcachesim.TraceReader(str(trace), libcachesim.TraceType.ORACLE_GENERAL_TRACE)
    cache = getattr(libcachesim, policy.upper())(cache_size=capacity, hashpower=16)
    return round(float(cache.process_trace(reader)[0]) * _REQUESTS)
