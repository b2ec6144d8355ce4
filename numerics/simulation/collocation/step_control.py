"""Step-size control. A step is accepted when the last coefficients of its series are negligible."""

import math
from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import EPS, Array, Matrix
from numerics.common.progress import report
from numerics.errors import SolverError
from numerics.model.model import Model
from numerics.problem.scenario import Scenario
from numerics.simulation.collocation.propagator import Propagator
from numerics.simulation.collocation.schemes import Scheme
from numerics.simulation.response import Trajectory

# After so many rejections between two breakpoints, so many easy steps come before a longer one.
_MANY_REJECTIONS, _EASY_STEPS = 12, 24
# Rounding can keep short steps from ever looking easy, so a longer one is tried after this many.
_LONGEST_STREAK = 200


class TooManyStepsError(SolverError):
    """The method took more steps than it was given."""


@dataclass(frozen=True, eq=False)
class Runs:
    """Runs of one model that share their steps. Each starts at its own column of X0."""

    model: Model
    """The model has one input more than the scenario, and that last one is held at 1."""
    scenario: Scenario
    is_driven: Array
    """For each run, whether B and Equad act on it."""
    least_size: Array
    """For each run, a size of the state that is known beforehand."""

    def u(self, t: Array) -> Array:
        """Return the model's inputs at these times, along a new last axis."""
        return np.concatenate([self.scenario.u(t), np.ones((*t.shape, 1))], axis=-1)


@dataclass(frozen=True, eq=False)
class Method:
    """A scheme, the propagator that solves its equations, and their tolerances."""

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
    """Return a trajectory for each run, from t = 0 to the horizon.

    Raises:
        SolverError: the state overflows.
        TooManyStepsError: the method's steps did not reach the horizon.
    """
    horizon, breakpoints = runs.scenario.horizon, runs.scenario.integrals.breakpoints
    solution = _Solution(runs, method)
    first = horizon / 2 ** max(4, math.ceil(math.log2(horizon * solution.speed)))
    length = _StepLength(method.first_length or first, horizon / 31, method.scheme)
    t, passed, taken = 0.0, 0, 0
    while t < horizon:
        report(stage, t / horizon)
        count = method.propagator.steps_at_once(length.streak)
        ends, h = length.plan(t, breakpoints[passed + 1 :], count)
        steps = solution.try_steps(ends, h)
        errors = steps.errors if steps else np.array([np.inf])
        good = int(np.cumprod(errors <= 1).sum())
        if not good and h[0] > 256 * EPS * max(t, 1e-6 / solution.speed):
            length.reject(h[0], errors[0], breakpoints[passed], t)
            continue
        # A step that cannot be shortened is accepted, and its uncertainty shows its error.
        good = max(good, 1)
        if not steps or not np.all(steps.state_sizes[:, good - 1] < 1e140):
            raise _overflow(t, is_bilinear=any(runs.model.bilinear_inputs))
        solution.accept(steps, good)
        t, taken = float(ends[good - 1]), taken + good
        passed = int(np.searchsorted(breakpoints, t, side="right")) - 1
        if taken > method.spare_steps + 1.25 * passed:
            raise TooManyStepsError(
                f"The simulation has taken {taken:,} steps to reach t = {t:.6g}: the "
                "model or its input oscillates too fast for this horizon. Shorten it."
            )
        length.accept(h[:good], errors, breakpoints[passed])
    return solution.trajectories()


@dataclass(frozen=True, eq=False)
class _Steps:
    """Successive steps that were tried. Unless it says otherwise, an array is (run, step)."""

    ends: Array
    """The time at the end of each step."""
    errors: Array
    """Each step's estimated error in its worst run, as a multiple of the tolerance."""
    states: Array
    """x at the end of each step, with the axes (state, run, step)."""
    outputs: Array
    """The series of C x, with the axes (output, run, step, basis)."""
    state_sizes: Array
    """The largest entry of x so far."""
    output_sizes: Array
    uncertainties: Array


