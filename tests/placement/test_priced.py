"""Sizes, chunks and shared limits on networks too large to be polished, or at no effort."""

from dataclasses import replace

import numpy as np
import pytest

from planner.evaluation.results import check_fits, score
from planner.geometry.coverage import training_coverage
from planner.geometry.geography import Geography
from planner.geometry.layouts import generate_sites
from planner.model.catalogue import Catalogue
from planner.model.coverage import Coverage
from planner.model.plan import Plan
from planner.model.scenario import Scenario
from planner.model.units import Bytes
from planner.placement.engine.setting_up import search_for
from planner.placement.limits import FillPrice, Limits
from planner.placement.problem import Problem
from planner.placement.rework import reworked
from planner.placement.strategies import cut_to_fit, optimise, reoptimise
from tests.networks import random_problem, sites_at, slow_miss, table_of, town

GB = 10**9


def plan_of(table):
    return Plan.from_entries(len(table), *np.nonzero(table), table[table > 0])


def fetched(new, old):
    return int(new.beyond(old).file_counts.sum())


def films(files, drift=0.0):
    sizes = np.ceil(np.random.default_rng(0).lognormal(19, 1.5, files))
    counts = np.arange(1, files + 1) ** -0.8 * np.random.default_rng(1).lognormal(0, drift, files)
    return Catalogue.from_counts(np.arange(files), counts, sizes)


def after_drift(scenario):
    """The scenario under new tastes, and the plan that was made for the old ones."""
    changed = replace(scenario, catalogue=films(scenario.catalogue.files, drift=1.0))
    site, file, _ = optimise(scenario).entries()
    file = changed.catalogue.find(scenario.catalogue.ids)[file]
    return changed, Plan.from_entries(len(scenario.sites), site, file)


@pytest.mark.parametrize("chunks", [1, 2, 3, 4, 37])
@pytest.mark.parametrize("seed", range(4))
def test_a_sites_gain_equals_its_slow_twin(seed, chunks):
    problem = random_problem(seed, chunks=chunks, most_sites=8)
    sites, files = len(problem.capacities), len(problem.popularity)
    problem = replace(problem, capacities=np.full(sites, 2 * chunks + 1))
    table = np.random.default_rng(seed).integers(0, chunks + 1, (sites, files)) // (1 + seed % 2)
    table[0] = 0
    search = search_for(problem, Limits(), start=plan_of(table))
    search.visit(np.array([0]), np.zeros(1))
    gain = slow_miss(problem, table) - slow_miss(problem, table_of(search.plan(), files))
    assert search.state.gains[0] == pytest.approx(gain, abs=5e-4)


def test_one_huge_file_is_worth_more_than_the_clip_that_would_shut_it_out():
    catalogue = Catalogue.from_counts(["update", "clip"], [900, 100], [100 * GB, GB])
    scenario = Scenario(sites_at([(0, 0)]), catalogue=catalogue, capacity=Bytes(100 * GB), effort=0)
    assert score(scenario, optimise(scenario)).miss == pytest.approx(0.1)


def test_a_game_is_stored_among_fifty_thousand_clips():
    counts = np.arange(1.0, 50_001) ** -0.8
    sizes = np.ceil(np.random.default_rng(0).lognormal(16.5, 0.5, 50_000))
    counts[0], sizes[0] = 0.5 * counts.sum(), 60 * GB
    catalogue = Catalogue.from_counts(np.arange(50_000), counts, sizes)
    scenario = town(catalogue=catalogue, capacity=Bytes(62 * GB), servers=1)
    clips = 1 + np.argsort(-(catalogue.popularity / catalogue.sizes)[1:])
    beside_it = clips[np.cumsum(catalogue.sizes[clips]) <= 2 * GB]
    one_list = 1 - catalogue.popularity[[0, *beside_it]].sum()
    assert score(scenario, optimise(scenario)).miss == pytest.approx(one_list, abs=0.001)


@pytest.mark.parametrize("limit", [1, 10, 700])
@pytest.mark.parametrize("sized", [False, True])
def test_transfers_into_free_room_go_where_they_gain_most(limit, sized):
    """Where sites share no clients and have room for everything, the best transfers are known."""
    rng, sites, files = np.random.default_rng(limit), 1500, 300
    coverage = Coverage.of(sites, [[site] for site in range(sites)], rng.lognormal(0, 1, sites))
    sizes = rng.integers(1, 1000, files) if sized else None
    room = np.full(sites, sizes.sum() if sized else files)
    problem = Problem(coverage, Catalogue.zipf(files).popularity, room, sizes)
    held = rng.random((sites, files)) < 0.3
    deployed = plan_of(held.astype(int))
    plan = reworked(problem, deployed, limits=Limits(max_transfers=limit))
    best = np.sort((np.outer(coverage.weights, problem.popularity) * ~held).ravel())[-limit:].sum()
    assert fetched(plan, deployed) == limit
    assert problem.miss(deployed) - problem.miss(plan) == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize(
    "storage", [{"capacity": Bytes(30 * GB)}, {"budget": Bytes(900 * GB)}, {"equip": 12}]
)
def test_replanning_with_sizes_keeps_the_limits_and_only_gains(storage):
    scenario = town(catalogue=films(3000), **({"capacity": Bytes(30 * GB)} | storage))
    scenario, deployed = after_drift(scenario)
    misses = [score(scenario, deployed).miss]
    assert fetched(deployed, reoptimise(scenario, deployed, 0)) == 0
    for limit in (5, 100, None):
        plan = reoptimise(scenario, deployed, limit)
        check_fits(scenario, plan)
        assert limit is None or 0.9 * limit <= fetched(plan, deployed) <= limit
        misses.append(score(scenario, plan).miss)
    assert (np.diff(misses) < -0.001).all()
    assert misses[-1] < score(scenario, optimise(scenario)).miss + 0.005


