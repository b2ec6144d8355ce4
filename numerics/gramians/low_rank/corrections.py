"""Finds, from the residuals, the vectors that the basis lacks most."""

from collections.abc import Sequence

import numpy as np
import scipy.linalg as sla

from numerics.common.arrays import Array
from numerics.gramians.dense.dynamics import Dynamics
from numerics.gramians.low_rank.residual import Directions, Residual
from numerics.gramians.low_rank.subspace import Subspace
from numerics.linalg.basis import gram_svd
from numerics.linalg.solvers import product

# One step deals with the residuals down to a share of their largest part: at least to the first,
# and on towards the second while that takes few solves. Solves need be no better than that.
_SHALLOW, _DEEP = 0.1, 1e-3
# The corrections of one step are held several times over.
_MOST_NUMBERS, _MOST_SOLVES_IF_HUGE = 8_000_000, 48
_NEW_SHIFTS = 24
# A step that may be the last goes only this far below what is needed.
_OVERSHOOT = 0.25


def corrections(
    subspace: Subspace,
    dynamics: Dynamics,
    residuals: Sequence[Residual],
    by_energy: bool = False,
    fall: float = 0.0,
) -> Array:
    """Return new vectors, each about as long as the share of a residual that it can remove.

    `fall` is the factor by which the residuals must yet fall.

    From A δ + δ Aᵀ = −R and Aᵀ w = λ w follows δ w = (−λ − A)⁻¹ R w for the error δ. So what the
    residual makes of each projected mode w is solved for, at a shift near that mode's −λ.
    """
    poles, depth = dynamics.eigenvalues, max(_DEEP, _OVERSHOOT * fall)
    leading = [residual.directions(by_energy, depth) for residual in residuals]
    modal = [dynamics.U.T @ part.inside / (part.size or 1) for part in leading]
    # The share of the residuals that is due to each pole.
    shares = sum(np.linalg.norm(part, axis=1) for part in modal) / np.sqrt(abs(poles.real))
    is_resonant = abs(poles.imag) > 2 * abs(poles.real)
    found = [np.empty((subspace.pencil.n, 0))]
    if not shares[~is_resonant].max(initial=0) < 0.1 * shares.max():
        sides = [residual.dual and not subspace.pencil.is_symmetric for residual in residuals]
        found += _at_real_shifts(
            subspace, poles, list(zip(sides, leading, modal, strict=True)), depth
        )
    if shares[is_resonant].max(initial=0) > 0.1 * shares.max():
        found += _at_poles(subspace, dynamics, residuals, shares * is_resonant * (poles.imag > 0))
    return np.hstack(found)


def _at_real_shifts(
    subspace: Subspace, poles: Array, parts: list[tuple[bool, Directions, Array]], depth: float
) -> list[Array]:
    """Return the responses to the residuals, with each pole served by its nearest real shift."""
    pencil, shifts = subspace.pencil, subspace.pencil.shifts
    places = np.log(np.maximum(shifts, abs(pencil.slow_eigenvalues[0])))
    nearest = np.argmin(abs(np.log(abs(poles))[:, None] - places), axis=1)
    wanted = []
    for dual in {side for side, _, _ in parts}:
        alike = [(directions, modal) for side, directions, modal in parts if side == dual]
        vectors = np.hstack([directions.vectors for directions, _ in alike])
        if not vectors.size:
            continue
        gram = np.hstack([product(vectors.T, directions.duals) for directions, _ in alike])
        for k, shift in enumerate(shifts):
            weights = sla.block_diag(
                *(_weights(*part, nearest == k, len(shifts)) for part in alike)
            )
            shares, mixes = gram_svd(weights.T @ gram @ weights)
            wanted.append((shift, vectors, dual, shares, weights @ mixes))
    ranked = -np.sort(-np.concatenate([shares for *_, shares, _ in wanted] or [np.zeros(1)]))
    few = _few_solves(subspace)
    if len(ranked) > few:
        depth = max(depth, min(_SHALLOW, ranked[few] / ranked[0]))
    most = max(_MOST_SOLVES_IF_HUGE, _MOST_NUMBERS // pencil.n)
    least = max(depth * ranked[0], ranked[most] if len(ranked) > most else 0)
    jobs, sizes = [], []
    for shift, vectors, dual, shares, mixes in wanted:
        if (keep := shares > least).any():
            jobs.append((shift, product(vectors, mixes[:, keep]), dual))
            sizes.append(shares[keep])
    solved = pencil.responses(jobs, min(depth, _SHALLOW))
    for X, size in zip(solved, sizes, strict=True):
        X *= size / pencil.lengths(X)
    return solved


def _few_solves(subspace: Subspace) -> int:
    """Return the solves for one step. They are more where the projected equations are costly."""
    dense_share = min(1, 10 * subspace.size / subspace.pencil.n)
    return int(24 + (0.15 + 0.6 * dense_share) * subspace.size)


def _weights(directions: Directions, modal: Array, served: Array, shifts: int) -> Array:
    """Return the directions, mixed and scaled as they appear at the poles that one shift serves.

    What no pole accounts for lies outside the basis on both sides, and is dealt to all shifts.
    """
    unexplained = (directions.lengths / (directions.size or 1)) ** 2 - 2 * np.sum(modal**2, axis=0)
    spread = np.diag(np.maximum(unexplained, 0) / shifts)
    shares, mixes = gram_svd(modal[served].T @ modal[served] + spread)
    return mixes * shares


def _at_poles(
    subspace: Subspace, dynamics: Dynamics, residuals: Sequence[Residual], shares: Array
) -> list[Array]:
    """Return the responses at complex shifts, for lightly damped poles that real shifts miss."""
    pencil, poles, T = subspace.pencil, dynamics.eigenvalues, dynamics.T
    enough, chosen = 3e-2 * shares.max(), list[int]()
    while len(chosen) < _NEW_SHIFTS and shares.max() > enough:
        chosen.append(int(np.argmax(shares)))
        served = poles[chosen[-1]]
        shares = shares * abs((poles - served) / (poles + served.conjugate())) ** 4
    j, images = np.array(chosen), []
    for residual in residuals:
        # The eigenvectors of T's 2×2 blocks, which are the modes if T is nearly normal.
        off = T[j, j + 1] if residual.dual else T[j + 1, j]
        modes = dynamics.U[:, j] + dynamics.U[:, j + 1] * (1j * poles[j].imag / off)
        modes /= np.linalg.norm(modes, axis=0)
        states = subspace.spanned(np.hstack([modes.real, modes.imag]), not residual.dual)
        real, imaginary = np.hsplit(residual.times(states) / (residual.norm or 1), 2)
        images.append(real + 1j * imaginary)
    found = []
    for k, pole in enumerate(poles[j]):
        factors = pencil.factors(-pole)
        for residual, image in zip(residuals, images, strict=True):
            found.append(-pole.real * pencil.response(factors, image[:, [k]], residual.dual))
    return found
