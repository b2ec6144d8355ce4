"""Long sampled inputs and offsets, judged by exact exponentials row by row."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg as sla
import scipy.sparse as sp

from numerics import BilinearSystem, InputError, Samples, Scenario, simulate
from numerics.common.arrays import dense
from numerics.results.rom import rom_of, whole_rom
from numerics.simulation import compare_responses, simulate_states
from numerics.simulation.collocation.schemes import graded
from numerics.simulation.collocation.single_steps import SingleSteps


def rod(n, flow=0.0):
    """Heated at one end, with a film and its ambient at the other. The inputs are P, h and Ta."""
    K = sp.diags_array([1.0 + flow, -2.0 - flow, 1.0], offsets=[-1, 0, 1], shape=(n, n)).tolil()
    K[0, 0], K[-1, -1] = -1, -1 - flow
    end, Equad = np.eye(n)[-1], np.zeros((n, 3))
    Equad[:, 2] = end
    return BilinearSystem(
        A=n * K,
        E=sp.diags_array(np.linspace(1, 3, n) / n),
        N=[None, -sp.diags_array(end), None],
        B=np.eye(n, 3) * [1, 0, 0],
        Equad=[None, Equad, None],
        C=np.eye(n)[[0, n // 2]],
        X0=np.ones(n),
    )


def profile(rows, zero=0.0, jitter=0.0, hold="previous"):
    rng = np.random.default_rng(0)
    t = np.append(0, np.cumsum(0.05 * (1 + jitter * rng.uniform(-1, 1, rows))))
    walks = np.sin(np.cumsum(rng.normal(0, [0.3, 0.1, 0.1], (rows + 1, 3)), axis=0))
    u = [5, 6, zero + 40] + [5, 4, 10] * walks
    return Scenario([Samples(t, column, hold) for column in u.T], t[-1], zero + 25), t, u


def exactly(system, scenario, t, u, rows):
    """The times and outputs early in each row, and at its end."""
    model, E = system.model, dense(system.E)
    x, times, outputs = system.X0 @ scenario.initial_weights, [], []
    for k in range(rows):
        A = dense(model.A_at(u[k]))
        rest, h = -np.linalg.solve(A, model.forcing(u[k])), t[k + 1] - t[k]
        early = sla.expm(np.linalg.solve(E, A) * h / 64)
        outputs.append(system.C @ (rest + early @ (x - rest)))
        x = rest + np.linalg.matrix_power(early, 64) @ (x - rest)
        outputs.append(system.C @ x)
        times += [t[k] + h / 64, t[k + 1]]
    return times, np.array(outputs)


@pytest.mark.parametrize(("stiffness", "accuracy"), [(8, 4e-3), (512, 2e-5), (2**22, 1e-4)])
def test_a_graded_scheme_is_stable_and_follows_every_decay(stiffness, accuracy):
    scheme = graded(stiffness, accuracy)
    identity = np.eye(len(scheme.nodes))

    def step(z):
        return 1 + np.linalg.solve(scheme.derivative - z * identity, z * identity.sum(axis=0))

    assert scheme.poles[0].real.min() > 0
    assert max(abs(step(1j * w)[-1]) for w in np.geomspace(0.1, 10 * stiffness, 99)) < 1.01
    for rate in np.geomspace(1e-2, stiffness, 37):
        assert step(-rate) == pytest.approx(np.exp(-rate * scheme.nodes), abs=1.1 * accuracy)


@pytest.mark.parametrize(("flow", "jitter"), [(0, 0), (0.3, 0), (0, 0.3)])
def test_a_small_model_takes_many_rows_at_once_within_its_estimate(flow, jitter, monkeypatch):
    single, step = [], SingleSteps.step
    monkeypatch.setattr(SingleSteps, "step", lambda *given: single.append(1) or step(*given))
    system, (scenario, t, u) = rod(20, flow), profile(600, jitter=jitter)
    response = simulate(system, scenario)
    times, expected = exactly(system, scenario, t, u, 600)
    assert abs(response.at(times) - expected).max() <= response.accuracy < 1e-3
    assert len(single) < 150


@pytest.mark.slow
def test_a_large_model_takes_a_row_in_one_step_within_its_estimate(monkeypatch):
    single, step = [], SingleSteps.step
    monkeypatch.setattr(SingleSteps, "step", lambda *given: single.append(1) or step(*given))
    system, (scenario, t, u) = rod(310), profile(600)
    response = simulate(system, scenario)
    times, expected = exactly(system, scenario, t, u, 80)
    assert abs(response.at(times) - expected).max() <= response.accuracy < 0.02
    assert len(single) < 750


def test_rows_joined_by_lines_agree_with_polynomial_steps():
    system, (scenario, t, _) = rod(20), profile(600, hold="linear")
    response, times = simulate(system, scenario), np.linspace(0, t[100], 777)
    expected = simulate(system, scenario.until(t[100])).at(times)
    assert abs(response.at(times) - expected).max() <= response.accuracy < 1e-3


def test_the_unit_s_zero_costs_no_digits():
    system, times = rod(20), np.linspace(0, 1, 50)
    celsius, offset = (simulate(system, profile(20, zero)[0]) for zero in (0, 1e5))
    assert abs(offset.at(times) - 1e5 - celsius.at(times)).max() < 1e-7
    at_rest = simulate(system, Scenario([0, "6 + 4 * sin(9 * t)", 293.15], 10, 293.15))
    assert abs(at_rest.at(10 * times) - 293.15).max() < 1e-9


def test_a_linear_model_at_rest_keeps_its_shares():
    model = rod(20).model.at([0, 6, 0])
    system = BilinearSystem(A=model.A, E=model.E, B=model.B, C=model.C, X0=model.X0)
    response, times = simulate(system, Scenario([0, 0, 293], 2, 293)), np.linspace(0, 2, 9)
    free = simulate(replace(system, B=None), Scenario(0, 2, 293)).at(times)
    assert response.at(times, "x0") == pytest.approx(free, abs=1e-7)
    assert response.at(times, "B") == pytest.approx(293 - free, abs=1e-7)
    assert response.accuracy < 1e-9


def test_a_joint_rom_has_only_a_total_and_shows_its_states():
    system, (scenario, t, u) = rod(20), profile(20)
    V = np.diag(system.E.diagonal() ** -0.5)
    rom = whole_rom(system, {"joint": rom_of("joint", system.model.project(V), "galerkin")}, None)
    response = simulate(rom, scenario)
    comparison = compare_responses(simulate(system, scenario), response)
    assert response.parts == tuple(comparison.parts) == ("total",)
    assert comparison.error < 1e-7
    with pytest.raises(InputError, match="not split"):
        response.at(0, "x0")
    times, expected = exactly(system, scenario, t, u, 20)
    field = simulate_states(rom, scenario).at(times) @ V.T
    assert field[:, [0, 10]] == pytest.approx(expected, abs=1e-7)
