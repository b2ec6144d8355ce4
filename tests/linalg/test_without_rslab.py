"""Where rslab is missing, SuperLU does its work."""

import numpy as np
import pytest
import scipy.sparse as sp
from pyamg.gallery import poisson

from numerics.linalg.solvers import factorise, factorise_definite, supernodal
from numerics.linalg.solvers.structure import is_solid
from numerics.linalg.solvers.superlu import SuperLU


@pytest.fixture(autouse=True)
def _no_rslab(monkeypatch):
    def missing(name):
        raise ModuleNotFoundError(name)

    monkeypatch.setattr(supernodal, "import_in_lasting_thread", missing)


@pytest.mark.parametrize("method", [factorise, factorise_definite])
def test_a_solid_mesh_is_solved_and_its_memory_is_reserved(method):
    matrix, reserved = sp.csr_array(poisson((15, 15, 15))), []
    assert is_solid(matrix)
    factors, x = method(matrix, reserved.append), np.arange(15.0**3)
    np.testing.assert_allclose(factors.solve(matrix @ x), x, atol=1e-8)
    assert isinstance(factors, SuperLU)
    assert reserved == [pytest.approx(factors.bytes, rel=0.2)]


@pytest.mark.parametrize("seed", range(5))
def test_the_count_is_that_of_the_real_factor(seed):
    links = sp.random_array((200, 200), density=0.004 * (seed + 1), rng=seed)
    matrix = sp.csc_array(20 * sp.eye_array(200) - links - links.T)
    assert supernodal.cholesky_entries(links) == SuperLU.of_definite(matrix).root().count_nonzero()
