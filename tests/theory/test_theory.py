import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest

from planner.model.catalogue import Catalogue
from planner.theory.average import optimal_probabilities
from planner.theory.per_cache import optimal_chunks, per_cache_miss
from planner.theory.prediction import predict

CASES = json.loads((Path(__file__).parent / "reference_values.json").read_text())


def random_popularity(rng, files):
    weights = rng.choice([rng.random(files), rng.integers(1, 4, files), rng.pareto(1, files)])
    return np.sort(weights)[::-1] / weights.sum()


def too_few_sites(n, chunks, x):
    if n == 0:
        return 1.0
    return sum(math.exp(-x) * x**k / math.factorial(k) for k in range(math.ceil(chunks / n)))


@pytest.mark.parametrize("case", CASES)
def test_reference_values(case):
    found = predict(
        Catalogue.zipf(case["files"], case["zipf"]),
        density_per_km2=case["density"],
        radius_m=case["radius"],
        capacity=case["capacity"],
        chunks=case["chunks"],
    )
    for name in {"x", "per_cache_miss", "average_miss", "cooperative_lru_miss"} & set(case):
        assert getattr(found, name) == pytest.approx(case[name], rel=1e-6, abs=0)
    assert found.per_cache_chunks.sum() == case["capacity"]
    if case["chunks"] == 1:
        assert (found.average_probabilities == 1).sum() == case["files_with_q_1"]
        assert (found.average_probabilities > 0).sum() == case["files_with_q_above_0"]


@pytest.mark.parametrize("seed", range(60))
def test_the_programme_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    files, chunks, x = rng.integers(1, 6), int(rng.integers(1, 7)), rng.uniform(0.05, 9)
    capacity = int(rng.integers(1, files * chunks + 3))
    popularity = random_popularity(rng, files)
    miss = np.array([too_few_sites(n, chunks, x) for n in range(chunks + 1)])
    every = np.array(list(itertools.product(range(chunks + 1), repeat=files)))
    best = (miss[every[every.sum(axis=1) <= capacity]] @ popularity).min()

    allocation = optimal_chunks(popularity, x, capacity, chunks)
    assert allocation.max() <= chunks
    assert allocation.sum() == min(capacity, files * chunks)
    assert per_cache_miss(popularity, allocation, x, chunks) == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_the_programme_equals_the_full_table_on_long_catalogues(seed):
    rng = np.random.default_rng(seed)
    files, chunks, x = 200, int(rng.integers(2, 13)), rng.uniform(0.2, 15)
    capacity = int(rng.integers(1, files * chunks // 2))
    popularity = random_popularity(rng, files)
    table = np.zeros(capacity + 1)
    for p in popularity:
        table = np.min(
            [
                np.concatenate([np.full(n, np.inf), table])[: capacity + 1]
                + p * too_few_sites(n, chunks, x)
                for n in range(chunks + 1)
            ],
            axis=0,
        )
    allocation = optimal_chunks(popularity, x, capacity, chunks)
    assert allocation.sum() == capacity
    assert per_cache_miss(popularity, allocation, x, chunks) == pytest.approx(table[-1], rel=1e-9)


@pytest.mark.parametrize("seed", range(100))
def test_the_closed_form_meets_its_kkt_conditions(seed):
    rng = np.random.default_rng(seed)
    files, x = int(rng.integers(2, 300)), 10 ** rng.uniform(-4, 4)
    capacity, popularity = int(rng.integers(1, files)), random_popularity(rng, files)
    q = optimal_probabilities(popularity, x, capacity)
    assert q.sum() == pytest.approx(capacity)
    assert ((q >= 0) & (q <= 1)).all()
    # No file that could be stored more is worth more, at the margin, than one that is stored.
    log_gain = np.log(popularity) - q * x
    assert log_gain[q < 1 - 1e-9].max() <= log_gain[q > 1e-9].min() + 1e-7


def test_room_for_everything_leaves_only_the_holes():
    found = predict(Catalogue.zipf(5), density_per_km2=100, radius_m=50, capacity=99)
    assert found.per_cache_chunks.tolist() == [1] * 5
    assert [found.average_miss, found.per_cache_miss] == pytest.approx([math.exp(-found.x)] * 2)
