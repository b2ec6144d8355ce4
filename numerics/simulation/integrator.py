"""Step-size control. A step is accepted when its last Legendre coefficients are negligible."""

import itertools
import math
from contextlib import suppress

import numpy as np

from numerics.common.arrays import EPS, Array
from numerics.common.progress import report
from numerics.errors import SolverError
from numerics.problem.scenario import Scenario
from numerics.simulation.collocation import Scheme, radau
from numerics.simulation.equation import Equation, InOwnStates, Propagator
from numerics.simulation.modes import InModes
from numerics.simulation.response import Trajectory

_MOST_STEPS = 400_000
_LARGE = 1000
# Up to the first size eigenvectors cost less than a short run. Up to the second they are sought
# once the steps have cost as much.
_MODES_AT_ONCE, _MODES_AT_ALL = 300, 2500
# A run that turns through so many radians is worth some digits, which its floor then shows.
_RINGING, _ROUGHEST = 1e4, 1e-5


class _TooManyStepsError(SolverError):
    pass


def integrate(
    equation: Equation, scenario: Scenario, stage: str, tolerance: float | None = None
) -> list[Trajectory]:
    """One for each run. `tolerance` is relative to the largest state, and output, so far."""
    n, horizon = len(equation.x0), scenario.horizon
    tolerance = tolerance or (1e-9 if n > _LARGE else 1e-11)
    scheme = radau(8 if n > _LARGE or (equation.N and tolerance >= 1e-6) else 12)

    def march(propagator: Propagator, most_steps: int = _MOST_STEPS) -> list[Trajectory]:
        return _march(propagator, scheme, scenario, stage, tolerance, most_steps)

    own = InOwnStates(equation, scheme)
    if equation.N or n > _MODES_AT_ALL:
        return march(own)
    if n > _MODES_AT_ONCE:
        with suppress(_TooManyStepsError):
            return march(own, max(n * n // 2000, 200))
    modes = InModes.of(equation, scheme, horizon)
    if modes and modes.error <= (
        _ROUGHEST if modes.turning(horizon) > _RINGING else 10 * tolerance
    ):
        return march(modes)
    return march(own)


def _march(
    propagator: Propagator,
    scheme: Scheme,
    scenario: Scenario,
    stage: str,
    tolerance: float,
    most_steps: int,
) -> list[Trajectory]:
    equation, horizon, stages = propagator.equation, scenario.horizon, len(scheme.nodes)
    x, C, breakpoints = equation.x0, equation.C, scenario.integrals.breakpoints
    speed = float(abs(equation.A).sum(axis=1).max()) + 1 / horizon
    reach = abs(C).sum(axis=1).max()

    # A state that starts at zero needs some scale: what the mean input does in the fastest time.
    typical = np.sqrt(scenario.integrals.energies / horizon)
    pushes = abs(equation.forcing(np.diag(typical))).max(axis=(0, 2))
    state_size = np.maximum(np.maximum(abs(x).max(axis=0), pushes / speed), 1e-280)
    output_size = abs((C @ x).real).max(axis=0)

    # Steps are the horizon over a power of two, so that factorisations are used again.
    length = horizon / 2 ** max(4, math.ceil(math.log2(horizon * speed)))
    edges, outputs, tails, batch = [0.0], [], [], 1
    for t, end in itertools.pairwise(breakpoints):
        while t < end:
            report(stage, t / horizon)
            is_last = end - t <= 1.001 * length
            h = end - t if is_last else length
            count = max(min(batch, int((end - t) / length - 0.001)), 1)
            times = t + h * (np.arange(count)[:, None] + scheme.nodes).ravel()
            # The last node must see the input from the left of a jump.
            u = scenario.u(np.minimum(times, end - min(32 * EPS * end, h / 1024)))
            f = equation.forcing(u).reshape(*x.shape, count, stages)
            relative = tolerance + propagator.rounding(h, speed)
            with np.errstate(all="ignore"):
                push = abs(f[:, :, 0]).max(axis=(0, 2)) * min(h, 1 / speed)
                steps = propagator.advance(x, h, u, f, relative * np.maximum(state_size, push))
                errors = np.array([np.inf])
                if steps:
                    ends, series = steps
                    y = (C @ series.reshape(len(x), -1)).real.reshape(-1, *series.shape[1:])
                    new_state = _largest_so_far(state_size, abs(ends))
                    new_output = _largest_so_far(output_size, abs(y).sum(axis=-1))
                    seen = np.maximum(new_output, 1e-3 * reach * new_state) + 1e-280
                    errors = np.maximum(_tail(series) / new_state, _tail(y) / seen).max(axis=0)
                    errors /= relative
            good = int(np.cumprod(errors <= 1).sum())
            if not good and h > 256 * EPS * max(t, 1e-6 / speed):
                while length > h / (1.9 if errors[0] < 2**stages else 3.9):
                    length /= 2
                continue
            last = max(good - 1, 0)
            if not steps or not np.all(new_state[:, last] < 1e140):
                raise _overflow(t, is_bilinear=bool(equation.N))
            x, state_size, output_size = ends[..., last], new_state[:, last], new_output[:, last]
            edges += [end] if is_last else list(t + h * np.arange(1, last + 2))
            t = edges[-1]
            outputs.append(y[:, :, : last + 1].copy())
            tails.append((_tail(y) + relative * seen / 2)[:, : last + 1])
            if len(edges) > most_steps + len(breakpoints):
                raise _TooManyStepsError(
                    f"The simulation has taken {len(edges):,} steps to reach t = {t:.6g}: the "
                    "model or its input oscillates too fast for this horizon. Shorten it."
                )
            is_easy = errors[: last + 1].max() < 0.5 ** (stages - 1)
            if is_easy and h > length / 2 and length < horizon / 31:
                length, batch = 2 * length, 1
            else:
                batch = min(2 * good or 1, propagator.most_at_once)
    coefficients = np.concatenate(outputs, axis=2).transpose(1, 2, 3, 0)
    uncertainties = np.hstack(tails) * math.sqrt(len(C))
    return [
        Trajectory(np.array(edges), *run) for run in zip(coefficients, uncertainties, strict=True)
    ]


def _largest_so_far(before: Array, sizes: Array) -> Array:
    """For each run and step."""
    return np.maximum.accumulate(np.maximum(before[:, None], sizes.max(axis=0)), axis=1)


def _tail(series: Array) -> Array:
    """For each run and step. The last coefficient alone can vanish by symmetry."""
    return np.maximum(abs(series[..., -1]), abs(series[..., -2]) / 30).max(axis=0)


def _overflow(t: float, *, is_bilinear: bool) -> SolverError:
    advice = (
        "this input makes the model unstable. Use a weaker input or a shorter horizon."
        if is_bilinear
        else "the model is unstable. Use a shorter horizon."
    )
    return SolverError(f"The simulation overflows near t = {t:.6g}: {advice}")