class _Solution:
    """The outputs on the accepted steps, and the state at the end of the last one."""

    def __init__(self, runs: Runs, method: Method) -> None:
        model, scenario = method.propagator.model, runs.scenario
        self._runs, self._method, self._model, self._x = runs, method, model, model.X0
        self.speed = fastest_rate(model.A) + 1 / scenario.horizon
        self._C_size = abs(model.C).sum(axis=1).max()
        # A state that starts at zero needs a scale: what the mean input does in the fastest time.
        mean_input = np.append(np.sqrt(scenario.integrals.energies / scenario.horizon), 1)
        forced = abs(model.forcing(np.diag(mean_input))).max() * runs.is_driven / self.speed
        self._state_size = np.maximum(abs(model.X0).max(axis=0), forced).clip(1e-280)
        if model is runs.model:
            self._state_size = np.maximum(self._state_size, runs.least_size)
        self._output_size = abs((model.C @ model.X0).real).max(axis=0)
        self._edges = [np.zeros(1)]
        self._outputs: list[Array] = []
        self._uncertainties: list[Array] = []

    @np.errstate(all="ignore")
    def try_steps(self, ends: Array, h: Array) -> _Steps | None:
        """Return the first few of these steps, or None if the propagator fails on the first."""
        method, scheme = self._method, self._method.scheme
        times = (ends - h)[:, None] + h[:, None] * scheme.nodes
        # The last node must see the input from the left of a jump.
        times[:, -1] = ends - np.minimum(32 * EPS * ends, h / 1024)
        u = self._runs.u(times)
        f = self._model.forcing(u.reshape(times.size, -1)).T.reshape(-1, 1, *times.shape)
        f = np.multiply(f, self._runs.is_driven[:, None, None], order="C")
        rounding = method.propagator.rounding(h[0], self.speed)
        solved_to = (method.iteration_tolerance or method.tolerance) + rounding
        forced = abs(f[:, :, 0]).max(axis=(0, 2)) * min(h[0], 1 / self.speed)
        allowed = solved_to * np.maximum(self._state_size, forced)
        if not (solved := method.propagator.advance(self._x, h, u, f, allowed)):
            return None
        states, series = solved
        y = (self._model.C @ series.reshape(len(series), -1)).real.reshape(-1, *series.shape[1:])
        state_sizes = _largest_so_far(self._state_size, abs(states))
        output_sizes = _largest_so_far(self._output_size, abs(y).sum(axis=-1))
        output_scale = np.maximum(output_sizes, 1e-3 * self._C_size * state_sizes) + 1e-280
        state_errors, output_errors = (scheme.tail(each).max(axis=0) for each in (series, y))
        errors = np.maximum(state_errors / state_sizes, output_errors / output_scale).max(axis=0)
        # A profile's steps are short beside the slow modes, so what each iteration leaves adds up.
        carried = 3 if scheme.is_graded else 0.5
        return _Steps(
            ends=ends,
            errors=errors / (method.tolerance + rounding),
            states=states,
            outputs=y,
            state_sizes=state_sizes,
            output_sizes=output_sizes,
            uncertainties=output_errors + carried * solved_to * output_scale,
        )

    def accept(self, steps: _Steps, count: int) -> None:
        """Append the first `count` of these steps."""
        self._x = steps.states[..., count - 1]
        self._state_size = steps.state_sizes[:, count - 1]
        self._output_size = steps.output_sizes[:, count - 1]
        self._edges.append(steps.ends[:count])
        self._outputs.append(steps.outputs[:, :, :count].copy())
        self._uncertainties.append(steps.uncertainties[:, :count])

    def trajectories(self) -> list[Trajectory]:
        """Return each run's output as Legendre series on the scheme's pieces of each step."""
        scheme, series = self._method.scheme, np.concatenate(self._outputs, axis=2)
        p, runs, _, size = series.shape
        coefficients = series.reshape(-1, size) @ scheme.to_legendre.reshape(size, -1)
        coefficients = coefficients.reshape(p, runs, -1, size).transpose(1, 2, 3, 0)
        edges = np.concatenate(self._edges)
        starts = edges[:-1, None] + np.diff(edges)[:, None] * scheme.pieces[:-1]
        uncertainties = np.hstack(self._uncertainties).repeat(starts.shape[1], 1) * math.sqrt(p)
        # A piece that is too short for the rounding of t is left out.
        edges = np.append(starts, edges[-1])
        kept = np.diff(edges) > 0
        return [
            Trajectory(edges[np.append(kept, True)], run[kept], uncertainty[kept])
            for run, uncertainty in zip(coefficients, uncertainties, strict=True)
        ]


class _StepLength:
    """The length of the steps. It changes by powers of two, so that factors are used again."""

    def __init__(self, length: float, longest: float, scheme: Scheme) -> None:
        self._length, self._longest, self._scheme = length, longest, scheme
        self._segment, self._rejections, self._easy = 0.0, 0, 0
        self.streak = 0
        """The number of steps that were accepted since the length changed."""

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
        """Lengthen the steps if it is due. `errors` also covers the steps tried after `h`."""
        is_graded, good = self._scheme.is_graded, len(h)
        # A graded scheme's error hardly falls with the length, so it cannot tell what is easy.
        is_easy = is_graded or errors[:good].max() < 0.5 ** (len(self._scheme.nodes) - 1)
        self._easy = self._easy + good if is_easy else 0
        self.streak = self.streak + good if good == len(errors) else good
        # Under a periodic input, a length that suits the whole period beats one that follows it.
        is_periodic = self._rejections >= _MANY_REJECTIONS and segment == self._segment
        is_due = (
            self._easy >= (_EASY_STEPS if is_periodic else 1)
            or self.streak >= _LONGEST_STREAK * (1 + self._rejections) ** 2
        )
        if is_due and self._length < min(1.996 * h.max(), self._longest):
            self._length, self._easy = 2 * self._length, 0
            if not is_graded:
                self.streak = 0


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
