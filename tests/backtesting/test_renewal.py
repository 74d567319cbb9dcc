"""A renewal against every list that a site could have chosen."""

from itertools import combinations

import numpy as np
import pytest

from planner.backtesting.entries import NOTHING, entries_of, sites_and_files
from planner.backtesting.renewal import RenewalProblem, renewed
from planner.model.coverage import Coverage
from planner.placement.engine.overlaps import overlaps_of
from planner.placement.limits import FillPrice
from tests.networks import random_problem, slow_miss


def outlook_for(coverage, requests, price, sizes=None, **more):
    on = np.ones(coverage.site_count, bool)
    sizes = np.ones(len(requests), int) if sizes is None else np.array(sizes)
    overlaps = overlaps_of(coverage, on, on, 64)
    requests = np.array(requests, float)
    files = np.arange(len(requests))
    return RenewalProblem(requests, 1e-6, sizes, files, overlaps, FillPrice(price), **more)


@pytest.mark.parametrize("seed", range(30))
def test_no_site_could_gain_by_another_list(seed):
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    room, files = problem.capacities, len(problem.popularity)
    deployed = rng.permuted(np.arange(files) < room[:, None] - seed % 2, axis=1)
    cached = ~deployed & (rng.random(deployed.shape) < 0.2)
    price = rng.choice([0.001, 0.02, 0.1])
    outlook = outlook_for(problem.coverage, problem.popularity, price, effort=0.1)
    lists = renewed(outlook, room, *(entries_of(*np.nonzero(held)) for held in (deployed, cached)))
    table = np.zeros(deployed.shape, int)
    table[sites_and_files(lists)] = 1

    def cost(table):
        return slow_miss(problem, table) + price * (table * ~(deployed | cached)).sum()

    assert (table.sum(axis=1) <= room).all()
    for site in range(len(room)):
        for length in range(room[site] + 1):
            for chosen in combinations(range(files), length):
                other = table.copy()
                other[site] = np.isin(np.arange(files), chosen)
                assert cost(table) <= cost(other) + 1e-3


def lone(requests, price, room, deployed=(), cached=(), **more):
    outlook = outlook_for(Coverage.of(1, [[0]], np.ones(1)), requests, price, **more)
    held = (np.array(files, np.int64) if files else NOTHING for files in (deployed, cached))
    return renewed(outlook, np.array([room]), *held).tolist()


def test_a_file_is_fetched_only_if_it_gains_more_than_its_fill_costs():
    assert lone([10, 7], 2.9, 1, deployed=[1]) == [0]
    assert lone([10, 7], 3.1, 1, deployed=[1]) == [1]
    assert lone([10, 7], 3.1, 1, deployed=[1], cached=[0]) == [0]
    assert lone([10, 7, 2], 3, 3) == [0, 1]


def test_small_files_win_by_their_worth_per_byte_and_grown_ones_leave():
    assert lone([10, 6, 6], 0.1, 8, sizes=[8, 4, 4]) == [1, 2]
    assert lone([10, 6], 99, 8, deployed=[0, 1], sizes=[9, 4]) == [1]


def test_few_transfers_go_where_they_gain_most():
    coverage = Coverage.of(3, [[0], [1], [2]], np.array([1.0, 8, 3]))
    outlook = outlook_for(coverage, [100, 20], 0.01, max_transfers=2)
    sites, files = sites_and_files(renewed(outlook, np.full(3, 2), NOTHING, NOTHING))
    assert (sites.tolist(), files.tolist()) == ([1, 2], [0, 0])
