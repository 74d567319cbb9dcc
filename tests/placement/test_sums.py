import numpy as np
import pytest
from scipy.sparse import csr_array

from planner.placement.bounds.levels import LEVELS
from planner.placement.bounds.sums import summed


@pytest.mark.parametrize("levels", [5, LEVELS])
def test_the_sums_are_the_matrix_product(levels):
    rng = np.random.default_rng(0)
    dense = rng.random((60, 40), np.float32) * (rng.random((60, 40)) < rng.random((60, 1)) - 0.1)
    table = rng.random((40, levels), np.float32)
    assert not dense.any(axis=1).all()
    np.testing.assert_allclose(summed(csr_array(dense), table), dense @ table, rtol=1e-5)
