"""The forecast against decaying counts, and what is learned of places and tastes."""

from itertools import pairwise

import numpy as np
import pytest

from planner.backtesting.learning.forecast import Forecaster
from planner.backtesting.learning.patience import Patience
from planner.backtesting.learning.tastes import Tastes
from planner.backtesting.learning.whereabouts import Whereabouts
from planner.model.request_log import LogRows
from planner.simulation.policies import Requests
from tests.backtesting.logs import DAY, day, requests_of
from tests.networks import town


def days_of(files, times):
    """Each day's requests, with files numbered as they first appear."""
    _, first, which = np.unique(files, return_index=True, return_inverse=True)
    files = np.argsort(np.argsort(first))[which].astype(np.uint32)
    cuts = np.searchsorted(times, np.arange(day(0), times[-1] + DAY, DAY))
    return [(files[a:b], times[a:b] / DAY % 1) for a, b in pairwise(cuts)]


def test_it_beats_the_best_decaying_count_when_files_rise_and_fade():
    days = days_of(*requests_of(requests=60_000, days=30, files=4000, days_to_peak=1))
    half_lives = 2.0 ** np.arange(-4, 5)
    forecaster, counts = Forecaster(4000, 60, 0), np.zeros((len(half_lives), 4000))
    hits, foretold, known = np.zeros(1 + len(half_lives)), 0, 0
    for number, (files, phases) in enumerate(days):
        if number:
            shares, asked = forecaster.renew(0)[0], np.bincount(files, minlength=4000)
        if number >= 6:
            hits += [asked[np.argsort(-guess)[:30]].sum() for guess in (shares, *counts)]
            contested = np.argsort(-shares)[:60]
            foretold += shares[contested].sum() * len(files)
            known += asked[contested].sum()
        forecaster.observe(files, phases)
        for row, half_life in zip(counts, half_lives, strict=True):
            row *= 2 ** (-1 / half_life)
            row += np.bincount(files, 2 ** ((phases - 1) / half_life), 4000)
    assert hits[0] > 1.005 * hits[1:].max()
    assert foretold == pytest.approx(known, rel=0.05)


@pytest.mark.parametrize(("lasting", "patient"), [(True, True), (False, False)])
def test_fills_get_longer_to_repay_where_files_last(lasting, patient):
    rng, patience = np.random.default_rng(0), Patience(25, price=6)
    rates, files = np.ones(100), np.arange(100)
    for _ in range(60):
        asked = rng.poisson(rates)
        rates = 10 / (1 + (files if lasting else rng.permutation(100))) ** 0.8
        periods, _ = patience.choose(asked, np.tile(rates, (3, 1)), files, np.ones(100))
    assert (periods >= 4) == patient


def asking(sites, files, count):
    """Each request reaches one site."""
    offsets = np.arange(count + 1, dtype=np.uint32)
    serving = np.ones(count, np.uint32)
    requests = Requests(offsets, offsets[:-1], sites.astype(np.uint32), files, serving)
    return requests, LogRows(files, sites=sites)


@pytest.mark.parametrize("variance", [0, 1])
def test_the_variance_of_tastes_is_measured_and_chance_gives_none(variance):
    rng, tastes = np.random.default_rng(0), Tastes(200, 20, 10**6, 20)
    liking = rng.gamma(1, 1, (200, 20)) if variance else np.ones((200, 20))
    weights = (liking * rng.uniform(1, 5, (200, 1)) * rng.uniform(1, 5, 20)).ravel()
    for _ in range(5):
        sites, files = np.divmod(rng.choice(4000, 20_000, p=weights / weights.sum()), 20)
        tastes.observe(*asking(sites, files, 200))
        found = tastes.renew()
    if variance:
        assert found.variances.mean() == pytest.approx(1, abs=0.15)
    else:
        assert found is None


def test_demand_moves_to_where_the_log_says():
    whereabouts, rng = Whereabouts(town()), np.random.default_rng(0)
    for _ in range(6):
        sites = rng.choice([4, 9], 500, p=[0.75, 0.25])
        whereabouts.observe(*asking(sites, sites, 30))
    coverage = whereabouts.coverage()
    shares = [coverage.mean(coverage.total_in_reach(np.arange(30) == site)) for site in (4, 9)]
    assert shares == pytest.approx([0.75, 0.25], abs=0.03)
