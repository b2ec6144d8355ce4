import numpy as np
import pytest
import scipy.linalg as sla

import numerics
from numerics import BilinearSystem, Reducer, Settings, example, simulate
from tests.support import reference as ref


@pytest.mark.parametrize("method", ["bt", "spa"])
@pytest.mark.parametrize(("system", "order"), [(ref.random_system(4, m=3), 3), (None, 16)])
def test_the_papers_weight_gives_our_constant(system, order, method):
    system = system or example("heat").system
    reducer = Reducer(system)
    gamma = 1.2 * reducer.analyse().gamma_min
    theta, weight = numerics.x0_weight(system, gamma, order, method)
    choices = Settings(x0_gamma=gamma, x0_order=order, x0_method=method, b_gamma=gamma, b_order=1)
    constant = reducer.reduce(settings=choices).rom.x0.bound_v0
    assert np.sqrt(theta @ weight.diagonal()) == pytest.approx(constant, rel=1e-3)


def test_the_minimal_realisation_is_exact_beside_an_unstable_part():
    core, rng = ref.random_system(0, n=5), np.random.default_rng(0)
    T = np.linalg.qr(rng.standard_normal((8, 8)))[0]

    def embedded(block):
        upper = sla.block_diag(block, np.eye(3))
        upper[:5, 5:] = rng.standard_normal((5, 3))
        return T @ upper @ T.T

    system = BilinearSystem(
        A=embedded(core.A), N=[embedded(N) for N in core.N], X0=T[:, :5] @ core.X0, C=np.eye(8)
    )
    minimal, V = numerics.minimal_x0_realisation(system)
    t = np.linspace(0, 3, 7)
    assert np.allclose(V.T @ V, np.eye(5))
    assert Reducer(minimal).analyse().slowest_eigenvalue.real < 0
    assert np.allclose(simulate(minimal, ref.MILD).at(t), ref.scipy_states(system, ref.MILD, t))


@pytest.mark.parametrize("gramian", ["P0", "PB", "Q"])
def test_dominant_subspace_estimates_hold_and_are_not_idle(gramian):
    system = ref.random_system(6, n=5, mass=True)
    gamma, t = 2 * Reducer(system).analyse().gamma_min, np.linspace(0, 3, 3001)
    found = numerics.dominant_subspace(system, ref.MILD, gamma, gramian)
    if gramian == "P0":
        shares = ref.scipy_states(system, ref.MILD, t, forced=False) @ found.directions
        measured = np.sqrt(np.trapezoid(shares**2, t, axis=0))
    elif gramian == "PB":
        measured = abs(ref.scipy_states(system, ref.MILD, t, x0=False) @ found.directions).max(0)
    else:
        scenario = numerics.Scenario(ref.MILD.inputs, 3)
        starts = (ref.changed(system, X0=p) for p in found.directions.T)
        measured = np.array([simulate(start, scenario).norm("x0") for start in starts])
    assert np.all(measured <= found.estimates)
    assert max(measured / found.estimates) > 0.1
