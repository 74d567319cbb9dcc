"""Would renewed plans have beaten the policies on this log?"""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from planner.arrays import Array
from planner.backtesting.entries import NOTHING, entries_of, sites_and_files
from planner.backtesting.outcome import Backtest, Score
from planner.backtesting.periods import Extent, Periods, length_of, moment_of
from planner.backtesting.planning import Planner
from planner.backtesting.recipes import room_for
from planner.backtesting.replaying import Replay
from planner.backtesting.scoring import scores_of
from planner.backtesting.storage import Storage, storage_for
from planner.backtesting.wording import length_in_words, verdict_on
from planner.errors import InputError
from planner.model import parameters as p
from planner.model.catalogue import Catalogue
from planner.model.plan import Plan
from planner.model.request_log import RequestLog
from planner.model.scenario import Scenario
from planner.model.units import percent
from planner.runtime.progress import report
from planner.simulation.logged import far_from_the_sites
from planner.simulation.workloads import site_numbers

SHARES = (0.3, 0.6, 0.8, 0.9, 1.0)
POLICIES = {name: text for name, text in p.POLICIES.items() if name != "static"}
# Each recipe has caches of its own, at about 50 bytes a file. Beyond this, few are tried.
_MOST_STORED_FOR_ALL = 8_000_000
_ONLY_SHARE = 0.8
# Renewing more often than usual is tried only while it takes seconds,
_MOST_EXTRA_PERIODS, _MOST_EXTRA_ENTRIES, _MOST_EXTRA_REQUESTS = 400, 3e6, 5_000_000
# and it is more work for the operator, so it must lower the cost by this much.
_WORTH_HASTE = 0.005
# Caches that are emptier than this are still filling, which hides what a policy can do.
_WARM = 0.5


def backtest(
    scenario: Scenario,
    log: RequestLog,
    *,
    every: str | float | timedelta | None = None,
    score_from: str | float | datetime | None = None,
    planned: float | None = None,
    policy: str = "lru",
    fill_cost: float = p.FILL_COST.default,
    max_transfers: int | None = None,
    deployed: Plan | None = None,
    q: float = p.ADMISSION.default,
) -> Backtest:
    """Replay a log through each policy alone, and through caches that give a `planned` share to
    lists renewed `every` period from the past and the rest to `policy`.

    `every` is such as "10min" or "1d", or a number of requests for a log without times.
    `score_from` is Unix seconds, a date, or such a number. What is left out is chosen to suit the
    log. `max_transfers` limits the fills of each renewal. Tonight's plan starts from the
    `deployed` plan of the scenario's files, if one is given. The scenario's popularity is not used.
    """
    p.check_choice("policy", policy, POLICIES)
    planned, fill_cost = p.PLANNED.checked(planned), p.FILL_COST.checked(fill_cost)
    max_transfers, q = p.MAX_TRANSFERS.checked(max_transfers), p.ADMISSION.checked(q)
    if scenario.chunks > 1:
        raise InputError("A backtest stores whole files, as policies do. Leave out --chunks.")
    start = None if score_from is None else moment_of(score_from, log)
    extent = Extent.of(log, None if every is None else length_of(every, log))
    start = extent.score_from(log) if start is None else start
    before = None if deployed is None else _deployed_entries(scenario, log, deployed)

    kept: Backtest | None = None
    costs: dict[float, float] = {}
    storage: Storage | None = None
    for length in extent.lengths:
        if storage and not _is_quick(extent.periods[length], storage, log):
            break
        periods = Periods(length, start)
        cut = periods.cut(log)
        storage = storage_for(scenario, cut, periods)
        planner = Planner(scenario, storage, log.catalogue.files, fill_cost, max_transfers)
        replay = Replay(
            scenario, cut, periods, storage, planner, _mixes(storage, log, policy, planned), q
        )
        found = _outcome(scenario, log, replay, policy, bool(planned), fill_cost, before)
        costs[length] = found.recipe.cost
        if kept is None or found.recipe.cost < kept.recipe.cost - _WORTH_HASTE:
            kept = found
    assert kept
    return replace(kept, verdict=verdict_on(kept, costs))


def _is_quick(periods: int, storage: Storage, log: RequestLog) -> bool:
    few = periods <= _MOST_EXTRA_PERIODS and log.requests <= _MOST_EXTRA_REQUESTS
    return few and periods * storage.files_in_all <= _MOST_EXTRA_ENTRIES


def _is_large(storage: Storage, log: RequestLog) -> bool:
    unfillable = max(storage.files_per_site / log.catalogue.files, 1)
    return storage.files_in_all / unfillable > _MOST_STORED_FOR_ALL


