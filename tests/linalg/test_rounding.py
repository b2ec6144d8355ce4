import numpy as np
import pytest
import scipy.sparse as sp

from numerics.common.arrays import dense
from numerics.linalg.rounding import precise_residual, split_product
from tests.support import exact


def factors(seed):
    rng = np.random.default_rng(seed)
    return rng.standard_normal((2, 12, 12)) * 10 ** rng.uniform(-1, 1, (2, 12, 12))


@pytest.mark.parametrize("seed", range(3))
def test_a_split_product_has_more_digits_than_a_double(seed):
    left, right = factors(seed)
    high, low, allowance = split_product(left, right)
    error = exact.difference(exact.product(left, right), high, low)
    assert np.all(error <= 2 * allowance)
    assert allowance.max() < 1e-20 * abs(high).max()


@pytest.mark.parametrize("form", [np.asarray, sp.csc_array])
@pytest.mark.parametrize("seed", range(3))
def test_a_precise_residual_resolves_the_rounding_of_a_plain_product(seed, form):
    A, X = factors(seed)
    F = A @ X
    residual = dense(precise_residual(form(F), sp.csr_array(A), form(X)))
    assert exact.difference(exact.product(A, X), F, -residual).max() < 1e-28 * abs(F).max()
