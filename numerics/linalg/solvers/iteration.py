"""Krylov iterations on blocks of right-hand sides, with a multigrid cycle as preconditioner."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from numerics.common.arrays import EPS, Array, Matrix
from numerics.common.progress import checkpoint
from numerics.linalg.krylov import Operator
from numerics.linalg.solvers.multigrid import Cycle, NotDefiniteError

T = TypeVar("T")

_MOST_STEPS = 80
# Down to this tolerance, single precision serves.
_COARSE = 1e-3


class StalledError(ArithmeticError):
    """The iteration is too slow to be worth going on with."""


class _Step(NamedTuple):
    """One step of conjugate gradients. All but the first two have a number for each column."""

    X: Array
    correction: Array
    """The cycle times the residual."""
    alpha: Array
    beta: Array
    gained: Array
    """The rise of bᵀx, which tends to bᵀM⁻¹b."""
    energy: Array
    """The residual times `correction`."""


def iterate(
    matrix: Callable[[], Matrix], cycle: Cycle, B: Array, tolerance: float, *, definite: bool
) -> Array:
    """Return X with M X ≈ B, where each column's error has fallen by about `tolerance`.

    `matrix` gives M, which is needed only where the cycle's own copy is not accurate enough.
    """
    scale = cycle.scale[:, None]
    B = B * scale
    sizes = np.sqrt(_dots(B, B).real)
    # Unit columns cannot leave the range of single precision.
    B *= _ratio(np.ones_like(sizes), sizes)
    if tolerance >= 1:
        X = cycle(B)
    elif tolerance >= _COARSE and cycle.is_well_conditioned:
        X = _solution(cycle.times, cycle, B.astype(cycle.dtype), tolerance, definite)
    else:
        X = _refined(_scaled_operator(matrix(), scale), cycle, B, tolerance, definite)
    X = np.multiply(X, scale, out=B)
    X *= sizes
    return X


def _refined(times: Operator, cycle: Cycle, B: Array, tolerance: float, definite: bool) -> Array:
    """Return X from repeated runs of BiCGStab, since one run gives only the cycle's digits."""
    runs = 1 if definite else math.ceil(math.log(max(tolerance, EPS), 1e-5))
    share = max(tolerance, EPS) ** (1 / runs)
    X = _solution(times, cycle, B, share, definite)
    for _ in range(runs - 1):
        R = B - times(X)
        size = abs(R).max(axis=0)
        X += size * _solution(times, cycle, R * _ratio(np.ones_like(size), size), share, definite)
    return X


def _solution(times: Operator, cycle: Cycle, B: Array, tolerance: float, definite: bool) -> Array:
    with np.errstate(all="ignore"):
        if not definite:
            iterates = _until_stalled(_bicgstab(times, cycle, B))
            return next(X for X, left in iterates if left <= tolerance)
        steps = _until_stalled(_conjugate_gradients(times, cycle, B))
        for count, (step, left) in enumerate(steps, 1):
            # The cycle that measures the error also removes most of it, if it is a good one.
            gain = 2.5 * left ** (1 / count)
            if gain < 0.6 and gain * left <= tolerance:
                return np.add(step.X, step.correction, out=step.X)
            if left <= tolerance:
                break
    return step.X


def prove_definite(matrix: Matrix, cycle: Cycle) -> float:
    """Return a μ > 0 with μ M⁻¹ ⪯ cycle, or raise NotDefiniteError or StalledError.

    Along an eigenvector of cycle · M whose eigenvalue is at most μ, conjugate gradients keep at
    least p(μ) of the residual, where p has the Ritz values as roots and p(0) = 1. So residuals
    below 1e-4 · p(μ) for three Gaussian right-hand sides leave a chance below 1e-12 of one.
    """
    B = np.random.default_rng(0).standard_normal((matrix.shape[0], 3))
    times, alphas, betas = _scaled_operator(matrix, cycle.scale[:, None]), [], []
    residuals = np.full(3, np.inf)
    with np.errstate(all="ignore"):
        for step, left in _until_stalled(_conjugate_gradients(times, cycle, B)):
            alphas.append(step.alpha)
            betas.append(step.beta)
            if left > 1e-5:
                continue
            roots = _ritz_values(np.array(alphas).T, np.array(betas).T)
            before, residuals = residuals, np.linalg.norm(B - times(step.X), axis=0)
            is_rounding = residuals.max() > 0.8 * before.max()
            for share in np.arange(0.9, 0.05 if is_rounding else 0.45, -0.1):
                if np.all(residuals < 1e-4 * np.prod(1 - share * roots.min() / roots, axis=1)):
                    return float(share * roots.min())
    raise StalledError


