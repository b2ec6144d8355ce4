"""Step-size control. A step is accepted when its last Legendre coefficients are negligible."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from numerics.arrays import EPS, Array, Matrix
from numerics.errors import SolverError
from numerics.progress import report
from numerics.scenario import Scenario
from numerics.simulation.collocation import Stepper, radau
from numerics.simulation.response import Trajectory

_MOST_STEPS = 400_000
_LARGE = 1000


@dataclass(frozen=True, eq=False)
class Run:
    """One initial state and forcing. Runs of one model share their steps and factorisations."""

    x0: Array
    forcing: Callable[[Array], Array] | None = None
    """From the inputs (node, input) to f (state, node)."""
    D: Array | None = None


@dataclass(frozen=True, eq=False)
class Equation:
    """E x' = (A + Σ u_k N_k) x + f,  y = C x + D u."""

    A: Matrix
    E: Matrix | None
    N: tuple[Matrix, ...]
    bilinear_inputs: tuple[bool, ...]
    """Which inputs the N_k belong to."""
    C: Array


def integrate(
    equation: Equation,
    runs: list[Run],
    scenario: Scenario,
    stage: str,
    tolerance: float | None = None,
) -> list[Trajectory]:
    """`tolerance` is relative to the largest state, and the largest output, so far."""
    n, C, horizon = equation.A.shape[0], equation.C, scenario.horizon
    stages, finest = (8, 1e-9) if n > _LARGE else (12, 1e-11)
    tolerance = tolerance or finest
    scheme = radau(stages)
    stepper = Stepper(equation.A, equation.E, equation.N, scheme)
    bilinear = np.array(equation.bilinear_inputs)
    speed = float(abs(equation.A).sum(axis=1).max()) + 1 / horizon
    breakpoints = scenario.integrals.breakpoints

    def forcing(u: Array) -> Array:
        zero = np.zeros((n, len(u)))
        return np.stack([run.forcing(u) if run.forcing else zero for run in runs], axis=1)

    x = np.stack([run.x0 for run in runs], axis=1)
    # A state that starts at zero needs some scale: what the mean input does in the fastest time.
    typical = np.sqrt(scenario.integrals.energies / horizon)
    pushes = abs(forcing(np.diag(typical))).max(axis=(0, 2))
    state_size = np.maximum(np.maximum(abs(x).max(axis=0), pushes / speed), 1e-280)
    output_size = abs(C @ x).max(axis=0)
    reach = abs(C).sum(axis=1).max()

    # Steps are the horizon over a power of two, so that factorisations are used again.
    length = horizon / 2 ** max(4, math.ceil(math.log2(horizon * speed)))
    edges, outputs, tails = [0.0], [], []
    for t, end in itertools.pairwise(breakpoints):
        while t < end:
            report(stage, t / horizon)
            is_last = end - t <= 1.001 * length
            h = end - t if is_last else length
            # The last node must see the input from the left of a jump.
            u = scenario.u(np.minimum(t + h * scheme.nodes, end - min(32 * EPS * end, h / 1024)))
            f = forcing(u)
            relative = tolerance + min(EPS * speed * h / 8, 1e-7)
            with np.errstate(all="ignore"):
                guess = np.maximum(state_size, abs(f).max(axis=(0, 2)) * min(h, 1 / speed))
                Z = stepper.step(x, h, u[:, bilinear], f, relative * guess)
                error = np.inf
                if Z is not None:
                    series = Z @ scheme.to_legendre[:, 1:].T
                    series[..., 0] += x
                    y = np.tensordot(C, series, 1)
                    new_state = np.maximum(state_size, abs(x + Z[..., -1]).max(axis=0))
                    new_output = np.maximum(output_size, abs(y).sum(axis=2).max(axis=0))
                    seen = np.maximum(new_output, 1e-3 * reach * new_state) + 1e-280
                    error = max(np.max(_tail(series) / new_state), np.max(_tail(y) / seen))
                    error /= relative
            is_shortest = h <= 256 * EPS * max(t, 1e-6 / speed)
            if not error <= 1 and not is_shortest:
                while length > h / (1.9 if error < 2**stages else 3.9):
                    length /= 2
                continue
            if Z is None or not np.all(new_state < 1e140):
                raise SolverError(
                    f"The simulation overflows near t = {t:.6g}: this input makes the model "
                    "unstable. Use a weaker input or a shorter horizon."
                )
            x, state_size, output_size = x + Z[..., -1], new_state, new_output
            t = end if is_last else t + h
            edges.append(t)
            outputs.append(y)
            tails.append(_tail(y) + relative * seen / 2)
            if len(edges) > _MOST_STEPS + len(breakpoints):
                raise SolverError(
                    f"The simulation has taken {len(edges):,} steps to reach t = {t:.6g}: the "
                    "model or its input oscillates too fast for this horizon. Shorten it."
                )
            if error < 0.5 ** (stages - 1) and h > length / 2 and length < horizon / 31:
                length *= 2
    series, uncertain = np.array(outputs), np.array(tails) * math.sqrt(len(C))
    return [
        Trajectory(np.array(edges), series[:, :, k].transpose(0, 2, 1), uncertain[:, k], run.D)
        for k, run in enumerate(runs)
    ]


def _tail(series: Array) -> Array:
    """For each run. The last coefficient alone can vanish by symmetry."""
    return np.maximum(abs(series[..., -1]), abs(series[..., -2]) / 30).max(axis=0)
