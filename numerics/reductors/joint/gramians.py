"""The surrogate's Gramians, summed over the points of the range, which order its directions."""

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.linalg.schur import real_schur, triangular_lyapunov
from numerics.reductors.joint.modal_model import ModalModel

_SWITCH_WEIGHT = 0.5
# A Gramian in the eigenvectors has the square of their condition number.
_WORST_CONDITION = 1e3


def summed_gramians(surrogate: ModalModel, C: Array, horizon: float) -> tuple[Array, Array]:
    """Return P and Q, each with trace 1.

    At a point b, P's sources are the excitation, and what a switch from each point a drives:
    A_b x_a + f_b, with x_a the slow response at a. Q's sources are Cᵀ and the adjoints of those.
    Both fade over the horizon, so that they exist for an unstable model too.
    """
    model, points, identity = surrogate.model, surrogate.excitation.points, np.eye(len(C.T))
    modes = [surrogate.at(u) for u in points]
    shift = 1 / horizon + max(0.0, *(each.poles.real.max() for each in modes))
    shifted = [model.A_at(u) - shift * identity for u in points]
    loads = [surrogate.excitation.columns(model, u) for u in points]
    states = [-np.linalg.solve(A, F) for A, F in zip(shifted, loads, strict=True)]
    adjoints = [-np.linalg.solve(A.T, C.T) for A in shifted]
    weight, P, Q = _SWITCH_WEIGHT / len(points) ** 0.5, 0 * identity, 0 * identity
    for A, F, each in zip(shifted, loads, modes, strict=True):
        checkpoint()
        driving = np.hstack([F, *(weight * (A @ X + F) for X in states)])
        observing = np.hstack([C.T, *(weight * (A.T @ Z + C.T) for Z in adjoints)])
        if each.condition < _WORST_CONDITION:
            P += _modal_gramian(each.poles - shift, each.right, each.left.T @ driving)
            Q += _modal_gramian(each.poles - shift, each.left, each.right.T @ observing)
        else:
            P += _schur_gramian(A, driving)
            Q += _schur_gramian(A.T, observing)
    return _normalised(P), _normalised(Q)


def _schur_gramian(A: Array, sources: Array) -> Array:
    """Return P with A P + P Aᵀ + sources · sourcesᵀ = 0."""
    T, U, _ = real_schur(A)
    rotated = U.T @ sources
    return U @ triangular_lyapunov(T, -rotated @ rotated.T) @ U.T


def _modal_gramian(poles: Array, vectors: Array, sources: Array) -> Array:
    """Return ∫ X Xᵀ dt for X = Re(vectors · exp(poles t) · sources)."""
    plain = vectors @ (sources @ sources.T / -(poles[:, None] + poles)) @ vectors.T
    if np.isrealobj(plain):
        return plain
    kernel = sources @ sources.conj().T / -(poles[:, None] + poles.conj())
    return (plain + vectors @ kernel @ vectors.conj().T).real / 2


def _normalised(gramian: Array) -> Array:
    trace = np.trace(gramian)
    return (gramian + gramian.T) / (2 * trace) if trace > 0 else np.eye(len(gramian)) / len(gramian)
