"""The quick simulations, against the general integrator and the matrix exponential."""

import numpy as np
import pytest
import scipy.linalg as sla

from numerics import BilinearSystem, Scenario, Settings, example, reduce, simulate
from numerics.reductors.empirical.box import Box
from numerics.reductors.empirical.drawing import Signals
from numerics.reductors.empirical.flows import flow
from numerics.reductors.empirical.full import FullModel
from numerics.reductors.empirical.pencil import pencil_of
from numerics.reductors.empirical.probes import Quadrature
from numerics.reductors.empirical.small import SmallModel
from tests.reductors.empirical.models import MEMORY, rod, wide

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
    y, end = flow(A, C, 1.0).stretch(f, times)(x)
    assert np.allclose(flow(A, C, 1.0).states(x, f, times), wanted, rtol=1e-9, atol=1e-11)
    assert np.allclose(y, wanted @ C.T, rtol=1e-9, atol=1e-11)
    assert np.allclose(end, wanted[-1], rtol=1e-9, atol=1e-11)


def signals_of(system, scenario):
    box = Box(scenario.range, system.bilinear_inputs, system.loads, system.input_names)
    return Signals(box, scenario, Quadrature(1e-7 * scenario.horizon, scenario.horizon / 8, 5))


def chain(masses=40):
    K = 400 * (2 * np.eye(masses) - np.eye(masses, k=1) - np.eye(masses, k=-1))
    zero, one = np.zeros_like(K), np.eye(masses)
    B = np.zeros((2 * masses, 2))
    B[masses, 0] = 1
    damping = np.block([[zero, zero], [zero, -one]])
    return BilinearSystem(A=np.block([[zero, one], [-K, zero]]), N=[None, damping], B=B, C=B[:, 0])


@pytest.mark.parametrize(
    "system",
    [rod(70, X0=np.ones(70)), rod(70, flow=200, D=[[1e-3, 0, 0], [0, 0, 0]]), chain()],
    ids=["symmetric", "convection", "ringing"],
)
def test_the_full_model_agrees_with_the_integrator(system):
    signals = signals_of(system, wide(system, horizon=3))
    pencil = pencil_of(system, signals.box.centre)
    full = FullModel(pencil, system.D, 1e-6, MEMORY)
    for probe in signals.drawn(np.random.default_rng(2), 2):
        wanted = simulate(system, probe.scenario())
        y = sum(full.respond(probe, subsystem).outputs for subsystem in pencil.sources)
        assert probe.norm(y - wanted.at(probe.times)) < 1e-5 * wanted.norm()
        assert probe.norm(y) == pytest.approx(wanted.norm(), rel=2e-2)


def test_a_rom_with_quadratic_terms_agrees_with_the_integrator():
    heat = example("heat", size=4)
    rom = reduce(heat.system, heat.scenario, Settings(b_method="spa", b_order=3, x0_order=3)).rom
    assert rom.b.Equad[0].any()
    signals = signals_of(heat.system, Scenario(None, 1, range=(-1, 2)))
    for probe in signals.drawn(np.random.default_rng(3), 3):
        wanted = simulate(rom, probe.scenario())
        y = sum(SmallModel(part, 1.0).outputs(probe) for part in rom.subsystems.values())
        assert probe.norm(y - wanted.at(probe.times)) < 1e-8 * wanted.norm()


def test_drawn_and_varied_signals_stay_in_the_range_and_fill_the_horizon():
    system = rod(10, 3, X0=np.ones(10))
    signals, rng = signals_of(system, wide(system, horizon=7)), np.random.default_rng(4)
    probes = signals.drawn(rng, 90)
    assert {probe.kind for probe in probes} == {"step", "switching", "pulses", "wave"}
    for probe in probes + [signals.varied(probe, rng) for probe in probes]:
        assert np.all((signals.box.low <= probe.inputs) & (probe.inputs <= signals.box.high))
        assert probe.weights.sum() == pytest.approx(7)
