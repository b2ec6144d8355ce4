"""What an FMU suggests to its simulator: start values, a horizon, and the size of its states."""

import math
from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import Array
from numerics.problem.scenario import Scenario
from numerics.results.rom import BRom, ReducedModel
from numerics.results.stacked import stack

_FEWEST_STEPS, _MOST_STEPS = 500, 100_000
_TIME_CONSTANTS = 5


@dataclass(frozen=True, eq=False)
class Experiment:
    u: Array
    """Where an input stays that is not connected: as near to 0 as its range allows."""
    v0: Array
    horizon: float
    """inf if there is none, and the model does not settle."""
    step: float
    """Between outputs."""
    nominal: Array
    """For each state. A solver scales its absolute tolerance by this."""


def experiment_for(rom: ReducedModel, scenario: Scenario | None) -> Experiment:
    scenario = scenario and scenario.fitted(rom.m, rom.q)
    horizon = scenario.horizon if scenario else math.inf
    v0 = scenario.initial_weights if scenario else np.ones(rom.q)
    if rom.range:
        inputs = np.array(rom.range).T
    elif scenario and math.isfinite(horizon):
        inputs = scenario.u(np.linspace(0, horizon, 101))
    else:
        inputs = np.ones((1, rom.m))
    sizes = []
    if rom.x0:
        sizes += [np.abs(rom.x0.X0 @ v0).max()] * rom.x0.order
    if rom.b:
        strongest = inputs[np.abs(inputs).argmax(axis=0), range(rom.m)]
        sizes += [_size_after_a_step(rom.b, strongest, horizon)] * rom.b.order
    # Never above a simulator's own default of 1: too small costs time, and too large accuracy.
    nominal = np.array([size if 0 < size < 1 else 1.0 for size in sizes])
    start = np.clip(0.0, *inputs) if rom.range else np.zeros(rom.m)
    model = stack(rom)
    poles = np.linalg.eigvals(model.A + np.tensordot(start, np.array(model.N), 1))
    if math.isinf(horizon) and (slowest := poles.real.max()) < 0:
        horizon = float(f"{-_TIME_CONSTANTS / slowest:.1e}")
    return Experiment(start, v0, horizon, _step(poles, horizon), nominal)


def _step(poles: Array, horizon: float) -> float:
    """At most half a period of any mode that rings, so that the outputs show it."""
    ringing = np.abs(poles.imag)[np.abs(poles.imag) > 3 * np.abs(poles.real)]
    halves = horizon * float(ringing.max(initial=0)) / math.pi
    return horizon / math.ceil(min(max(_FEWEST_STEPS, halves), _MOST_STEPS))


def _size_after_a_step(rom: BRom, u: Array, horizon: float) -> float:
    """Roughly, by one implicit Euler step over the horizon."""
    A = rom.A + np.tensordot(u, np.array(rom.N), 1)
    x = np.linalg.lstsq(np.eye(rom.order) / horizon - A, rom.B @ u)[0]
    return float(np.abs(x).max())
