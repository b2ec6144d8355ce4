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
from numerics.io.export.controller.stepping import SampledRom, doubled, exact_step
from numerics.io.export.experiment import Experiment
from numerics.io.export.modal_form import ModalForm
from numerics.problem.ranges import corners

# The substeps are the fewest whose error is below this share of each output's swing.
STEP_TOLERANCE = 5e-4
_SUBSTEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
_HOLDS, _CORNERS, _MOST_DOUBLINGS = 96, 8, 32
_CHECKED_CORNERS, _CHECKED_INSIDE = 64, 16


@dataclass(frozen=True, eq=False)
class Accuracy:
    """The largest values that the test found, with an entry for each output."""

    swing: Array
    """The difference between the highest and the lowest output."""
    step: Array
    """The error of the discretisation, for inputs that are held between samples."""
    delay: Array
    """The error that a delay of one sample causes."""
    rounding: Array


@dataclass(frozen=True, eq=False)
class _Hold:
    """An input z = (u, v0) that is held for 2^doublings samples."""

    z: Array
    doublings: int
    is_first: bool
    """Whether the state starts anew at X0 v0."""


def chosen_step(
    form: ModalForm, experiment: Experiment, sample_time: float, dtype: type
) -> tuple[SampledRom, Accuracy]:
    """Return the cheapest step that is accurate, and its measured errors."""
    holds = list(_holds(form, experiment, sample_time))
    with np.errstate(all="ignore"):
        exact, delay = _run(SampledRom(form, sample_time, 0), holds)
        # An output that hardly moves is judged by its rounding errors.
        swing = np.maximum(np.ptp(exact, axis=0), 1e-9 * np.abs(exact).max(axis=0) + 1e-300)
        for substeps in _SUBSTEPS if form.N else (0,):
            sampled = SampledRom(form, sample_time, substeps)
            y = _run(sampled, holds)[0] if substeps else exact
            step = np.abs(y - exact).max(axis=0)
            if not (step > STEP_TOLERANCE * swing).any():
                break
        sampled, rounding = replace(sampled, dtype=dtype), np.zeros(len(swing))
        if sampled.is_float:
            # The test sees few samples, and any of them may err in its last digit.
            last_digit = np.finfo(dtype).eps * np.abs(y)
            rounding = (np.abs(_run(sampled, holds)[0] - y) + last_digit).max(axis=0)
    return sampled, Accuracy(swing, step, delay, rounding)


def unstable_input(sampled: SampledRom, experiment: Experiment) -> Array | None:
    """Return a constant input at which the ROM itself grows, if one is found.

    Raises:
        InputError: the rounded coefficients overflow, or grow where the ROM decays.
    """
    form, stored, spans = sampled.form, sampled.stored, experiment.spans
    way_out = "Choose --precision double." if sampled.is_float else "Choose a shorter sample time."
    arrays = (stored.A, stored.B, stored.C, stored.D, stored.X0, *stored.N.values())
    if not all(np.isfinite(x).all() for x in (*arrays, sampled.rounded(sampled.sample_time))):
        raise InputError(f"A coefficient of the C code overflows. {way_out}")
    inputs = list(_corners(form, spans, _CHECKED_CORNERS))
    if form.N:
        low, high = spans.T
        inputs += list(np.random.default_rng(0).uniform(low, high, (_CHECKED_INSIDE, len(spans))))
    found = None
    for u in inputs:
        checkpoint()
        poles, rounded = (np.linalg.eigvals(each.A_at(u).astype(float)) for each in (form, stored))
        # The exact step stores F = Φ − I, and |1 + λ|² − 1 = 2 Re λ + |λ|².
        growth = rounded.real if sampled.substeps else 2 * rounded.real + np.abs(rounded) ** 2
        noise = 1e-14 * np.abs(poles).max()
        if poles.real.max() > noise:
            found = u
        elif poles.real.max() < -noise and growth.max() > 0:
            raise InputError(f"With its coefficients rounded, the C code is unstable. {way_out}")
    return found


def _corners(form: ModalForm, spans: Array, most: int) -> Array:
    box = tuple((low, high) for low, high in spans.tolist())
    return corners(box, tuple(k in form.N for k in range(len(box))), most)


def _holds(form: ModalForm, experiment: Experiment, sample_time: float) -> Iterator[_Hold]:
    """Yield the test input, which is the same at every call."""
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


def _run(sampled: SampledRom, holds: list[_Hold]) -> tuple[Array, Array]:
    """Return the outputs at the checked samples, and their largest change in one sample."""
    form, longest = sampled.form, max(hold.doublings for hold in holds)
    C, D = sampled.rounded(form.C), sampled.rounded(form.D)
    tables: dict[bytes, tuple[Array, list[Array]]] = {}
    outputs, delay = [], np.zeros(len(C))
    x = before = np.empty(0)
    for hold in holds:
        checkpoint()
        z, u = hold.z, hold.z[: len(form.centre)]
        M = form.A_at(u)
        if (key := u[list(form.N)].tobytes()) not in tables:
            tables[key] = _tables(sampled, M, longest)
        G, sums = tables[key]
        if sampled.is_float:
            change = sampled.change(z)
        else:
            change = partial(_change, G, M, form.B @ form.w(z))
        if hold.is_first:
            x, before = form.X0 @ z[len(u) :], z
        delay = np.maximum(delay, np.abs(C @ change(x)) + np.abs(D @ (z - before)))
        for total in (sums[0], *sums[: hold.doublings]):
            x = x + total @ change(x)
            outputs.append(C @ sampled.rounded(x) + D @ sampled.rounded(z))
        before = z
    return np.array(outputs, dtype=float), delay


def _change(G: Array, M: Array, b: Array, x: Array) -> Array:
    return np.asarray(G @ (M @ x + b))


def _tables(sampled: SampledRom, M: Array, doublings: int) -> tuple[Array, list[Array]]:
    """Return the map from x' to Δx, and the sums of 1, 2, 4, … powers of Φ."""
    if sampled.substeps:
        G = sampled.integrator(M)(np.eye(len(M)))
        F = G @ M
    else:
        F, G = exact_step(M, sampled.sample_time)
    sums = [np.eye(len(M))]
    for _ in range(doublings):
        F, total = doubled(F, sums[-1])
        sums.append(total)
    return G, sums
