"""Responses of a ROM or of the surrogate to test signals.

They are exact, except to a given input that is not piecewise constant, which is integrated.
"""

from dataclasses import replace

import numpy as np

from numerics.common.arrays import Array
from numerics.errors import SolverError
from numerics.model.model import Model
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Part
from numerics.reductors.empirical.signals import TestSignal
from numerics.simulation.models import simulate_dense, with_state_outputs
from numerics.simulation.piecewise import DenseSimulator

_INTEGRATOR_TOLERANCE = 1e-7


def part_of(model: Model, part: Part) -> Model:
    """Return the model without its loads for "x0", without X0 for "B", and otherwise whole."""
    if part == "x0":
        return replace(model, B=0 * model.B, D=0 * model.D, Equad=())
    return replace(model, X0=model.X0[:, :0]) if part == "B" else model


def outputs(simulator: DenseSimulator, signal: TestSignal, part: Part = "total") -> Array:
    """Return y, with one row for each of the signal's times. It is not finite on overflow."""
    if signal.exact:
        return _integrated(part_of(simulator.model, part), signal.exact, signal.times)
    return simulator.outputs(signal.part(part))


def states(simulator: DenseSimulator, signal: TestSignal, part: Part) -> Array:
    """Return x, with one row for each of the signal's times."""
    if signal.exact:
        model = with_state_outputs(part_of(simulator.model, part))
        return _integrated(model, signal.exact, signal.times)
    return simulator.states(signal.part(part))


def distance(simulator: DenseSimulator, signal: TestSignal, y: Array) -> float:
    """Return ‖y − ỹ‖_L2, where ỹ is the simulator's output."""
    with np.errstate(all="ignore"):
        return signal.norm(outputs(simulator, signal) - y)


def _integrated(model: Model, scenario: Scenario, times: Array) -> Array:
    try:
        run = simulate_dense(model, scenario, _INTEGRATOR_TOLERANCE)
    except SolverError:
        return np.full((len(times), model.p), np.inf)
    return run.at(times, scenario)
