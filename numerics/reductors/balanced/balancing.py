"""Square-root balancing, and the minimal balanced realisation that every ROM comes from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.common.arrays import Array
from numerics.errors import SolverError
from numerics.gramians.dense import lyapunov
from numerics.gramians.dense.h2_error import h2_error
from numerics.gramians.dense.subsystem import DenseSubsystem, Gramians
from numerics.gramians.surrogate import Surrogate
from numerics.linalg.jacobi import graded_svd


@dataclass(frozen=True, eq=False)
class Realisation:
    """A subsystem balanced with its Lyapunov Gramians, down to the numerical rank."""

    model: DenseSubsystem
    gamma: float
    hsv: Array
    surrogate_error: float
    """Its H2 distance from the subsystem is at most this."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @cached_property
    def gramians(self) -> Gramians:
        return self.model.gramians(self.gamma)

    @cached_property
    def estimates(self) -> Array:
        """√ℰ of BT at each order from 0 to the rank, usually to within 20%. It is not a bound.

        Each state that is dropped counts as a mode of its own, with the energy 2 σ_i² |a_ii|.
        """
        energies = 2 * self.hsv**2 * abs(self.model.A.diagonal())
        return self.surrogate_error + np.sqrt(np.append(np.cumsum(energies[::-1])[::-1], 0))

    def distance(self, rom: Gramians, V: Array) -> float:
        """Return √ℰ between the subsystem and a ROM with x ≈ V x̃, by the triangle inequality."""
        if not rom.is_stable:
            at = " at γ" if self.model.N else ""
            raise SolverError(f"the ROM is not stable{at}, so its Gramian does not exist.")
        return self.surrogate_error + h2_error(self.gramians, rom, self.model.dynamics.U.T @ V)


@dataclass(frozen=True, eq=False)
class Balancing:
    """The singular value decomposition of Lᵀ Z, for Gramians P = Z Zᵀ and Q = L Lᵀ."""

    hsv: Array
    _right: Array
    _left: Array

    @classmethod
    def of(cls, Z: Array, L: Array, B: Array, *, is_graded: bool = False) -> "Balancing":
        """Return the balancing. `is_graded` is for square factors of a nearly balanced model."""
        U, hsv, Vt = (
            graded_svd(L.T @ Z) if is_graded else np.linalg.svd(L.T @ Z, full_matrices=False)
        )
        right, left = Z @ Vt.T, L @ U
        # Signs are fixed by the balanced B, so that equal requests give equal matrices.
        signs = np.where(left.T @ B @ np.sqrt(np.arange(1, B.shape[1] + 1)) < 0, -1.0, 1.0)
        return cls(hsv, right * signs, left * signs)

    @classmethod
    def of_gramians(cls, gramians: Gramians) -> "Balancing":
        return cls.of(lyapunov.factor(gramians.P.X), gramians.observability.factor, gramians.B)

    def bases(self, r: int) -> tuple[Array, Array]:
        """Return V and W for the leading r states, with Wᵀ V = I."""
        scale = self.hsv[:r] ** -0.5
        V, W = self._right[:, :r] * scale, self._left[:, :r] * scale
        return V, np.linalg.solve(W.T @ V, W.T).T


def minimal_balanced(surrogate: Surrogate) -> tuple[Realisation, Array, Array]:
    """Return the balanced model with as many states as carry information, and its V and W.

    States near the noise level can be unstable or add error, so more are dropped until the
    result is certified stable and dropping more would not be clearly more accurate.
    """
    full = surrogate.gramians
    balancing = Balancing.of_gramians(full)
    hsv, U = balancing.hsv, full.dynamics.U
    levels = surrogate.noise * 10.0 ** np.arange(-np.log10(surrogate.noise))
    best: tuple[Realisation, Array, Array] | None = None
    for r in sorted({int(np.sum(hsv > level * hsv[:1])) for level in levels} - {0}, reverse=True):
        V, W = balancing.bases(r)
        model = full.projected(V, W)
        gramians = model.gramians(full.gamma)
        try:
            error = h2_error(full, gramians, V) if gramians.is_stable else None
        except SolverError:
            error = None
        if error is None:
            continue
        if best and surrogate.surrogate_error + error > best[0].surrogate_error / 2:
            break
        best = _realisation(surrogate, model, hsv[:r], error), U @ V, U @ W
        if error <= max(surrogate.surrogate_error, 1e-9 * full.h2_norm):
            break
    return best or _without_output(surrogate)


def _without_output(surrogate: Surrogate) -> tuple[Realisation, Array, Array]:
    """Return a one-state model with no output, for a subsystem whose output is zero."""
    full = surrogate.gramians
    model = DenseSubsystem(
        np.array([[full.dynamics.slowest.real]]),
        tuple(np.zeros((1, 1)) for _ in full.dynamics.N),
        np.zeros((1, full.B.shape[1])),
        np.zeros((len(full.C), 1)),
    )
    nothing = np.zeros((full.dynamics.order, 1))
    error = h2_error(full, model.gramians(full.gamma), nothing)
    return _realisation(surrogate, model, np.zeros(1), error), nothing, nothing


def _realisation(
    surrogate: Surrogate, model: DenseSubsystem, hsv: Array, error: float
) -> Realisation:
    """Return the realisation whose H2 distance from the surrogate is `error`."""
    gamma, total = surrogate.gramians.gamma, surrogate.surrogate_error + error
    return Realisation(model, gamma, hsv, total, notes=surrogate.notes, warnings=surrogate.warnings)
