from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from planner.evaluation.results import evaluate, score
from planner.placement.strategies import cut_to_fit, optimise, reoptimise
from planner.studies.what_if import replan
from tests.placement.exact import cost_of, optimum_of, table_of
from tests.placement.mixtures import mixture

SEEDS, SITES = range(60), 6


def fits(scenario, table):
    sizes = scenario.catalogue.sizes
    loads = table.sum(axis=1) if sizes is None else table @ sizes
    caches = np.count_nonzero((loads[:SITES] > 0) | scenario.sites.values("locked"))
    return (
        table.max() <= scenario.chunks
        and (loads <= scenario.capacities).all()
        and (scenario.budget is None or loads.sum() <= scenario.in_units(scenario.budget))
        and (scenario.equip is None or caches <= scenario.equip)
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_any_mixture_of_features_is_planned_near_its_optimum(seed):
    drawn = mixture(seed, SITES)
    scenario, deployed, limit = (
        replace(drawn.scenario, effort=0.2),
        drawn.deployed,
        drawn.max_transfers,
    )
    files = scenario.catalogue.files
    if deployed is None:
        result = evaluate(scenario, optimise(scenario))
    else:
        result = replan(scenario, deployed, limit).replanned
    table, optimum = table_of(result.plan, files), optimum_of(scenario, deployed, limit).cost
    assert fits(scenario, table)
    assert result.cost_ratio == pytest.approx(cost_of(scenario, table))
    assert result.cost_floor - 1e-7 <= min(optimum, result.cost_ratio)
    if scenario.chunks == 1 or scenario.routes.flat:
        assert optimum <= result.cost_ratio + 1e-7
    assert result.floor <= result.miss + 1e-9
    assert result.cost_ratio < optimum + 0.005
    if deployed is not None:
        old, kept = table_of(deployed, files), table_of(cut_to_fit(scenario, deployed), files)
        assert limit is None or np.count_nonzero(table > old) <= limit
        assert fits(scenario, kept)
        assert (kept == old).all() if fits(scenario, old) else (kept <= old).all()
        assert result.cost_ratio <= cost_of(scenario, kept) + 1e-9


def test_the_mixtures_hold_every_feature():
    drawn = Counter(name for seed in SEEDS for name in mixture(seed, SITES).features)
    assert len(drawn) == 21
    assert min(drawn.values()) >= 3


def test_scarce_transfers_go_to_the_sites_that_are_worth_equipping():
    """Each of these has a choice of sites that pays only if the transfers are shared anew."""
    gaps = []
    for seed in (56, 59, 108, 170):
        drawn = mixture(seed, 18 + seed % 5)
        inputs = drawn.scenario, drawn.deployed, drawn.max_transfers
        assert {"equip", "transfer limit"} <= set(drawn.features)
        cost = score(drawn.scenario, reoptimise(*inputs)).cost_ratio
        gaps.append(cost - optimum_of(*inputs).cost)
    assert np.mean(gaps) < 0.0005
