"""The model at the corners of its range, with the proof's assumptions checked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import EPS, Array, Matrix, nonzeros
from numerics.common.progress import report
from numerics.errors import InputError
from numerics.linalg.solvers import factorise
from numerics.model.model import Model, affine
from numerics.model.pencil import reached_states
from numerics.problem.ranges import Range, corners
from numerics.reductors.corners.energy import Energy, scaled_norm

# The share of E or K by which rounding may move it.
_MOST_UNCERTAINTY = 0.05
_MOST_ASYMMETRY = 1e-10


class NotProvableError(InputError):
    """A model fails an assumption of the proof at the corners, or the proof would cost too much."""


@dataclass(frozen=True, eq=False)
class Corner:
    """A with the inputs frozen at u, and its dissipation K = −(A + Aᵀ)/2."""

    u: Array
    A: Matrix
    energy: Energy
    is_symmetric: bool
    rounding: Matrix
    """A bound for each entry on the rounding in forming A and in a product with it."""

    @property
    def uncertainty(self) -> float:
        """A number δ such that the exact K is ⪰ (1 − δ) times the computed one."""
        return self.energy.relative_size(self.rounding)


class DissipativeModel:
    """A model with E ≻ 0, and K ≻ 0 at every corner. `names` are those of its inputs.

    Raises:
        NotProvableError: one of these fails.
    """

    def __init__(self, whole: Model, box: Range, names: Sequence[str]) -> None:
        self._names, self._whole_size = names, whole.n
        self.states = reached_states(whole)
        reached = whole.restricted(self.states)
        pattern = sum(map(abs, (reached.A, *reached.N)), abs(reached.mass))
        self.roundoff = EPS * (np.diff(sp.csr_array(pattern + pattern.T).indptr).max() + whole.m)
        """The relative rounding of a product with any of these matrices, or a sum of them."""
        self.mass, self.asymmetry = _checked_mass(reached.E)
        self.model = replace(reached, E=self.mass.K)
        """The model without the states that stay at zero, and with E's symmetric part."""
        self.corners = []
        inputs = corners(box, whole.factor_inputs)
        for number, u in enumerate(inputs):
            report("Checking the corners of the range", number / len(inputs))
            self.corners.append(self._checked_corner(u))

    def embedded(self, V: Array) -> Array:
        """Return a basis in the user's states."""
        whole = np.zeros((self._whole_size, V.shape[1]))
        whole[self.states] = V
        return whole

    def steady_gains(self) -> Array:
        """Return ‖D − C A⁻¹ B‖₂ over the loads at each corner; 0 where it is lost in rounding."""
        model, loads, gains = self.model, list(self.model.loads), []
        if not any(loads):
            return np.zeros(len(self.corners))
        for corner in self.corners:
            factors = corner.energy.factors if corner.is_symmetric else factorise(-corner.A)
            X = factors.solve(model.B[:, loads])
            gain = np.linalg.norm(model.C @ X + model.D[:, loads], 2)
            gains.append(gain if gain > 1e3 * EPS * np.linalg.norm(abs(model.C) @ abs(X)) else 0.0)
        return np.array(gains)

    def initial_corner(self) -> Corner:
        """Return the corner with A = −E. With B = √2 E X0 it makes the Gramian at least X0 X0ᵀ."""
        E = self.mass.K
        return Corner(np.empty(0), -E, self.mass, True, self.roundoff * abs(E))

    def asymmetry_effect(self) -> float:
        """Return a bound on ‖K^(-1/2) (E_sym E⁻¹ − I) A K^(-1/2)‖, for making E symmetric."""
        if not self.asymmetry:
            return 0.0
        mass, effects = self.mass, []
        for corner in self.corners:
            energy = corner.energy
            rates = energy.scale / mass.scale
            slow = np.sqrt(mass.spread / energy.margin) / rates.min()
            skew = scaled_norm((corner.A - corner.A.T) / 2, mass.scale, energy.scale)
            skew += scaled_norm(corner.rounding, mass.scale, energy.scale)
            fast = rates.max() * np.sqrt(energy.spread) + skew / np.sqrt(energy.margin)
            effects.append(self.asymmetry * slow * fast / np.sqrt(mass.margin))
        return max(effects)

    def describe(self, u: Array) -> str:
        """Return " at h = 1" or the like for a corner, with the user's names."""
        values = zip(self._names, u, self.model.bilinear_inputs, strict=True)
        named = ", ".join(f"{name} = {value:g}" for name, value, varies in values if varies)
        return f" at {named}" if named else ""

    def _checked_corner(self, u: Array) -> Corner:
        """Return the corner at u, or raise NotProvableError unless its K is positive definite."""
        model = self.model
        A, sizes = model.A_at(u), affine(abs(model.A), map(abs, model.N), abs(u))
        energy = Energy.proved((A + A.T) / -2)
        if energy:
            rounding = self.roundoff * sizes.maximum(sizes.T)
            corner = Corner(u, A, energy, not nonzeros(A - A.T), rounding)
            if corner.uncertainty < _MOST_UNCERTAINTY:
                return corner
        raise NotProvableError(
            "The proof needs a model that loses energy at every corner of the range: with "
            "A(u) = A + Σ u_k N_k, −(A(u) + A(u)ᵀ) must be positive definite by more than "
            f"rounding, and it is not{self.describe(u)}. Narrow the range if the model is "
            "insulated or unstable there; otherwise use a measured ROM."
        )


def _checked_mass(E: Matrix) -> tuple[Energy, float]:
    """Return E's symmetric part, and the size of the rest relative to it."""
    symmetric = (E + E.T) / 2
    mass = Energy.proved(symmetric)
    if mass is None:
        raise NotProvableError(
            "The proof needs a positive definite E, and this one is not. If whole equations were "
            "negated or scaled, undo that; otherwise use a measured ROM."
        )
    skew = scaled_norm(E - symmetric, mass.scale, mass.scale)
    if skew > _MOST_ASYMMETRY:
        raise NotProvableError(
            f"The proof needs a symmetric E, and this one is off by a relative {skew:.0e}. "
            "Dirichlet rows are removed only where neither B nor X0 moves them. Eliminate the "
            "others, or export E with all its digits; otherwise use a measured ROM."
        )
    return mass, skew / mass.margin
