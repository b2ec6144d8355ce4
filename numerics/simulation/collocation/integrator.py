"""The choice of a scheme and a propagator for a model and its input."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from numerics.linalg.solvers.structure import has_strong_diagonal
from numerics.model.model import Model
from numerics.simulation.collocation.modal_steps import ModalForm, ModalSteps
from numerics.simulation.collocation.propagator import Propagator
from numerics.simulation.collocation.relaxation import Relaxation
from numerics.simulation.collocation.schemes import Scheme, graded, radau
from numerics.simulation.collocation.single_steps import SingleSteps
from numerics.simulation.collocation.step_control import (
    Method,
    Runs,
    TooManyStepsError,
    fastest_rate,
    march,
)
from numerics.simulation.response import Trajectory

_LARGE = 1000
# Up to the first size eigenvectors cost less than a short run. Up to the second they are sought
# once the steps have cost as much.
_MODES_AT_ONCE, _MODES_AT_ALL = 300, 2500
# A model that rings through so many radians is stepped in its modes even if they have this
# relative error, which the trajectory's uncertainty then shows.
_RINGING, _RINGING_ERROR = 1e4, 1e-5
# An input with more rows than this, or more rows times states, is a long profile.
_MANY_ROWS, _MANY_ROW_STATES = 500, 500_000
_STIFFEST = 2.0**22


class _Plan(NamedTuple):
    """The graded scheme for a long profile. The tolerances are those of `Method`."""

    tolerance: float
    iteration_tolerance: float
    share_of_rates: float
    """The scheme is fitted to rates up to this share of the fastest."""
    accuracy: float


_SMALL_PLANS = (_Plan(1e-5, 2e-7, 1, 5e-6),)
# A row's transient is mostly a small part of the state, and hardly excites the fastest modes.
# So where each stage is costly, a coarse scheme is tried first.
_LARGE_PLANS = (_Plan(4e-4, 5e-5, 0.25, 4e-3), _Plan(4e-4, 5e-5, 1, 1e-4))


def integrate(runs: Runs, stage: str, tolerance: float | None = None) -> list[Trajectory]:
    """Return a trajectory for each run. `tolerance` is relative to the largest state so far."""
    model, scenario = runs.model, runs.scenario
    for method in _profile_methods(runs):
        with suppress(TooManyStepsError):
            return march(runs, method, stage)

    n, horizon, is_bilinear = model.n, scenario.horizon, any(model.bilinear_inputs)
    tolerance = tolerance or (1e-9 if n > _LARGE else 1e-11)
    scheme = radau(8 if n > _LARGE or (is_bilinear and tolerance >= 1e-6) else 12)
    if not is_bilinear and _MODES_AT_ONCE < n <= _MODES_AT_ALL:
        steps = max(n * n // 2000, 200)
        trial = Method(SingleSteps(model, scheme), scheme, tolerance, spare_steps=steps)
        with suppress(TooManyStepsError):
            return march(runs, trial, stage)
    propagator = _propagator(model, scheme, horizon, tolerance)
    return march(runs, Method(propagator, scheme, tolerance), stage)


def _propagator(model: Model, scheme: Scheme, horizon: float, tolerance: float) -> Propagator:
    if any(model.bilinear_inputs):
        if model.n <= _MODES_AT_ONCE:
            return Relaxation(model, scheme, horizon, 10 * tolerance)
    elif model.n <= _MODES_AT_ALL and (modes := ModalForm.of(model, horizon)):
        rings = modes.radians(horizon) > _RINGING
        if modes.error <= 10 * tolerance or (rings and modes.error <= _RINGING_ERROR):
            return ModalSteps(model, modes, scheme)
    return SingleSteps(model, scheme)


def _profile_methods(runs: Runs) -> Iterator[Method]:
    """Yield the methods to try on a long profile: first those that take a row in one step.

    A step's error must die away as the steps go on, so a model that rings gets none.
    """
    model, scenario = runs.model, runs.scenario
    rows = np.diff(scenario.integrals.breakpoints)
    if len(rows) <= min(_MANY_ROWS, max(_MANY_ROW_STATES / model.n, 50)):
        return
    row = float(np.quantile(rows, 0.9, method="nearest"))
    u = runs.u(scenario.integrals.breakpoints[:-1] + rows / 2)
    stiffness = row * max(fastest_rate(model.A_at(end)) for end in (u.min(axis=0), u.max(axis=0)))
    if not _is_damped(model.at(u.mean(axis=0)), scenario.horizon):
        return
    is_large = model.n > _MODES_AT_ONCE
    if stiffness >= 4:
        stiffness = min(2.0 ** math.ceil(math.log2(stiffness)), _STIFFEST)
        for plan in _LARGE_PLANS if is_large else _SMALL_PLANS:
            scheme = graded(max(plan.share_of_rates * stiffness, 8), plan.accuracy)
            propagator = _propagator(model, scheme, scenario.horizon, plan.iteration_tolerance / 10)
            yield Method(propagator, scheme, plan.tolerance, plan.iteration_tolerance, row, 200)
    if is_large:
        scheme = radau(6)
        yield Method(_propagator(model, scheme, scenario.horizon, 1e-7), scheme, 1e-5, 1e-6)


def _is_damped(model: Model, horizon: float) -> bool:
    """Return whether the linear model's modes die away before they have swung a few times."""
    if model.n > _MODES_AT_ONCE:
        return has_strong_diagonal(model.A) and bool(np.all(model.A.diagonal() < 0))
    modes = ModalForm.of(model, horizon)
    return modes is not None and modes.radians(horizon) < 100
