"""The quick simulations, against the general integrator."""

import numpy as np
import pytest

from numerics import BilinearSystem, Scenario, Settings, example, reduce, simulate
from numerics.model.pencil import pencil_of
from numerics.reductors.empirical.box import Box
from numerics.reductors.empirical.signals import Signals
from numerics.reductors.empirical.surrogate import build_surrogate, is_long
from numerics.simulation.piecewise import DenseSimulator, Quadrature, SparseSimulator
from tests.reductors.empirical.models import MEMORY, held, rod, wide


def signals_of(system, scenario):
    box = Box(scenario.range, system.bilinear_inputs, system.loads, system.input_names)
    return Signals(box, scenario, Quadrature(1e-7 * scenario.horizon, scenario.horizon / 8, 5))


def scenario_of(signal):
    count = len(signal.periods)
    times = np.cumsum([0.0, *np.tile(np.diff(signal.starts), count)])
    return held(times, np.tile(signal.values, (count, 1)), signal.v0 if len(signal.v0) else 1.0)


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
    full = SparseSimulator(pencil, signals.box.range, 3.0, 1e-6, MEMORY)
    for signal in signals.drawn(np.random.default_rng(2), 2):
        wanted = simulate(system, scenario_of(signal))
        y = full.response(signal)[0]
        assert signal.norm(y - wanted.at(signal.times)) < 1e-5 * wanted.norm()
        assert signal.norm(y) == pytest.approx(wanted.norm(), rel=2e-2)


@pytest.mark.parametrize("flow", [0, 60])
def test_a_long_signal_on_a_converged_projection_is_as_on_the_full_model(flow):
    system = rod(150, flow=flow)
    signals = signals_of(system, wide(system, high=1e4))
    pencil = pencil_of(system, signals.box.centre)
    surrogate = build_surrogate(pencil, ("B",), signals, 1e-4, MEMORY, quick=True)
    wave = next(filter(is_long, signals.drawn(np.random.default_rng(1), 20)))
    assert not surrogate.is_whole
    wanted = surrogate.full.response(wave)[0]
    assert wave.norm(surrogate.full_output(wave) - wanted) < 1e-4 * wave.norm(wanted)


def test_a_rom_with_quadratic_terms_agrees_with_the_integrator():
    heat = example("heat", size=4)
    rom = reduce(heat.system, heat.scenario, Settings(b_method="spa", b_order=3, x0_order=3)).rom
    assert rom.b.Equad[0].any()
    signals = signals_of(heat.system, Scenario(None, 1, range=(-1, 2)))
    for signal in signals.drawn(np.random.default_rng(3), 3):
        wanted = simulate(rom, scenario_of(signal))
        y = DenseSimulator(rom.model, 1.0).outputs(signal)
        assert signal.norm(y - wanted.at(signal.times)) < 1e-8 * wanted.norm()


def test_drawn_and_varied_signals_stay_in_the_range_and_fill_the_horizon():
    system = rod(10, 3, X0=np.ones(10))
    signals, rng = signals_of(system, wide(system, horizon=7)), np.random.default_rng(4)
    drawn = signals.drawn(rng, 90)
    assert {signal.kind for signal in drawn} == {"step", "switching", "pulses", "wave"}
    for signal in drawn + [signals.varied(signal, rng) for signal in drawn]:
        assert np.all((signals.box.low <= signal.values) & (signal.values <= signals.box.high))
        assert signal.weights.sum() == pytest.approx(7)