@pytest.mark.parametrize("storage", [{"budget": 80}, {"equip": 9}])
def test_a_plan_is_cut_where_it_serves_least(storage):
    deployed, scenario = optimise(town()), town(**storage)
    kept = cut_to_fit(scenario, deployed)
    check_fits(scenario, kept)
    assert fetched(kept, deployed) == 0
    assert kept.loads().sum() == storage.get("budget", 45)
    first_sites = np.where(np.arange(30) < kept.loads().sum() // 5, np.arange(30), -1)
    assert score(scenario, kept).miss < score(scenario, deployed.take(first_sites)).miss - 0.03


def test_a_new_site_gets_its_share_of_a_budget():
    scenario = town(60, radius_m=60, budget=300, effort=0)
    others = np.where(np.arange(60) > 0, np.arange(60), -1)
    without = replace(scenario, sites=scenario.sites.edited([0], off=True))
    plan = reoptimise(scenario, optimise(without).take(others))
    assert plan.loads().sum() == 300
    assert plan.loads()[0] >= optimise(scenario).loads()[0] - 1 > 0


def test_caps_under_a_whole_file_are_used_together():
    """With all sites in reach of all, 12 chunks hold the top four files."""
    sites = sites_at([(k, 0) for k in range(8)])
    scenario = Scenario(sites, chunks=3, budget=12, cap=2, radius_m=5000, effort=0.02)
    best = 1 - scenario.catalogue.popularity[:4].sum()
    assert score(scenario, optimise(scenario)).miss == pytest.approx(best, abs=0.001)


def test_large_caches_of_chunks_use_the_whole_budget_and_obey_a_limit_on_transfers():
    scenario = town(catalogue=Catalogue.zipf(20_000), chunks=4, budget=45_001, cap=2001)
    plan = optimise(scenario)
    check_fits(scenario, plan)
    assert plan.loads().sum() == 45_001
    larger = replace(scenario, budget=50_000)
    again = reoptimise(larger, plan, 40)
    check_fits(larger, again)
    assert fetched(again, plan) == 40
    assert score(larger, again).miss < score(larger, plan).miss


def test_a_transfer_must_win_its_price():
    problem = Problem(Coverage.of(1, [[0]], np.ones(1)), np.array([0.5, 0.3, 0.2]), np.array([2]))
    deployed = plan_of(np.array([[0, 0, 1]]))
    for price, stored in ((0.05, [0, 1]), (0.15, [0, 2]), (0.6, [2])):
        plan = reworked(problem, deployed, limits=Limits(fill_price=FillPrice(price)))
        assert plan.entries()[1].tolist() == stored


def test_fills_are_priced_by_the_byte_and_by_the_cache():
    """Each site has half the demand, so the files gain 0.3 and 0.2 there."""
    catalogue = Catalogue.from_counts(["film", "clip"], [60, 40], [10 * GB, GB])
    sites = sites_at([(0, 0), (9000, 0)])
    scenario = Scenario(sites, catalogue=catalogue, capacity=Bytes(11 * GB), radius_m=100)
    nothing = plan_of(np.zeros((2, 2), int))
    for price, stored in (
        (FillPrice(per_byte=0.029 / GB), [[1, 1], [1, 1]]),
        (FillPrice(per_byte=0.031 / GB), [[0, 1], [0, 1]]),
        (FillPrice(0.21, 0.001 / GB), [[1, 0], [1, 0]]),
        (FillPrice(per_byte=0.02 / GB, by_cache=np.array([1.0, 2])), [[1, 1], [0, 1]]),
    ):
        assert table_of(reoptimise(scenario, nothing, fill_price=price), 2).tolist() == stored


def test_neither_threads_nor_a_listener_change_a_large_plan_with_a_budget(monkeypatch):
    scenario = Scenario(generate_sites(150, 3000, 3000), radius_m=70, budget=5000, effort=0.02)
    tables, shown = [], []
    for threads, listener in (("1", None), ("5", shown.append)):
        monkeypatch.setenv("CELLCACHE_THREADS", threads)
        tables.append(table_of(optimise(scenario, listener), 2000))
    assert np.array_equal(*tables)
    problem = Problem.of(scenario, training_coverage(Geography.of(scenario)))
    assert len(shown) > 1
    assert (np.diff([problem.miss(plan) for plan in shown]) <= 1e-12).all()
    assert all(plan.loads().sum() <= 5000 for plan in shown)


def test_files_listed_twice_and_chunks_beyond_a_whole_file_are_dropped():
    scenario = town(3, chunks=2, capacity=6, catalogue=Catalogue.zipf(3))
    deployed = Plan.from_entries(
        3, np.array([0] * 5 + [1]), np.array([2] * 6), np.arange(1, 7) ** 6
    )
    assert table_of(reoptimise(scenario, deployed, 0), 3)[:, 2].tolist() == [2, 2, 0]
    assert (table_of(reoptimise(scenario, deployed), 3) == 2).all()


@pytest.mark.parametrize("storage", [{}, {"budget": Bytes(GB)}, {"equip": 2}])
@pytest.mark.parametrize("limit", [None, 0, 3])
def test_where_no_file_fits_nothing_is_stored(storage, limit):
    catalogue = Catalogue.from_counts(["a", "b"], [2, 1], [5 * GB, 9 * GB])
    scenario = town(4, catalogue=catalogue, capacity=Bytes(GB), **storage)
    assert not optimise(scenario).file_counts.any()
    assert not reoptimise(scenario, plan_of(np.ones((4, 2), int)), limit).file_counts.any()
