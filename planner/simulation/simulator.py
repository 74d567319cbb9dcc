"""A policy's miss in the steady state, with its 95 % interval."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from planner.arrays import Array
from planner.errors import InputError
from planner.model import parameters as p
from planner.model.plan import Plan
from planner.model.request_log import RequestLog
from planner.model.scenario import Scenario
from planner.placement.strategies import optimise
from planner.runtime.bits import key_for
from planner.runtime.progress import report
from planner.simulation.caches import COPIED, FETCHES, HITS, empty_caches
from planner.simulation.logged import (
    doubts_about_the_plan,
    far_from_the_sites,
    unused_sizes,
    with_logged_files,
)
from planner.simulation.policies import NUMBERS, Policy, preload, serve
from planner.simulation.replay import Replay, Serve
from planner.simulation.small_lru import SmallLru
from planner.simulation.workloads import (
    independent_requests,
    logged_requests,
    site_numbers,
)

_BATCHES = 30
_T_95 = 2.0452  # Student's t for 30 batch means.
_DRIFT_TOLERATED = 0.0005
LONGEST_WARMUP = 400_000_000
UNSETTLED = "reached no steady state"


@dataclass(frozen=True, eq=False)
class Simulation:
    """`hits` and `fetches` (over the backhaul) are per site, counted after the warm-up.

    Each row of `curve` has the requests so far, and the miss since the row before. `backhaul` is
    the bytes fetched for each byte requested: above `byte_miss` if several sites store a miss.
    """

    policy: str
    miss: float
    interval: tuple[float, float]
    byte_miss: float
    uncovered: float
    requests: int
    warmup: int
    steady: bool
    hits: Array
    fetches: Array
    curve: Array
    warnings: tuple[str, ...]
    backhaul: float

    def backhaul_saved_gbps(self, traffic_gbps: float | None) -> float | None:
        """Negative if the caches fetch more than clients ask for."""
        return None if traffic_gbps is None else traffic_gbps * (1 - self.backhaul)

    def latency_ms(self, cache_ms: float, origin_ms: float) -> float:
        """The mean delivery time."""
        p.CACHE_LATENCY.check(cache_ms)
        p.ORIGIN_LATENCY.check(origin_ms)
        return (1 - self.miss) * cache_ms + self.miss * origin_ms


def simulate(
    scenario: Scenario,
    policy: str = "lru",
    *,
    requests: int | None = None,
    warmup: int | None = None,
    max_warmup: int = LONGEST_WARMUP,
    q: float = p.ADMISSION.default,
    half_life: float | None = None,
    log: RequestLog | None = None,
    plan: Plan | None = None,
) -> Simulation:
    """Run a policy on the scenario's geometry, with drawn requests or with a `log`.

    `static` replays `plan`, or else the plan of the scenario's strategy. Under a budget or a
    number of sites to equip, every policy gets the storage where that plan puts it.
    """
    p.check_choice("policy", policy, p.POLICIES)
    checks = (p.REQUESTS, requests), (p.WARMUP, warmup), (p.ADMISSION, q), (p.HALF_LIFE, half_life)
    for parameter, value in checks:
        if value is not None:
            parameter.check(value)
    if log and half_life:
        raise InputError("A log has its own popularity. Leave out --half-life or --trace.")

    report("Preparing the simulation")
    plan = (plan or optimise(scenario)) if needs_a_plan(scenario, policy) else None
    stream, weights, doubts = independent_requests(scenario, half_life), None, []
    if log:
        given = scenario
        scenario, numbers = with_logged_files(given, log)
        stream, doubts = logged_requests(scenario, log, numbers), far_from_the_sites(scenario, log)
        if policy == "static":
            doubts += doubts_about_the_plan(given, log)
        if (weights := unused_sizes(given, log, numbers)) is not None:
            doubts.append(
                "The caches count every file the same, as the scenario does. The log's sizes count "
                "only in the byte miss and the backhaul."
            )
    elif scenario.catalogue.from_log:
        doubts.append(
            f"The requests were drawn at random from the counts of {scenario.catalogue.name}, "
            f"which loses their order in time, so {policy} may fare quite differently on the real "
            "ones. Replay the log (--trace), or run a backtest."
        )
    serving, counters, stored = _caches(scenario, policy, float(q), plan)
    # The requests it takes for the caches to replace their contents, roughly.
    turnover = 0 if policy == "static" else int(stored / (q if policy == "qlru-lazy" else 1))

    with ThreadPoolExecutor(1, thread_name_prefix="cellcache-requests") as drawer:
        replay, steady = Replay(serving, stream, drawer, weights), True
        if log and log.requests < (warmup or 0) + 2 * _BATCHES:
            raise InputError(f"The log has only {log.requests:,} requests: too few to measure.")
        if warmup is not None:
            _in_batches(replay, int(warmup), "Warming up")
        elif turnover:
            steady = _warm_up(replay, turnover, max_warmup, log.requests if log else None)
        warmup = replay.clock
        usual = int(np.clip(2 * _BATCHES * turnover, p.REQUESTS.default, 30_000_000))
        requests = int(requests or (log.requests if log else usual))
        requests = min(requests, log.requests - warmup) if log else requests
        counters[:, [HITS, FETCHES, COPIED]] = 0
        totals, misses = _in_batches(replay, requests, f"Simulating {policy}")

    miss = totals[0] / requests
    # If nothing missed, or everything, three unseen cases are as many as can be ruled out.
    half = _T_95 * misses.std(ddof=1) / math.sqrt(_BATCHES) or 3 / requests
    steady = steady and not _differ(misses[: _BATCHES // 2], misses[_BATCHES // 2 :], 3.5)
    steady = steady and not (policy == "static" and half_life)
    hits, fetches = counters[site_numbers(scenario)][:, [HITS, FETCHES]].T
    # Where the caches count files, a further copy is taken to be as large as the mean miss.
    copied = counters[:, COPIED].sum() * (1 if weights is None else totals[1] / (totals[0] or 1))
    return Simulation(
        policy,
        float(miss),
        (float(max(miss - half, 0)), float(min(miss + half, 1))),
        float(totals[1] / totals[2]),
        float(totals[3] / requests),
        requests,
        warmup,
        bool(steady),
        hits,
        fetches,
        np.array(replay.curve).reshape(-1, 2),
        (*doubts, *_warnings(scenario, policy, steady, requests < _BATCHES * turnover / 4)),
        float((totals[1] + copied) / totals[2]),
    )


def needs_a_plan(scenario: Scenario, policy: str) -> bool:
    return policy == "static" or scenario.budget is not None or scenario.equip is not None


def _caches(
    scenario: Scenario, policy: str, q: float, plan: Plan | None
) -> tuple[Serve, Array, float]:
    """How the caches serve, their counters, and about how many files they hold when full."""
    catalogue, numbers = scenario.catalogue, site_numbers(scenario)
    sizes = catalogue.sizes
    mean_size = 1.0 if sizes is None else float(sizes.mean())
    capacities = scenario.capacities // scenario.chunks
    if plan:
        plan.check_shape(len(scenario.sites), catalogue.files)
        capacities = plan.loads(sizes) // scenario.chunks
        if policy == "static" and sizes is None:
            capacities = plan.file_counts
    room, stored = capacities[np.argsort(numbers)], float(capacities.sum()) / mean_size
    if policy == "lru" and sizes is None and SmallLru.suits(room, catalogue.files):
        small = SmallLru(room, catalogue.files)
        return small.serve, small.sites, stored
    caches = empty_caches(room, catalogue.files, sizes)
    if plan and policy == "static":
        site, file, chunks = plan.entries()
        preload(caches, numbers[site], file.astype(np.uint32), chunks)
    rule = Policy(NUMBERS[policy], q, key_for(scenario.seed, "admission") >> 1, scenario.chunks)
    return partial(serve, caches, rule), caches.sites, stored


def _in_batches(replay: Replay, count: int, stage: str) -> tuple[Array, Array]:
    """The totals of `count` more requests, and the miss in each batch of them."""
    lengths, outcomes = np.diff(np.arange(_BATCHES + 1) * count // _BATCHES), []
    for number, length in enumerate(lengths.tolist()):
        report(stage, number / _BATCHES)
        outcomes.append(replay.run(length))
    return np.sum(outcomes, axis=0), np.array(outcomes)[:, 0] / np.maximum(lengths, 1)


def _differ(earlier: Array, later: Array, standard_errors: float) -> bool:
    # Noise is judged from successive batches, so that a trend is not mistaken for it.
    variance = sum((np.diff(part) ** 2).mean() / (2 * len(part)) for part in (earlier, later))
    allowed = standard_errors * math.sqrt(variance) + _DRIFT_TOLERATED
    return bool(abs(earlier.mean() - later.mean()) > allowed)


def _warm_up(replay: Replay, turnover: int, longest: int, logged: int | None) -> bool:
    """Double the time run until two spans agree. At most half of a log is spent on it."""
    longest = min(longest, logged // 2) if logged else longest
    span = max(4 * turnover, 2**18 if logged is None else logged // 100)
    _in_batches(replay, min(span, longest // 4), "Warming up")
    earlier = None
    while 2 * replay.clock <= longest:
        _, later = _in_batches(replay, replay.clock, "Warming up")
        if earlier is not None and not _differ(earlier, later, 1.5):
            return replay.clock >= 2 * turnover
        earlier = later
    return False


def _warnings(scenario: Scenario, policy: str, steady: bool, brief: bool) -> tuple[str, ...]:
    possible = {
        f"{policy} {UNSETTLED}: its miss was still changing, so the figure is an "
        "average over this run only.": not steady,
        "The run is short for this much storage, so the interval may be too narrow. Measure more "
        "requests.": brief,
        f"{policy} stores whole files, so each site holds its chunks' worth of whole files.": (
            scenario.chunks > 1 and policy != "static"
        ),
    }
    return tuple(text for text, applies in possible.items() if applies)
