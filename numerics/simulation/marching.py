"""Step-size control. A step is accepted when the last coefficients of its series are negligible."""

import math
from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import EPS, Array, Matrix, dense
from numerics.common.progress import report
from numerics.errors import SolverError
from numerics.model.model import Model
from numerics.problem.scenario import Scenario
from numerics.simulation.collocation import Scheme
from numerics.simulation.propagator import Propagator
from numerics.simulation.response import Trajectory

# After so many rejections between two breakpoints, this many easy steps come before a longer one.
_RESTLESS, _PATIENCE = 12, 24
_PROBE = 200


class TooManyStepsError(SolverError):
    """The method took more steps than it was given."""


@dataclass(frozen=True, eq=False)
class Runs:
    """Runs of one model that share their steps. Each starts at its own column of X0."""

    model: Model
    """Its last input is not the scenario's: it is held at 1."""
    scenario: Scenario
    is_driven: Array
    """For each run, whether B and Equad act on it."""
    least_size: Array
    """For each run, a size of the state that is known beforehand."""

    def u(self, t: Array) -> Array:
        """Return the model's inputs, which have the last axis."""
        return np.concatenate([self.scenario.u(t), np.ones((*t.shape, 1))], axis=-1)


@dataclass(frozen=True, eq=False)
class Method:
    propagator: Propagator
    scheme: Scheme
    tolerance: float
    """The error that a step may leave, relative to the largest state and output so far."""
    iteration_tolerance: float | None = None
    """The same for the iteration that solves a step, if that is to be smaller."""
    first_length: float | None = None
    spare_steps: int = 400_000
    """The steps that it may take beyond one and a quarter for each breakpoint that it passed."""


def fastest_rate(A: Matrix) -> float:
    """Return ‖A‖∞, which no eigenvalue exceeds."""
    return float(abs(A).sum(axis=1).max())


def march(runs: Runs, method: Method, stage: str) -> list[Trajectory]:
    """Return a trajectory for each run.

    Raises:
        SolverError: the state overflows.
        TooManyStepsError: the method's steps did not reach the horizon.
    """
    propagator, scheme, scenario = method.propagator, method.scheme, runs.scenario
    model, horizon = propagator.model, scenario.horizon
    x, C, breakpoints = model.X0, model.C, scenario.integrals.breakpoints
    speed, reach = fastest_rate(model.A) + 1 / horizon, abs(C).sum(axis=1).max()

    # A state that starts at zero needs some scale: what the mean input does in the fastest time.
    typical = np.append(np.sqrt(scenario.integrals.energies / horizon), 1)
    push = abs(model.forcing(np.diag(typical))).max() * runs.is_driven / speed
    least = runs.least_size if model is runs.model else 0
    state_size = np.maximum(np.maximum(abs(x).max(axis=0), push), np.maximum(least, 1e-280))
    output_size = abs((C @ x).real).max(axis=0)

    first = method.first_length or horizon / 2 ** max(4, math.ceil(math.log2(horizon * speed)))
    pace = _Pace(first, horizon / 31, scheme)
    # A profile's steps are short beside the slow modes, so what each iteration leaves adds up.
    carried = 3 if scheme.is_graded else 0.5
    t, passed, taken, forcing = 0.0, 0, 0, _Forcing(model)
    edges, outputs, tails = [np.zeros(1)], [], []
    while t < horizon:
        report(stage, t / horizon)
        ends, h = pace.plan(t, breakpoints[passed + 1 :], propagator.steps_at_once(pace.streak))
        times = (ends - h)[:, None] + h[:, None] * scheme.nodes
        # The last node must see the input from the left of a jump.
        times[:, -1] = ends - np.minimum(32 * EPS * ends, h / 1024)
        u = runs.u(times)
        f = forcing(u)[:, None] * runs.is_driven[:, None, None]
        rounding = propagator.rounding(h[0], speed)
        relative = method.tolerance + rounding
        solved_to = (method.iteration_tolerance or method.tolerance) + rounding
        with np.errstate(all="ignore"):
            push = abs(f[:, :, 0]).max(axis=(0, 2)) * min(h[0], 1 / speed)
            steps = propagator.advance(x, h, u, f, solved_to * np.maximum(state_size, push))
            errors = np.array([np.inf])
            if steps:
                states, series = steps
                y = (C @ series.reshape(len(x), -1)).real.reshape(-1, *series.shape[1:])
                new_state = _largest_so_far(state_size, abs(states))
                new_output = _largest_so_far(output_size, abs(y).sum(axis=-1))
                seen = np.maximum(new_output, 1e-3 * reach * new_state) + 1e-280
                state_tail, tail = (scheme.tail(each).max(axis=0) for each in (series, y))
                errors = np.maximum(state_tail / new_state, tail / seen).max(axis=0) / relative
        good = int(np.cumprod(errors <= 1).sum())
        if not good and h[0] > 256 * EPS * max(t, 1e-6 / speed):
            pace.reject(h[0], errors[0], breakpoints[passed], t)
            continue
        last = max(good - 1, 0)
        if not steps or not np.all(new_state[:, last] < 1e140):
            raise _overflow(t, is_bilinear=any(model.bilinear_inputs))
        x, state_size, output_size = states[..., last], new_state[:, last], new_output[:, last]
        t, taken = float(ends[last]), taken + last + 1
        passed = int(np.searchsorted(breakpoints, t, side="right")) - 1
        edges.append(ends[: last + 1])
        outputs.append(y[:, :, : last + 1].copy())
        tails.append((tail + carried * solved_to * seen)[:, : last + 1])
        if taken > method.spare_steps + 1.25 * passed:
            raise TooManyStepsError(
                f"The simulation has taken {taken:,} steps to reach t = {t:.6g}: the "
                "model or its input oscillates too fast for this horizon. Shorten it."
            )
        pace.accept(h[: last + 1], errors, breakpoints[passed])
    uncertainties = np.hstack(tails) * math.sqrt(len(C))
    return _trajectories(scheme, np.concatenate(edges), np.concatenate(outputs, 2), uncertainties)


