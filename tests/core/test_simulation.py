import math

import numpy as np
import pytest
import scipy.linalg as sla

import numerics
from numerics import BilinearSystem, Reducer, Samples, Scenario, Settings, example, simulate
from tests.core import reference as ref


@pytest.mark.parametrize(("n", "mass"), [(5, False), (5, True), (30, False), (30, True)])
def test_agrees_with_scipy(n, mass):
    system = ref.changed(ref.random_system(2, n, mass=mass), D=[[1, 2], [0, 3]])
    t = np.linspace(0, ref.MILD.horizon, 50)
    expected = ref.scipy_states(system, ref.MILD, t) @ system.C.T + ref.MILD.u(t) @ system.D.T
    response = simulate(system, ref.MILD)
    assert abs(response.at(t) - expected).max() < 1e-9 * abs(expected).max()
    assert np.allclose(response.at(t, "x0") + response.at(t, "B"), response.at(t))


@pytest.mark.parametrize("size", [8, 14, 33])
def test_a_stiff_model_under_a_pulse_agrees_with_the_matrix_exponential(size):
    system = example("heat", size).system
    A, (N,), B = ref.standard(system)
    x, expected = 0.1 * system.X0, []
    for u, duration in ((0, 0.1), (50, 1e-3), (0, 0.05)):
        values, vectors = sla.eigh(A + u * N)
        rest = -np.linalg.solve(A + u * N, u * B)
        x = rest + vectors * np.exp(values * duration) @ (vectors.T @ (x - rest))
        expected.append((system.C @ x).item())
    response = simulate(system, Scenario("50 * (t > 0.1) * (t < 0.101)", 0.151, 0.1))
    assert response.at([0.1, 0.101, 0.151]).ravel() == pytest.approx(expected, abs=1e-10)


def test_the_accuracy_floor_covers_the_true_error():
    system = BilinearSystem(A=-np.diag([1, 1e3, 1e7]), N=np.eye(3), X0=[1, 1, 1], C=[1, 1, 1])
    reducer, scenario = Reducer(system), Scenario("cos(t)", 4)
    rom = reducer.reduce(scenario, Settings(x0_order=1)).rom
    comparison = reducer.compare(rom, scenario)
    t, part = comparison.t, comparison.parts["total"]
    exact = np.exp(np.outer(t, system.A.diagonal())).sum(axis=1) * np.exp(np.sin(t))
    assert abs(part.full[:, 0] - exact).max() <= part.pointwise_floor < 1e-6
    assert part.norm == pytest.approx(np.sqrt(np.trapezoid(exact**2, t)), rel=1e-5)


def test_held_samples_are_integrated_exactly():
    steps = Samples([0, 1, 2, 3], [1, -2, 0.5, 0.5], hold="previous")
    scenario = Scenario(steps, 3)
    response = simulate(BilinearSystem(A=-1, N=1, X0=1, C=1), scenario)
    assert response.at(3).item() == pytest.approx(math.exp(-3 - 0.5), abs=1e-11)
    assert (scenario.l1_norm, scenario.l2_norm**2) == pytest.approx((3.5, 5.25), rel=1e-12)


@pytest.mark.parametrize(
    ("inputs", "horizon", "l1", "energy"),
    [
        ("sin(t)", 40 * math.pi, 80, 20 * math.pi),
        (["3", "4"], 2, 10, 50),
        ("exp(-1e4 * t)", 4500, 1e-4, 5e-5),
        ("sqrt(t)", 1, 2 / 3, 1 / 2),
        ("1e3 * (t > 0.3) * (t < 0.300001)", 1, 1e-3, 1),
        ("exp(-((t - 0.3) / 1e-6)^2)", 1, 1e-6 * math.pi**0.5, 1e-6 * (math.pi / 2) ** 0.5),
        ("0", 1, 0, 0),
    ],
)
def test_input_norms(inputs, horizon, l1, energy):
    scenario = Scenario(inputs, horizon)
    assert (scenario.l1_norm, scenario.l2_norm**2) == pytest.approx((l1, energy), rel=1e-7, abs=0)


def test_a_blow_up_is_reported():
    with pytest.raises(numerics.SolverError, match="weaker input"):
        simulate(BilinearSystem(A=-1, N=1, X0=1, C=1), Scenario(1000, 10))


def test_a_scenario_that_does_not_fit_says_how():
    system = ref.random_system(0)
    with pytest.raises(numerics.InputError, match=r"3 input signals.*2 inputs"):
        simulate(system, Scenario([1, 2, 3], 1))
    with pytest.raises(numerics.InputError, match=r"v0 has 3 entries.*2 columns"):
        simulate(system, Scenario(1, 1, [1, 2, 3]))
    with pytest.raises(numerics.InputError, match="horizon"):
        Scenario(1, -1)