def _mixes(
    storage: Storage, log: RequestLog, policy: str, planned: float | None
) -> list[tuple[str, float]]:
    """Policies with their planned shares. The recipes come first, because they take longest."""
    large = _is_large(storage, log)
    alone = [policy] if large else [policy, *(name for name in POLICIES if name != policy)]
    shares: tuple[float, ...] = (_ONLY_SHARE,) if large else SHARES
    if planned is not None:
        shares = (planned,) if planned else ()
        if planned and not room_for(planned, storage.capacities).any():
            raise InputError(
                f"A share of {planned:g} (--planned) holds no whole file at any site. Give a "
                "larger share, or more storage."
            )
    # In small caches several shares come to the same number of files; the least describes it.
    by_room = {int(room_for(share, storage.capacities).sum()): share for share in shares[::-1]}
    distinct = [share for room, share in by_room.items() if room]
    return [*((policy, share) for share in distinct), *((name, 0.0) for name in alone)]


def _deployed_entries(scenario: Scenario, log: RequestLog, deployed: Plan) -> Array:
    """Files that the log never asks for are left out."""
    deployed.check_shape(len(scenario.sites), scenario.catalogue.files)
    sites, files, _ = deployed.entries()
    held, which = np.unique(files, return_inverse=True)
    places = log.catalogue.find(scenario.catalogue.names(held))[which]
    known = places >= 0
    return np.sort(entries_of(site_numbers(scenario)[sites[known]], log.first_seen[places[known]]))


def _outcome(
    scenario: Scenario,
    log: RequestLog,
    replay: Replay,
    policy: str,
    share_given: bool,
    fill_cost: float,
    deployed: Array | None,
) -> Backtest:
    periods, timed = replay.periods, log.start is not None
    outlook = replay.run(f"Replaying, renewed every {length_in_words(periods.every, timed)}")
    report("Planning for tonight")
    requests = np.array(replay.requests)
    scores = scores_of(replay.recipes, requests, fill_cost)
    chosen = _chosen(scores, policy, share_given)
    recipe = replay.recipes[scores.index(chosen)]
    tonight = recipe.next_lists(outlook, deployed) if recipe.share else NOTHING

    by_rank = np.argsort(-replay.planner.expected, kind="stable")
    site_at, rank_of = np.argsort(site_numbers(scenario)), np.argsort(by_rank)

    def plan_of(entries: Array) -> Plan:
        sites, files = sites_and_files(entries)
        return Plan.from_entries(len(site_at), site_at[sites], rank_of[files])

    forecast = Catalogue(
        len(by_rank),
        counts=replay.planner.expected[by_rank],
        ids=log.catalogue.names(np.argsort(log.first_seen)[by_rank]),
        sizes=None if replay.storage.listed is None else replay.sizes[by_rank],
        file_bytes=replay.storage.file_bytes,
        name=f"Forecast from {log.catalogue.name or 'a log'}",
        from_log=True,
    )
    return Backtest(
        verdict=(),
        methods=scores,
        recipe_name=chosen.name,
        clear=bool(chosen.interval and chosen.interval[0] * chosen.interval[1] > 0),
        scenario=replace(scenario, catalogue=forecast, strategy="site-specific"),
        plan=plan_of(tonight),
        before=plan_of(recipe.planned if deployed is None else deployed),
        schedule=recipe.changes.schedule(site_at, rank_of),
        log_name=log.catalogue.name,
        timed=timed,
        every=periods.every,
        score_from=periods.score_from,
        fill_cost=fill_cost,
        uncovered=recipe.uncovered / int(requests.sum()),
        period_starts=np.array(replay.starts, float),
        period_requests=requests,
        warnings=_warnings(scenario, log, replay, policy),
    )


def _chosen(scores: tuple[Score, ...], policy: str, share_given: bool) -> Score:
    """Of equally cheap recipes, the one that plans least."""
    own = [s for s in scores if s.policy == policy and (s.planned_share or not share_given)]
    return min(own, key=lambda score: (score.cost, score.planned_share))


def _warnings(scenario: Scenario, log: RequestLog, replay: Replay, policy: str) -> tuple[str, ...]:
    warnings = far_from_the_sites(scenario, log)
    alone = next(r for r in replay.recipes if r.policy_name == policy and not r.share)
    if sum(replay.requests) == log.requests:
        warnings.append(
            "Scoring starts with the log, so the caches start empty and the first period has no "
            "forecast. Start later (--score-from)."
        )
    elif alone.fullness < _WARM:
        warnings.append(
            f"The caches were only {percent(alone.fullness, 0)} full when scoring started, so the "
            "policies miss more than they would once warm, which favours planning. Give a longer "
            "or fuller log, start later (--score-from), or try less storage."
        )
    if scenario.strategy != "site-specific":
        warnings.append(f"A backtest plans site-specific lists, not {scenario.strategy} ones.")
    if _is_large(replay.storage, log):
        warnings.append(
            "With this much storage only one share and one policy fit in memory. Try others with "
            "--planned and --policy, or backtest a part of the network (--where)."
        )
    return tuple(warnings)
