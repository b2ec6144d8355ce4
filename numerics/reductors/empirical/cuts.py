"""Ways to cut the surrogate to a given order, from a Gramian of its simulated states."""

from dataclasses import dataclass, replace

import numpy as np

from numerics.common.arrays import EPS, Array
from numerics.common.progress import checkpoint
from numerics.gramians.dense.lyapunov import factor
from numerics.linalg.schur import real_schur, triangular_lyapunov
from numerics.problem.settings import RomMethod
from numerics.reductors.empirical.box import Box
from numerics.reductors.empirical.small import frozen, projected
from numerics.results.rom import SubsystemRom


@dataclass(frozen=True, eq=False)
class Projection:
    rom: SubsystemRom
    V: Array
    W: Array


@dataclass(frozen=True, eq=False)
class Cut:
    """Keeps the directions that hold most of the states, as seen through `sight`."""

    sight: Array
    """L, where a state x counts as ‖Lᵀ x‖."""
    is_orthogonal: bool
    """A Galerkin projection keeps a dissipative model stable. Else it is balanced truncation."""
    note: str

    def apply(self, model: SubsystemRom, gramian: Array, order: int) -> Projection | None:
        """None if the order is above the numerical rank."""
        checkpoint()
        Z = factor(gramian + EPS * (np.trace(gramian) or 1.0) * np.eye(len(gramian)))
        left, values, right = np.linalg.svd(self.sight.T @ Z, full_matrices=False)
        values = values[values > 1e-13 * values.max(initial=0)]
        if order > len(values):
            return None
        V = Z @ right[:order].T / np.sqrt(values[:order])
        if self.is_orthogonal:
            V = W = np.linalg.qr(V)[0]
        else:
            W = self.sight @ left[:, :order] / np.sqrt(values[:order])
            W = np.linalg.solve(W.T @ V, W.T).T
        method: RomMethod = "galerkin" if self.is_orthogonal else "bt"
        rom = replace(projected(model, V, W), hsv=values, method=method, notes=(self.note,))
        return Projection(rom, V, W)


def cuts_of(model: SubsystemRom, box: Box, horizon: float) -> list[Cut]:
    """Those that can keep stability come first, and so win ties."""
    galerkin = "Galerkin projection on the simulated states that {}."
    balanced = "Balanced truncation of the simulated states against the observability Gramians {}."
    identity, centre = np.eye(model.order), frozen(model, box.centre)
    cuts = [Cut(identity, True, galerkin.format("hold most energy"))]
    losses, directions = np.linalg.eigh(identity / horizon - (centre + centre.T) / 2)
    if losses[0] > 0:
        cuts.append(Cut(directions * np.sqrt(losses), True, galerkin.format("dissipate most")))
    within, for_ever = _observability(model, box, horizon)
    cuts.append(Cut(within, True, galerkin.format("the outputs see best")))
    cuts.append(Cut(within, False, balanced.format("of the corners, over the horizon")))
    if for_ever is not None:
        cuts.append(Cut(for_ever, False, balanced.format("of the corners")))
    return cuts


def _observability(model: SubsystemRom, box: Box, horizon: float) -> tuple[Array, Array | None]:
    """Factors of the corners' summed Gramians: fading over the horizon, and for all time.

    The second keeps a linear model stable. It is None if it does not exist or is much the same.
    """
    identity = np.eye(model.order)
    within, for_ever, slowest = 0 * identity, 0 * identity, -np.inf
    for u in box.dynamics(16):
        checkpoint()
        T, U, poles = real_schur(frozen(model, u).T)
        growth, seen = poles.real.max(), U.T @ model.C.T
        slowest = max(slowest, growth)
        shifts = [(within, max(growth, 0) + 1 / horizon)] + [(for_ever, 0.0)] * bool(slowest < 0)
        for total, shift in shifts:
            Q = U @ triangular_lyapunov(T - shift * identity, -seen @ seen.T) @ U.T
            total += Q / (np.trace(Q) or 1.0)
    is_useful = slowest < 0 and (box.dynamics_count == 1 or -slowest * horizon < 3)
    return factor(within), factor(for_ever) if is_useful else None
