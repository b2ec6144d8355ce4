import itertools

import numpy as np
import pytest
import scipy.linalg as sla

from numerics import BilinearSystem, Reducer, Scenario, Settings
from numerics.model.model import Model
from numerics.reductors.stability import has_common_lyapunov, is_dissipative
from tests.reductors.empirical.models import rod, wide


def rom_of(A, *N):
    rom = Model(A=A, N=N, B=np.zeros((len(A), len(N))), C=A[:1], D=A[:1, :0], X0=A[:, :1])
    return rom, ((0, 1),) * len(N)


@pytest.mark.parametrize("parameters", [1, 6])
def test_a_hidden_energy_is_found_however_stiff(parameters):
    rng = np.random.default_rng(parameters)
    T = np.eye(8) + np.triu(rng.standard_normal((8, 8)), 1) / 2
    rates = np.sqrt(np.logspace(0, 6, 8))
    terms = [-np.cov(rng.standard_normal((8, 12))) for _ in range(parameters + 1)]
    rom, box = rom_of(*(T @ (rates[:, None] * S * rates) @ np.linalg.inv(T) for S in terms))
    assert not is_dissipative(rom, box)
    assert has_common_lyapunov(rom, box)


@pytest.mark.parametrize("seed", range(30))
def test_two_planar_systems_follow_shorten_and_narendra(seed):
    """They share a quadratic Lyapunov function unless A₁A₂ or A₁A₂⁻¹ has a negative eigenvalue."""
    draws = np.random.default_rng(seed).standard_normal((2, 2, 2))
    first, second = (A - (np.linalg.eigvals(A).real.max() + 0.3) * np.eye(2) for A in draws)
    values = np.linalg.eigvals([first @ second, first @ np.linalg.inv(second)])
    exists = not np.any((values.imag == 0) & (values.real < 0))
    assert has_common_lyapunov(*rom_of(first, second - first)) == exists


def test_stable_corners_that_switching_upsets_are_not_called_proved():
    first, second = np.array([[-0.1, 1], [-9, -0.1]]), np.array([[-0.1, 9], [-1, -0.1]])
    turn = sla.expm(first * np.pi / 6) @ sla.expm(second * np.pi / 6)
    assert abs(np.linalg.eigvals(turn)).max() > 1
    system = BilinearSystem(A=first, N=[None, second - first], B=[[1, 0], [0, 0]], C=[1, 0])
    result = Reducer(system).reduce(Scenario(None, 3, range=(0, 1)), Settings(goal="measured"))
    stability = result.measurement.stability
    assert (stability.unstable_corners, stability.switching_proved) == (0, False)
    assert "under switching is not proved" in stability.summary


@pytest.mark.slow
def test_no_order_is_unstable_at_a_corner_where_the_model_is_stable():
    system = rod(16, 1, flow=300)
    reducer, scenario = Reducer(system), wide(system, high=1e5, horizon=0.01)
    for order in range(1, 7):
        settings = Settings(goal="measured", tolerance=0.1, b_order=order)
        rom = reducer.reduce(scenario, settings).rom.b
        for u in itertools.product(*scenario.range):
            assert np.linalg.eigvals(rom.A + np.tensordot(u, rom.N, 1)).real.max() < 0
