"""A ROM's error on the scenario's own input, against the surrogate.

Both models take the same steps of an L-stable method of order 2. The errors of the steps are then
nearly equal and cancel, so steps as long as the samples' serve, and a long profile is cheap.
`simulate` would resolve each model's transients by itself, at several times the cost.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.model.model import Model
from numerics.problem.scenario import Scenario
from numerics.reductors.joint.grid import Grid

_GAMMA = 1 - math.sqrt(0.5)
_LEAST_STEPS, _GRADED_STEPS, _STEPS_A_RADIAN, _MOST_STEPS = 400, 2000, 6, 20_000
_CHUNK = 500


def given_errors(surrogate: Model, rom: Model, scenario: Scenario, grid: Grid) -> Array:
    """Return each output's largest error. The grid tells how fast the models are."""
    edges = _step_edges(scenario, grid.edges[1], float(grid.frequencies @ np.diff(grid.edges)))
    with np.errstate(all="ignore"):
        first, second = _outputs(surrogate, scenario, edges, 0), _outputs(rom, scenario, edges, 0.5)
        return np.nan_to_num(abs(first - second), nan=np.inf, posinf=np.inf).max(axis=0)


def _step_edges(scenario: Scenario, shortest: float, radians: float) -> Array:
    """Return times that follow the input, and close in on each breakpoint if those are few."""
    horizon, breaks = scenario.horizon, scenario.integrals.breakpoints
    edges = scenario.integrals.panels if len(breaks) < _GRADED_STEPS else breaks
    count = int(np.clip(_STEPS_A_RADIAN * radians, _LEAST_STEPS, _MOST_STEPS))
    parts = np.ceil(np.diff(edges) * count / horizon).astype(int)
    even = np.interp(np.arange(parts.sum() + 1), np.append(0, parts.cumsum()), edges)
    levels = min(_GRADED_STEPS // len(breaks), math.ceil(2 * math.log2(horizon / shortest)))
    graded = breaks[:-1, None] + np.diff(breaks)[:, None] * 0.5 ** (np.arange(1, levels + 1) / 2)
    return np.union1d(even, graded)


def _outputs(model: Model, scenario: Scenario, edges: Array, done: float) -> Array:
    """Return y after each half of each step, by a two-stage SDIRK method.

    `done` is the fraction of the progress that it starts from.
    """
    bilinear = np.flatnonzero(model.bilinear_inputs)
    # One product with these rows gives rate·I − A(u) in LAPACK's order, at a fraction of the cost.
    terms = np.array([np.eye(model.n), model.A, *(model.N[k] for k in bilinear)])
    terms = terms.transpose(0, 2, 1).reshape(len(terms), -1)
    x = model.X0 @ scenario.initial_weights[: model.q]
    outputs, latest = [], np.full(len(terms), np.nan)
    for first in range(0, len(edges) - 1, _CHUNK):
        report("Simulating the given input on the surrogate", done + 0.5 * first / len(edges))
        some = edges[first : first + _CHUNK + 1]
        starts, halves = some[:-1, None], np.diff(some)[:, None] / 2
        # The factors of a step are frozen, but the loads follow the stages.
        u = scenario.u(starts + halves * np.array([_GAMMA, 1, 1 + _GAMMA, 2 - 1e-9]))
        u[..., bilinear] = u[:, 1:2, bilinear]
        rates = 1 / (_GAMMA * halves[:, 0])
        forces = model.forcing(u.reshape(-1, model.m)).reshape(len(u), 2, 2, -1)
        weights = np.column_stack([rates, -np.ones(len(u)), -u[:, 1, bilinear]])
        states = np.empty((len(u), 2, model.n))
        for step, (rate, weight) in enumerate(zip(rates, weights, strict=True)):
            if not abs(rate - latest[0]) <= 1e-9 * rate or any(weight[2:] != latest[2:]):
                factors = dgetrf((weight @ terms).reshape(model.n, -1).T, overwrite_a=True)[:2]
                latest = weight
            for half, (early, late) in enumerate(forces[step]):
                stage = dgetrs(*factors, latest[0] * x + early)[0]
                x = dgetrs(*factors, latest[0] * (x + (1 / _GAMMA - 1) * (stage - x)) + late)[0]
                states[step, half] = x
        outputs.append((states @ model.C.T + u[:, 1::2] @ model.D.T).reshape(-1, model.p))
    return np.concatenate(outputs)
