"""Nested ROMs of the surrogate from a pair of Gramians: by Galerkin projection, BT or SPA.

In each, the held states come first in V. So the ROM starts at exactly X0 v0, and where the
right-hand side vanishes there, so does its projection: the ROM rests where the full model does.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from numerics.common.arrays import Array
from numerics.gramians.dense.lyapunov import factor
from numerics.model.model import Model
from numerics.reductors.joint.modal_model import ModalModel
from numerics.reductors.joint.surrogate import PeakSurrogate

Method = Literal["galerkin", "bt", "spa"]

_ADJOINT_WEIGHT = 0.3
_RANK = 1e-11


@dataclass(frozen=True, eq=False)
class ProjectedRom:
    """A ROM with its bases in the surrogate's states, for which Wᵀ V = I."""

    modal: ModalModel
    V: Array
    W: Array
    method: Method

    @property
    def model(self) -> Model:
        return self.modal.model

    @property
    def order(self) -> int:
        return self.model.n


@dataclass(frozen=True, eq=False)
class Family:
    """The ROMs of every order for one method and one pair of Gramians."""

    surrogate: PeakSurrogate
    method: Method
    P: Array
    Q: Array
    rests: tuple[tuple[Array, Array], ...]
    """Pairs of v0 and u at which the full model rests."""

    @property
    def largest(self) -> int:
        return int(self._bases[0].shape[1])

    def rom(self, order: int) -> ProjectedRom:
        """Return the ROM of this order, or raise LinAlgError if SPA meets a singular block."""
        model, excitation = self.surrogate.modal.model, self.surrogate.excitation
        V, W = (basis[:, :order] for basis in self._bases)
        if self.method == "spa" and order < self.largest:
            rom, V = self._residualised(order)
        else:
            rom = model.project(V, W)
        if self.method == "galerkin" and self.surrogate.pencil.is_symmetric:
            rom = replace(rom, A=(rom.A + rom.A.T) / 2, N=tuple((N + N.T) / 2 for N in rom.N))
        return ProjectedRom(ModalModel(rom, excitation), V, W, self.method)

    def fitted(self, order: int, states: Array, adjoints: Array, weights: Array) -> "Family":
        """Return the family with more weight on what a ROM of this order misses of some responses.

        `states` and `adjoints` are factors of their Gramians, with the axes (time, case, state).
        A case's error is about the sum over time of the products of their missed parts. Each is
        weighted by the other, which gives the quadratic function that touches that sum from above.
        `weights` has a row for the states and one for the adjoints, with an entry for each case.
        """
        V, W = (basis[:, order:] for basis in self._bases)
        missed = [np.linalg.norm(X @ basis, axis=2) for X, basis in ((states, W), (adjoints, V))]
        total = np.maximum((missed[0] * missed[1]).sum(axis=0), 1e-300)

        def grown(gramian: Array, basis: Array, X: Array, side: int) -> Array:
            own, other = missed[side], missed[1 - side]
            scales = weights[side] * other / total / (own + 1e-3 * own.max(axis=0) + 1e-300)
            X = (X * np.sqrt(scales)[..., None]).reshape(-1, len(gramian))
            return gramian + np.vdot(basis, gramian @ basis) * X.T @ X

        return replace(self, P=grown(self.P, W, states, 0), Q=grown(self.Q, V, adjoints, 1))

    @cached_property
    def _bases(self) -> tuple[Array, Array]:
        """V and W of the largest order. Their first columns are those of any lower one."""
        held, identity = self.surrogate.held, np.eye(len(self.P))
        if self.method == "galerkin":
            rest = (self.P + _ADJOINT_WEIGHT * self.Q)[held:, held:]
            identity[held:, held:] = np.linalg.eigh(rest)[1][:, ::-1]
            return identity, identity
        # BT projects orthogonally in Q's inner product, and so it does here along the held states.
        Q = self.Q + _RANK * identity
        first = np.linalg.solve(Q[:held, :held], Q[:held]).T
        others = identity - identity[:, :held] @ first.T
        R, L = others @ factor(self.P), others.T @ factor(self.Q)
        left, values, right = np.linalg.svd(L.T @ R, full_matrices=False)
        rank = min(np.sum(values > _RANK * values.max(initial=0)), len(identity) - held)
        roots = np.sqrt(values[:rank])
        V = np.hstack([identity[:, :held], R @ right[:rank].T / roots])
        W = np.hstack([first, L @ left[:, :rank] / roots])
        # Rounding breaks Wᵀ V = I in the weak directions. This restores it for each leading block.
        return V, W @ np.linalg.inv(np.tril(W.T @ V)).T

    def _residualised(self, order: int) -> tuple[Model, Array]:
        """Return the SPA at the centre of the range, and its V.

        The removed states follow x₂ = Lₓ x₁ + Lᵤ u, which is made to vanish at each state of rest.
        """
        model, centre = self.surrogate.modal.model, self.surrogate.excitation.points[0]
        (V, fast), (W, dual) = (np.hsplit(basis, [order]) for basis in self._bases)
        A = model.A_at(centre)
        block = dual.T @ A @ fast
        L = -np.linalg.solve(block, dual.T @ np.hstack([A @ V, model.B_at(centre)]))
        if self.rests:
            pairs = np.array([np.append(W.T @ model.X0 @ v0, u) for v0, u in self.rests]).T
            scales = np.linalg.norm(L, axis=0)
            L -= L @ pairs @ np.linalg.pinv(scales[:, None] * pairs, 1e-10) * scales
        V, offset = V + fast @ L[:, :order], fast @ L[:, order:]
        left = W - dual @ np.linalg.solve(block.T, fast.T @ A.T @ W)
        rom = model.project(V, left)
        terms = zip(rom.Equad or [0.0] * model.m, model.N, strict=True)
        return replace(
            rom,
            B=rom.B + left.T @ (model.A @ offset),
            Equad=tuple(G + left.T @ (N @ offset) for G, N in terms),
            D=rom.D + model.C @ offset,
            X0=W.T @ model.X0,
        ), V
