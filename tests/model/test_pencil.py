import numpy as np
import pytest

from numerics import BilinearSystem
from numerics.model.pencil import pencil_of, reached_states


def test_states_are_reached_through_any_matrix_and_from_any_source():
    A, N, G = -np.eye(6), np.zeros((6, 6)), np.zeros((6, 1))
    A[1, 0] = A[0, 5] = N[2, 1] = G[3, 0] = 1
    system = BilinearSystem(A=A, N=N, B=np.eye(6)[0], X0=np.eye(6)[4], Equad=[G], C=np.ones(6))
    assert reached_states(system.model).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("has_energy", [True, False])
def test_a_projection_is_that_of_the_users_matrices_on_the_users_bases(has_energy):
    rng = np.random.default_rng(0)
    units = np.diag(np.logspace(0, 3, 8))
    A, N, E = (units @ rng.standard_normal((8, 8)) for _ in range(3))
    E = E @ E.T if has_energy else E
    system = BilinearSystem(A=A, N=N, E=E, B=A[0], X0=A[1], C=A[2])
    pencil = pencil_of(system, np.zeros(1))
    basis = pencil.basis(3)
    assert (pencil.has_energy, basis.extend(rng.standard_normal((8, 5)), 1e-8)) == (has_energy, 3)
    small, (V, W) = pencil.project(basis.V), pencil.users_bases(basis.V, basis.V)
    assert np.allclose(W.T @ E @ V, np.eye(3))
    assert np.allclose(W.T @ (A + 2 * N) @ V, small.A_at([2]))
    assert np.allclose(W.T @ E @ system.X0, small.X0)
    assert np.allclose(system.C @ V, small.C)
