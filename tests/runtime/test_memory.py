import gc
import weakref

import numpy as np
import pytest

from planner import Sites, plan
from planner.runtime.memory import forget_all
from tests.networks import town


def test_forgetting_lets_go_of_a_network():
    result = plan(town(8))
    sites = weakref.ref(result.scenario.sites)
    del result
    gc.collect()
    assert sites() is not None
    forget_all()
    gc.collect()
    assert sites() is None


def test_nothing_that_results_are_remembered_by_can_be_changed():
    result = plan(town(8))
    scenario = result.scenario
    arrays = scenario.sites.lon, scenario.catalogue.popularity, scenario.capacities
    for array in (*arrays, result.plan.starts):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_the_callers_arrays_stay_the_callers():
    lon = np.array([13.0, 13.1])
    sites = Sites(["a", "b"], lon, [52, 52])
    lon[0] = 0
    assert sites.lon[0] == 13
