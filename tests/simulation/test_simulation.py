import math

import numpy as np
import pytest
import scipy.linalg as sla
import scipy.sparse as sp

import numerics
from numerics import BilinearSystem, Reducer, Samples, Scenario, Settings, example, simulate
from numerics.simulation.collocation.single_steps import SingleSteps
from numerics.simulation.models import simulate_system
from tests.support import reference as ref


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


def test_the_estimated_accuracy_covers_the_true_error():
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


def step_response(system, t):
    """From x(0) = X0·1, by the exponential of the matrix that holds the input too."""
    A, _, B = ref.standard(system)
    whole = np.block([[A, B.sum(axis=1, keepdims=True)], [np.zeros(len(A) + 1)]])
    start = np.append(system.X0.sum(axis=1) if system.q else np.zeros(len(A)), 1)
    return np.array([system.C @ (sla.expm(whole * time) @ start)[:-1] for time in t])


def insulated_rod(n, source=0.0):
    K = sp.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)).tolil()
    K[0, 0] = K[-1, -1] = -1
    A = n * n * K + source * sp.eye_array(n)
    return BilinearSystem(A=A, B=n * np.eye(n, 1), C=np.eye(1, n, n - 1), X0=np.linspace(0, 1, n))


NOT_STABLE = {
    "integrator": (BilinearSystem(A=0, B=1, C=1), 1e3),
    "double integrator": (BilinearSystem(A=[[0, 1], [0, 0]], B=[0, 1], C=[1, 0]), 1e3),
    "undamped": (BilinearSystem(A=[[0, 1], [-1e4, 0]], B=[0, 1], C=[1, 0], X0=[1e-4, 1e-2]), 100),
    "flutter": (BilinearSystem(A=[[0.5, 30], [-30, 0.5]], B=[0, 1], C=[1, 0]), 40),
    "a faint mode that grows": (BilinearSystem(A=np.diag([-1, 5]), B=[1, 1e-25], C=[1, 1]), 14),
    "insulated": (insulated_rod(320), 3),
    "runaway": (insulated_rod(320, source=8), 3),
}


@pytest.mark.parametrize("name", NOT_STABLE)
def test_unstable_and_marginal_models_agree_with_the_matrix_exponential(name):
    system, horizon = NOT_STABLE[name]
    t = horizon * np.array([0.37, 1])
    expected = step_response(system, t)
    found = simulate(system, Scenario(1, horizon)).at(t)
    assert abs(found - expected).max() < 1e-8 * abs(expected).max()


def test_an_unstable_linear_model_that_overflows_does_not_blame_the_input():
    with pytest.raises(
        numerics.SolverError, match=r"the model is unstable\. Use a shorter horizon"
    ):
        simulate(BilinearSystem(A=1, X0=1, C=1), Scenario(0, 1000))


@pytest.mark.parametrize("k", [20, 160])
def test_a_ringing_structure_is_followed_in_its_modes_within_its_estimate(k, monkeypatch):
    frequencies, rng = np.linspace(1, 60, k), np.random.default_rng(0)
    b, c = rng.standard_normal((2, k))
    system = BilinearSystem.from_second_order(
        M=sp.eye_array(k),
        K=sp.diags_array(frequencies**2),
        Damping=0.02 * sp.eye_array(k),
        B=b,
        C=c,
    )
    steps, step = [], SingleSteps.step
    monkeypatch.setattr(SingleSteps, "step", lambda *given: steps.append(1) or step(*given))
    scenario = Scenario(1, 100)
    (run,) = simulate_system(system, scenario).values()
    t, poles = np.linspace(0, 100, 999), -0.01 + 1j * np.sqrt(frequencies**2 - 1e-4)
    expected = ((np.exp(np.outer(t, poles)) - 1) / poles).imag @ (b * c / poles.imag)
    error = abs(run.at(t, scenario)[:, 0] - expected).max()
    assert error <= run.uncertainty.max() < 1e-9 * abs(expected).max()
    assert len(steps) < 300 < len(run.edges) / 3


@pytest.mark.parametrize("n", [5, 40, 200])
def test_a_clamp_that_the_input_releases_cancels_exactly(n):
    free = insulated_rod(n, source=-1)
    clamp = sp.diags_array(2.0**52 * np.eye(n)[n // 2])
    system = ref.changed(free, A=free.A - clamp, N=[clamp])
    t = np.array([0.01, 0.02])
    found = simulate(system, Scenario(1, 0.02)).at(t)
    assert found == pytest.approx(step_response(free, t), rel=1e-6)


def test_steps_grow_again_where_huge_terms_cancel():
    rng = np.random.default_rng(0)
    Q, A = np.linalg.qr(rng.standard_normal((4, 4)))[0], -np.diag([0.2, 1, 3, 4])
    clamp = 2.0**27 * np.outer(Q[0], Q[0])
    system = BilinearSystem(A=A - clamp, N=[clamp], B=Q[1], C=Q[2])
    (run,) = simulate_system(system, scenario := Scenario(1, 10)).values()
    expected = step_response(ref.changed(system, A=system.A + clamp, N=None), [10])
    assert run.at(np.array([10.0]), scenario) == pytest.approx(expected, rel=1e-7)
    assert len(run.edges) < 200
