"""What an input multiplies a frame's constants by, against G, z and ω on a fine grid."""

import math

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid, trapezoid
from scipy.special import erf

from numerics import BilinearSystem, Frame, InputError, Samples, Scenario, Settings, reduce
from numerics.evidence.factors import input_factors

HORIZON, AT, WIDTH = 10.0, 5.03, 1e-5
WAVE = Samples([-1, 2, 2, 7, 11], [0, 3, -1, 0.5, 0.5])


def between(step):
    return lambda t: t / 10 + 0.02 * (step(1e8 * (t - AT)) - step(1e8 * (t - AT - WIDTH)))


INPUTS = {
    "step": ("1", np.ones_like),
    "sine": ("1.5 * sin(3*t)", lambda t: 1.5 * np.sin(3 * t)),
    "chirp": ("cos(t^2) * exp(-t/9)", lambda t: np.cos(t**2) * np.exp(-t / 9)),
    "ramps": (WAVE, lambda t: np.interp(t, WAVE.times, WAVE.values)),
    "held": (Samples([0, 2, 10], [2, 0.3, 9], "previous"), lambda t: np.where(t < 2, 2, 0.3)),
    "pulse": (f"400 * (t>{AT}) * (t<{AT + WIDTH})", lambda t: 400 * (t > AT) * (t < AT + WIDTH)),
    "spike": (f"500 * exp(-(3e5*(t-{AT}))^2)", lambda t: 500 * np.exp(-((3e5 * (t - AT)) ** 2))),
}


def by_definition(frame, u):
    near = AT + WIDTH * np.linspace(-3, 3, 30_000)
    t = np.unique(np.concatenate([np.linspace(0, HORIZON, 200_000), near]))
    u = u(t)
    G = cumulative_trapezoid((frame.gamma[0] * (u - frame.centre[0])) ** 2, t, initial=0)
    G -= 2 * frame.shift * t
    z = np.exp(G) * cumulative_trapezoid(np.exp(-G) * u**2, t, initial=0)
    omega = np.exp(np.maximum.accumulate(G[::-1])[::-1] - G)
    return {
        "v0": omega[0] ** 0.5,
        "l2": trapezoid(omega * u**2, t) ** 0.5,
        "l1": min(omega.max() ** 0.5 * trapezoid(abs(u), t), trapezoid(z, t) ** 0.5),
        "peak": z.max() ** 0.5,
    }


@pytest.mark.parametrize("shift", [-0.4, 0.0, 0.3, 5.0])
@pytest.mark.parametrize("name", INPUTS)
def test_each_factor_is_above_its_definition_and_close_to_it(name, shift):
    frame, (signal, u) = Frame([0.4], [0.9], shift), INPUTS[name]
    factors = input_factors(frame, Scenario(signal, HORIZON), (True,), (True,))
    for kind, exact in by_definition(frame, u).items():
        # The grid itself is good to about 2e-4 at a jump.
        assert 1 - 2e-4 < math.exp(getattr(factors, kind)) / exact < 1.05, kind


@pytest.mark.parametrize(("name", "step"), [("tanh", np.tanh), ("erf", erf), ("atan", np.arctan)])
def test_a_small_pulse_with_soft_edges_is_not_lost_on_a_ramp(name, step):
    text = f"t/10 + 0.02*{name}(1e8*(t-{AT})) - 0.02*{name}(1e8*(t-{AT}-{WIDTH}))"
    envelope, t = Scenario(text, HORIZON).envelope, AT + WIDTH * np.linspace(-0.5, 1.5, 999)
    cells = np.searchsorted(envelope.edges, t) - 1
    assert np.all(envelope.low[cells, 0] - 1e-9 <= between(step)(t))
    assert np.all(between(step)(t) <= envelope.high[cells, 0] + 1e-9)


SYSTEM = BilinearSystem(
    A=-np.diag([1, 2, 5]), N=0.2 * np.eye(3), B=[1, 1, 1], C=[1, 2, 1], X0=[1, 0, 1]
)
ORDERS = Settings(x0_order=1, b_order=1, b_gramian="lyapunov", goal="bound")


@pytest.mark.parametrize("u", ["50", "1 + 50*(t > 1e4)", "t/1e6", Samples([0, 1e5], [0, 1.5])])
def test_an_input_that_leaves_its_range_has_no_bound_for_all_time(u):
    result = reduce(SYSTEM, Scenario(None, math.inf, range=(0, 1)), ORDERS)
    leaves = Scenario(u, math.inf, range=(0, 1))
    bound = result.rom.bound(leaves)
    assert math.isfinite(result.bound.x0 + result.bound.b_peak)
    assert bound.x0 == bound.b_peak == math.inf
    assert (bound.gain, bound.x0_in_range) == (result.bound.gain, result.bound.x0_in_range)
    assert "outside its range 0:1" in bound.problems[0]
    with pytest.raises(InputError, match="outside its range"):
        reduce(SYSTEM, leaves, ORDERS)


@pytest.mark.parametrize("u", ["mod(t, 0.3)/0.3", "sin(t)^2", "1 - exp(-t)", "t/(1 + t)", "t < 3"])
def test_rounding_at_late_times_does_not_count_as_leaving(u):
    ((least, most),) = Scenario(u, math.inf, range=(0, 1)).values_taken
    assert 0 <= least < 0.01 < 0.9 < most <= 1
