"""A policy's miss ratio in the steady state, with its 95 % interval."""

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
from planner.model.sources import Served
from planner.placement.strategies import optimise
from planner.runtime.bits import key_for
from planner.runtime.progress import report
from planner.simulation import ledger
from planner.simulation.caches import FETCHES, HITS
from planner.simulation.logged import (
    doubts_about_the_log,
    doubts_about_the_plan,
    logged_sizes,
    sizes_of,
    with_logged_files,
)
from planner.simulation.network import CacheNetwork, Entries
from planner.simulation.policies import POLICIES
from planner.simulation.replay import Record, Replay
from planner.simulation.requests import Topology, cache_numbers
from planner.simulation.small_lru import SmallLru
from planner.simulation.workloads import (
    independent_requests,
    logged_files,
    logged_requests,
    rows_in,
)

LONGEST_WARMUP = 400_000_000
UNSETTLED = "reached no steady state"
_BATCHES = 30
_T_95 = 2.0452  # Student's t for 30 batch means.
# A trend in the miss ratio below this is too small to matter.
_DRIFT_TOLERATED = 0.0005
# In standard errors: warm-up goes on at a hint of a trend, and a warning needs a clear one.
_HINT_OF_TREND, _CLEAR_TREND = 1.5, 3.5
# Unless asked for more, a run takes at most about a second.
_MOST_USUAL_REQUESTS = 30_000_000
# This many drawn requests give the airtime to about one per cent.
_AIRTIME_REQUESTS = 2**20


