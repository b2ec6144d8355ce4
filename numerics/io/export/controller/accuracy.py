"""Measures what the C code's step and its precision add to the ROM's error.

The test holds the inputs at random corners of their range, each for 1 to very many samples. Since
k steps change x by (I + Φ + … + Φ^(k−1)) Δx, a hold is followed through 1, 2, 4, … samples.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.errors import InputError
from numerics.io.export.controller.stepping import Stepper, doubled, exact_step
from numerics.io.export.experiment import Experiment
from numerics.io.export.realisation import Realisation
from numerics.problem.ranges import corners

# The substeps are the fewest whose error is below this share of each output's swing.
STEP_TOLERANCE = 5e-4
_SUBSTEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
_HOLDS, _CORNERS, _MOST_DOUBLINGS = 96, 8, 32
_CHECKED_CORNERS, _CHECKED_INSIDE = 64, 16


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Each array has the largest value in the test for each output."""

    swing: Array
    step: Array
    """It is the error of the discretisation, for inputs that are held between samples."""
    delay: Array
    """It is the error that a delay of one sample causes."""
    rounding: Array


@dataclass(frozen=True, eq=False)
class _Hold:
    z: Array
    doublings: int
    is_first: bool


def chosen_step(
    form: Realisation, experiment: Experiment, sample_time: float, dtype: type
) -> tuple[Stepper, Accuracy]:
    """Return the cheapest step that is accurate, and its measured errors."""
    holds = list(_holds(form, experiment, sample_time))
    with np.errstate(all="ignore"):
        exact, delay = _run(Stepper(form, sample_time, 0), holds)
        # An output that hardly moves is judged by its rounding errors.
        swing = np.maximum(np.ptp(exact, axis=0), 1e-9 * np.abs(exact).max(axis=0) + 1e-300)
        for substeps in _SUBSTEPS if form.N else (0,):
            stepper = Stepper(form, sample_time, substeps)
            y = _run(stepper, holds)[0] if substeps else exact
            if not ((step := np.abs(y - exact).max(axis=0)) > STEP_TOLERANCE * swing).any():
                break
        stepper, rounding = replace(stepper, dtype=dtype), np.zeros(len(swing))
        if dtype is not np.float64:
            # The test sees few samples, and any of them may err in its last digit.
            last_digit = np.finfo(dtype).eps * np.abs(y)
            rounding = (np.abs(_run(stepper, holds)[0] - y) + last_digit).max(axis=0)
    return stepper, Accuracy(swing, step, delay, rounding)


def unstable_input(stepper: Stepper, experiment: Experiment) -> Array | None:
    """Return a constant input at which the ROM itself grows, if one is found.

    Raises:
        InputError: the rounded coefficients overflow, or grow where the ROM decays.
    """
    form, stored, spans = stepper.form, stepper.stored, experiment.spans
    way_out = "Choose a shorter sample time."
    if stepper.dtype is not np.float64:
        way_out = "Choose --precision double."
    arrays = (stored.A, stored.B, stored.C, stored.D, stored.X0, *stored.N.values())
    if not all(np.isfinite(x).all() for x in (*arrays, stepper.rounded(stepper.sample_time))):
        raise InputError(f"A coefficient of the C code overflows. {way_out}")
    inside = np.random.default_rng(0).uniform(
        spans[:, 0], spans[:, 1], (_CHECKED_INSIDE * bool(form.N), len(spans))
    )
    found = None
    for u in (*_corners(form, spans, _CHECKED_CORNERS), *inside):
        checkpoint()
        poles, rounded = (np.linalg.eigvals(each.A_at(u).astype(float)) for each in (form, stored))
        growth = rounded.real if stepper.substeps else 2 * rounded.real + np.abs(rounded) ** 2
        noise = 1e-14 * np.abs(poles).max()
        if poles.real.max() > noise:
            found = u
        elif poles.real.max() < -noise and growth.max() > 0:
            raise InputError(f"With its coefficients rounded, the C code is unstable. {way_out}")
    return found


def _corners(form: Realisation, spans: Array, most: int) -> Array:
    box = tuple((low, high) for low, high in spans.tolist())
    return corners(box, tuple(k in form.N for k in range(len(box))), most)


def _holds(form: Realisation, experiment: Experiment, sample_time: float) -> Iterator[_Hold]:
    random, spans, bilinear = np.random.default_rng(0), experiment.spans, list(form.N)
    samples = experiment.horizon / sample_time if math.isfinite(experiment.horizon) else 1024
    most = int(min(math.log2(max(samples, 1)), _MOST_DOUBLINGS))
    choices, spent = _corners(form, spans, _CORNERS), math.inf
    for k in range(_HOLDS):
        # Every other pair of holds has all the loads at one end, as a step test would.
        sides = random.integers(2, size=len(spans)) if k % 4 > 1 else [1 - k % 2] * len(spans)
        u = spans[range(len(spans)), sides]
        u[bilinear] = random.choice(choices)[bilinear]
        doublings = int(random.integers(most + 1))
        # A ROM for a finite horizon need not settle, so the test starts anew after each.
        is_first = spent + 2**doublings > 4 * samples
        spent = 2**doublings + (0 if is_first else spent)
        yield _Hold(np.append(u, experiment.v0), doublings, is_first)


def _run(stepper: Stepper, holds: list[_Hold]) -> tuple[Array, Array]:
    """Return the outputs at the checked samples, and their largest change in one sample."""
    form, longest = stepper.form, max(hold.doublings for hold in holds)
    C, D = stepper.rounded(form.C), stepper.rounded(form.D)
    tables: dict[bytes, tuple[Array, list[Array]]] = {}
    outputs, delay = [], np.zeros(len(C))
    x = before = np.empty(0)
    for hold in holds:
        checkpoint()
        z, u = hold.z, hold.z[: len(form.centre)]
        M = form.A_at(u)
        if (key := u[list(form.N)].tobytes()) not in tables:
            tables[key] = _tables(stepper, M, longest)
        G, sums = tables[key]
        is_double = stepper.dtype is np.float64
        change = partial(_change, G, M, form.B @ form.w(z)) if is_double else stepper.change(z)
        if hold.is_first:
            x, before = form.X0 @ z[len(u) :], z
        delay = np.maximum(delay, np.abs(C @ change(x)) + np.abs(D @ (z - before)))
        for total in (sums[0], *sums[: hold.doublings]):
            x = x + total @ change(x)
            outputs.append(C @ stepper.rounded(x) + D @ stepper.rounded(z))
        before = z
    return np.array(outputs, dtype=float), delay


def _change(G: Array, M: Array, b: Array, x: Array) -> Array:
    return np.asarray(G @ (M @ x + b))


def _tables(stepper: Stepper, M: Array, doublings: int) -> tuple[Array, list[Array]]:
    """Return the map from x' to Δx, and the sums of 1, 2, 4, … powers of Φ."""
    if stepper.substeps:
        G = stepper.integrator(M)(np.eye(len(M)))
        F = G @ M
    else:
        F, G = exact_step(M, stepper.sample_time)
    sums = [np.eye(len(M))]
    for _ in range(doublings):
        F, total = doubled(F, sums[-1])
        sums.append(total)
    return G, sums
