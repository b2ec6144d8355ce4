import numpy as np
import pytest
import scipy.linalg as sla

from numerics import BilinearSystem, Reducer, Scenario, Settings
from numerics.simulation.modes import Modes

RNG = np.random.default_rng(0)
MATRICES = {
    "symmetric": -np.cov(RNG.standard_normal((6, 9))),
    "real poles": np.triu(RNG.standard_normal((6, 6)), 1) - np.diag([0.0, 1, 2, 3, 4, 5]),
    "oscillating": RNG.standard_normal((6, 6)),
}


@pytest.mark.parametrize("name", MATRICES)
def test_the_modes_give_the_exponential_its_adjoint_and_its_integral(name):
    A, X = MATRICES[name], np.random.default_rng(1).standard_normal((2, 6))
    modes = Modes.of(A)
    exponential, integral = np.hsplit(
        sla.expm(np.pad(np.hstack([A, np.eye(6)]), ((0, 6), (0, 0))))[:6], 2
    )
    growths, (integrals,) = np.exp(modes.poles), modes.integrals(np.array([0, 1.0]))
    assert np.allclose(modes.to_states(modes.from_states(X) * growths), X @ exponential.T)
    assert np.allclose(modes.to_adjoints(modes.from_adjoints(X) * growths), X @ exponential)
    assert np.allclose(modes.to_states(modes.from_states(X) * integrals), X @ integral.T)


def test_an_integrator_is_not_stable():
    assert not Modes.of(np.zeros((1, 1))).is_stable
    assert Modes.of(np.full((1, 1), -1e-30)).is_stable


@pytest.mark.parametrize(
    "settings", [Settings(goal="measured", tolerance=1e-2), Settings(peak_tolerance=1e-4)]
)
def test_a_boundary_penalty_does_not_make_a_flow_symmetric(settings, n=16):
    A = 100 * (2 * np.eye(n, k=-1) + np.eye(n, k=1) - 3 * np.eye(n))
    A[-1, -1] = -1e17
    system = BilinearSystem(A=A, B=np.eye(n)[2], C=np.eye(n)[10])
    reducer, scenario = Reducer(system), Scenario(1, 1, range=(0, 1))
    rom = reducer.reduce(scenario, settings).rom
    total = reducer.compare(rom, scenario).parts["total"]
    assert rom.order <= 6
    assert total.error <= 1e-2 * total.norm
