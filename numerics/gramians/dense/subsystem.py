"""A dense subsystem, and its Gramians at one γ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.common.arrays import Array
from numerics.gramians.dense import lyapunov
from numerics.gramians.dense.dynamics import Dynamics, LowRank
from numerics.gramians.dense.lyapunov import Solution

_MANY_COUPLINGS = 4


@dataclass(frozen=True, eq=False)
class DenseSubsystem:
    """x' = A x + B u + Σ N_k x u_k, y = C x: just the matrices of the Gramians' equations.

    Unlike in a `Model`, X0 takes B's place for the x0 subsystem, and the N_k are not tied to
    B's columns.
    """

    A: Array
    N: tuple[Array, ...]
    """The N_k of the bilinear inputs only."""
    B: Array
    C: Array

    @property
    def order(self) -> int:
        return len(self.A)

    @cached_property
    def dynamics(self) -> Dynamics:
        return Dynamics.of(self.A, self.N)

    def truncated(self, r: int) -> "DenseSubsystem":
        return DenseSubsystem(
            self.A[:r, :r], tuple(N[:r, :r] for N in self.N), self.B[:r], self.C[:, :r]
        )

    def projected(self, V: Array, W: Array) -> "DenseSubsystem":
        return DenseSubsystem(
            W.T @ self.A @ V, tuple(W.T @ N @ V for N in self.N), W.T @ self.B, self.C @ V
        )

    def gramians(self, gamma: float) -> "Gramians":
        U = self.dynamics.U
        return Gramians(Observability(self.dynamics, self.C @ U, gamma), U.T @ self.B)


@dataclass(frozen=True, eq=False)
class Observability:
    """The part of the Gramians that both subsystems share, computed when first needed."""

    dynamics: Dynamics
    C: Array
    gamma: float
    start: Array | None = None

    @cached_property
    def Q(self) -> Solution:
        return lyapunov.gramian(self.dynamics.adjoint, self.C.T, self.gamma, self.start)

    @cached_property
    def certificate(self) -> Array | None:
        """An X with Aᵀ X + X A + Σ N_kᵀ X N_k/γ² ⪯ −W² ⪯ −I, or None if not stable at γ."""
        return lyapunov.stability_certificate(self.dynamics.adjoint, self.gamma)

    @cached_property
    def gain(self) -> float:
        """κ, a bound on the state energy that an initial state of unit length produces."""
        return np.inf if self.certificate is None else lyapunov.spectral_norm(self.certificate)

    @cached_property
    def factor(self) -> Array:
        return lyapunov.factor(self.Q.X)

    @cached_property
    def upper_Q(self) -> Array:
        """Q plus a multiple of the certificate, which satisfies the Lyapunov inequality."""
        assert self.certificate is not None
        return self.Q.X + self.Q.weighted_residual * self.certificate


@dataclass(frozen=True, eq=False)
class Gramians:
    """A subsystem at one γ, in the coordinates of its `Dynamics`."""

    observability: Observability
    B: Array
    start: Array | None = None

    @property
    def dynamics(self) -> Dynamics:
        return self.observability.dynamics

    @property
    def C(self) -> Array:
        return self.observability.C

    @property
    def gamma(self) -> float:
        return self.observability.gamma

    @property
    def is_stable(self) -> bool:
        return self.observability.certificate is not None

    @cached_property
    def P(self) -> Solution:
        return lyapunov.gramian(self.dynamics, self.B, self.gamma, self.start)

    @property
    def h2_norm(self) -> float:
        return float(np.sqrt(max(np.sum(self.C @ self.P.X * self.C), 0)))

    def projected(self, V: Array, W: Array) -> DenseSubsystem:
        """Return the Petrov–Galerkin projection, for Wᵀ V = I."""
        N = tuple(W.T @ (N @ V) for N in self.dynamics.N)
        small = DenseSubsystem(W.T @ self.dynamics.times(V), N, W.T @ self.B, self.C @ V)
        if len(N) >= _MANY_COUPLINGS:
            # Thin couplings stay thin, so that all of them together cost as much as one full one.
            vars(small)["dynamics"] = Dynamics.of(
                small.A,
                [
                    LowRank(W.T @ full.left, V.T @ full.right)
                    if isinstance(full, LowRank) and 2 * full.left.shape[1] < small.order
                    else projected
                    for full, projected in zip(self.dynamics.N, N, strict=True)
                ],
            )
        return small
