"""The simulators against the matrix exponential of the user's own matrices."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg as sla
import scipy.sparse as sp

from numerics import BilinearSystem
from numerics.common.arrays import dense
from numerics.model.pencil import pencil_of
from numerics.simulation.piecewise import (
    DenseSimulator,
    PiecewiseInput,
    Quadrature,
    SparseSimulator,
)
from numerics.simulation.piecewise.flows import flow
from tests.reductors.empirical.models import MEMORY, rod

RNG = np.random.default_rng(0)
MATRICES = {
    "symmetric": -np.cov(RNG.standard_normal((6, 9))) * 50,
    "oscillating": RNG.standard_normal((6, 6)) * 4 - 2 * np.eye(6),
    "defective": 30 * (np.eye(6, k=1) - np.eye(6)),
    "singular": np.diag([0.0, -1, -2, -3, -4, 1]),
    "nilpotent": np.eye(6, k=1),
}


@pytest.mark.parametrize("name", MATRICES)
def test_a_flow_is_the_matrix_exponential(name):
    A, rng = MATRICES[name], np.random.default_rng(1)
    x, f, C = rng.standard_normal(6), rng.standard_normal(6), rng.standard_normal((2, 6))
    times = np.array([0, 1e-9, 1e-3, 0.3, 1.0])
    joined = np.block([[A, f[:, None]], [np.zeros(7)]])
    wanted = np.array([sla.expm(joined * t)[:6] @ np.append(x, 1) for t in times])
    y, end = flow(A, C, 1.0).solution(f, times)(x)
    assert np.allclose(flow(A, C, 1.0).states(x, f, times), wanted, rtol=1e-9, atol=1e-11)
    assert np.allclose(y, wanted @ C.T, rtol=1e-9, atol=1e-11)
    assert np.allclose(end, wanted[-1], rtol=1e-9, atol=1e-11)
    seen, last = flow(A, C, 1.0).matrices(times)
    assert np.allclose(seen, np.vstack([C @ sla.expm(A * t) for t in times]), 1e-9, 1e-11)
    assert np.allclose(last, sla.expm(A), rtol=1e-9, atol=1e-11)


def signal_of(*pieces, v0=()):
    horizon = sum(length for _, length in pieces)
    rule = Quadrature(1e-3 * horizon, horizon / 8, 2)
    return PiecewiseInput(tuple(rule.hold(np.array(u), t) for u, t in pieces), np.array(v0))


def exact_outputs(system, signal):
    n, rows = system.n, []
    E = np.eye(n) if system.E is None else dense(system.E)
    x = np.append(np.zeros(n) if system.X0 is None else system.X0 @ signal.v0, 1)
    for hold in signal.holds:
        A = dense(system.A) + sum(u * dense(N) for u, N in zip(hold.u, system.N, strict=True))
        quadratic = zip(hold.u, system.Equad or (), strict=False)
        f = system.B @ hold.u + sum(u * (G @ hold.u) for u, G in quadratic)
        joined = np.vstack([np.linalg.solve(E, np.column_stack([A, f])), np.zeros(n + 1)])
        states = [sla.expm(joined * t) @ x for t in hold.times]
        rows += [system.C @ state[:n] + system.D @ hold.u for state in states]
        x = states[-1]
    return np.array(rows)


def test_both_simulators_take_an_ambient_with_x0_and_loads_together():
    n = 30
    film = np.zeros((n, 3))
    film[: n // 2, 0] = 1
    system = rod(n, flow=20, X0=np.ones(n), D=[[1e-3, 0, 0], [0, 0, 0]], Equad=[None, film, None])
    signal = signal_of(([1, 50, 3.0], 0.3), ([0.2, 1, 90], 0.01), ([0, 7, 7.0], 0.69), v0=[2])
    wanted, pencil = exact_outputs(system, signal), pencil_of(system, np.ones(3))
    basis = pencil.basis(n)
    basis.fill()
    small = DenseSimulator(pencil.project(basis.V), 1.0)
    large = SparseSimulator(pencil, ((0, 1), (1, 50), (3, 90)), 1.0, 1e-7, MEMORY)
    for outputs in (small.outputs, lambda signal: large.response(signal)[0]):
        parts = outputs(signal.part("x0")) + outputs(signal.part("B"))
        for y in (outputs(signal), parts):
            assert signal.norm(y - wanted) < 1e-6 * signal.norm(wanted)


def test_sampled_periods_are_those_of_the_wave_written_out():
    system = rod(20, 1, flow=20, X0=np.ones(20), D=[[1e-3, 0], [0, 0]])
    period = signal_of(([1, 50.0], 0.03), ([0.2, 1], 0.07), v0=[2])
    wave = replace(period, periods=(1, 0, 3, 0, 1))
    whole, rows = replace(period, holds=period.holds * 5), len(period.weights)
    wanted = exact_outputs(system, whole).reshape(5, rows, 2)[::2].reshape(-1, 2)
    assert wave.weights.sum() == pytest.approx(0.5)
    assert np.allclose(wave.times, whole.times.reshape(5, rows)[::2].ravel())
    pencil = pencil_of(system, np.ones(2))
    (basis := pencil.basis(20)).fill()
    small = DenseSimulator(pencil.project(basis.V), 0.5)
    large = SparseSimulator(pencil, ((0, 1), (1, 50)), 0.5, 1e-7, MEMORY)
    from_states = small.states(wave) @ small.model.C.T + wave.loads @ system.D.T
    for y in (small.outputs(wave), large.response(wave)[0], from_states):
        assert wave.norm(y - wanted) < 1e-6 * wave.norm(wanted)


def rod_with_mode(damping, excitation, coupling, seen, frequency, n=50):
    """A mode that the rod drives weakly. The second input moves its real part by `excitation`."""
    heat = sp.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(n, n)) * n**2 / 10
    A = sp.lil_array(sp.block_diag([heat, [[-damping, frequency], [-frequency, -damping]]]))
    A[n, 5] = coupling
    N = sp.diags_array([*[-1.0] * n, excitation, excitation])
    B = np.zeros((n + 2, 2))
    B[5, 0] = n
    return BilinearSystem(A=A.tocsr(), N=[None, N], B=B, C=[*[1 / n] * n, seen, seen])


MODES = {
    "grows": (30, 33, 1e-3, 1e-2, 500),
    "grows from next to nothing": (3, 8, 1e-8, 1e-1, 900),
    "rings": (0.01, 0, 1e-1, 1e3, 1500),
}


@pytest.mark.parametrize("name", MODES)
def test_a_weakly_driven_fast_mode_is_not_lost(name):
    system = rod_with_mode(*MODES[name])
    simulator = SparseSimulator(pencil_of(system, np.ones(2)), ((0, 1),) * 2, 6.0, 1e-4, MEMORY)
    without = rod_with_mode(*MODES[name][:3], 0, 1)
    signal = signal_of(([1, 0.0], 0.2), ([1, 1.0], 5.8))
    wanted = exact_outputs(system, signal)
    assert signal.norm(wanted - exact_outputs(without, signal)) > 5e-3 * signal.norm(wanted)
    assert signal.norm(simulator.response(signal)[0] - wanted) < 2e-4 * signal.norm(wanted)


def test_a_flow_has_no_lasting_mode():
    pencil = pencil_of(rod(70, 1, flow=200), np.ones(2))
    assert not len(SparseSimulator(pencil, ((0, 1), (0, 9)), 1.0, 1e-5, MEMORY).lasting_poles)
