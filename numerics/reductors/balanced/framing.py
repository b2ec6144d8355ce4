"""Moves a model into a frame, where the paper's method runs unchanged, and a ROM back out."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import EPS, Array, norm
from numerics.gramians.dense.dynamics import LowRank
from numerics.gramians.dense.h2_error import perturbation_effect
from numerics.gramians.dense.subsystem import DenseSubsystem, Gramians
from numerics.gramians.surrogate import Lift
from numerics.linalg.rounding import two_sum
from numerics.model.model import affine
from numerics.model.system import BilinearSystem
from numerics.problem.frame import Frame
from numerics.reductors.balanced.truncation import Reduced


@dataclass(frozen=True)
class Framing:
    """A frame without the size of its γ, which the Gramian equations take as the paper's γ.

    So all frames with one framing share their factorisations. The tuples cover the bilinear inputs.
    """

    centre: tuple[float, ...]
    ratios: tuple[float, ...]
    """γ_k / γ."""
    shift: float

    @classmethod
    def of(cls, frame: Frame, bilinear: tuple[bool, ...]) -> tuple["Framing", float]:
        """Return a frame's framing and its largest γ_k, which for a linear system is 1."""
        centre, gammas = (
            tuple(value for value, on in zip(values, bilinear, strict=True) if on)
            for values in (frame.centre, frame.gamma)
        )
        gamma = max(gammas, default=1.0)
        return cls(centre, tuple(each / gamma for each in gammas), frame.shift), gamma

    @property
    def is_papers(self) -> bool:
        return not (self.shift or any(self.centre)) and set(self.ratios) <= {1.0}

    def system(self, system: BilinearSystem) -> BilinearSystem:
        """Return the system with A + Σ c_k N_k + α E, and with each N_k divided by its ratio."""
        if self.is_papers:
            return system
        mass = sp.eye_array(system.n) if system.E is None else system.E
        A, scaled = self._moved(system.A, system.model.couplings, mass)
        given = iter(scaled)
        N = [next(given) if on else None for on in system.bilinear_inputs]
        return replace(system, A=A, N=N)  # type: ignore[arg-type]

    def model(self, model: DenseSubsystem) -> DenseSubsystem:
        """Return a dense subsystem, moved into the frame as `system` moves the full one."""
        if self.is_papers:
            return model
        A, N = self._moved(model.A, model.N, np.eye(model.order))
        return DenseSubsystem(A, tuple(N), model.B, model.C)

    def undone(self, reduced: Reduced) -> Reduced:
        """Return a ROM from the frame with its centre, shift and ratios taken out again."""
        if self.is_papers:
            return reduced
        model = reduced.model
        N, Equad = self._unscaled(model.N), reduced.Equad and self._unscaled(reduced.Equad)
        back = [-value for value in self.centre]
        A = affine(model.A - self.shift * np.eye(model.order), N, back)
        B = affine(model.B, Equad, back) if Equad else model.B
        return replace(reduced, model=DenseSubsystem(A, N, B, model.C), Equad=Equad)

    def rounding(self, gramians: Gramians) -> float:
        """Return the H2 effect of the rounding in moving this model into the frame, or out."""
        sizes = [
            norm(N.left) * norm(N.right) if isinstance(N, LowRank) else norm(N)
            for N in gramians.dynamics.N
        ]
        moved = abs(self.shift) + float(np.abs(self.centre) * self.ratios @ np.array(sizes))
        if not moved:
            return 0.0
        drift = 2 * EPS * moved * float(np.sqrt(abs(np.trace(gramians.P.X))))
        return perturbation_effect(gramians, drift, 0)

    def assembly_error(self, system: BilinearSystem, gramians: Gramians, lift: Lift) -> float:
        """Return the H2 effect of rounding A + Σ c_k N_k + α E in the user's own states.

        A huge entry of A absorbs a small term, which changes the slow modes. `lift` leads from
        the states of `gramians` to the user's.
        """
        A, lost = sp.csr_array(system.A), sp.csr_array(system.A.shape)
        matrices = (*system.model.couplings, system.model.mass)
        for weight, matrix in zip((*self.centre, self.shift), matrices, strict=True):
            if weight:
                term = weight * sp.csr_array(matrix)
                A, error = two_sum(A, term)
                lost += abs(error) + EPS * abs(term)
        V, W = lift(gramians.dynamics.U, gramians.dynamics.U)
        drift = (lost @ (abs(V) @ np.sqrt(abs(gramians.P.X.diagonal())))) @ abs(W)
        return 2 * perturbation_effect(gramians, drift, 0)

    def _moved(self, A: Any, couplings: Any, mass: Any) -> tuple[Any, list[Any]]:
        A = affine(A, (*couplings, mass), (*self.centre, self.shift))
        return A, [N / ratio for N, ratio in zip(couplings, self.ratios, strict=True)]

    def _unscaled(self, matrices: tuple[Array, ...]) -> tuple[Array, ...]:
        return tuple(ratio * matrix for ratio, matrix in zip(self.ratios, matrices, strict=True))
