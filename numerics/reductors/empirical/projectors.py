"""Ways to project the surrogate to a given order, from a Gramian of its simulated states."""

from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import EPS, Array
from numerics.common.progress import checkpoint
from numerics.gramians.dense.lyapunov import factor
from numerics.linalg.schur import real_schur, triangular_lyapunov
from numerics.model.model import Model
from numerics.reductors.empirical.box import Box


@dataclass(frozen=True, eq=False)
class Projector:
    """A projection that keeps the directions that hold most of the states, in the norm ‖Lᵀ x‖."""

    L: Array
    is_galerkin: bool
    """A Galerkin projection keeps a dissipative model stable. Otherwise W is in the span of L."""
    note: str

    def bases(self, gramian: Array, order: int, fixed: Array) -> tuple[Array, Array] | None:
        """Return V and W with Wᵀ V = I, or None if the order is above the numerical rank.

        A Galerkin V starts with the span of the columns of `fixed`.
        """
        checkpoint()
        Z = factor(gramian + EPS * (np.trace(gramian) or 1.0) * np.eye(len(gramian)))
        R, Q, order = self.L.T @ Z, np.linalg.qr(self.L.T @ fixed)[0], order - fixed.shape[1]
        left, values, right = np.linalg.svd(R - Q @ (Q.T @ R), full_matrices=False)
        if not 0 <= order <= np.sum(values > 1e-13 * values.max(initial=0)):
            return None
        V = Z @ right[:order].T / np.sqrt(values[:order])
        if self.is_galerkin:
            V = np.linalg.qr(np.hstack([fixed, V]))[0]
            return V, V
        W = self.L @ left[:, :order] / np.sqrt(values[:order])
        return V, np.linalg.solve(W.T @ V, W.T).T


def projectors_of(model: Model, box: Box, horizon: float) -> list[Projector]:
    """Return the projectors that apply. Those that keep stability come first, and so win ties."""
    galerkin = "Galerkin projection on the simulated states that {}."
    oblique = "Petrov–Galerkin projection, from simulated states and the observability Gramians {}."
    identity, centre = np.eye(model.n), model.A_at(box.centre)
    found = [Projector(identity, True, galerkin.format("hold most energy"))]
    losses, directions = np.linalg.eigh(identity / horizon - (centre + centre.T) / 2)
    if losses[0] > 0:
        L = directions * np.sqrt(losses)
        found.append(Projector(L, True, galerkin.format("dissipate most")))
    within, for_ever = _observability(model, box, horizon)
    found.append(Projector(within, True, galerkin.format("the outputs see best")))
    found.append(Projector(within, False, oblique.format("of the corners, over the horizon")))
    if for_ever is not None:
        found.append(Projector(for_ever, False, oblique.format("of the corners")))
    return found


def _observability(model: Model, box: Box, horizon: float) -> tuple[Array, Array | None]:
    """Return factors of the corners' summed Gramians: fading over the horizon, and for all time.

    The second keeps a linear model stable. It is None if it does not exist or is much the same.
    """
    identity = np.eye(model.n)
    within, for_ever, slowest = 0 * identity, 0 * identity, -np.inf
    for u in box.bilinear_corners(16):
        checkpoint()
        T, U, poles = real_schur(model.A_at(u).T)
        growth, C = poles.real.max(), U.T @ model.C.T
        slowest = max(slowest, growth)
        shifts = [(within, max(growth, 0) + 1 / horizon)]
        if slowest < 0:
            shifts.append((for_ever, 0.0))
        for total, shift in shifts:
            Q = U @ triangular_lyapunov(T - shift * identity, -C @ C.T) @ U.T
            total += Q / (np.trace(Q) or 1.0)
    is_useful = slowest < 0 and (box.bilinear_corner_count == 1 or -slowest * horizon < 3)
    return factor(within), factor(for_ever) if is_useful else None