class _Forcing:
    """`Model.forcing` as one matrix product, over the terms that are not zero."""

    def __init__(self, model: Model) -> None:
        # The last input is 1, so B holds the terms u_last · u_j.
        terms = {int(k): dense(model.Equad[k]) for k in np.flatnonzero(model.quadratic_inputs)}
        terms[model.m - 1] = model.B
        used = {k: np.flatnonzero(G.any(axis=0)) for k, G in terms.items()}
        self._columns = np.hstack([terms[k][:, columns] for k, columns in used.items()])
        self._first = np.repeat(list(used), [len(columns) for columns in used.values()])
        self._second = np.concatenate(list(used.values()))

    def __call__(self, u: Array) -> Array:
        """Return the forcing with the axes (state, step, node), for u with (step, node, input)."""
        return np.tensordot(self._columns, u[..., self._first] * u[..., self._second], (1, 2))


class _Pace:
    """The length of the steps. It changes by powers of two, so that factors are used again."""

    def __init__(self, length: float, longest: float, scheme: Scheme) -> None:
        self._length, self._longest, self._scheme = length, longest, scheme
        self._segment, self._rejections, self._easy = 0.0, 0, 0
        self.streak = 0
        """The steps that were accepted since the length changed."""

    def plan(self, t: float, breakpoints: Array, count: int) -> tuple[Array, Array]:
        """Return the ends and lengths of up to `count` steps, none of which passes a breakpoint."""
        length = self._length
        if (left := breakpoints[0] - t) > 1.001 * length:
            count = max(min(count, int(left / length - 0.001)), 1)
            return t + length * np.arange(1, count + 1), np.full(count, length)
        h = np.diff(breakpoints[:count], prepend=t)
        count = int(np.cumprod(h <= 1.001 * length).sum())
        return breakpoints[:count], h[:count]

    def reject(self, h: float, error: float, segment: float, t: float) -> None:
        """Shorten the steps. `segment` is the last breakpoint."""
        while self._length > h / (1.9 if error < 2 ** len(self._scheme.nodes) else 3.9):
            self._length /= 2
        self._rejections = self._rejections + 1 if segment == self._segment < t else 0
        self._segment, self.streak, self._easy = segment, 0, 0

    def accept(self, h: Array, errors: Array, segment: float) -> None:
        """Take note of the steps `h`. `errors` also covers those that were tried after them."""
        is_graded, good = self._scheme.is_graded, len(h)
        # A graded scheme's error hardly falls with the length, so it cannot tell what is easy.
        is_easy = is_graded or errors[:good].max() < 0.5 ** (len(self._scheme.nodes) - 1)
        self._easy = self._easy + good if is_easy else 0
        self.streak = self.streak + good if good == len(errors) else good
        # Under a periodic input, a length that suits the whole period beats one that follows it.
        patience = _PATIENCE if self._rejections >= _RESTLESS and segment == self._segment else 1
        # Rounding can keep short steps from ever looking easy, so a longer one is tried at times.
        is_due = self._easy >= patience or self.streak >= _PROBE * (1 + self._rejections) ** 2
        if is_due and self._length < min(1.996 * h.max(), self._longest):
            self._length, self._easy = 2 * self._length, 0
            self.streak *= is_graded


def _trajectories(
    scheme: Scheme, edges: Array, series: Array, uncertainties: Array
) -> list[Trajectory]:
    """Return Legendre series on the scheme's pieces, from the axes (output, run, step, basis)."""
    p, count, _, size = series.shape
    coefficients = series.reshape(-1, size) @ scheme.to_legendre.reshape(size, -1)
    coefficients = coefficients.reshape(p, count, -1, size).transpose(1, 2, 3, 0)
    starts = edges[:-1, None] + np.diff(edges)[:, None] * scheme.pieces[:-1]
    # A piece that is too short for the rounding of t is left out.
    edges = np.append(starts, edges[-1])
    kept = np.diff(edges) > 0
    uncertainties = np.repeat(uncertainties, starts.shape[1], axis=1)
    return [
        Trajectory(edges[np.append(kept, True)], run[kept], uncertainty[kept])
        for run, uncertainty in zip(coefficients, uncertainties, strict=True)
    ]


def _largest_so_far(before: Array, sizes: Array) -> Array:
    """Return the largest size up to each step, for each run."""
    return np.maximum.accumulate(np.maximum(before[:, None], sizes.max(axis=0)), axis=1)


def _overflow(t: float, *, is_bilinear: bool) -> SolverError:
    advice = (
        "this input makes the model unstable. Use a weaker input or a shorter horizon."
        if is_bilinear
        else "the model is unstable. Use a shorter horizon."
    )
    return SolverError(f"The simulation overflows near t = {t:.6g}: {advice}")
