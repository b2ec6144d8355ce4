"""Boundary values that a huge diagonal entry holds at zero, as FreeFEM and Abaqus write them.

A projection would smear their rates over all states. So the held states p are taken out, and
what that changes joins the surrogate error. With r(s) and o(s) the responses of the free states
to B and to C, the change in the transfer function is

    (C_p + o(s) (A_fp − s E_fp)) · Z(s)⁻¹ · (B_p + (A_pf − s E_pf) r(s)),

where Z(s) ≈ Π + s S, Π holds the penalties, and S is the Schur complement of E.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import EPS, Array, Matrix, dense, norm
from numerics.gramians.dense.h2_error import perturbation_effect
from numerics.gramians.surrogate import FINEST, Accuracy, Projection, Surrogate
from numerics.linalg.solvers import factorise, factorise_definite
from numerics.model.scaling import is_symmetric
from numerics.model.system import BilinearSystem, system_of
from numerics.problem.settings import Subsystem
from numerics.results.result import Analysis

# How much faster than all others the held states must be. The dense path parts time scales by
# itself, and keeps the fast ones, up to far wider gaps than the low-rank path.
_LEAST_GAP = {"dense": 1e16, "sparse": 1e4}
# A held state whose source is this much larger than the others' follows the input.
_DRIVEN = 1e3
# For the terms of higher order, and for S and the responses, which are estimates.
_SAFETY = 2.0


def without_penalties(
    system: BilinearSystem, path: str, project: Callable[[BilinearSystem], Projection]
) -> Projection:
    """Return `project(system)`, or the same for the free states alone if some are held."""
    penalties = Penalties.of(system, _LEAST_GAP[path])
    return _FreeProjection(penalties, project) if penalties else project(system)


def held_states(system: BilinearSystem, gap: float) -> tuple[Array, float] | None:
    """Return which states are `gap` times as fast as all else in A, and their lowest rate."""
    masses = np.ones(system.n) if system.E is None else system.E.diagonal()
    found = far_stiffer(-system.A, masses, gap) if np.all(masses > 0) else None
    return found if found and (system.E is None or is_symmetric(system.E)) else None


def far_stiffer(K: Matrix, masses: Array, gap: float) -> tuple[Array, float] | None:
    """Return which rates K_ii/m_i exceed all else in K by the factor `gap`, and the lowest one."""
    rates, units = K.diagonal() / masses, masses**-0.5
    ranked = np.sort(rates)
    if not (steps := np.flatnonzero(ranked[1:] > gap * abs(ranked[:-1]))).size:
        return None
    links = sp.csr_array(abs(K))
    links = links - sp.diags_array(links.diagonal())
    others = max((units * ((links + links.T) @ units)).max(), -ranked[0])
    # Without links it is a slow mode beside fast ones, and no penalty.
    if not others > 0 or not (steps := steps[ranked[steps + 1] > gap * others]).size:
        return None
    lowest = float(ranked[steps[0] + 1])
    return rates >= lowest, lowest


def driven_columns(G: Array, units: Array, is_held: Array) -> Array:
    """Return which columns of a source are so large in the held states that those follow them."""
    sizes = units[:, None] * abs(G)
    return sizes[is_held].max(axis=0) > _DRIVEN * sizes[~is_held].max(axis=0)


@dataclass(frozen=True, eq=False)
class Penalties:
    """A system's held states, and the error of leaving them out."""

    system: BilinearSystem
    E: Matrix
    units: Array
    """The scaling of the states and equations that gives E a unit diagonal."""
    is_held: Array
    rate: float
    """The smallest of Π, in those units."""
    inertia: float
    """The smallest eigenvalue of S."""

    @classmethod
    def of(cls, system: BilinearSystem, gap: float) -> "Penalties | None":
        """Return None unless some states are held at zero, and nothing drives or reads them."""
        if not (found := held_states(system, gap)):
            return None
        E, (is_held, rate) = sp.csr_array(system.model.mass), found
        units = E.diagonal() ** -0.5
        for G in (system.B, None if system.X0 is None else E @ system.X0, system.C.T):
            if G is not None and driven_columns(G, units, is_held).any():
                return None
        if not (inertia := _least_inertia(E, units, is_held)):
            return None
        return cls(system, E, units, is_held, rate, inertia)

    @cached_property
    def free_system(self) -> BilinearSystem:
        """The system without its held states."""
        model, is_free = self.system.model, ~self.is_held
        free = model.restricted(np.flatnonzero(is_free))
        # The held states fall to zero at once, and that moves their neighbours through E.
        push = self.E[is_free][:, self.is_held] @ model.X0[self.is_held]
        if push.any():
            free = replace(free, X0=free.X0 + factorise(free.E).solve(push))
        return system_of(free)

    def embed(self, X: Array) -> Array:
        """Return a basis of the free states with rows of zeros for the held ones."""
        whole = np.zeros((self.system.n, X.shape[1]))
        whole[~self.is_held] = X
        return whole

    def effect(self, surrogate: Surrogate, subsystem: Subsystem) -> float:
        """Return the H2 distance between the subsystem and that of its free states."""
        system, gramians, units = self.system, surrogate.gramians, self.units[self.is_held, None]
        dynamics, gamma = gramians.dynamics, gramians.gamma
        couplings = system.model.couplings
        # Noise in a held state's own rate must be far too weak to unsettle it.
        noise = sum((self._held_rows(abs(N), self.units[:, None]).max() ** 2 for N in couplings), 0)
        if noise > 0.01 * gamma**2 * self.rate * self.inertia:
            return math.inf
        V, W = map(self.embed, surrogate.lift(dynamics.U, dynamics.U))
        P, Q = gramians.P.X, gramians.observability.Q.X
        G = system.model.B if subsystem == "B" else self.E @ system.model.X0

        # Each side is a direct part and a part that passes through the free states.
        mass_in, mass_out = self._held_rows(self.E, V), self._held_rows(self.E, W)
        direct_in = norm(units * G[self.is_held] - mass_in @ gramians.B)
        direct_out = norm(units * system.C.T[self.is_held] - mass_out @ gramians.C.T)
        for N, small in zip(couplings, dynamics.N, strict=True):
            direct_in += _size(self._held_rows(N, V) - (small.T @ mass_in.T).T, P) / gamma
            direct_out += _size(self._held_rows(N.T, W) - (small @ mass_out.T).T, Q) / gamma
        inward = self._held_rows(system.A, V) - mass_in @ dynamics.T
        outward = self._held_rows(system.A.T, W) - mass_out @ dynamics.T.T

        drive = _size(inward, P)
        settled = direct_out * drive + _size(outward, Q) * direct_in
        settled += perturbation_effect(gramians, drive * np.linalg.norm(outward, axis=0), 0)
        transient = direct_out * direct_in / math.sqrt(2 * self.rate * self.inertia)
        return _SAFETY * (transient + settled / self.rate)

    def _held_rows(self, M: Matrix, X: Array) -> Array:
        return self.units[self.is_held, None] * dense(M[self.is_held] @ X)


