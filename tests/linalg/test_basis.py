import numpy as np

from numerics.linalg.basis import Basis

WEIGHTS = np.geomspace(1, 1e6, 30)[:, None]


def test_nearly_dependent_directions_stay_orthonormal_and_dependent_ones_are_left_out():
    X, nudge = np.random.default_rng(0).standard_normal((2, 30, 3))
    basis = Basis(30, lambda Y: WEIGHTS * Y, 7)
    assert basis.extend(X, 1e-11) == 3
    assert basis.extend(X @ np.ones((3, 2)), 1e-11) == 0
    assert basis.extend(X + 1e-9 * nudge, 1e-11) == 3
    assert basis.extend(np.eye(30), 1e-11) == 1
    assert basis.extend(np.eye(30), 1e-11) == 0
    assert abs(basis.V.T @ (WEIGHTS * basis.V) - np.eye(7)).max() < 1e-12