def inverse_form(matrix: Matrix, cycle: Cycle, least: float, B: Array) -> float:
    """Return a close upper bound on tr(Bᵀ M⁻¹ B), where `least` is from `prove_definite`."""
    B = B * cycle.scale[:, None]
    size, found = float(np.linalg.norm(B)) or 1.0, 0.0
    steps = _conjugate_gradients(_scaled_operator(matrix, cycle.scale[:, None]), cycle, B / size)
    with np.errstate(all="ignore"):
        for step, _ in _until_stalled(steps):
            found += float(step.gained.sum())
            if (missing := float(step.energy.sum()) / least) <= 0.1 * found:
                break
    return (found + missing) * size**2


def _until_stalled(steps: Iterator[tuple[T, float]]) -> Iterator[tuple[T, float]]:
    """Yield each step with its share of error left. Raise StalledError if that falls too slowly."""
    for count, (step, left) in enumerate(steps):
        yield step, left
        if count == _MOST_STEPS or not left < 100 * 0.7**count:
            raise StalledError


def _ritz_values(alphas: Array, betas: Array) -> Array:
    """Return the eigenvalues of each right-hand side's Lanczos matrix, as a row."""
    if not np.all(alphas > 0):
        raise StalledError
    steps = np.arange(alphas.shape[1])
    root = np.zeros((*alphas.shape, len(steps)))
    root[:, steps, steps] = alphas**-0.5
    root[:, steps[1:], steps[:-1]] = np.sqrt(abs(betas / alphas))[:, :-1]
    return np.linalg.svd(root, compute_uv=False) ** 2


def _scaled_operator(matrix: Matrix, scale: Array) -> Operator:
    return lambda X: scale * (matrix @ (scale * X))


def _conjugate_gradients(times: Operator, cycle: Cycle, B: Array) -> Iterator[tuple[_Step, float]]:
    """Run conjugate gradients, and yield the largest share of error left after each step."""
    X, R, P = np.zeros_like(B), B.copy(), cycle(B)
    energy = first = _dots(R, P)
    while True:
        checkpoint()
        image = times(P)
        curvature = _dots(P, image)
        if np.any(curvature < 0):
            raise NotDefiniteError
        alpha = _ratio(energy, curvature)
        image *= alpha
        R -= image
        X += np.multiply(P, alpha, out=image)
        Z = cycle(R)
        previous, energy = energy, _dots(R, Z)
        step = _Step(X, Z, alpha, _ratio(energy, previous), alpha * previous, abs(energy))
        yield step, float(np.sqrt(abs(_ratio(energy, first)).max()))
        P *= step.beta
        P += Z


def _bicgstab(times: Operator, cycle: Cycle, B: Array) -> Iterator[tuple[Array, float]]:
    """Run BiCGStab and yield its half steps. Preconditioned from the left, it tracks the error."""
    X, shadow = np.zeros_like(B), cycle(B)
    R, P = shadow.copy(), shadow.copy()
    rho = first = _dots(shadow, R)

    def left() -> float:
        return float(np.sqrt(abs(_ratio(_dots(R, R), first)).max()))

    while True:
        checkpoint()
        V = cycle(times(P))
        alpha = _ratio(rho, _dots(shadow, V))
        X += alpha * P
        R -= alpha * V
        yield X, left()
        T = cycle(times(R))
        omega = _ratio(_dots(T, R), _dots(T, T))
        X += omega * R
        R -= omega * T
        yield X, left()
        previous, rho = rho, _dots(shadow, R)
        P = R + _ratio(rho, previous) * _ratio(alpha, omega) * (P - omega * V)


def _dots(X: Array, Y: Array) -> Array:
    return np.einsum("ij,ij->j", X.conj(), Y)


def _ratio(above: Array, below: Array) -> Array:
    """Return the quotients, with 0 for a column that is solved exactly."""
    return np.divide(above, below, out=np.zeros_like(above), where=below != 0)