class _FreeProjection:
    """The projection of the free states, or of all if the held ones matter more than rounding."""

    def __init__(
        self, penalties: Penalties, project: Callable[[BilinearSystem], Projection]
    ) -> None:
        self._penalties, self._project = penalties, project
        self._projection, self._is_whole = project(penalties.free_system), False

    def analyse(self) -> Analysis:
        return self._projection.analyse()

    def surrogate(
        self, subsystem: Subsystem, gamma: float, accuracy: Accuracy = FINEST
    ) -> Surrogate:
        penalties = self._penalties
        surrogate = self._projection.surrogate(subsystem, gamma, accuracy)
        if self._is_whole:
            return surrogate
        effect = penalties.effect(surrogate, subsystem)
        rounding = 100 * EPS * penalties.rate / -self.analyse().slowest_eigenvalue.real
        if not effect <= min(rounding, 0.01) * surrogate.gramians.h2_norm:
            self._projection, self._is_whole = self._project(penalties.system), True
            return self.surrogate(subsystem, gamma, accuracy)

        def lift(V: Array, W: Array) -> tuple[Array, Array]:
            V, W = surrogate.lift(V, W)
            return penalties.embed(V), penalties.embed(W)

        count = int(penalties.is_held.sum())
        note = (
            f"{count:,} state{'s are' if count > 1 else ' is'} held by a penalty on A's diagonal, "
            "and left out. The bound includes what that changes."
        )
        return replace(
            surrogate,
            surrogate_error=surrogate.surrogate_error + effect,
            lift=lift,
            notes=(*surrogate.notes, note),
        )


def _least_inertia(E: Matrix, units: Array, is_held: Array) -> float:
    """Return the least eigenvalue of S, or 0 unless E is definite. S⁻¹ is a block of E⁻¹."""
    if (factors := factorise_definite(E)) is None:
        return 0.0
    x = np.random.default_rng(0).standard_normal((len(units), 1))
    weights = (is_held / units)[:, None]
    for _ in range(8):
        x = weights * factors.solve(weights * x / norm(x))
    return 1 / norm(x)


def _size(rows: Array, gramian: Array) -> float:
    """Return the H2 norm of these combinations of the states."""
    return math.sqrt(abs(np.sum(rows @ gramian * rows)))