@dataclass(frozen=True, eq=False)
class Simulation:
    """What a policy did after its warm-up. `miss` and `byte_miss` reach the origin.

    `backhaul` is the bytes fetched from the origin for each byte requested. It exceeds `byte_miss`
    if a range fetches its whole file, or several sites store a miss. `byte_cost_ratio` is the same
    with each hop at its price. `cost_ratio`, `airtime` and `served` are as in a plan's `Result`.

    `hits` and `fetches` (over the backhaul) are per site. Each row of `curve` has the requests so
    far, and the miss ratio since the row before.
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
    cost_ratio: float
    byte_cost_ratio: float
    airtime: float | None
    served: Served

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
    """Run a cache policy on the scenario's network, request by request.

    Parameters
    ----------
    scenario : Scenario
        Under a budget or a number of sites to equip, the policy gets the storage where the plan
        puts it.
    policy : str
        "lru", "lru-all", "qlru-lazy", "fifo", "lfu", "sieve", or "static" to replay a plan.
    requests : int, optional
        How many to measure. By default enough for the storage, or the rest of the log.
    warmup : int, optional
        How many to serve first. By default, until the miss ratio is steady.
    max_warmup : int
        The longest such warm-up. At most half of a log is spent on it.
    q : float
        The chance that "qlru-lazy" admits a file.
    half_life : float, optional
        Lets popularity drift: after this many requests, half of the files have changed rank.
    log : RequestLog, optional
        Requests to replay, in place of independent draws from the scenario's popularity.
    plan : Plan, optional
        By default, the one that the scenario's strategy makes.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> sites = planner.generate_sites(18, 2000, 1700, seed=2)
    >>> scenario = planner.Scenario(sites, servers=1, capacity=10)
    >>> run = planner.simulate(scenario, "lru", requests=200_000)
    >>> round(run.miss, 2), run.steady
    (0.82, True)
    """
    p.check_choice("policy", policy, p.POLICIES)
    checks = (p.REQUESTS, requests), (p.WARMUP, warmup), (p.ADMISSION, q), (p.HALF_LIFE, half_life)
    for parameter, value in checks:
        if value is not None:
            parameter.check(value)
    if log and half_life:
        raise InputError("A log has its own popularity. Leave out --half-life or --trace.")
    logged = rows_in(log) if log else None
    if log and rows_in(log) < (warmup or 0) + 2 * _BATCHES:
        raise InputError(f"The log has only {log.requests:,} requests: too few to measure.")

    report("Preparing the simulation")
    traits, doubts = POLICIES[policy], _doubts(scenario, policy, log)
    plan = (plan or optimise(scenario)) if needs_a_plan(scenario, policy) else None
    stream, sizes = independent_requests(scenario, half_life), sizes_of(scenario.catalogue)
    if log:
        numbers = logged_files(scenario, log)
        scenario = with_logged_files(scenario, log, numbers)
        stream = (part for part, _ in logged_requests(scenario, log, numbers))
        sizes = logged_sizes(scenario, log, numbers)
    table = np.zeros((1, *ledger.SHAPE))
    caches, stored = _caches(scenario, policy, float(q), plan, log)
    # The requests it takes for the caches to replace their contents, roughly.
    turnover = int(stored / (q if traits.random_admission else 1)) if traits.admits else 0

    with ThreadPoolExecutor(1, thread_name_prefix="cellcache-requests") as drawer:
        replay, steady = Replay(caches.serve, stream, drawer), True
        if warmup is not None:
            _in_batches(replay, int(warmup), "Warming up")
        elif turnover:
            steady = _warm_up(replay, turnover, max_warmup, logged)
        warmup = replay.clock
        usual = int(np.clip(2 * _BATCHES * turnover, p.REQUESTS.default, _MOST_USUAL_REQUESTS))
        count = min(requests or logged, logged - warmup) if logged else requests or usual
        caches.state[:, [HITS, FETCHES]] = 0
        record = _recorder(scenario, table, sizes, None if log else count)
        misses = _in_batches(replay, int(count), f"Simulating {policy}", record)

    totals = ledger.Ledger(table, scenario.minimise == "bytes")
    # If nothing missed, or everything, three unseen cases are as many as can be ruled out.
    half = float(_T_95 * misses.std(ddof=1) / math.sqrt(_BATCHES) or 3 / count)
    steady = steady and not _differ(misses[: _BATCHES // 2], misses[_BATCHES // 2 :], _CLEAR_TREND)
    steady = steady and (traits.admits or not half_life)
    at_sites = caches.state[cache_numbers(scenario)[: len(scenario.sites)]]
    return Simulation(
        policy=policy,
        miss=totals.miss,
        interval=(max(totals.miss - half, 0.0), min(totals.miss + half, 1.0)),
        byte_miss=totals.byte_miss,
        uncovered=totals.uncovered,
        requests=round(totals.requests.sum()),
        warmup=warmup,
        steady=bool(steady),
        hits=at_sites[:, HITS],
        fetches=at_sites[:, FETCHES],
        curve=np.array(replay.curve).reshape(-1, 2),
        warnings=(*doubts, *_warnings(scenario, policy, steady, count < _BATCHES * turnover / 4)),
        backhaul=totals.backhaul,
        cost_ratio=totals.cost(),
        byte_cost_ratio=totals.byte_cost_ratio,
        airtime=totals.airtime,
        served=totals.served,
    )


def needs_a_plan(scenario: Scenario, policy: str) -> bool:
    return not POLICIES[policy].admits or scenario.budget is not None or scenario.equip is not None


def _caches(
    scenario: Scenario, policy: str, q: float, plan: Plan | None, log: RequestLog | None
) -> tuple[CacheNetwork | SmallLru, float]:
    """The caches, and about how many files they hold when full."""
    catalogue, numbers = scenario.catalogue, cache_numbers(scenario)
    sizes, admits, topology = catalogue.sizes, POLICIES[policy].admits, Topology.of(scenario)
    capacities = scenario.capacities // scenario.chunks
    if plan:
        plan.check_shape(scenario.cache_count, catalogue.files)
        capacities = plan.loads(sizes) // scenario.chunks
        if not admits and sizes is None:
            capacities = plan.file_counts
    room = capacities[np.argsort(numbers)]
    stored = room / (1.0 if sizes is None else sizes.mean())
    plain = sizes is None and not topology.priced and not (log and log.share_without_offsets)
    if policy == "lru" and plain and SmallLru.suits(room, catalogue.files):
        return SmallLru(room, catalogue.files), stored.sum()
    network = CacheNetwork(
        policy,
        room,
        sizes=np.ones(1, np.int64) if sizes is None else sizes.copy(),
        expected=np.ceil(stored).astype(np.int64),
        topology=topology,
        chunks=scenario.chunks,
        q=q,
        key=key_for(scenario.seed, "admission") >> 1,
    )
    if plan and not admits:
        caches, files, chunks = plan.entries()
        network.preload(Entries(numbers[caches], files.astype(np.uint32)), chunks)
    return network, stored.sum()


def _recorder(scenario: Scenario, table: Array, sizes: Array, drawn: int | None) -> Record:
    """Where only the airtime needs a look at the sources of `drawn` requests, a share gets one."""
    topology, no_spans = Topology.of(scenario), np.empty(0, np.uint32)
    if drawn and not (topology.priced or scenario.links or scenario.catalogue.bytes_differ):
        return partial(ledger.record_plainly, table[0], sizes[0], _AIRTIME_REQUESTS / drawn)
    return lambda part, outcome: ledger.record(table, no_spans, part, outcome, sizes, topology)


def _in_batches(replay: Replay, count: int, stage: str, record: Record | None = None) -> Array:
    """The miss ratio in each batch of `count` more requests."""
    lengths, misses = np.diff(np.arange(_BATCHES + 1) * count // _BATCHES), np.zeros(_BATCHES)
    for number, length in enumerate(lengths.tolist()):
        report(stage, number / _BATCHES)
        misses[number] = replay.run(length, record) / max(length, 1)
    return misses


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
        later = _in_batches(replay, replay.clock, "Warming up")
        if earlier is not None and not _differ(earlier, later, _HINT_OF_TREND):
            return replay.clock >= 2 * turnover
        earlier = later
    return False


def _doubts(scenario: Scenario, policy: str, log: RequestLog | None) -> list[str]:
    own = scenario.catalogue
    if not log:
        shuffled = (
            f"The requests were drawn at random from the counts of {own.name}, which loses their "
            f"order in time, so {policy} may fare quite differently on the real ones. Replay the "
            "log (--trace), or run a backtest."
        )
        return [shuffled] if own.from_log else []
    doubts = doubts_about_the_log(scenario, log)
    if not POLICIES[policy].admits:
        doubts += doubts_about_the_plan(scenario, log)
    if log.catalogue.sizes is not None and not (own.file_bytes and scenario.chunks == 1):
        doubts.append(
            "The caches count every file the same, as the scenario does. The log's sizes count "
            "only in the byte miss and the backhaul."
        )
    return doubts


def _warnings(scenario: Scenario, policy: str, steady: bool, brief: bool) -> tuple[str, ...]:
    possible = {
        f"{policy} {UNSETTLED}: its miss was still changing, so the figure is an "
        "average over this run only.": not steady,
        "The run is short for this much storage, so the interval may be too narrow. Measure more "
        "requests.": brief,
        f"{policy} stores whole files, so each site holds its chunks' worth of whole files.": (
            scenario.chunks > 1 and POLICIES[policy].admits
        ),
    }
    return tuple(text for text, applies in possible.items() if applies)
