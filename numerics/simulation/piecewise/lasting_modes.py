"""The modes that grow, or that ring for many periods.

A Krylov space for a long time lumps all fast modes together as if they died at once. Two such
spaces can then agree, and both miss a fast mode that lasts. So those modes are looked for
beforehand, with shifts at every time scale, at which they stand apart from the others.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from numerics.common.arrays import Array, norm
from numerics.linalg.solvers import Resolvent, SingularMatrixError
from numerics.model.pencil import Pencil
from numerics.problem.ranges import Range, corners, point_in
from numerics.simulation.piecewise.arnoldi import arnoldi, shifts_between

_STEPS = 30
_MOST_CORNERS = 8
_LARGE = 5000
_MOST_RADIANS = 1e7
"""A mode that turns further than this over the horizon could not be followed."""
_CONVERGED = 1e-4
_LIGHT_DAMPING = 0.1


def lasting_poles(
    pencil: Pencil,
    resolvent_at: Callable[[Array, float], Resolvent],
    box: Range,
    horizon: float,
    accuracy: float,
) -> Array:
    """Return the poles that grow, and those that ring in the outputs by more than `accuracy`.

    They are those at corners of the box, and at points inside unless the corners are dissipative.
    """
    model = pencil.model
    points = corners(box, model.bilinear_inputs, _MOST_CORNERS)
    may_grow = not all(pencil.is_dissipative(u, 1 / horizon) for u in points)
    if pencil.is_symmetric and not may_grow:
        return np.empty(0, complex)
    rng, poles = np.random.default_rng(0), list[complex]()
    if may_grow and len(points) > 1:
        ticks = np.linspace(0, 1, 9 if pencil.n < _LARGE else 3)[1:-1]
        fractions = np.transpose([rng.permutation(ticks) for _ in box])
        points = np.vstack([points, point_in(box, fractions)])
    for u in points:
        A = model.A_at(u)
        rates = abs(A if may_grow else (A - A.T) / 2).sum(axis=1) / abs(pencil.E).sum(axis=1)
        shifts = list(shifts_between(horizon, min(rates.max(), _MOST_RADIANS / horizon)))
        with suppress(SingularMatrixError, np.linalg.LinAlgError):
            force, size = _typical_force(pencil, resolvent_at(u, 1 / horizon), box, u, horizon)
            for shift in shifts:
                resolvent = resolvent_at(u, shift)
                if may_grow:
                    noise = rng.standard_normal(pencil.n)
                    poles += _growing(pencil, resolvent, shift, noise, horizon)
                if not pencil.is_symmetric:
                    poles += _ringing(pencil, resolvent, shift, force, accuracy * size, horizon)
    return np.array(poles, complex)


def _typical_force(
    pencil: Pencil, slow: Resolvent, box: Range, u: Array, horizon: float
) -> tuple[Array, float]:
    """Return a mixture of what loads, X0 and switches drive, and the size of its slow output."""
    model, rng = pencil.model, np.random.default_rng(1)
    loads = abs(np.array(box)).max(axis=1) * rng.uniform(0.5, 1, model.m)
    force = model.B_at(u) @ loads + pencil.E @ model.X0 @ rng.uniform(0.5, 1, model.q) / horizon
    x = slow.solve(force)
    switch = model.A_at(np.sum(box, axis=1) - u) - model.A_at(u)
    return force + switch @ x, norm(model.C @ x)


def _growing(
    pencil: Pencil, resolvent: Resolvent, shift: float, start: Array, horizon: float
) -> Iterator[complex]:
    """Yield the converged Ritz values that grow noticeably, however weakly they are driven."""
    for space in arnoldi(pencil, resolvent, start, [_STEPS]):
        values, vectors = np.linalg.eig(space.H)
        is_converged = space.residual * abs(vectors[-1]) < _CONVERGED * abs(values)
        poles = shift - 1 / values[is_converged & (abs(values) * shift > 0.05)]
        yield from poles[poles.real * horizon > 1]


def _ringing(
    pencil: Pencil, resolvent: Resolvent, shift: float, force: Array, least: float, horizon: float
) -> Iterator[complex]:
    """Yield the lightly damped Ritz values whose share of the step response is above `least`."""
    for space in arnoldi(pencil, resolvent, resolvent.solve(force), [_STEPS]):
        values, vectors = np.linalg.eig(space.H)
        with np.errstate(all="ignore"):
            poles = shift - 1 / values
            shares = space.scale * np.linalg.inv(vectors)[:, 0] / (values * poles)
        heights = abs(shares) * np.linalg.norm(pencil.model.C @ space.basis.T @ vectors, axis=0)
        rings = abs(poles.real) < _LIGHT_DAMPING * poles.imag
        rings &= (abs(values) * shift > 0.05) & (heights**2 > least**2 * abs(poles.real) * horizon)
        poles = poles[rings & (heights > least)]
        yield from np.minimum(poles.real, 0) + 1j * poles.imag
