"""Moving a system into a frame rounds its entries, and the bound must count that."""

import numpy as np
import pytest

from numerics import BilinearSystem, Frame, Reducer, Scenario, Settings, simulate


@pytest.mark.parametrize("link", [2.0**37, 2.0**43])
def test_a_shift_that_a_huge_entry_absorbs_is_counted(link):
    A = np.eye(8, k=1) + np.eye(8, k=-1) - 2 * np.eye(8)
    # With the two nodes merged, the model is the same to 1/link, and is not stiff.
    merge = np.eye(7)[[0, 1, 2, 3, 3, 4, 5, 6]]
    merged = BilinearSystem(
        A=merge.T @ A @ merge, E=merge.T @ merge, N=-0.1 * merge.T @ merge, B=merge[2], C=merge[5]
    )
    A[3:5, 3:5] -= link * np.array([[1, -1], [-1, 1]])
    system = BilinearSystem(A=A, N=-0.1 * np.eye(8), B=np.eye(8)[2], C=np.eye(8)[5])
    scenario, t = Scenario(None, 40, range=(0, 1)), np.linspace(0, 40, 4001)
    settings = Settings(b_frame=Frame([0.5], [0.4], 0.0371), b_order=5, b_gramian="lyapunov")
    result = Reducer(system).reduce(scenario, settings, measure=False)
    errors = simulate(merged, scenario).at(t) - simulate(result.rom, scenario).at(t)
    assert 1e-6 < np.sqrt(np.trapezoid(errors[:, 0] ** 2, t)) <= result.bound.total < np.inf
