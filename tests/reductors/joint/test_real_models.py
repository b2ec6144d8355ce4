"""The module's and the chip's jobs, with the worst input replayed on the full model."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.linalg import splu

from numerics import Scenario, Settings, load_system, reduce
from tests.reductors.joint.reference import Plain

pytestmark = pytest.mark.slow

FILMS = (1, 2, 3)


def with_ambients(file, mapping):
    system = load_system(file, mapping | {f"Ambient{k}": "auto" for k in FILMS}).system
    return replace(system, X0=np.ones(system.n))


def replayed_error(system, rom, scenario):
    """Return y − ỹ at the horizon, by the same SDIRK steps in both, whose errors then cancel."""
    times = np.unique(np.concatenate([signal.times for signal in scenario.inputs]))
    small, gamma = Plain(rom), 1 - 0.5**0.5
    x, z = system.X0 @ scenario.v0, small.X0 @ scenario.v0

    def stepped(x, solve, E, f, h):
        for _ in range(4):
            stage = solve(E @ x + gamma * h * f)
            x = solve(E @ (x + (1 / gamma - 1) * (stage - x)) + gamma * h * f)
        return x

    for start, h in zip(times, np.diff(times) / 4, strict=False):
        u, identity = scenario.u(np.array(start)), np.eye(len(z))
        A = system.A + sum(value * N for value, N in zip(u, system.N, strict=True))
        f = system.B @ u + sum(value * (G @ u) for value, G in zip(u, system.Equad, strict=True))
        factors = splu((system.E - gamma * h * A).tocsc(), "MMD_AT_PLUS_A")
        x = stepped(x, factors.solve, system.E, f, h)
        inverse = np.linalg.inv(identity - gamma * h * small.frozen(u))
        z = stepped(z, inverse.dot, identity, small.forcing(u), h)
    return system.C @ x - small.C @ z


def assert_meets(system, result, most):
    assert (result.peaks.is_met, result.warnings) == (True, ())
    assert result.rom.order <= most
    assert result.peaks.stability.switching_proved
    assert max(error.at_rest for error in result.peaks.outputs) < 1e-6
    k = np.argmax([error.worst for error in result.peaks.outputs])
    error = result.peaks.outputs[k]
    caused = abs(replayed_error(system, result.rom.joint, error.worst_input)[k])
    assert 0.75 * error.worst < caused < 1.05 * error.worst


def test_the_module_in_celsius_and_in_kelvin(models):
    mapping = {"E": "M", "A": "-K", "B": "F"} | {f"P{k}": f"-H{k}" for k in FILMS}
    system, results = with_ambients(models / "thermal/module.mat", mapping), []
    for zero in (0, 273.15):
        box = [(0, 150)] * 4 + [(0, 60)] * 4 + [(2e3, 2e4), (5, 100), (5, 100)]
        box += [(zero + 20, zero + top) for top in (80, 100, 100)]
        scenario = Scenario(None, 600, zero + 25, box)
        results.append(reduce(system, scenario, Settings(peak_tolerance=0.5)))
    celsius, kelvin = results
    assert_meets(system, kelvin, 60)
    assert celsius.rom.order == kelvin.rom.order
    assert celsius.peaks.share == pytest.approx(kelvin.peaks.share, rel=1e-2)
    assert kelvin.rom.joint.bound_rms < 5


def test_the_chip_with_three_ambients(models):
    mapping = {"A": "sys.A{4}"} | {f"P{k}": f"-sys.A{{{k}}}" for k in FILMS}
    system = with_ambients(models / "parametric/T2DAL_BCI.mat", mapping)
    scenario = Scenario(None, 100, 20, [(0, 0.1)] + [(1, 1e4)] * 3 + [(0, 80)] * 3)
    assert_meets(system, reduce(system, scenario, Settings(peak_tolerance=1)), 75)
