from dataclasses import replace

import numpy as np
import pytest

from planner.errors import InputError
from planner.model.catalogue import Catalogue
from planner.model.plan import Plan
from planner.model.sites import Sites
from planner.model.units import Bytes, parse_storage, percent_down
from tests.networks import table_of, town


def random_plan(rng):
    table = rng.integers(0, 3, (4, 12)) * (rng.random((4, 1)) < 0.8)
    site, file = np.nonzero(table)
    return Plan.from_entries(4, site, file, table[site, file]), table


@pytest.mark.parametrize("seed", range(20))
def test_runs_behave_like_a_table(seed):
    rng = np.random.default_rng(seed)
    (plan, table), (other, other_table) = random_plan(rng), random_plan(rng)
    use_other = rng.random(4) < 0.5
    assert (table_of(plan, 12) == table).all()
    assert (plan.loads() == table.sum(axis=1)).all()
    assert (plan.copies(12) == table.sum(axis=0)).all()
    assert (plan.chunks_of(3) == table[:, 3]).all()
    assert (table_of(plan.beyond(other), 12) == np.maximum(table - other_table, 0)).all()
    mixed = np.where(use_other[:, None], other_table, table)
    assert (table_of(plan.mixed(other, use_other), 12) == mixed).all()


@pytest.mark.parametrize(
    ("text", "amount"),
    [
        ("10", 10),
        ("10,000", 10_000),
        ("500GB", Bytes(500 * 10**9)),
        ("1,5 TB", Bytes(15 * 10**11)),
        ("2 GiB", Bytes(2**31)),
        ("3 Go", Bytes(3 * 10**9)),
    ],
)
def test_amounts_of_storage(text, amount):
    assert (parse_storage(text), type(parse_storage(text))) == (amount, type(amount))


@pytest.mark.parametrize("text", ["", "ten", "2.5", "5k", "nan", "1e99", "1.2.3GB"])
def test_what_is_no_amount_is_refused(text):
    with pytest.raises(InputError):
        parse_storage(text)


@pytest.mark.parametrize("value", [0, -1, float("nan"), float("inf"), 1e10, "7"])
@pytest.mark.parametrize("name", ["radius_m", "capacity", "chunks"])
def test_bad_parameters_name_their_flag(name, value):
    with pytest.raises(InputError, match=f"--{name.removesuffix('_m')}"):
        town(**{name: value})


def test_bytes_become_chunks_through_the_mean_file_size():
    scenario = town(3, catalogue=Catalogue.zipf(200, file_bytes=300), capacity=Bytes(1000))
    assert scenario.capacities.tolist() == [3, 3, 3]
    assert replace(scenario, chunks=10).capacities.tolist() == [33, 33, 33]
    own = scenario.sites.edited([0], capacity=7).edited([1], capacity_bytes=0)
    assert replace(scenario, sites=own).capacities.tolist() == [7, 0, 3]
    with pytest.raises(InputError, match="--file-size"):
        town(capacity=Bytes(1000))


def test_counts_in_any_order_give_ranks_and_their_exponent():
    ranks = np.random.default_rng(0).permutation(500) + 1
    catalogue = Catalogue.from_counts([f"f{rank}" for rank in ranks], 1e6 * ranks**-0.8)
    assert catalogue.ids[:2].tolist() == ["f1", "f2"]
    assert catalogue.fitted_exponent == pytest.approx(0.8, abs=0.001)


def test_repeated_site_ids_are_refused():
    with pytest.raises(InputError, match="unique"):
        Sites(["a", "a"], [1, 2], [3, 4])


def test_a_floor_is_never_rounded_up():
    assert percent_down(0.50199) == "50.1 %"
